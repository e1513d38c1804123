from django.urls import path

from pvportal.dashboard.alerting import alerts, entry, outbox, subscriptions, webhooks

urlpatterns = [
    path("plants/<int:plant_id>/alerts/", alerts.alert_list, name="alerts"),
    path("plants/<int:plant_id>/alerts/<int:alert_id>/", entry.alert_page, name="alert"),
    path("plants/<int:plant_id>/alerts/<int:alert_id>/accept/", entry.accept, name="accept-baseline"),
    path("plants/<int:plant_id>/alerts/mail/", outbox.outbox, name="outbox"),
    path("plants/<int:plant_id>/alerts/mail/<int:mail_id>/", outbox.mail_page, name="mail"),
    path("plants/<int:plant_id>/settings/subscriptions/", subscriptions.settings_page, name="subscriptions"),
    path("webhooks/", webhooks.page, name="webhooks"),
    path("unsubscribe/<str:token>/", subscriptions.unsubscribe_page, name="unsubscribe"),
]

from django.urls import include, path

from pvportal.dashboard.visit import answers, page, views

_PAGES = [
    path("visits/", views.visit_list, name="visits"),
    path("visits/latest/", views.latest, name="visit-latest"),
    path("visits/progress/", views.progress, name="visit-progress"),
    path("visits/<int:visit_id>/", page.page, name="visit"),
    path("visits/<int:visit_id>/charts.json", page.charts, name="visit-charts"),
    path("visits/<int:visit_id>/on-site/", views.on_site, name="visit-on-site"),
    path("visits/<int:visit_id>/group/", answers.group, name="visit-group"),
    path("modules/<int:module_id>/side-of-repair/", answers.side_of_repair, name="side-of-repair"),
    path("modules/<int:module_id>/visits/", views.string, name="module-visits"),
    path("settings/visits/", views.limits, name="visit-limits"),
]

urlpatterns = [path("plants/<int:plant_id>/", include(_PAGES))]

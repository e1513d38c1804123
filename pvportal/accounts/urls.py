from typing import Any

from django.conf import settings
from django.contrib.auth import views as auth
from django.contrib.messages.views import SuccessMessageMixin
from django.urls import path, reverse_lazy

from pvportal.accounts import administration, forms, links, views
from pvportal.plants.access import plants_for


class ChangePassword(SuccessMessageMixin, auth.PasswordChangeView):
    template_name = "accounts/account.html"
    form_class = forms.ChangePasswordForm
    success_url = reverse_lazy("account")
    success_message = "Your password is changed."

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        return super().get_context_data(plants=plants_for(self.request.user), **kwargs)


class SetPassword(SuccessMessageMixin, auth.PasswordResetConfirmView):
    template_name = "accounts/reset_confirm.html"
    form_class = forms.SetPasswordForm
    success_url = reverse_lazy("login")
    success_message = "Your password is changed. Sign in with it."

    def get_user(self, uidb64: str) -> Any:
        user = super().get_user(uidb64)
        return user if user and user.is_active else None


class AskForReset(SuccessMessageMixin, auth.PasswordResetView):
    template_name = "accounts/reset.html"
    form_class = forms.ResetForm
    subject_template_name = "accounts/reset_subject.txt"
    email_template_name = "accounts/reset_mail.txt"
    # The configured address, not the request's Host header, which its sender chooses.
    extra_email_context = {"portal": settings.PUBLIC_URL}
    success_url = reverse_lazy("login")
    success_message = "If that address has an account, a link is on its way to it."


sign_in = auth.LoginView.as_view(
    template_name="accounts/login.html",
    form_class=forms.SignInForm,
    extra_context={"first_run": links.is_first_run},
)

urlpatterns = [
    path("login/", sign_in, name="login"),
    path("logout/", auth.LogoutView.as_view(), name="logout"),
    path("account/", ChangePassword.as_view(), name="account"),
    path("reset/", AskForReset.as_view(), name="password_reset"),
    path("reset/<uidb64>/<token>/", SetPassword.as_view(), name="password_reset_confirm"),
    path("setup/<token>/", views.setup, name="setup"),
    path("demo/<token>/", views.demo, name="demo"),
    path("invitation/<token>/", views.invitation, name="invitation"),
    path("people/", administration.everyone, name="everyone"),
    path("people/<int:user_id>/", administration.change, name="person"),
]

from typing import Any

from django import forms
from django.contrib.auth import forms as auth_forms
from django.contrib.auth import password_validation
from django.contrib.auth.models import User
from django.core.cache import caches

_PASSWORD_HELP = "At least 8 characters, not all digits, and not a common password."


class AddressField(forms.EmailField):
    """An account's address is its username, in lower case."""

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(max_length=150, **kwargs)

    def clean(self, value: Any) -> str:
        return super().clean(value).lower()


class SignInForm(auth_forms.AuthenticationForm):
    error_messages = {
        **auth_forms.AuthenticationForm.error_messages,
        "invalid_login": "That email address and password do not match an account.",
    }

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["username"].label = "Email"

    def clean_username(self) -> str:
        # An account made by `createsuperuser` may have any name.
        name: str = self.cleaned_data["username"]
        return name if User.objects.filter(username=name).exists() else name.lower()


class NewAccountForm(forms.Form):
    email = AddressField(widget=forms.EmailInput({"autocomplete": "username"}))
    password = forms.CharField(
        strip=False, widget=forms.PasswordInput({"autocomplete": "new-password"}), help_text=_PASSWORD_HELP
    )
    again = forms.CharField(
        label="Password again", strip=False, widget=forms.PasswordInput({"autocomplete": "new-password"})
    )

    def clean_password(self) -> str:
        password_validation.validate_password(self.cleaned_data["password"])
        return self.cleaned_data["password"]

    def clean_again(self) -> str:
        again = self.cleaned_data["again"]
        if self.cleaned_data.get("password", again) != again:
            raise forms.ValidationError("The two passwords differ.")
        return again

    def save(self, *, administrator: bool) -> User:
        email, password = self.cleaned_data["email"], self.cleaned_data["password"]
        return User.objects.create_user(email, email, password, is_superuser=administrator)


class _ShortPasswordHelp(forms.Form):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["new_password1"].help_text = _PASSWORD_HELP
        self.fields["new_password2"].label, self.fields["new_password2"].help_text = "New password again", ""


class SetPasswordForm(_ShortPasswordHelp, auth_forms.SetPasswordForm):
    pass


class ChangePasswordForm(_ShortPasswordHelp, auth_forms.PasswordChangeForm):
    pass


class ResetForm(auth_forms.PasswordResetForm):
    def get_users(self, email: str) -> Any:
        # One mail a minute, so that the form cannot be used to flood an inbox.
        return [
            user for user in super().get_users(email) if caches["shared"].add(f"reset-{user.pk}", True, 60)
        ]

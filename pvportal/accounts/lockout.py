"""Ends a sign-in lock-out once an account has a new password."""

from typing import Any

from axes.utils import reset


class EndOnNewPassword:
    """Poses as a password validator, because Django notifies validators of every password change."""

    def validate(self, password: str, user: Any = None) -> None:
        """Accept any password."""

    def get_help_text(self) -> str:
        return ""

    def password_changed(self, password: str, user: Any) -> None:
        reset(username=user.get_username())

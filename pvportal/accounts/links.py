"""The one-time links that `serve` prints."""

from django.contrib.auth.models import User
from django.contrib.auth.tokens import PasswordResetTokenGenerator
from django.utils.crypto import salted_hmac

DEMO_USER = "demo@example.org"


class _DemoTokens(PasswordResetTokenGenerator):
    """Makes tokens that work once, since signing in changes the user's last login."""

    key_salt = "pvportal.demo"


demo_tokens = _DemoTokens()


def is_first_run() -> bool:
    return not User.objects.exists()


def setup_token() -> str | None:
    """Return the token that creates the first account, or None once there is one."""
    return salted_hmac("pvportal.setup", "", algorithm="sha256").hexdigest()[:32] if is_first_run() else None


def setup_path() -> str | None:
    return f"/setup/{token}/" if (token := setup_token()) else None


def demo_path() -> str:
    return f"/demo/{demo_tokens.make_token(User.objects.get(username=DEMO_USER))}/"

"""The app under the name where `celery -A pvportal` looks for it."""

from pvportal.jobs.broker import app

__all__ = ["app"]

from django.apps import AppConfig


class AlertsConfig(AppConfig):
    name = "pvportal.alerts"

    def ready(self) -> None:
        from pvportal.alerts import leavers  # noqa: F401

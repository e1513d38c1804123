from tests.alerts.conftest import plant, server

__all__ = ["plant", "server"]

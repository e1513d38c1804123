from tests.dashboard.configuration.conftest import plant, post

__all__ = ["plant", "post"]

import pytest

from tests.alerts.helpers import MoodySmtp
from tests.support.plants import make_plant


@pytest.fixture
def plant(db):
    return make_plant(timezone="Europe/Helsinki")


@pytest.fixture
def server(settings):
    server = MoodySmtp().start()
    settings.MAIL_CONFIGURED, settings.EMAIL_HOST, settings.EMAIL_PORT = True, "127.0.0.1", server.port
    yield server
    server.stop()

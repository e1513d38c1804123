import pytest

from tests.alerts.conftest import plant, server  # noqa: F401
from tests.webhooks.receiver import Receiver


@pytest.fixture
def receivers():
    started = []

    def start(**options):
        started.append(Receiver(**options))
        return started[-1]

    yield start
    for each in started:
        each.stop()


@pytest.fixture
def receiver(receivers):
    return receivers()

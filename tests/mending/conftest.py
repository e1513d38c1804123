import pytest

from pvportal.jobs import queue
from tests.support.plants import make_plant


@pytest.fixture
def plant(db):
    with queue.without_waking():
        yield make_plant()

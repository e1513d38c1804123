import pytest

from tests.api.caller import Caller
from tests.support.plants import make_plant


@pytest.fixture
def plant(db):
    return make_plant()


@pytest.fixture
def api(plant):
    return Caller(plant)

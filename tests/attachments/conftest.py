import pytest

from pvportal.plants.models import Role
from tests.support.plants import make_member, make_plant


@pytest.fixture(autouse=True)
def own_files(settings, tmp_path):
    settings.DATA_DIR = tmp_path


@pytest.fixture
def plant(db):
    return make_plant(timezone="Europe/Berlin")


@pytest.fixture
def module(plant):
    return plant.modules.create(name="S1", series=18)


@pytest.fixture
def operator(client, plant):
    client.force_login(make_member(plant, Role.OPERATOR))
    return client

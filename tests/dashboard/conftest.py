import pytest
from django.db import transaction

from pvportal.plants.models import Plant, Role
from tests.dashboard.example_plant import build
from tests.support.plants import make_member
from tests.support.snapshot import Snapshot


@pytest.fixture(scope="session")
def example_plant(django_db_setup, django_db_blocker, tmp_path_factory):
    """Built once in a process."""
    with django_db_blocker.unblock(), transaction.atomic():
        build()
        snapshot = Snapshot(tmp_path_factory.mktemp("example-plant"))
        transaction.set_rollback(True)
    return snapshot


@pytest.fixture
def plant(example_plant, db):
    example_plant.restore()
    return Plant.objects.get()


@pytest.fixture
def operator(client, plant):
    client.force_login(make_member(plant, Role.OPERATOR))
    return client

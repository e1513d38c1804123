import pytest
from django.db import transaction

from pvportal.plants.models import Plant, Role
from tests.dashboard.example_plant import build
from tests.support.plants import make_member


@pytest.fixture(scope="module")
def _plant_id(django_db_setup, django_db_blocker):
    """Filled once for a file's tests, each of which rolls its own changes back."""
    with django_db_blocker.unblock(), transaction.atomic():
        yield build().id
        transaction.set_rollback(True)


@pytest.fixture
def plant(_plant_id, db):
    return Plant.objects.get(id=_plant_id)


@pytest.fixture
def operator(client, plant):
    client.force_login(make_member(plant, Role.OPERATOR))
    return client

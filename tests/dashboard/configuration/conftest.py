from html import unescape

import pytest

from pvportal.pipeline.steps import work_off
from pvportal.plants.models import Role
from tests.support.plants import make_member, make_plant


@pytest.fixture
def plant(db, client):
    plant = make_plant()
    client.force_login(make_member(plant, Role.MANAGER))
    return plant


@pytest.fixture
def post(plant, client):
    def send(path, **data):
        response = client.post(f"/plants/{plant.id}/{path}", data, follow=True)
        work_off(plant)
        return unescape(response.text)

    return send

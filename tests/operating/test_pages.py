import pytest
from django.urls import reverse

from pvportal.plants.models import Role
from tests.dashboard.example_plant import exported
from tests.operating.logs import export, faulty, logged, readings
from tests.support.plants import make_member, make_plant, upload_files


@pytest.fixture
def plant(db, client):
    plant = make_plant()
    strings = [faulty(40, ohms=8), *(faulty(40) for _ in range(3))]
    upload_files(plant, {"export.csv": export(logged({"INV1": strings}, 70))})
    readings(plant)
    client.force_login(make_member(plant, Role.VIEWER))
    return plant


def test_a_hazard_is_marked_in_the_table_and_in_its_export(client, plant):
    address = reverse("operating", args=[plant.id])
    assert client.get(address).text.count("</span> Hazard<") == 1
    rows = exported(client, address)
    assert list(rows[0])[:3] == ["Name", "Attention", "Hazard"]
    assert [row["Name"] for row in rows if row["Hazard"] == "True"] == ["INV1-PV1"]


def test_a_filter_of_irradiance_says_so_where_there_is_no_sensor(client, plant):
    address = reverse("module-operating-charts", args=[plant.id, plant.modules.first().id])
    whole, filtered = (client.get(address, query).json()["rs"] for query in ({}, {"light": 900}))
    assert filtered["data"] == whole["data"]
    assert (whole["note"], "not applied" in filtered["note"]) == ("", True)

"""Names that 0.2.0 stored without their inverter keep their sweeps, and can be parted."""

import pytest

from pvportal.pipeline.steps import work_off
from pvportal.plants.models import Role
from pvportal.readers.finishing import modules
from pvportal.uploads import former_names, intake
from pvportal.uploads.settling import accepting
from tests.support.bare_files import bare_file
from tests.support.plants import make_member, make_plant, upload_files

pytestmark = pytest.mark.slow


@pytest.fixture
def plant(db, client):
    plant = make_plant()
    client.force_login(make_member(plant, Role.OPERATOR))
    return plant


def scan(plant, inverter, day):
    rows = (
        f"{inverter},{name},2026-06-{day} 12:05:00,{row}"
        for name in ("PV1", "PV2")
        for row in bare_file(f"{inverter}{name}{day}").splitlines()[1:]
    )
    return upload_files(plant, {"scan.csv": "inverter,string,timestamp,voltage,current\n" + "\n".join(rows)})


def stored_by_an_earlier_release(plant, *scans):
    """That release took a device's serial number for no part of its inputs' names."""
    with pytest.MonkeyPatch.context() as patch:
        place = modules.Namer.place
        patch.setattr(modules.Namer, "place", lambda *given: bare(place(*given)))
        uploads = [scan(plant, *each) for each in scans]
    plant.modules.update(series=20, size_confirmed=True)
    former_names.check(plant.id)
    return uploads


def bare(place):
    name = place.name.rpartition("-")[2]
    return modules.Place(name, (), name)


def sweeps(plant):
    work_off(plant)
    return {module.name: module.sweeps.count() for module in plant.modules.all()}


def test_a_name_of_one_string_keeps_its_sweeps_and_gets_the_later_ones(plant, client):
    (first,) = stored_by_an_earlier_release(plant, ("INV7", 12))
    assert "separate them" not in client.get(plant.get_absolute_url()).text
    later = scan(plant, "INV7", 20)
    intake.read_again(first, "someone", {})
    assert sweeps(plant) == {"PV1": 2, "PV2": 2} and not accepting.is_open(later)
    for upload in (first, later):
        intake.undo(upload, "someone")
    assert sweeps(plant) == {}


def test_a_name_that_mixes_inverters_is_pointed_out_and_parted_on_request(plant, client):
    uploads = stored_by_an_earlier_release(plant, ("INV7", 12), ("INV8", 13), ("INV7", 20))
    assert sweeps(plant) == {"PV1": 3, "PV2": 3}
    assert "2 names each hold the sweeps of several strings" in client.get(plant.get_absolute_url()).text
    page = f"/plants/{plant.id}/uploads/mixed/"
    assert "INV7-PV1, INV8-PV1" in client.get(page).text

    client.post(page, {"action": "part"})
    assert sweeps(plant) == {"INV7-PV1": 2, "INV7-PV2": 2, "INV8-PV1": 1, "INV8-PV2": 1}
    assert set(plant.modules.values_list("inverter", "series")) == {("INV7", 20), ("INV8", 20)}
    assert not any(map(accepting.is_open, uploads)) and not former_names.mixed(plant)


def test_an_inverter_that_was_only_renamed_can_keep_its_strings(plant, client):
    stored_by_an_earlier_release(plant, ("INV7", 12), ("INV8", 13))
    client.post(f"/plants/{plant.id}/uploads/mixed/", {"action": "keep"})
    scan(plant, "INV8", 20)
    assert sweeps(plant) == {"PV1": 3, "PV2": 3} and not former_names.mixed(plant)

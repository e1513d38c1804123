"""Inverters' own scans: which string a sweep belongs to, and which inputs have none."""

import pytest

from pvportal.inventory.module_list import apply_list
from pvportal.jobs import queue
from pvportal.pipeline.steps import work_off
from pvportal.sweeps.models import ModuleQuestion, Sweep
from pvportal.uploads import intake
from pvportal.uploads.settling.accepting import Settlement, accept, open_questions
from pvportal.visits.listing import gaps_in_numbering
from tests.readers.making import rows, source, text
from tests.support.plants import make_plant, upload_files

pytestmark = pytest.mark.django_db


def scan(plant, day, live=(), empty=(), file="scan.csv", heading="inverter,string"):
    time = f"2026-06-{day:02} 12:00:00"
    table = [row for name in live for row in rows(*name.split(), time)]
    table += [[*name.split(), time, 0, 0] for name in empty for _ in range(8)]
    return upload_files(plant, {file: f"{heading},time,V,I\n" + text(table)})


def listed(plant, content):
    with queue.without_waking():
        apply_list(plant, source("list.csv", content))
    work_off(plant)


def counts(plant):
    return {module.name: Sweep.objects.filter(module=module).count() for module in plant.modules.all()}


def test_a_string_stored_under_a_short_name_keeps_its_sweeps_and_gets_no_others():
    plant = make_plant()
    scan(plant, 1, ["X01 PV1"])
    plant.modules.update(name="PV1")
    scan(plant, 2, ["X02 PV1"])
    scan(plant, 3, ["X02 PV1", "X01 PV1"])
    scan(plant, 4, ["X01 PV1"])
    assert counts(plant) == {"PV1": 3, "X02-PV1": 2}


def test_the_crew_is_not_sent_to_an_input_that_was_scanned_and_found_empty():
    plant = make_plant()
    scan(plant, 1, ["X01 PV1", "X01 PV3", "X01 PV5"], empty=["X01 PV2"])
    assert gaps_in_numbering(plant.visits.get()) == ["X01-PV4"]


def test_a_string_of_unknown_inverter_is_only_proposed():
    plant = make_plant()
    scan(plant, 1, ["PV1"], heading="string")
    scan(plant, 2, ["X01 PV1"])
    assert counts(plant) == {"PV1": 1, "X01-PV1": 1}
    assert ModuleQuestion.objects.get(module__name="X01-PV1").match.name == "PV1"


def answer_inverter(upload, answer):
    (question,) = (each for each in intake.questions(upload) if each.key == "inverter_from")
    accept(upload, "someone", Settlement({question: answer}))
    work_off(upload.plant)
    return counts(upload.plant)


@pytest.mark.parametrize("answered", [0, 1])
def test_one_answer_parts_the_inverters_of_every_upload_that_asked(answered):
    plant = make_plant()
    uploads = [scan(plant, day, ["PV1"], file=f"AB12345{day}.csv", heading="string") for day in (1, 2)]
    assert answer_inverter(uploads[answered], "name") == {"AB123451-PV1": 1, "AB123452-PV1": 1}
    assert not ModuleQuestion.objects.filter(match__isnull=False).exists()
    for upload in plant.uploads.all():
        answer_inverter(upload, "none")
    assert counts(plant) == {"PV1": 2}


def test_sweeps_at_one_moment_are_questioned_once_their_inverter_is_settled():
    plant = make_plant()
    files = {
        f"{name}.csv": "string,time,V,I\n" + text(rows("PV1", "2026-06-01 12:00:00", isc=isc))
        for name, isc in (("Barn", 8), ("House", 9))
    }
    upload = upload_files(plant, files)
    assert [each.key for each in open_questions(upload)] == ["inverter_from"]
    answer_inverter(upload, "none")
    upload.refresh_from_db()
    assert [each.key for each in open_questions(upload)] == ["same_moment"]


def test_a_name_that_only_the_earlier_answer_gave_is_not_kept():
    plant = make_plant()
    upload = scan(plant, 1, ["PV1"], file="AB123451.csv", heading="string")
    assert answer_inverter(upload, "name") == {"AB123451-PV1": 1}


def test_a_string_is_found_when_the_folder_beside_its_own_is_missing():
    plant = make_plant()
    points = "V,I\n" + text(rows())
    upload_files(plant, {f"site/{place}/A1_2026-06-01.csv": points for place in ("barn", "house")})
    upload_files(plant, {"site/house/A1_2026-06-02.csv": points})
    assert counts(plant) == {"barn-A1": 1, "house-A1": 2}


@pytest.mark.parametrize("list_first", [True, False])
def test_a_list_and_a_scan_mean_the_same_strings(list_first):
    plant = make_plant()
    steps = [
        lambda: listed(plant, "name,inverter\nPV1,INV1\nPV2,INV1\n"),
        lambda: scan(plant, 1, ["INV1 PV1"], ["INV1 PV2", "INV1 PV3"]),
    ]
    for step in steps if list_first else steps[::-1]:
        step()
    assert {name[-3:]: count for name, count in counts(plant).items()} == {"PV1": 1, "PV2": 1}
    assert plant.modules.count() == 2


def test_inputs_that_were_never_connected_are_named_and_become_no_strings():
    plant = make_plant()
    done = scan(plant, 1, ["INV1 PV2"], ["INV1 PV1", "INV1 PV3"])
    assert (counts(plant), done.stored, done.duplicates) == ({"INV1-PV2": 1}, 1, 0)
    assert "INV1-PV1, INV1-PV3" in done.remarks.get(text__contains="never connected").text


@pytest.mark.parametrize("days", [(1, 2), (2, 1)])
def test_an_input_that_had_current_is_a_dead_string_in_either_order(days):
    plant = make_plant()
    for day in days:
        scan(plant, day, *((["INV1 PV1"], ["INV1 PV2"]) if day == 1 else ([], ["INV1 PV1", "INV1 PV2"])))
    assert counts(plant) == {"INV1-PV1": 2}
    assert not any("PV1" in remark.text for done in plant.uploads.all() for remark in done.remarks.all())


def test_a_string_that_a_person_swept_is_kept_though_it_gives_nothing():
    plant = make_plant()
    scan(plant, 1, empty=["1 2 3"], heading="inverter,combiner,string")
    assert list(counts(plant).values()) == [1]

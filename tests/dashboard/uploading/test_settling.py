"""The screen that settles an upload, filled in as a browser would."""

import json
from dataclasses import asdict

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection
from django.test.utils import CaptureQueriesContext

from fitting.simulate import EXAMPLE_DATASHEET
from pvportal.pipeline.steps import work_off
from pvportal.plants.models import Role
from pvportal.sweeps.models import Sweep
from pvportal.uploads.settling import accepting
from tests.dashboard.uploading.screens import Screen, screen_for
from tests.support.bare_files import MORNING, bare_files, saved_in_a_zip, upload_zip
from tests.support.plants import make_member, make_plant

pytestmark = pytest.mark.slow

DATASHEET = json.dumps(asdict(EXAMPLE_DATASHEET)).encode()


@pytest.fixture
def plant(db, client):
    plant = make_plant()
    client.force_login(make_member(plant, Role.OPERATOR))
    return plant


def times():
    rows = Sweep.objects.order_by("id").values_list("time", "date_only")
    return [time and f"{time:%m-%d}" + ("" if date_only else f" {time:%H:%M}") for time, date_only in rows]


def test_one_click_accepts_all_and_leads_to_the_visit(plant, client):
    screen = screen_for(client, plant, strings=3, s2=19)
    assert "Inv1-CB1-String2 has the voltage of 19 modules" in screen.text
    assert "Has questions" in client.get(f"/plants/{plant.id}/uploads/").text
    assert "Answer the upload’s questions" in client.get(plant.get_absolute_url()).text
    onward = client.get(screen.accept()).url
    assert onward == plant.visits.get().get_absolute_url()
    assert "Answer the upload’s questions" not in client.get(onward).text
    assert times() == ["06-10 10:00", "06-10 10:03", "06-10 10:06"]
    assert set(plant.modules.values_list("series", "inverter", "combiner")) == {(20, "Inv1", "CB1")}
    assert "Has questions" not in client.get(f"/plants/{plant.id}/uploads/").text


def test_rows_overrule_their_group_and_a_date_can_be_changed_later(plant, client):
    screen = screen_for(client, plant, strings=3, s2=19)
    short = plant.modules.get(name__endswith="2")
    day = {"date-file_time-2025-06-10": "2025-06-03", "clock-file_time-2025-06-10": None}
    screen.accept({**day, f"count-of-{short.id}": "19", "when-2": "2025-06-04 15:00"})
    assert times() == ["06-03", "06-03", "06-04 15:00"]
    assert list(plant.modules.order_by("name").values_list("series", flat=True)) == [20, 19, 20]
    Screen(client, screen.upload).accept({"date-answer-2025-06-03": "2025-06-02"})
    assert times() == ["06-02", "06-02", "06-04 15:00"]


def test_the_day_of_zipping_is_proposed_with_a_warning_and_no_time(plant, client):
    screen = screen_for(client, plant, apart=0, strings=4)
    assert "may be the day of copying" in screen.text
    screen.accept()
    assert times() == ["06-10"] * 4


def test_a_mistake_is_named_and_changes_nothing(plant, client):
    screen = screen_for(client, plant, strings=2)
    count = next(name for name in screen.fields if name.startswith("count-of-"))
    again = screen.press({"accept": "yes", "when-0": "03/04/2025", count: "0"})
    assert "write “03/04/2025” like" in again.text and "must be from 1 to" in again.text
    assert again.fields["when-0"] == "03/04/2025"
    assert (times(), plant.modules.filter(series=1).count()) == ([None, None], 2)


def test_reading_again_accepts_no_proposal(plant, client):
    screen = screen_for(client, plant, strings=2)
    client.post(f"{screen.upload.get_absolute_url()}again/")
    work_off(plant)
    assert (times(), plant.modules.filter(series=1).count()) == ([None, None], 2)


def test_names_are_matched_but_for_the_rows_that_say_otherwise(plant, client):
    screen_for(client, plant, strings=4).accept()
    screen = screen_for(client, plant, "INV1-CB1-S0{}.csv", MORNING.replace(year=2026), strings=4)
    assert not any(name.startswith("count-") for name in screen.fields)
    ids = dict(plant.modules.values_list("name", "id"))
    changes = {f"own-{ids['INV1-CB1-S03']}": "on", f"means-{ids['INV1-CB1-S04']}": "Inv1-CB1-String3"}
    assert "no string called “X”" in screen.press({"accept": "yes", f"means-{ids['INV1-CB1-S01']}": "X"}).text
    screen.press(changes).accept()
    assert dict(plant.aliases.values_list("name", "module__name")) == {
        "INV1-CB1-S01": "Inv1-CB1-String1",
        "INV1-CB1-S02": "Inv1-CB1-String2",
        "INV1-CB1-S04": "Inv1-CB1-String3",
    }
    assert plant.modules.get(name="INV1-CB1-S03").series == 20
    assert not accepting.is_open(screen.upload)


def test_a_type_is_added_from_a_file_or_the_list_without_losing_what_was_typed(plant, client):
    plant.module_types.all().delete()
    screen = screen_for(client, plant, strings=2)
    assert "not valid JSON" in screen.press({"datasheet": SimpleUploadedFile("a.json", b"{")}).text
    screen = screen.press({"cec": "canadian CS6U-330P", "when-0": "2025-06-01"})
    screen = screen.press({"use-cec": "Canadian Solar Inc. CS6U-330P"})
    assert screen.fields["type-0"] == str(plant.module_types.get(voc=45.6).id)
    screen.press({"datasheet": SimpleUploadedFile("a.json", DATASHEET)}).accept()
    assert set(plant.modules.values_list("module_type__voc", "series")) == {(EXAMPLE_DATASHEET.voc, 20)}
    assert times()[0] == "06-01"


def test_a_folder_brings_its_files_times_and_its_datasheet(plant, client):
    plant.module_types.all().delete()
    files = [SimpleUploadedFile(name, text.encode()) for name, text in bare_files("S{}.csv", 2).items()]
    sent = {"files": [*files, SimpleUploadedFile("type.json", DATASHEET)]}
    client.post(f"/plants/{plant.id}/uploads/new/", sent | {"modified": "1749549600000,1749549660000,-1"})
    work_off(plant)
    Screen(client, plant.uploads.get()).accept()
    assert times() == ["06-10 10:00", "06-10 10:01"]
    assert set(plant.modules.values_list("module_type__voc", "series")) == {(EXAMPLE_DATASHEET.voc, 20)}


def test_many_files_drop_no_question_and_cost_no_more_queries(plant, client):
    def queries(screen):
        with CaptureQueriesContext(connection) as made:
            Screen(client, screen.upload)
        return len(made)

    screen_for(client, plant, "A{}.csv", strings=1).accept()
    few, many = (
        screen_for(client, plant, "B{}.csv", strings=2),
        screen_for(client, plant, apart=30, strings=52),
    )
    assert queries(many) <= queries(few) + 1
    assert "when-51" not in many.fields
    turned = many.press({"when-0": "2025-06-01", "turn": "dates:2"})
    found = turned.press({"when-51": "2025-06-02", "find-dates": "string33"})
    assert sorted(name for name in found.fields if name.startswith("when-")) == [
        "when-0",
        "when-32",
        "when-51",
    ]
    found.accept()
    assert (times()[-52], times()[-2], times()[-1]) == ("06-01", "06-10 10:25", "06-02")


def test_accepting_without_a_count_says_why_the_screen_comes_back(db, client):
    plant = make_plant()
    plant.module_types.all().delete()
    client.force_login(make_member(plant, Role.OPERATOR))
    upload = upload_zip(plant, saved_in_a_zip(bare_files("String{}.csv")))
    Screen(client, upload).send({"accept": "yes"})
    assert "still missing for 6 of the strings" in client.get(upload.get_absolute_url()).text

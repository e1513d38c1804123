"""What an upload leaves open, and the answers that commands and the API give."""

from datetime import UTC, datetime

import pytest

from pvportal.alerts.models import Alert
from pvportal.mending import editing
from pvportal.pipeline.steps import work_off
from pvportal.sweeps import points
from pvportal.sweeps.models import Sweep
from pvportal.uploads import intake
from pvportal.uploads.settling import accepting, summary
from tests.support.bare_files import MORNING, bare_file, bare_files, saved_in_a_zip, upload_zip
from tests.support.plants import make_plant, upload_files

pytestmark = [pytest.mark.django_db, pytest.mark.slow]


def first_visit(**lengths):
    return saved_in_a_zip(bare_files("Inv1/CB1/String{}.csv", **lengths))


def second_visit(**lengths):
    return saved_in_a_zip(bare_files("INV1-CB1-S0{}.csv", **lengths), MORNING.replace(year=2026))


def asked(upload):
    return {question.key: question.text for question in summary.summed_up(upload)}


def test_no_alert_is_raised_until_the_count_is_given():
    plant = make_plant()
    done = upload_zip(plant, first_visit(s4=17), time="files")
    assert "suggest 20 for 6" in asked(done)["series"]
    assert not Alert.objects.exists()
    editing.edit(plant, plant.modules.all(), {"series": 20}, "someone")
    work_off(plant)
    assert not accepting.is_open(done)
    assert {alert.module.name for alert in Alert.objects.all()} == {"Inv1-CB1-String4"}


def test_running_it_again_with_the_answers_stores_each_sweep_once():
    plant = make_plant()
    bare = upload_zip(plant, first_visit())
    assert set(asked(bare)) == {"time", "series"} and "2025-06-10" in asked(bare)["time"]
    assert asked(upload_zip(plant, first_visit(), time="files", series="20")) == {}
    assert Sweep.objects.count() == Sweep.objects.filter(time__isnull=False, fit__usable=True).count() == 6
    assert (upload_zip(plant, first_visit()).duplicates, Sweep.objects.count()) == (6, 6)


def test_new_spellings_raise_no_alert_until_they_are_matched_and_are_then_remembered():
    plant = make_plant()
    upload_zip(plant, first_visit(), time="files", series="20")
    unsettled = upload_zip(plant, second_visit(s2=17), time="files", series="20")
    assert "INV1-CB1-S01, may mean a known string: Inv1-CB1-String1" in asked(unsettled)["names"]
    assert not Alert.objects.exists()

    upload_zip(plant, second_visit(s2=17), time="files", names="match")
    assert [module.sweeps.count() for module in plant.modules.all()] == [2] * 6
    assert {alert.module.name for alert in Alert.objects.all()} == {"Inv1-CB1-String2"}
    assert asked(unsettled) == {}
    assert asked(upload_zip(plant, second_visit(), time="2026-09-01")) == {}
    assert plant.modules.count() == 6


def test_names_can_be_declared_new_for_good():
    plant = make_plant()
    upload_zip(plant, first_visit(), time="files", series="20")
    done = upload_zip(plant, second_visit(), time="files", series="20", names="new")
    assert (asked(done), plant.modules.count()) == ({}, 12)


def test_a_count_for_all_overrules_neither_a_file_nor_a_person():
    plant = make_plant()
    plant.modules.create(name="S1", series=18, size_confirmed=True)
    files = {"S1.csv": bare_file("1", 18), "S2.csv": "Modules in series,12\n" + bare_file("2", 12)}
    done = upload_zip(plant, saved_in_a_zip(files | {"S3.csv": bare_file("3")}), series="20", seires="3")
    assert dict(plant.modules.values_list("name", "series")) == {"S1": 18, "S2": 12, "S3": 20}
    said = " ".join(remark.text for remark in done.remarks.all())
    assert "such as S1, keep the count" in said and "“seires” is not known" in said


@pytest.mark.parametrize("answer", [{"series": "0"}, {"series": "twenty"}, {"series": "²"}, {"names": "yes"}])
def test_an_answer_that_cannot_be_used_is_refused(answer):
    with pytest.raises(intake.UploadError, match=next(iter(answer))):
        intake.check_answers({"*": answer})


def test_a_bare_date_is_local_noon_and_is_known_again_if_it_was_stored_as_midnight():
    plant = make_plant(timezone="Europe/Helsinki")
    upload_files(plant, {"A7_2025-06-10.csv": bare_file("A7", 1)})
    sweep = Sweep.objects.get()
    assert (sweep.time, sweep.date_only, sweep.fit.date_only) == (
        datetime(2025, 6, 10, 9, tzinfo=UTC),
        True,
        True,
    )
    assert sweep.digest == points.digest(bytes(sweep.points), plant.midnight(MORNING.date()))

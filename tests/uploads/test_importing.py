import gzip
import io
import zipfile
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from pvportal.pipeline.steps import work_off
from pvportal.readers import LIMITS, Source
from pvportal.sweeps import changes, points
from pvportal.sweeps.models import Fit, Sweep
from pvportal.uploads import intake, originals
from tests.support.plants import FIRST_NOON, HEADING, make_plant, rows, upload, upload_files

pytestmark = pytest.mark.django_db


def test_unknown_modules_are_created_with_the_plants_only_type():
    plant = make_plant()
    done = upload(plant, rows("A", [0]), rows("B", [0, 1]))
    assert (done.state, done.stored, done.duplicates, done.refused) == ("read", 9, 0, 0)
    assert sorted(plant.modules.values_list("name", "module_type__name", "verdict__sweeps")) == [
        ("A", plant.module_types.get().name, 3),
        ("B", plant.module_types.get().name, 6),
    ]


def test_the_same_upload_twice_stores_nothing_twice():
    plant = make_plant()
    upload(plant, rows("A", [0]))
    again = upload(plant, rows("A", [0, 1]))
    assert (again.stored, again.duplicates) == (3, 3)
    assert Sweep.objects.count() == Fit.objects.count() == 6


def test_different_sweeps_may_share_a_time():
    plant = make_plant()
    upload(plant, rows("A", [0]))
    assert upload(plant, rows("A", [0], added_rs=0.01)).stored == 3


def test_a_bad_sweep_is_named_and_the_others_are_stored():
    lines = rows("A", [0]).splitlines(keepends=True)
    lines[60:120] = [line.replace("2026-04-01T", "2026-13-45T") for line in lines[60:120]]
    done = upload(make_plant(), *lines)
    assert (done.stored, done.refused) == (2, 1)
    remark = done.remarks.get()
    assert (remark.file, remark.line) == ("sweeps.csv", 62)
    assert "2026-13-45" in remark.text


def test_an_unreadable_file_does_not_fail_the_others():
    done = upload_files(make_plant(), {"empty.csv": "", "good.csv": HEADING + rows("A", [0])})
    assert (done.stored, done.unreadable_files, done.remarks.get().file) == (3, 1, "empty.csv")


def test_a_sweep_knows_its_file_inside_a_zip_and_the_original_is_kept_whole():
    plant, packed = make_plant(), io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("april/one.csv", HEADING + rows("A", [0]))
    text = (HEADING + rows("A", [1])).encode()
    kept = [
        originals.keep("in/day.zip", io.BytesIO(packed.getvalue())),
        originals.keep("two.csv", io.BytesIO(text)),
    ]
    intake.accept(plant, kept, "command")
    work_off(plant)
    first, *_, last = Sweep.objects.order_by("time")
    assert (first.file, last.file) == ("in/day.zip/april/one.csv", "two.csv")
    assert originals.path_of(first.original).read_bytes() == packed.getvalue()
    assert gzip.decompress(originals.path_of(last.original).read_bytes()) == text


def test_two_files_of_one_name_stay_apart():
    plant = make_plant()
    kept = [originals.keep("a.csv", io.BytesIO((HEADING + rows("A", [day])).encode())) for day in (0, 1)]
    intake.accept(plant, kept, "command")
    work_off(plant)
    assert {sweep.file for sweep in Sweep.objects.all()} == {"a.csv", "a (2).csv"}


def test_times_without_an_offset_are_in_the_plants_zone():
    upload(make_plant(timezone="Europe/Helsinki"), rows("A", [0], per_day=1).replace("Z,", ","))
    assert Sweep.objects.get().time == datetime(2026, 4, 1, 8, tzinfo=UTC)


def test_a_sweep_with_no_time_is_fitted_and_can_be_given_one():
    plant = make_plant()
    pairs = "".join(line.split(",", 2)[2] for line in rows("A", [0], per_day=1).splitlines(keepends=True))
    done = upload_files(plant, {"A7.csv": "voltage_v,current_a\n" + pairs})
    verdict = plant.modules.get().verdict
    assert (verdict.state, verdict.sweeps, verdict.accepted) == ("learning", 1, 1)
    assert verdict.rs == pytest.approx(Fit.objects.get().rs)
    (question,) = intake.questions(done)
    intake.read_again(done, "", {question: "2026-05-02 12:30"})
    work_off(plant)
    assert Sweep.objects.get().time == datetime(2026, 5, 2, 12, 30, tzinfo=UTC)
    assert not plant.remembered_answers.exists()


def test_an_ambiguous_date_is_asked_once_and_remembered_for_the_layout():
    plant = make_plant()

    def table(day):
        return rows("A", [day]).replace(f"2026-04-0{day + 1}T", f"0{day + 1}/04/2026 ").replace("Z,", ",")

    first = upload(plant, table(0))
    assert first.stored == 0
    (question,) = intake.questions(first)
    intake.read_again(first, "", {question: "dmy"})
    work_off(plant)
    second = upload(plant, table(1))
    assert (second.stored, intake.questions(second)) == (3, [])
    assert {time.month for time in Sweep.objects.values_list("time", flat=True)} == {4}


def test_undo_removes_sweeps_and_the_modules_that_only_it_brought():
    plant = make_plant()
    upload(plant, rows("A", [0]))
    mistake = upload(plant, rows("A", [1]), rows("B", [1]))
    intake.undo(mistake, "someone")
    work_off(plant)
    assert list(plant.modules.values_list("name", "verdict__sweeps")) == [("A", 3)]
    mistake.refresh_from_db()
    intake.read_again(mistake, "someone", {})
    work_off(plant)
    assert Sweep.objects.count() == 9


def test_undo_keeps_what_another_upload_also_brought():
    plant = make_plant()
    first = upload(plant, rows("A", [0, 1]))
    second = upload(plant, rows("A", [1, 2]))
    intake.undo(first, "")
    work_off(plant)
    second.refresh_from_db()
    assert (second.stored, second.duplicates, plant.modules.get().verdict.sweeps) == (6, 0, 6)


def test_an_exclusion_survives_reading_again():
    plant = make_plant()
    done = upload(plant, rows("A", [0]))
    changes.set_exclusion(Sweep.objects.get(time=FIRST_NOON), "bird", "")
    intake.read_again(done, "", {})
    work_off(plant)
    assert Sweep.objects.get(time=FIRST_NOON).exclusion == "bird"
    assert plant.modules.get().verdict.accepted == 2


def test_an_upload_that_is_being_read_cannot_be_undone():
    done = upload(make_plant(), rows("A", [0]))
    intake.read_again(done, "", {})
    with pytest.raises(intake.UploadError, match="still being worked on"):
        intake.undo(done, "")


@pytest.mark.parametrize("weather_first", [True, False])
def test_a_weather_file_is_joined_by_time_whichever_comes_first(weather_first):
    plant = make_plant()
    readings = [(FIRST_NOON + timedelta(minutes=m), 900 + m) for m in (-9, 2, 36, 41)]
    text = "time,irradiance (W/m2),module temperature (°C)\n" + "".join(
        f"{t.isoformat()},{g},45\n" for t, g in readings
    )
    files = [{"weather.csv": text}, {"sweeps.csv": HEADING + rows("A", [0])}]
    done = [upload_files(plant, each) for each in (files if weather_first else files[::-1])]
    joined = Fit.objects.order_by("time").values_list("measured_irradiance", "measured_temperature")
    assert list(joined) == [(902, 45), (941, 45), (None, None)]
    intake.undo(next(each for each in done if each.weather_rows), "")
    work_off(plant)
    assert list(joined.all()) == [(None, None)] * 3


def test_an_upload_past_the_limit_is_refused_before_it_is_opened():
    with pytest.raises(intake.UploadError, match="may be 1 GB"):
        intake.keep_files([Source("big.csv", LIMITS.upload_bytes + 1, open=None)])


def test_packed_points_keep_their_stored_layout():
    packed = points.pack(np.array([0.0, 30.5]), np.array([8.25, -0.0]))
    assert packed.hex() == "000000000000f4410000044100000000"
    assert [list(values) for values in points.unpack(packed)] == [[0, 30.5], [8.25, 0]]
    assert points.digest(packed, FIRST_NOON) != points.digest(packed, None)


def test_a_name_under_another_inverter_is_another_module_in_a_later_upload_too():
    plant = make_plant()
    for day, folder in enumerate(
        ("spring/Inverter 1", "spring/Inverter 2", "autumn/Inverter 1", "Inverter 2")
    ):
        upload_files(plant, {f"{folder}/sweeps.csv": HEADING + rows("Roof east", [day])})
    assert dict(plant.modules.values_list("name", "verdict__sweeps")) == {
        "Inverter 1-Roof east": 6,
        "Inverter 2-Roof east": 6,
    }


def test_sweeps_of_modules_that_cannot_be_told_apart_get_no_verdict():
    plant = make_plant()
    table = rows("north", range(21)) + rows("south", range(21, 31), added_rs=0.4)
    done = upload_files(plant, {"sweeps.csv": HEADING.replace("module", "xq") + table})
    verdict = plant.modules.get().verdict
    assert (verdict.state, verdict.sweeps, verdict.findings) == ("learning", 93, [])
    assert intake.questions(done)


def test_a_heading_that_only_looks_like_a_unit_does_not_hide_the_right_answer():
    done = upload_files(make_plant(), {"sweeps.csv": "module,time,a,b\n" + rows("A", [0])})
    (question,) = intake.questions(done)
    assert [answer for answer, _ in question.choices] == ["3,4", "4,3"]


def test_a_verdict_on_sweeps_that_name_no_module_says_so():
    plant = make_plant()
    table = rows("", [0]).replace('"",', "")
    upload_files(plant, {"2026-04-01.csv": HEADING.removeprefix("module,") + table})
    assert "name no module" in plant.modules.get().verdict.assessment.caveats[0]

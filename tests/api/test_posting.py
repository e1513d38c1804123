import errno
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection

from pvportal.jobs import queue
from pvportal.pipeline.steps import work_off
from pvportal.sweeps.models import Sweep, Upload
from pvportal.uploads import intake, originals
from tests.api.caller import Caller, simulated
from tests.support.bare_files import bare_files, saved_in_a_zip
from tests.support.plants import HEADING, make_plant, rows


def table(name="day.csv", text=None):
    return SimpleUploadedFile(name, (text or HEADING + rows("A1", [0])).encode())


def drafts(settings):
    return set(settings.FILE_UPLOAD_TEMP_DIR.iterdir())


def test_posted_sweeps_are_stored_fitted_and_reported(api):
    accepted = api.post_sweeps(simulated(), simulated(minute=5))
    assert (accepted.status_code, accepted.json()["finished"]) == (202, False)
    work_off(api.plant)
    status = api.get(f"uploads/{accepted.json()['id']}/").json()
    assert (status["state"], status["finished"], status["stored"], status["refused"]) == ("read", True, 2, 0)
    assert [fit["accepted"] for fit in api.everything("fits/")] == [True, True]
    with originals.open_original(Upload.objects.get().originals.get()) as file:
        assert len(file.readlines()) == 3


def test_every_field_arrives_as_it_was_posted(api):
    api.plant.timezone = "America/Santiago"
    api.plant.save()
    whole = simulated(irradiance=912.5, temperature=44.25, series=2, parallel=3)
    whole["time"] = "2026-04-01T14:00:00.25+03:00"
    api.post_sweeps(whole, simulated("B", 1))
    work_off(api.plant)
    first, bare = Sweep.objects.order_by("id")
    assert first.time == datetime(2026, 4, 1, 11, 0, 0, 250_000, UTC)
    assert (first.irradiance, first.temperature, first.series, first.parallel) == (912.5, 44.25, 2, 3)
    assert (bare.irradiance, bare.temperature, bare.series, bare.parallel) == (None, None, None, None)
    assert (first.module.name, bare.module.name) == ("A1", "B")
    np.testing.assert_array_equal(first.curve.voltage, np.float32(whole["voltage"]))
    np.testing.assert_array_equal(first.curve.current, np.float32(whole["current"]))
    assert api.everything("uploads/")[0]["questions"] == []


@pytest.mark.parametrize(
    "name",
    ['a,"b"', "a;b;c;d;e;f;g;h;i", "007", "1.10", "1,5", "String 3", "#3", "=A1", "屋根 ä", "Voltage (V)"],
)
def test_a_modules_name_is_never_reinterpreted(api, name):
    api.post_sweeps(simulated(name))
    work_off(api.plant)
    assert [(sweep.module.name, len(sweep.curve.voltage)) for sweep in Sweep.objects.all()] == [(name, 60)]


@pytest.mark.parametrize("order", [lambda v: v[::-1], lambda v: v + v, lambda v: v[:3], lambda v: v * 400])
def test_a_sweep_stays_one_whatever_its_points_order_or_number(api, order):
    sweep = simulated()
    voltage, current = order(sweep["voltage"]), order(sweep["current"])
    api.post_sweeps({**sweep, "voltage": voltage, "current": current})
    work_off(api.plant)
    np.testing.assert_array_equal(Sweep.objects.get().curve.voltage, np.float32(voltage))


def test_two_sweeps_at_one_time_stay_two(api):
    one = simulated()
    api.post_sweeps(one, simulated(minute=1, time=one["time"]))
    work_off(api.plant)
    assert [len(sweep.curve.voltage) for sweep in Sweep.objects.all()] == [60, 60]


def test_a_useless_sweep_does_not_hold_back_its_batch(api):
    api.post_sweeps(simulated(voltage=[0, 0, 0], current=[0, 0, 0]), simulated(minute=1))
    work_off(api.plant)
    (status,) = api.everything("uploads/")
    assert status["stored"] == 2
    assert sum(fit["accepted"] for fit in api.everything("fits/")) == 1


@pytest.mark.parametrize(
    "post", [lambda api: api.post_sweeps(simulated()), lambda api: api.post_files(table())]
)
def test_a_retry_finds_the_first_upload(api, post, settings):
    before = drafts(settings)
    first, second = post(api), post(api)
    assert (first.status_code, second.status_code) == (202, 200)
    assert first.json()["id"] == second.json()["id"] == Upload.objects.get().id
    assert drafts(settings) == before
    assert post(Caller(make_plant("Other"))).status_code == 202


def test_retries_that_overlap_make_one_upload(transactional_db):
    api, body, start = Caller(make_plant()), simulated(), threading.Barrier(4)

    def post(_):
        start.wait()
        try:
            with queue.without_waking():
                return api.post_sweeps(body).status_code
        finally:
            connection.close()

    with ThreadPoolExecutor(4) as pool:
        assert sorted(pool.map(post, range(4))) == [200, 200, 200, 202]
    assert Upload.objects.count() == 1


def test_a_sweep_posted_again_in_another_batch_is_a_duplicate(api):
    api.post_sweeps(simulated())
    api.post_sweeps(simulated(), simulated(minute=1))
    work_off(api.plant)
    assert [(each["stored"], each["duplicates"]) for each in api.everything("uploads/")] == [(1, 0), (1, 1)]


def test_what_was_undone_can_be_posted_anew(api):
    api.post_sweeps(simulated())
    work_off(api.plant)
    intake.undo(Upload.objects.get(), "someone")
    work_off(api.plant)
    assert api.post_sweeps(simulated()).status_code == 202
    work_off(api.plant)
    assert Sweep.objects.count() == 1


def test_files_are_read_and_the_unreadable_one_is_named(api):
    broken = SimpleUploadedFile("broken.zip", b"PK\x03\x04 and no more")
    upload_id = api.post_files(table(), broken, answer=["date_order=dmy"]).json()["id"]
    work_off(api.plant)
    status = api.get(f"uploads/{upload_id}/").json()
    assert (status["stored"], status["unreadable_files"]) == (3, 1)
    remarks = api.everything(f"uploads/{upload_id}/remarks/")
    assert [remark["file"] for remark in remarks if remark["kind"] == "unreadable"] == ["broken.zip"]
    assert Upload.objects.get().answers == {"*": {"date_order": "dmy"}}


def test_a_field_that_is_empty_or_comes_as_a_file_is_refused_and_not_ignored(api):
    for fields in (
        {"answer": [""]},
        {"module_type": ""},
        {"answer": [SimpleUploadedFile("a", b"series=20")]},
    ):
        assert (api.post_files(table(), **fields).status_code, Upload.objects.count()) == (422, 0)


def test_a_visits_questions_are_listed_and_answered(api):
    def asked(pattern, *answers):
        visit = SimpleUploadedFile("visit.zip", saved_in_a_zip(bare_files(pattern, 2)))
        upload_id = api.post_files(visit, answer=answers).json()["id"]
        work_off(api.plant)
        return [question["key"] for question in api.get(f"uploads/{upload_id}/").json()["questions"]]

    assert api.post_files(table(), answer=["series=many"]).status_code == 422
    assert asked("String{}.csv") == ["time", "series"]
    assert asked("String{}.csv", "time=files", "series=20") == []
    assert asked("S0{}.csv", "time=2026-06-12", "names=match") == []
    assert list(api.plant.modules.values_list("series", flat=True)) == [20, 20]


def test_the_module_type_is_chosen_by_name(api):
    other = api.plant.module_types.get()
    other.pk, other.name = None, "Other"
    other.save()
    refused = api.post_sweeps(simulated(), module_type="Otter")
    assert refused.status_code == 422
    assert "“Other”" in refused.json()["detail"]
    api.post_sweeps(simulated(), module_type="Other")
    work_off(api.plant)
    assert api.everything("modules/")[0]["module_type"] == "Other"


@pytest.mark.parametrize(
    ("change", "at", "cause"),
    [
        ({"time": "2026-04-01T11:00:00"}, "sweeps.1.time", "with its offset"),
        ({"time": 1775041200}, "sweeps.1.time", "with its offset"),
        ({"time": "1970-01-01T00:03:00Z"}, "sweeps.1.time", "clock"),
        ({"time": "2999-01-01T00:00:00Z"}, "sweeps.1.time", "clock"),
        ({"current": [3, 2, 1]}, "sweeps.1", "60 voltages but 3 currents"),
        ({"current": [8700] * 60}, "sweeps.1", "not plausible"),
        ({"module": "NA"}, "sweeps.1.module", "no name"),
        ({"voltage": [float("nan"), 1, 2]}, "sweeps.1.voltage.0", "finite"),
        ({"voltage": [True, 1, 2]}, "sweeps.1.voltage.0", "number"),
        ({"irradience": 900}, "sweeps.1.irradience", "not permitted"),
        ({"module": "A\x001"}, "sweeps.1.module", "control characters"),
    ],
)
def test_a_malformed_sweep_is_pointed_out_and_nothing_is_stored(api, change, at, cause):
    refused = api.post_sweeps(simulated(), {**simulated(minute=1), **change})
    (fault,) = refused.json()["faults"]
    assert (refused.status_code, fault["at"]) == (422, at)
    assert cause in fault["cause"]
    assert not Upload.objects.exists()


def test_broken_json_is_refused_with_its_place(api):
    refused = api.post_json('{"sweeps": [}')
    assert refused.status_code == 400
    assert "line 1 column 13" in refused.json()["detail"]


def test_each_size_limit_is_named(api, settings, monkeypatch):
    too_long = api.post_json(" " * (settings.DATA_UPLOAD_MAX_MEMORY_SIZE + 1))
    too_many = api.post_files(*(table(text="x") for _ in range(settings.DATA_UPLOAD_MAX_NUMBER_FILES + 1)))
    monkeypatch.setattr(intake, "LIMITS", replace(intake.LIMITS, upload_bytes=100))
    too_large = api.post_files(table())
    for refused, words in ((too_long, "2.5 MB"), (too_many, "500 files"), (too_large, "An upload may be")):
        assert refused.status_code == 413
        assert words in refused.json()["detail"]
    assert not Upload.objects.exists()


def test_a_full_disk_is_named_and_the_retry_succeeds(api, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr("os.fsync", full)
        refused = api.post_sweeps(simulated())
    assert refused.status_code == 507
    assert "disk is full" in refused.json()["detail"]
    assert api.post_sweeps(simulated()).status_code == 202


def test_a_path_without_its_last_slash_is_not_redirected(api):
    refused = api.client.post(f"{api.root}sweeps", {}, content_type="application/json")
    assert refused.status_code == 404
    assert "slash" in refused.json()["detail"]

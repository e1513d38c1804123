import io
import uuid
import zipfile

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection
from django.test import Client
from django.test.utils import CaptureQueriesContext

from pvportal.jobs import queue
from pvportal.pipeline.steps import work_off
from pvportal.plants.models import Role
from pvportal.sweeps.changes import modules_changed
from pvportal.sweeps.models import Fit, Sweep
from tests.support.plants import HEADING, make_member, make_plant, rows, upload, upload_files


@pytest.fixture
def plant(db, client):
    plant = make_plant()
    client.force_login(make_member(plant, Role.OPERATOR))
    return plant


def file(name, day=0):
    return SimpleUploadedFile(name, (HEADING + rows("A", [day])).encode())


def test_an_upload_shows_progress_and_then_its_summary(plant, client):
    page = client.post(f"/plants/{plant.id}/uploads/new/", {"files": [file("a.csv"), file("b.csv")]}).url
    assert "Reading the files" in client.get(page).text
    work_off(plant)
    assert client.get(page, headers={"HX-Request": "true"})["HX-Refresh"] == "true"
    summary = client.get(page).text
    assert '<dd id="stored">3</dd>' in summary
    assert '<dd id="duplicates">3</dd>' in summary
    assert summary.count("<circle") == 60


def test_several_requests_make_one_upload_with_safe_paths(plant, client):
    url, batch = f"/plants/{plant.id}/uploads/new/", uuid.uuid4().hex
    client.post(url, {"files": file("a.csv"), "paths": "/site/a.csv", "batch": batch, "more": "true"})
    assert not plant.uploads.exists()
    client.post(url, {"files": file("b.csv", 1), "paths": "../../b.csv", "batch": batch, "more": "false"})
    assert [original.name for original in plant.uploads.get().originals.all()] == ["site/a.csv", "b.csv"]


def test_an_upload_needs_the_csrf_token(plant):
    strict = Client(enforce_csrf_checks=True)
    strict.force_login(plant.memberships.get().user)
    assert strict.post(f"/plants/{plant.id}/uploads/new/", {"files": file("a.csv")}).status_code == 403


def test_no_file_gets_a_plain_message(plant, client):
    assert "There is no file" in client.post(f"/plants/{plant.id}/uploads/new/", follow=True).text


def test_the_original_comes_back_byte_for_byte(plant, client):
    original = upload(plant, rows("A", [0])).originals.get()
    response = client.get(f"/plants/{plant.id}/originals/{original.id}/")
    assert response.getvalue() == (HEADING + rows("A", [0])).encode()
    assert response["Content-Disposition"] == 'attachment; filename="sweeps.csv"'


def test_query_counts_do_not_grow(plant, client):
    def queries(done):
        with CaptureQueriesContext(connection) as made:
            for url in (
                done.get_absolute_url(),
                f"/plants/{plant.id}/uploads/",
                f"/plants/{plant.id}/settings/types/",
            ):
                assert client.get(url).status_code == 200
        return len(made)

    upload(plant, rows("Known", [0]))
    assert queries(upload(plant, rows("A", [0]))) == queries(
        upload(plant, *(rows(f"M{n}", [0, 1]) for n in range(6)))
    )


@pytest.mark.parametrize("packing", ["one file", "files", "zip"])
def test_progress_shows_the_share_read_and_then_the_share_fitted(plant, client, packing):
    tables = {f"{day}.csv": rows("A", [day], per_day=2) for day in range(4)}
    if packing == "one file":
        tables = {"all.csv": "".join(tables.values())}
    files = [SimpleUploadedFile(name, (HEADING + text).encode()) for name, text in tables.items()]
    if packing == "zip":
        packed = io.BytesIO()
        with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
            for each in files:
                archive.writestr(each.name, each.read())
        files = [SimpleUploadedFile("all.zip", packed.getvalue())]
    page = client.post(f"/plants/{plant.id}/uploads/new/", {"files": files}).url
    work_off(plant)
    sweeps = list(Sweep.objects.order_by("id").values_list("id", flat=True))

    Fit.objects.filter(sweep__in=sweeps[2:]).delete()
    with queue.without_waking():
        modules_changed(plant, plant.modules.all())
    assert "2 of 8 fitted, 25&nbsp;%" in client.get(page).text

    Sweep.objects.filter(id__in=sweeps[6:]).delete()
    plant.uploads.update(state="reading")
    shown = client.get(page)
    assert shown.context["percent"] == pytest.approx(100 * 5 / 8, abs=2)
    assert f'value="{shown.context["percent"]}"></progress>' in shown.text


def test_an_answer_can_be_taken_back(plant, client):
    pairs = "".join(line.split(",", 2)[2] for line in rows("A", [0], per_day=1).splitlines(keepends=True))
    done = upload_files(plant, {"A7.csv": "voltage,current\n" + pairs})
    page = done.get_absolute_url()
    assert "Has questions" in client.get(f"/plants/{plant.id}/uploads/").text
    for answer, dated in (("2026-04-01", 1), ("", 0)):
        client.post(f"{page}again/", {"date-none-any": answer, "date-answer-2026-04-01": answer})
        work_off(plant)
        assert Sweep.objects.filter(date_only=True).count() == dated
    assert "The files have no date" in client.get(page).text


def test_a_file_that_was_not_read_is_listed_before_mere_notes(plant, client):
    done = upload_files(plant, {"a.json": "{}", "b.csv": ""})
    listed = client.get(done.get_absolute_url()).context["page"]
    assert [remark.kind for remark in listed] == ["unreadable", "skipped"]

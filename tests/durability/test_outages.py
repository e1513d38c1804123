"""Losing Redis, PostgreSQL or the disk's free space loses no upload."""

import gc
import os
import re
import subprocess
import zipfile

import pytest
from django.core.management.base import CommandError
from redis import Redis

from pvportal.management.base import write_file
from pvportal.plants.models import AuditEntry, Role
from tests.needs import missing, program
from tests.support.plants import make_member, make_plant
from tests.support.portal import Portal
from tests.support.servers import wait_for
from tests.support.web import Operator

pytestmark = pytest.mark.own_servers

_ENDLESS_LEASES = """
    CREATE FUNCTION endless() RETURNS trigger LANGUAGE plpgsql
        AS 'BEGIN NEW.lease_until = ''2999-01-01''; RETURN NEW; END';
    CREATE TRIGGER endless BEFORE UPDATE ON jobs_job FOR EACH ROW EXECUTE FUNCTION endless()
"""


@pytest.fixture
def small_disk(tmp_path):
    folder = tmp_path / "data"
    folder.mkdir()
    if subprocess.call([program("mount"), "-t", "tmpfs", "-o", "size=48m", "tmpfs", folder]):
        missing("mounting a small disk needs root")
    yield folder
    subprocess.call(["umount", "--lazy", folder])


def fill(folder, leaving):
    space = os.statvfs(folder)
    with (folder / "filler").open("wb") as filler:
        os.posix_fallocate(filler.fileno(), 0, space.f_bavail * space.f_frsize - leaving)


def test_work_goes_on_after_redis_and_postgresql_are_lost(postgres, redis, load, tmp_path):
    portal = Portal(tmp_path, DATABASE_URL=postgres.url, REDIS_URL=redis.url)
    load.create_plant(portal)
    try:
        portal.serve()
        operator = Operator(portal)
        # Finishing at all then shows that no lease is waited out.
        with portal.connect() as database:
            database.execute(_ENDLESS_LEASES)
        redis.stop()
        assert "url" in operator.upload(load.path.read_bytes())
        redis.start()
        wait_for(lambda: portal.count("sweeps_sweep WHERE module_id > 1"), "reading", pause=0.01)
        Redis.from_url(redis.url).flushall()
        wait_for(lambda: portal.count("sweeps_fit WHERE module_id > 1"), "fitting", pause=0.01)
        postgres.crash()
        assert operator.get("/healthz").status_code == operator.get("/").status_code == 503
        postgres.start()
        load.assert_whole(portal)
        assert operator.get("/plants/1/").ok
    finally:
        portal.stop()
        print(portal.log.read_text())


def test_a_full_disk_gives_a_clear_error_and_no_half_stored_upload(small_disk, load, tmp_path):
    portal = Portal(tmp_path)
    load.create_plant(portal)
    try:
        portal.serve()
        operator = Operator(portal)
        made = operator.post("/plants/1/settings/tokens/", name="logger", role=Role.OPERATOR.value)
        bearer = {"Authorization": f"Bearer {re.search('pvp_[0-9a-f]{64}', made.text)[0]}"}
        fill(small_disk, leaving=300_000)
        assert "disk is full" in operator.upload(load.path.read_bytes())["error"]
        form = operator.post("/plants/1/settings/", files={"file": load.path.read_bytes()})
        posted = operator.session.post(
            f"{portal.url}/api/v1/plants/1/sweeps/", json={"sweeps": [0] * 300_000}, headers=bearer
        )
        assert (form.status_code, posted.status_code) == (507, 507)
        health = operator.get("/healthz?strict")
        assert (health.status_code, health.text) == (503, "The server's disk is full.\n")
        assert "disk is full" in portal.run("ingest", load.path, *load.options, expect=1).stderr
        (small_disk / "filler").unlink()
        assert (portal.count("sweeps_upload"), list((small_disk / "tmp").iterdir())) == (1, [])
    finally:
        portal.stop()
        print(portal.log.read_text())

    # Room for the file, but not for its sweeps: the accepted upload waits for more.
    with zipfile.ZipFile(tmp_path / "load.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write(load.path, "load.csv")
    fill(small_disk, leaving=(tmp_path / "load.zip").stat().st_size + 2_000_000)
    with portal.start("ingest", "load.zip", *load.options, stderr=subprocess.PIPE, text=True) as ingest:
        assert "disk is full" in ingest.stderr.readline()
        ingest.kill()
    (small_disk / "filler").unlink()
    assert portal.count("sweeps_upload") == 2
    assert portal.count("sweeps_fit") < load.sweeps
    portal.run("ingest", load.first, *load.options)
    load.assert_whole(portal)


@pytest.mark.django_db
@pytest.mark.filterwarnings("ignore:Exception ignored in. <function ZipFile.__del__")
@pytest.mark.parametrize("kind", ["csv", "xlsx"])
def test_an_export_on_a_full_disk_says_so_and_leaves_nothing(small_disk, client, settings, kind):
    settings.FILE_UPLOAD_TEMP_DIR = small_disk
    plant = make_plant()
    plant.audit_entries.bulk_create(AuditEntry(plant=plant, action=os.urandom(100).hex()) for _ in range(200))
    client.force_login(make_member(plant, Role.MANAGER))
    answers = []
    # The disk fills at each stage of the export in turn.
    for room in range(0, 2**19, 2**14):
        fill(small_disk, leaving=room)
        response = client.get(f"/plants/{plant.id}/settings/audit/", {"export": kind})
        answers.append(response.status_code)
        (small_disk / "filler").unlink()
        assert list(small_disk.iterdir()) == []
        if response.status_code == 200:
            assert response.getvalue()
            break
    # XlsxWriter leaves its ZIP open when it fails.
    gc.collect()
    assert set(answers[:-1]) == {507} and answers[-1] == 200


def test_an_output_file_is_written_whole_or_left_as_it_was(small_disk):
    report = small_disk / "report.pdf"
    write_file(report, b"last year's")
    fill(small_disk, leaving=2**14)
    for path in (report, small_disk / "new.pdf"):
        with pytest.raises(CommandError, match="No space left"):
            write_file(path, bytes(2**16))
    assert sorted(path.name for path in small_disk.iterdir()) == ["filler", "report.pdf"]
    assert report.read_bytes() == b"last year's"

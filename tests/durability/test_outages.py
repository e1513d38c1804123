"""Losing Redis, PostgreSQL or the disk's free space loses no upload."""

import os
import re
import subprocess
import zipfile

import pytest
from redis import Redis

from pvportal.plants.models import Role
from tests.needs import missing, program
from tests.support.portal import Portal
from tests.support.servers import wait_for
from tests.support.web import Operator

pytestmark = pytest.mark.own_servers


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
    (folder / "filler").write_bytes(b"x" * (space.f_bavail * space.f_frsize - leaving))


def test_work_goes_on_after_redis_and_postgresql_are_lost(postgres, redis, load, tmp_path):
    portal = Portal(tmp_path, DATABASE_URL=postgres.url, REDIS_URL=redis.url)
    load.create_plant(portal)
    try:
        portal.serve()
        operator = Operator(portal)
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

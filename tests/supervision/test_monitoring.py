import math
import os
import time
from datetime import timedelta

import pytest
from django.contrib.auth.models import User
from django.contrib.sessions.models import Session
from django.db import connection
from django.utils import timezone
from prometheus_client.parser import text_string_to_metric_families

from pvportal.jobs import housekeeping, queue, runner
from pvportal.jobs.models import Heartbeat, Job, Kind
from pvportal.pipeline.steps import work_off
from pvportal.plants.models import Role
from pvportal.sweeps.models import Sweep, Upload
from tests.support.browser import PASSWORD, assert_accessible, sign_in
from tests.support.plants import make_member, make_plant, rows, upload
from tests.support.servers import free_port

SCRAPER = {"Authorization": "Bearer a scraper's token"}


@pytest.fixture(autouse=True)
def metrics_token(settings):
    settings.METRICS_TOKEN = "a scraper's token"


def scraped(client):
    families = text_string_to_metric_families(client.get("/metrics", headers=SCRAPER).text)
    samples = (sample for family in families for sample in family.samples)
    return {(s.name.removeprefix("pvportal_"), *s.labels.values()): s.value for s in samples}


def test_the_strict_health_check_wants_recent_heartbeats(db, client):
    assert (client.get("/healthz").status_code, client.get("/healthz?strict").status_code) == (200, 503)
    Heartbeat.beat("worker")
    Heartbeat.beat("scheduler")
    assert client.get("/healthz?strict").status_code == 200
    Heartbeat.objects.filter(name="worker").update(time=timezone.now() - timedelta(minutes=2))
    silent = client.get("/healthz?strict")
    assert (silent.status_code, silent.text) == (503, "No heartbeat in 60 s from the worker.\n")


def test_the_strict_health_check_sees_work_stall_while_processes_live(db, client):
    def answer(**job):
        Job.objects.update(**job)
        assert client.get("/healthz").status_code == 200
        reply = client.get("/healthz?strict")
        assert (reply.status_code == 200) == (reply.text == "ok\n")
        return reply.text

    now, long = timezone.now(), timedelta(seconds=40)
    Heartbeat.beat("worker", "scheduler", "quick")
    queue.request(Kind.REFRESH, [1], 1, "bulk")
    assert answer(due=now) == "ok\n"
    assert "no worker takes them" in answer(due=now - long)
    Heartbeat.beat("bulk")
    assert answer(due=now - long) == "ok\n"
    assert "disk is full" in answer(due=now + long, error=runner.DISK_FULL)
    assert answer(due=now - long) == "ok\n"
    assert answer(owner="elsewhere 1 a", lease_until=now + queue.LEASE) == "ok\n"
    assert "without a sign of life" in answer(lease_until=now + queue.LEASE - long)
    client.force_login(User.objects.create_superuser("admin@example.org"))
    assert "Work has stalled. A worker has held" in client.get("/status/").text


def test_only_a_worker_gives_a_heartbeat_for_its_lanes(db, monkeypatch):
    monkeypatch.setattr(runner, "_last_beat", -math.inf)
    monkeypatch.setattr("pvportal.jobs.lanes.quick_only", True)
    for plant_id, beats in ((1, set()), (None, {"worker", "quick"})):
        queue.request(Kind.READ, [1], 1)
        assert runner.run_next({Kind.READ: runner.Step(lambda jobs: None)}, "quick", plant_id)
        assert set(Heartbeat.objects.values_list("name", flat=True)) == beats


def test_an_absent_database_is_named_without_its_address(transactional_db, client, monkeypatch, tmp_path):
    embedded = connection.vendor == "sqlite"
    connection.close()
    with monkeypatch.context() as patch:
        away = ("NAME", tmp_path / "gone" / "file") if embedded else ("PORT", free_port())
        patch.setitem(connection.settings_dict, *away)
        health, figures = client.get("/healthz"), scraped(client)
        api = client.get("/api/v1/plants/1/", headers=SCRAPER)
    cause = "its file cannot be opened" if embedded else "it refuses the connection"
    assert (health.status_code, health.text) == (503, f"The database does not answer: {cause}.\n")
    assert figures["database_up",] == 0
    assert (api.status_code, api["Retry-After"]) == (503, "30")
    assert client.get("/healthz").status_code == 200


def test_metrics_give_backlog_failures_outbox_and_heartbeats(db, client):
    plant, now = make_plant(), timezone.now()
    queue.request(Kind.REFRESH, range(6), plant.id)
    Job.objects.update(due=now - timedelta(hours=1))
    Job.objects.filter(subject=0).update(owner="a worker", due=now - timedelta(days=1))
    Job.objects.filter(subject__in=(1, 2)).update(failed=True)
    for state, error in (
        ("waiting", ""),
        ("waiting", "away"),
        ("waiting", "away"),
        ("refused", "no"),
        ("sent", ""),
    ):
        plant.mails.create(state=state, error=error, due=now - timedelta(hours=2))
    Heartbeat.objects.create(name="worker", time=now)
    figures = scraped(client)
    assert [figures["jobs", "refresh", state] for state in ("waiting", "running", "failed")] == [3, 1, 2]
    assert figures["jobs", "read", "waiting"] == 0
    assert figures["oldest_job_wait_seconds", "refresh"] == pytest.approx(3600, abs=300)
    assert [figures["outbox_messages", state] for state in ("waiting", "retrying", "refused")] == [1, 2, 1]
    assert figures["oldest_message_wait_seconds",] == pytest.approx(7200, abs=300)
    assert figures["heartbeat_timestamp_seconds", "worker"] == pytest.approx(now.timestamp(), abs=1)
    assert (figures["heartbeat_timestamp_seconds", "scheduler"], figures["database_up",]) == (0, 1)


def test_metrics_and_status_are_closed_to_all_but_administrators(db, client, settings):
    assert client.get("/metrics", headers={"Authorization": "Bearer another"}).status_code == 401
    settings.METRICS_TOKEN = ""
    assert client.get("/metrics", headers={"Authorization": "Bearer "}).status_code == 401
    client.force_login(make_member(make_plant(), Role.MANAGER))
    replies = (client.get("/metrics"), client.get("/status/"), client.post("/status/retry/"))
    assert [reply.status_code for reply in replies] == [401, 403, 403]
    client.force_login(User.objects.create_superuser("admin@example.org"))
    assert client.get("/metrics").status_code == 200


@pytest.mark.own_servers
def test_an_administrator_retries_failed_jobs(page, live_server, monkeypatch):
    plant = make_plant()
    with monkeypatch.context() as patch:
        patch.setattr("pvportal.jobs.runner.MOST_ATTEMPTS", 0)
        failed = [upload(plant, rows(name, [0])) for name in "AB"]
    assert {each.state for each in failed} == {Upload.State.FAILED}
    User.objects.create_superuser("admin@example.org", "admin@example.org", PASSWORD)
    sign_in(page, live_server.url, "admin@example.org")
    page.get_by_role("link", name="Status").click()
    page.get_by_text("The scheduler does not answer").wait_for()
    assert_accessible(page)
    page.get_by_role("row", name="sweeps.csv").first.get_by_role("button", name="Retry").click()
    page.get_by_text("1 job will be tried again").wait_for()
    work_off(plant)
    assert Sweep.objects.count() == 3
    page.get_by_role("button", name="Retry all").click()
    page.get_by_role("button", name="Retry all").wait_for(state="detached")
    work_off(plant)
    assert (Sweep.objects.count(), Job.objects.count()) == (6, 0)


def test_housekeeping_removes_only_what_is_stale(db, settings, tmp_path):
    settings.FILE_UPLOAD_TEMP_DIR = tmp_path
    old = time.time() - 25 * 3600
    for name in ("old", "fresh", "left/old", "growing/old", "growing/fresh"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    for name in ("old", "left/old", "left", "growing/old", "growing"):
        os.utime(tmp_path / name, (old, old))
    for key, days in (("expired", -1), ("valid", 1)):
        Session.objects.create(session_key=key, expire_date=timezone.now() + timedelta(days))
    housekeeping.clean_up()
    left = {path.relative_to(tmp_path).as_posix() for path in tmp_path.rglob("*")}
    assert left == {"fresh", "growing", "growing/old", "growing/fresh"}
    assert Session.objects.get().session_key == "valid"

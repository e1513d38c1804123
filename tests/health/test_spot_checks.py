"""A small upload to a large plant. The limits are scaled down, so that 16 modules are a large plant."""

import io

import pytest
from django.utils import timezone

from pvportal.health import spot_checks
from pvportal.health.models import TypeBaseline, VerdictDetail
from pvportal.jobs import queue, runner
from pvportal.jobs.models import Lane
from pvportal.pipeline import tasks
from pvportal.pipeline.steps import STEPS, work_off
from pvportal.uploads import intake, originals
from tests.support.plants import HEADING, make_plant, rows

pytestmark = pytest.mark.slow

NAMES = [f"M{number:02}" for number in range(16)]
DAYS = (0, 1, 20, 21)


@pytest.fixture
def plant(db, monkeypatch):
    for name, value in {
        "FEWEST_MODULES": 10,
        "MOST_CHANGED": 2,
        "_EACH_SIDE": 2,
        "_FROM_ALL_OVER": 3,
    }.items():
        monkeypatch.setattr(spot_checks, name, value)
    plant = make_plant()
    upload(plant, *(rows(name, DAYS) for name in NAMES))
    assert not waits(plant)
    return plant


def upload(plant, *tables):
    """As workers do it. `work_off` would leave no comparison waiting."""
    kept = originals.keep("sweeps.csv", io.BytesIO((HEADING + "".join(tables)).encode()))
    with queue.without_waking():
        intake.accept(plant, [kept], "browser")
    do_jobs()


def do_jobs():
    while any(runner.run_next(STEPS, lane) for lane in Lane.values):
        pass


def waits(plant):
    return TypeBaseline.objects.get(module_type__plant=plant).spot_checked is not None


def assessments(plant):
    details = VerdictDetail.objects.filter(verdict__plant=plant)
    return dict(details.values_list("verdict__module__name", "assessment_json"))


def test_a_sound_module_gets_its_verdict_alone_and_the_full_comparison_leaves_no_trace_of_that(plant):
    before = assessments(plant)
    upload(plant, rows("M03", [21], per_day=7))
    assert waits(plant)
    assert [name for name, text in assessments(plant).items() if text != before[name]] == ["M03"]
    assert not plant.verdicts.filter(compared=False).exists()
    assert spot_checks.overdue_plants() == set()

    TypeBaseline.objects.update(spot_checked=timezone.now() - spot_checks.PATIENCE)
    with queue.without_waking():
        tasks.check_alerts.run()
    do_jobs()
    assert not waits(plant)
    at_once = make_plant("At once")
    upload(at_once, *(rows(name, DAYS) for name in NAMES), rows("M03", [21], per_day=7))
    assert assessments(plant) == assessments(at_once)


@pytest.mark.parametrize("fault", [{"added_rs": 0.4}, {"soiling": 0.3}])
def test_an_alert_begins_and_ends_by_the_full_comparison(plant, fault):
    upload(plant, *(rows(name, range(30, 34)) for name in NAMES[1:]))
    upload(plant, rows("M00", range(30, 34), **fault))
    assert {alert.module.name for alert in plant.alerts.filter(active=True)} == {"M00"}
    assert not waits(plant)

    upload(plant, *(rows(name, range(50, 54)) for name in NAMES[1:]))
    assert plant.alerts.filter(active=True).exists()
    upload(plant, rows("M00", range(50, 54)))
    assert not plant.alerts.filter(active=True).exists()
    assert not waits(plant)


def test_a_new_module_or_many_changed_ones_are_compared_in_full(plant):
    upload(plant, rows("New", [21]))
    assert not waits(plant)
    upload(plant, rows("M03", [22]))
    assert waits(plant)
    upload(plant, *(rows(name, [22]) for name in NAMES[4:7]))
    assert not waits(plant)


def test_a_command_leaves_no_comparison_waiting(plant):
    upload(plant, rows("M03", [22]))
    assert waits(plant)
    work_off(plant)
    assert not waits(plant)


def test_sound_sweeps_that_show_a_neighbours_dirt_bring_the_full_comparison(plant, monkeypatch):
    monkeypatch.setattr(spot_checks, "MOST_CHANGED", 5)
    monkeypatch.setattr(spot_checks, "_EACH_SIDE", 8)
    upload(plant, rows("M00", [40], soiling=0.3))
    assert not plant.alerts.exists()
    upload(plant, *(rows(name, [40]) for name in NAMES[1:6]))
    assert {alert.module.name for alert in plant.alerts.all()} == {"M00"}

"""The same fault keeps its alert through a correction, and nobody is mailed about it again."""

from datetime import date

import pytest

from pvportal.alerts import handling, raising
from pvportal.alerts.models import Alert, Recheck
from pvportal.alerts.subscriptions import subscribe
from pvportal.inventory import maintenance
from pvportal.mending import editing, moving_sweeps, undoing
from pvportal.pipeline.steps import work_off
from tests.alerts.helpers import send
from tests.mending.helpers import change_zone, merge, named, without_offset
from tests.spectra.making import BASELINE, LATER, spectra, upload_spectra
from tests.support.plants import FIRST_NOON, history, rows, upload, upload_files
from tests.threepoint import logs

pytestmark = pytest.mark.slow


def acknowledge_all(plant, server):
    subscribe(plant, "me@example.org")
    send()
    handling.move(plant, plant.alerts.all(), Alert.State.ACKNOWLEDGED, "someone")
    assert server.messages
    server.messages.clear()
    return standing(plant)


def standing(plant):
    work_off(plant)
    send()
    assert not Recheck.objects.exists()
    return list(plant.alerts.order_by("id").values_list("id", "module__name", "state", "active"))


def with_every_kind_of_alert(plant):
    upload_files(
        plant, {"a.csv": without_offset(logs.sweeps()), "b.csv": without_offset(logs.readings(added_rs=0.22))}
    )
    upload_spectra(plant, spectra(BASELINE, "S"), spectra(LATER, "S", added=0.3))
    upload(plant, without_offset(history("W", 0.3)))
    assert plant.alerts.values("source").distinct().count() == 3


def test_alerts_of_every_source_outlast_a_new_zone_merges_and_their_undoing(plant, server):
    with_every_kind_of_alert(plant)
    before = acknowledge_all(plant, server)
    change_zone(plant, "Europe/Berlin")
    assert standing(plant) == before
    for name in ("A1", "S", "W"):
        target = plant.modules.create(name=f"New {name}")
        maintenance.log(plant, plant.modules.filter(id=target.id), "repair", FIRST_NOON.replace(year=2020))
        done = merge(plant, name, target.name)
        assert standing(plant) == [
            (at, target.name if old == name else old, *rest) for at, old, *rest in before
        ]
        undoing.ask(done, "someone")
        assert standing(plant) == before
    assert not server.messages


def test_an_alert_that_a_move_ends_says_so_and_is_back_after_the_undo(plant, server):
    upload(plant, history("A", 0.3), rows("B", [40]))
    before = acknowledge_all(plant, server)
    source, target = named(plant, "A", "B")
    moving_sweeps.ask(moving_sweeps.days(source, date(2026, 4, 22), date(2026, 5, 1)), target, "someone")
    work_off(plant)
    alert = plant.alerts.get(id=before[0][0])
    assert not alert.active
    assert alert.events.filter(note__contains="after this correction: Move the measurements").exists()
    undoing.ask(plant.corrections.get(), "someone")
    assert [each for each in standing(plant) if each[-1]] == before
    assert not server.messages


def test_a_retired_module_has_no_alert_of_any_source_and_does_not_go_silent(plant):
    with_every_kind_of_alert(plant)
    plant.silent_after_days = 1
    plant.save()
    editing.set_retired(plant, plant.modules.all(), FIRST_NOON.date(), "someone")
    work_off(plant)
    raising.update_by_the_clock()
    assert not plant.alerts.filter(active=True).exists()
    assert all(alert.events.filter(note="The module was retired.").exists() for alert in plant.alerts.all())

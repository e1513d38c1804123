"""What runs inside an installation, with its own settings and database."""

import hashlib
import json
from datetime import date, timedelta

from django.apps import apps
from django.test import Client

from pvportal.accounts.models import Invitation
from pvportal.alerts import assigning
from pvportal.alerts.subscriptions import subscribe
from pvportal.api import tokens
from pvportal.backup import database
from pvportal.dashboard.reports.visit import issuing
from pvportal.jobs import queue
from pvportal.jobs.models import Heartbeat
from pvportal.mending import merging, moving_sweeps, renaming, undoing
from pvportal.mending.models import Correction
from pvportal.pipeline.steps import work_off
from pvportal.plants.models import Membership, Role
from pvportal.sweeps import changes
from pvportal.sweeps.models import Original, Sweep
from pvportal.uploads import intake, originals
from pvportal.visits import listing
from pvportal.visits.models import IssuedReport, Visit
from tests.api.caller import simulated
from tests.attachments.making import attach
from tests.spectra.making import BASELINE, LATER, spectra, upload_spectra
from tests.support.browser import PASSWORD
from tests.support.plants import FIRST_NOON, HEADING, history, make_member, make_plant, rows, upload_files
from tests.threepoint import logs
from tests.visits.making import WORN, visit_plant

# Published fixtures hold these.
MANAGER = "manager@example.org"
TOKEN = "the-token-of-a-simulated-plant"


def _program():
    return Client(headers={"Host": "localhost", "Authorization": f"Bearer {TOKEN}"})


def _post(plant, sweep):
    path = f"/api/v1/plants/{plant.id}/sweeps/"
    return _program().post(path, {"sweeps": [sweep]}, content_type="application/json")


@queue.without_waking()
def populate():
    database.migrate()
    plant = make_plant(timezone="Europe/Helsinki", simulated=True)
    manager = make_member(plant, Role.MANAGER, MANAGER)
    subscribe(plant, MANAGER)
    Invitation.issue(plant, "viewer@example.org", Role.VIEWER)
    tokens.issue(plant, manager, "Logger", Role.OPERATOR)
    plant.tokens.update(digest=hashlib.sha256(TOKEN.encode()).hexdigest())
    files = {
        "simulated.csv": HEADING + history("well") + history("worn", added_rs=0.15),
        "weather.csv": "timestamp,irradiance_w_m2,module_temperature_c\n"
        "2026-03-01T11:00:00Z,900,40\n2026-03-01T11:01:00Z,905,41\n",
        "empty.csv": "",
    }
    upload_files(plant, files)
    upload_spectra(plant, spectra([*BASELINE, *LATER], "A1"))
    upload_files(plant, {"sweeps.csv": logs.sweeps(), "readings.csv": logs.readings()})
    assert _post(plant, simulated("Ω “new”")).status_code == 202
    well = plant.modules.get(name="well")
    well.events.create(kind="inspection", time=FIRST_NOON + timedelta(days=3), note="Two\nlines")
    attach(well, event=well.events.get(), caption="Simulated")
    changes.set_exclusion(well.sweeps.earliest("id"), "A ladder's shadow", manager)
    work_off(plant)
    assigning.assign(plant, plant.alerts.filter(active=True), manager, manager, "Mine")
    _populate_farm(manager)


def _populate_farm(manager):
    """Two visits, with a merge, a move, a rename and an issued report."""
    farm = make_plant("Farm", simulated=True, commissioned=date(2020, 5, 1))
    Membership.objects.create(plant=farm, user=manager, role=Role.MANAGER)
    visit_plant(farm, odd={3: WORN})
    visit_plant(farm, day=365, strings=range(1, 11), odd={3: WORN})
    visit_plant(farm, day=365, strings=[11, 12], name="Spare {}")
    named = {module.name: module for module in farm.modules.all()}
    merging.ask(named["Spare 11"], named["String11"], manager)
    moving_sweeps.ask(moving_sweeps.one_sweep(named["Spare 12"].sweeps.get()), named["String12"], manager)
    work_off(farm)
    renaming.rename(named["String1"], "North 1", manager)
    work_off(farm)
    issuing.issue(listing.visit_on(farm, None), manager)


def print_contents():
    """Every row, read through the models and so apart from the code that backs up."""
    models = (model for model in apps.get_models(include_auto_created=True) if model is not Heartbeat)
    contents = {model._meta.label: list(model._base_manager.order_by("pk").values()) for model in models}
    print(json.dumps(contents, default=_text))


def _text(value):
    return bytes(value).hex() if isinstance(value, bytes | memoryview) else str(value)


@queue.without_waking()
def carry_on():
    """What the plant's people and programs do after an upgrade."""
    sweep, browser = Sweep.objects.earliest("id"), Client(headers={"Host": "localhost"})
    plant, alerts = sweep.module.plant, list(sweep.module.plant.alerts.values_list("id", "state"))
    assert browser.post("/login/", {"username": MANAGER, "password": PASSWORD}).status_code == 302
    for shown in (plant, sweep, *plant.modules.all(), *plant.uploads.all(), *plant.alerts.all()):
        assert browser.get(shown.get_absolute_url()).status_code == 200, shown
    for path in ("modules", "fits", "verdicts", "alerts", "uploads"):
        assert _program().get(f"/api/v1/plants/{plant.id}/{path}/").json()["items"], path
    for original in Original.objects.all():
        with originals.open_original(original) as file:
            assert hashlib.sha256(file.read()).hexdigest() == original.sha256

    for visit in Visit.objects.filter(strings__gt=0):
        assert browser.get(visit.get_absolute_url()).status_code == 200, visit
    assert all(bytes(report.pdf).startswith(b"%PDF") for report in IssuedReport.objects.all())
    for merge in Correction.objects.filter(kind=Correction.Kind.MERGE):
        undoing.ask(merge, MANAGER)
        work_off(merge.plant)
        assert merge.plant.modules.get(name="Spare 11").sweeps.count() == 1

    # The old files bring nothing new, and new sweeps are judged against the old baseline.
    first = sweep.original.upload
    with originals.open_original(sweep.original) as file:
        again = upload_files(plant, {"again.csv": file.read().decode()})
    assert (again.stored, again.duplicates) == (0, first.stored)
    assert intake.phase(again) == "read"
    upload_files(plant, {"later.csv": HEADING + rows("worn", [31], added_rs=0.15)})
    assert list(plant.alerts.values_list("id", "state")) == alerts
    upload_files(plant, {"later.csv": HEADING + rows("well", range(31, 41), added_rs=0.15)})
    assert plant.modules.get(name="well").verdict.state == "ageing"

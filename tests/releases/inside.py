"""What runs inside an installation, with its own settings and database."""

import hashlib
import json
from datetime import date, timedelta
from itertools import product

from django.apps import apps
from django.conf import settings
from django.core.management import call_command
from django.test import Client

from pvportal.accounts.models import Invitation
from pvportal.alerts import assigning
from pvportal.alerts.subscriptions import subscribe
from pvportal.api import tokens
from pvportal.attachments import pictures
from pvportal.attachments.models import Attachment
from pvportal.backup import database
from pvportal.claims.models import IssuedClaim
from pvportal.dashboard.reports.visit import issuing
from pvportal.jobs import queue
from pvportal.jobs.models import Heartbeat
from pvportal.mending import merging, moving_sweeps, renaming, undoing
from pvportal.mending.models import Correction
from pvportal.pipeline.steps import work_off
from pvportal.plants.models import Membership, Plant, Role
from pvportal.sweeps import changes
from pvportal.sweeps.models import Original, Sweep
from pvportal.uploads import intake, originals
from pvportal.visits import listing
from pvportal.visits.models import IssuedReport, Visit
from tests.api.caller import simulated
from tests.attachments.making import attach
from tests.claims.making import with_serials
from tests.spectra.making import BASELINE, LATER, spectra, upload_spectra
from tests.support.browser import PASSWORD
from tests.support.plants import FIRST_NOON, HEADING, history, make_member, make_plant, rows, upload_files
from tests.threepoint import logs
from tests.visits.making import WORN, visit_plant
from tests.webhooks.making import make_webhook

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
    _populate_aftermath(_populate_farm(manager), manager)
    _populate_warehouse(manager)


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
    return farm


def _populate_aftermath(farm, manager):
    """Panels and their places, a replacement, a claim, a due date, a webhook and a token for all plants."""
    farm.module_types.update(warranty_first_year=2, warranty_per_year=0.5)
    farm.modules.update(row="A", latitude=48.1, longitude=11.5)
    worn = with_serials(farm).modules.get(name="String3")
    worn.serial_numbers.create(number="SN-former", batch="B6", removed=FIRST_NOON)
    assigning.plan(farm, farm.alerts.filter(active=True), {"due": date(2030, 1, 1)}, manager)
    call_command("claim", plant=farm.name, batch="B7", output=settings.DATA_DIR / "tmp" / "claim.pdf")
    make_webhook("http://127.0.0.1:9/simulated", plants=[farm])
    tokens.issue(None, manager, "Planner", Role.VIEWER)


def _populate_warehouse(manager):
    plant = make_plant("Warehouse", simulated=True)
    Membership.objects.create(plant=plant, user=manager, role=Role.MANAGER)
    upload_files(plant, {"inverter.csv": _readings(range(40))})


def _readings(days):
    lines = ["module,timestamp,dc_voltage_v,dc_current_a"]
    for name, day, hour in product(("PV1", "PV2"), days, range(-5, 6)):
        time = FIRST_NOON + timedelta(days=day, hours=hour)
        lines.append(f"{name},{time:%Y-%m-%dT%H:%M:%SZ},{600 + hour},{8 - abs(hour)}")
    return "\n".join(lines) + "\n"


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
    assert all(bytes(claim.pdf).startswith(b"%PDF") for claim in IssuedClaim.objects.all())
    assert browser.get("/work/").status_code == 200
    for warehouse in Plant.objects.filter(name="Warehouse"):
        more = upload_files(warehouse, {"later.csv": _readings([39, 40])})
        assert (more.stored, more.duplicates) == (22, 22)
    for photo in Attachment.objects.all():
        assert pictures.for_print(photo).startswith(b"\xff\xd8")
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

import csv
import io
from datetime import date, timedelta

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from fitting.simulate.demo import Story, demo_modules
from fitting.threepoint.readings import three_points
from pvportal.alerts.chart_choice import drawings_for
from pvportal.alerts.models import Severity
from pvportal.jobs import queue
from pvportal.pipeline.steps import work_off
from pvportal.plants.models import Module, Role
from pvportal.sweeps import changes
from pvportal.sweeps.models import Sweep
from pvportal.threepoint import demo as demo_threepoint
from pvportal.threepoint import training, work
from pvportal.threepoint.models import Outcome, Reading, Training
from pvportal.uploads import intake
from tests.api.caller import Caller
from tests.fitting.threepoint import simulated
from tests.support.plants import FIRST_NOON, make_member, make_plant, upload_files
from tests.threepoint import logs

pytestmark = pytest.mark.slow


@pytest.fixture
def plant(db):
    return make_plant()


@pytest.fixture
def viewer(client, plant):
    client.force_login(make_member(plant, Role.VIEWER))
    return client


def send(plant, *texts):
    return upload_files(plant, {f"{n}.csv": text for n, text in enumerate(texts)})


def refresh(module):
    with queue.without_waking():
        changes.modules_changed(module.plant, Module.objects.filter(id=module.id))
    work_off(module.plant)


def rs_change(plant):
    outcome = Outcome.objects.get(module__plant=plant)
    return outcome.latest[1].changes["rs"].value * outcome.facts["rs"]


def test_a_resistor_raises_an_alert_and_undoing_ends_it(plant):
    send(plant, logs.sweeps())
    swept = plant.verdicts.values("state", "rs").get()
    upload = send(plant, logs.readings(added_rs=0.22))
    assert (upload.stored, Reading.objects.count(), Sweep.objects.count()) == (42, 42, 66)
    assert send(plant, logs.readings(added_rs=0.22) + "\n").duplicates == 42
    assert plant.verdicts.values("state", "rs").get() == swept
    assert plant.verdicts.get().hazard
    assert rs_change(plant) == pytest.approx(0.22, abs=0.015)
    alert = plant.alerts.get(active=True)
    assert (alert.title, alert.severity) == ("Three points show raised series resistance", Severity.WARNING)
    (drawing,) = drawings_for([alert]).values()
    assert drawing.title == "Series resistance, by three-point readings"
    assert drawing.chart(520, 220, 12).y.high > 25

    for each in plant.uploads.all()[:2]:
        with queue.without_waking():
            intake.undo(each, "someone")
        work_off(plant)
    assert not (Outcome.objects.exists() or Training.objects.exists() or plant.alerts.filter(active=True))


def test_the_order_of_arrival_and_running_again_change_nothing(plant, monkeypatch):
    trainings, train = [], training.train
    monkeypatch.setattr(training, "train", lambda *given: trainings.append(1) or train(*given))
    other, parts = make_plant("Other"), [logs.sweeps(), logs.readings(), logs.readings(30)]
    for part in parts:
        send(plant, part)
    work.process(plant.modules.get().id)
    assert len(trainings) == 1
    for part in reversed(parts):
        send(other, part)
    first, second = Outcome.objects.values_list("state", "since", "facts", "now_json", "days_json")
    assert first == second
    assert (first[0], plant.alerts.count()) == ("ok", 0)


def test_an_upload_names_what_it_stored(plant, viewer):
    def page_of(*texts):
        return viewer.get(send(plant, *texts).get_absolute_url()).text

    assert "new three-point readings" in page_of(logs.readings())
    assert "new measurements" in page_of(logs.sweeps(), logs.readings(added_rs=0.22))


def card_of(viewer, module):
    return viewer.get(module.get_absolute_url(), {"tab": "threepoint"}).text


def test_readings_alone_show_what_is_missing(plant, viewer):
    send(plant, logs.readings())
    module = plant.modules.get()
    text = card_of(viewer, module)
    assert "Training needs 30 whole sweeps of the healthy module, and has 0." in text
    assert "No day has" in viewer.get(reverse("three-point-days", args=[plant.id, module.id])).text
    send(plant, logs.table(simulated.sweeps(40), 0, sensors=False))
    assert "both irradiance and module temperature" in card_of(viewer, module)


def test_a_string_behind_a_cable_is_judged_per_module(plant):
    counts = {"series": 12, "parallel": 2}
    Module.objects.create(
        plant=plant, name="A1", cable_resistance=0.6, module_type=plant.module_types.get(), **counts
    )
    send(plant, logs.sweeps(cable=0.6, **counts), logs.readings(cable=0.6, added_rs=0.22, **counts))
    assert rs_change(plant) == pytest.approx(0.22, abs=0.015)
    facts = Outcome.objects.get().facts
    assert (facts["panels"], facts["rs"]) == (24, pytest.approx(simulated.model().scale.rs, rel=0.03))


@pytest.mark.parametrize(("left", "repair"), [(0.0, "worked"), (0.22, "failed")])
def test_a_fault_stands_until_readings_after_the_repair_show_it_gone(plant, left, repair):
    send(plant, logs.sweeps(), logs.readings(added_rs=0.22))
    module, before = plant.modules.get(), plant.verdicts.get()
    module.events.create(kind="repair", time=FIRST_NOON + timedelta(days=29))
    refresh(module)
    waiting = plant.verdicts.get()
    assert (waiting.attention, waiting.awaits_measurement) == (before.attention, True)
    assert {alert.repair for alert in plant.alerts.all()} == {"waiting"}
    send(plant, logs.readings(50, added_rs=left))
    assert (Outcome.objects.get().state == "ok") == (repair == "worked")
    assert plant.verdicts.get().fault_since == (before.fault_since if left else None)
    assert {alert.repair for alert in plant.alerts.all()} == {repair}


def test_an_accepted_state_is_the_zero_of_later_readings(plant):
    send(plant, logs.sweeps(), logs.readings(added_rs=0.22))
    module = plant.modules.get()
    module.events.create(kind="accepted", time=FIRST_NOON + timedelta(days=29))
    refresh(module)
    assert not plant.alerts.filter(active=True).exists()
    send(plant, logs.readings(50, added_rs=0.22))
    assert Outcome.objects.get().state == "ok"


def test_readings_come_by_api_and_take_sensor_values_from_a_weather_file(plant):
    timed = list(logs.timed(simulated.readings(30, added_rs=0.22), 20))
    sky = "".join(
        f"{time:%Y-%m-%dT%H:%M:%SZ},{c.irradiance:.1f},{c.temperature:.1f}\n" for time, c in timed[:24]
    )
    send(plant, logs.sweeps(), "timestamp,irradiance_w_m2,module_temperature_c\n" + sky)
    posted = [
        {"module": "A1", "time": time.isoformat(), "voltage": list(c.voltage), "current": list(c.current)}
        for time, c in timed
    ]
    for body, (_, curve) in zip(posted[24:28], timed[24:28], strict=True):
        body |= {"irradiance": curve.irradiance, "temperature": curve.temperature}
    assert Caller(plant).post_sweeps(*posted).status_code == 202
    work_off(plant)
    facts = Outcome.objects.get().facts
    assert (facts["accepted"], [count for _, count in facts["refusals"]]) == (28, [2])
    assert rs_change(plant) == pytest.approx(0.22, abs=0.015)


def test_the_page_its_charts_and_its_export_agree_at_a_fixed_cost(plant, viewer):
    send(plant, logs.sweeps(), logs.readings())
    module = plant.modules.get()
    days, feed = (reverse(f"three-point-{name}", args=[plant.id, module.id]) for name in ("days", "figures"))

    def queries():
        with CaptureQueriesContext(connection) as made:
            assert {viewer.get(url).status_code for url in (module.get_absolute_url(), days, feed)} == {200}
        return len(made)

    before = queries()
    assert "Nothing has clearly got worse." in card_of(viewer, module)
    send(plant, logs.readings(30, added_rs=0.22), logs.table(simulated.readings(6, heat=(5, 10)), 50))
    assert queries() == before
    text = card_of(viewer, module)
    for expected in ("raised series resistance", "temperature is outside the trained", "figures are old"):
        assert expected in text
    exported = csv.DictReader(io.StringIO(viewer.get(days, {"export": "csv"}).getvalue().decode("utf-8-sig")))
    drawn = viewer.get(feed).json()["rs"]["data"][0]["y"]
    assert len(drawn) == 14
    assert [float(row["Series resistance: change (%)"]) for row in exported] == pytest.approx(
        drawn[::-1], 1e-5
    )


def test_the_filters_choose_the_readings_that_each_day_is_made_of(plant, viewer):
    dim, bright = (
        [three_points(curve) for curve in simulated.sweeps(6, 1, light, (40, 55), added_rs=rs)]
        for light, rs in (((800, 850), 0), ((920, 980), 0.22))
    )
    later = [(time + timedelta(minutes=5), curve) for time, curve in logs.timed(bright, 40)]
    send(plant, logs.sweeps(), logs.readings(0), logs.table(dim, 40), logs.dated(later, "A1"))
    address = reverse("three-point-days", args=[plant.id, plant.modules.get().id])

    def days(**query):
        listed = viewer.get(address, query).context["page"]
        return [(day["readings"], day["rows"]["rs"]["value"]) for day in listed]

    whole, last_day = days(), (FIRST_NOON + timedelta(days=40)).date()
    assert (days(light=1), days(start=last_day), days(light=1900)) == (whole, whole[:1], [])
    ((count, rise),) = days(light=900, start=last_day)
    assert (whole[0][0], count) == (12, 6)
    assert rise / 100 * Outcome.objects.get().facts["rs"] == pytest.approx(0.22, abs=0.03)


def test_the_demo_has_a_healthy_and_a_failed_module(plant):
    last_day, wanted = date(2026, 6, 1), {Story.HEALTHY: "ok", Story.SUDDEN_FAILURE: "severe"}
    stories = {}
    for module in demo_modules(last_day):
        stories.setdefault(module.story, module)
        if wanted.keys() <= stories.keys():
            break
    modules = [stories[story] for story in wanted]
    files = {name: text.decode() for name, text in demo_threepoint.files(modules, last_day).items()}
    for module in modules:
        files[f"{module.name}.csv"] = logs.dated(module.sweeps, module.name)
    assert upload_files(plant, files).refused == 0
    assert [Outcome.objects.get(module__name=module.name).state for module in modules] == [*wanted.values()]

from datetime import date, timedelta

import pytest

from fitting.simulate.demo import demo_modules
from pvportal.alerts.chart_choice import drawings_for
from pvportal.alerts.models import Severity
from pvportal.health.models import Day
from pvportal.jobs import queue
from pvportal.pipeline.steps import work_off
from pvportal.plants.models import Plant, Role
from pvportal.spectra import demo as demo_spectra
from pvportal.spectra import work
from pvportal.spectra.models import Diagnosis, SpectrumFit
from pvportal.sweeps import changes
from pvportal.uploads import intake
from tests.spectra.making import BASELINE, LATER, light_on, spectra, upload_spectra
from tests.support.plants import FIRST_NOON, make_member, make_plant, upload_files

pytestmark = [pytest.mark.django_db, pytest.mark.slow]


@pytest.fixture
def plant():
    with queue.without_waking():
        yield make_plant()


def settings_changed(plant):
    changes.modules_changed(plant, plant.modules.all())
    work_off(plant)


@pytest.mark.parametrize(("left", "repair"), [(0.0, "worked"), (0.12, "failed")])
def test_a_raised_r0_stands_until_spectra_show_it_gone_and_never_enters_the_swept_series(plant, left, repair):
    done = upload_spectra(plant, spectra(BASELINE), spectra(LATER, added=0.12))
    alert, module = plant.alerts.get(), plant.modules.get()
    assert (done.stored, alert.source, alert.key, alert.severity) == (12, "spectra", "r0", Severity.WARNING)
    assert module.impedance.judgement.change.ohm == pytest.approx(0.12, abs=0.005)
    assert (module.verdict.sweeps, module.verdict.rs, Day.objects.count()) == (0, None, 0)
    (drawing,) = drawings_for([alert]).values()
    assert "R0" in drawing.title and drawing.chart(520, 220, 12).y.high == pytest.approx(0.14, abs=0.02)

    module.events.create(kind="repair", time=FIRST_NOON + timedelta(days=30))
    settings_changed(plant)
    alert.refresh_from_db()
    assert (alert.state, alert.repair) == ("acknowledged", "waiting")
    assert Diagnosis.objects.get().state == "ageing"
    upload_spectra(plant, spectra([day + 20 for day in LATER], added=left))
    alert.refresh_from_db()
    assert (alert.repair, alert.since) == (repair, (FIRST_NOON + timedelta(days=LATER[0])).date())


def test_an_accepted_r0_is_the_baseline(plant):
    upload_spectra(plant, spectra(BASELINE), spectra(LATER, added=0.12))
    plant.modules.get().events.create(kind="accepted", time=FIRST_NOON + timedelta(days=30))
    settings_changed(plant)
    assert not plant.alerts.get().active
    upload_spectra(plant, spectra([day + 40 for day in LATER], added=0.12))
    assert Diagnosis.objects.get().state == "ok"


def test_neither_order_nor_repeats_matter_and_each_is_fitted_once(plant):
    other, tables = make_plant("Other"), (spectra(BASELINE), spectra(LATER, added=0.12))
    upload_spectra(other, *tables)
    upload_spectra(plant, tables[1])
    own = SpectrumFit.objects.filter(spectrum__module__plant=plant)
    own.update(result_json="as first fitted")
    assert upload_spectra(plant, *tables).duplicates == len(LATER)
    work.process(plant.modules.get().id)
    assert own.filter(result_json="as first fitted").count() == len(LATER)
    assert plant.modules.get().impedance.judgement == other.modules.get().impedance.judgement


def test_undoing_takes_the_diagnosis_and_the_alert_away(plant):
    plant.modules.create(name="A1")
    done = upload_spectra(plant, spectra(LATER, shaded=True))
    assert (plant.alerts.get().key, plant.alerts.get().severity) == ("second_arc", Severity.WATCH)
    (drawing,) = drawings_for(plant.alerts.all()).values()
    assert any(mark.text.startswith("Two arcs") for mark in drawing.chart(520, 220, 12).marks)
    intake.undo(done, "someone")
    work_off(plant)
    assert not Diagnosis.objects.exists()
    assert "withdrawn" in plant.alerts.get(active=False).outcome


def test_a_string_s_r0_is_per_module_and_without_the_cable(plant):
    wiring = {"series": 10, "parallel": 2}
    tables = (spectra(days, cable=0.4, without=["irradiance"], **wiring) for days in (BASELINE, LATER))
    upload_spectra(plant, *tables)
    plant.modules.update(cable_resistance=0.4, size_confirmed=True, **wiring)
    settings_changed(plant)
    diagnosis = Diagnosis.objects.get()
    assert (diagnosis.state, diagnosis.light) == ("ok", "current")
    assert diagnosis.judgement.baseline.at(800) == pytest.approx(0.2 + 50 / 800, rel=0.01)


def test_light_comes_from_a_weather_log_or_is_said_to_be_unknown(plant):
    table = spectra([*BASELINE, *LATER], without=["irradiance", "current_a"])
    log = "".join(f"{(FIRST_NOON + timedelta(days=day)).isoformat()},{light_on(day)}\n" for day in range(30))
    upload_files(plant, {"spectra.csv": table, "weather.csv": "timestamp,irradiance\n" + log})
    diagnosis = Diagnosis.objects.get()
    assert (diagnosis.state, diagnosis.light, diagnosis.unchecked) == ("ok", "sensor", 12)

    bare = Plant.objects.create(name="Bare")
    upload_spectra(bare, table)
    ((count, why),) = bare.modules.get().impedance.left_out
    assert (count, why[:24]) == (12, "at an unknown irradiance")


def test_drifting_spectra_and_a_sensor_that_reads_high_raise_nothing(plant):
    Plant.objects.update(threshold_watch=2, threshold_ageing=25, threshold_severe=75)
    dim = spectra([21, 28, 35]).replace(",500,45,", ",920,45,")
    upload_spectra(plant, spectra(BASELINE), dim, spectra(range(36, 40), added=0.3, drift=0.2))
    diagnosis = Diagnosis.objects.get()
    assert (diagnosis.state, diagnosis.light, diagnosis.left_out[0][0]) == ("ok", "current", 4)
    assert not plant.alerts.exists()


def test_the_demo_shows_a_healthy_an_ageing_and_a_shaded_module(plant):
    day = date(2026, 12, 19)
    modules = [module for module, _ in zip(demo_modules(day), range(30), strict=False)]
    upload_files(plant, {name: data.decode() for name, data in demo_spectra.files(modules, day).items()})
    found = Diagnosis.objects.order_by("module__name").values_list("state", "lasting_mismatch")
    assert list(found) == [("ok", False), ("ageing", False), ("learning", True)]


def test_a_weather_log_that_comes_later_is_used_too(plant):
    upload_spectra(plant, spectra([*BASELINE, *LATER], without=["irradiance", "current_a"]))
    log = "".join(f"{(FIRST_NOON + timedelta(days=day)).isoformat()},{light_on(day)}\n" for day in range(30))
    upload_files(plant, {"weather.csv": "timestamp,irradiance\n" + log})
    assert (Diagnosis.objects.get().state, Diagnosis.objects.get().light) == ("ok", "sensor")


def test_a_module_that_only_its_spectra_flag_needs_a_look_on_the_plants_pages(plant, client):
    upload_spectra(plant, spectra(BASELINE), spectra(LATER, added=0.175))
    client.force_login(make_member(plant, Role.VIEWER))
    page = client.get(plant.get_absolute_url()).text
    assert "Impedance shows a high resistance" in page
    assert "sweep in bright sun can confirm it" in page
    assert client.get(f"/plants/{plant.id}/report.pdf").getvalue().startswith(b"%PDF")

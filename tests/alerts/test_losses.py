"""Pages, totals, reports, mail and the API quote the same loss, or none."""

from datetime import date

import pytest

from fitting.simulate import Shade
from fitting.verdicts import next_step
from pvportal.alerts.listing import open_alerts
from pvportal.alerts.models import Severity
from pvportal.dashboard.reports.evidence import evidence_pdf
from pvportal.dashboard.reports.plant import plant_pdf
from pvportal.dashboard.standings import tallies
from pvportal.health import listing
from pvportal.plants.models import Plant
from tests.api.caller import Caller
from tests.dashboard.example_plant import refresh
from tests.dashboard.reports.test_reports import text_of
from tests.support.plants import make_plant, rows, upload, upload_files


def status(plant):
    return {row["module"]: row for row in map(listing.status_of, listing.worst_first(plant))}


def alerts():
    return [
        (alert.module and alert.module.name, alert.key.split(":")[0], alert.severity)
        for alert in open_alerts()
    ]


def test_a_module_that_was_bad_from_its_first_day_has_one_large_loss_everywhere(db):
    plant = make_plant()
    upload(plant, rows("A", range(0, 28, 3), added_rs=25))
    (served,) = Caller(plant).everything("verdicts/")
    assert (served["attention"], served["findings"], served["loss_is_partial"]) == (
        "severe",
        ["series_resistance"],
        True,
    )
    assert served["loss_watts"] > 0.8 * 280 and served["power_loss_high"] is None
    assert tallies([plant])[0].watts == served["loss_watts"]
    assert dict(open_alerts()[0].figures)["Power lost"].startswith(f"at least {served['loss_watts']:.1f} W")
    assert f"{served['loss_watts']:.0f} W" in text_of(plant_pdf(plant))


def test_an_unknown_loss_is_never_zero(db):
    plant = Plant.objects.create(name="No type")
    upload(plant, rows("A", [0]))
    (served,) = Caller(plant).everything("verdicts/")
    assert (served["loss_watts"], served["power_loss"]) == (None, None)
    assert tallies([plant])[0].cost is None
    assert "Not known" in text_of(plant_pdf(plant))


def test_with_nothing_to_compare_with_a_step_still_costs_at_least_something(db):
    plant = Plant.objects.create(name="No type")
    upload(plant, rows("A", [0], shade=(Shade(0.5),)))
    (served,) = Caller(plant).everything("verdicts/")
    assert (served["attention"], served["loss_is_partial"]) == ("warning", True)
    assert 0.05 < served["power_loss"] < 0.35


def test_a_loss_that_most_modules_share_is_one_alert_until_their_age_explains_it(db):
    plant = make_plant()
    upload(plant, *(rows(f"M{n}", [0], added_rs=0.6) for n in range(6)), rows("Worst", [0], added_rs=2))
    assert next(iter(status(plant))) == "Worst"
    assert {row["attention"] for row in status(plant).values()} == {"severe", "warning"}
    assert {(module, key) for module, key, _ in alerts() if module != "Worst"} == {(None, "shared_loss")}
    advice = open_alerts().get(module=None).advice
    assert all(word in advice for word in ("Age", "Dirt", "sensor", "datasheet"))

    plant.commissioned, plant.warranty_first_year, plant.warranty_per_year = date(2002, 1, 1), 3, 0.7
    plant.save()
    refresh(plant, plant.modules.all())
    assert {module for module, *_ in alerts()} == {"Worst"}
    assert [name for name, row in status(plant).items() if row["attention"] != "none"] == ["Worst"]
    sheet = text_of(evidence_pdf(plant.modules.get(name="Worst")))
    assert "The warranty allows a loss of 19 % at this age, and the module has lost more" in sheet


def test_sweeps_without_a_time_still_show_a_broken_module(db):
    plant = make_plant()
    points = (line.split(",", 2)[2] for line in rows("A", [0], 1, lost_substrings=1).splitlines(True))
    upload_files(plant, {"A.csv": "voltage_v,current_a\n" + "".join(points)})
    (row,) = status(plant).values()
    assert (row["attention"], row["power_loss"]) == ("severe", pytest.approx(1 / 3, abs=0.03))


def test_modules_with_no_type_are_judged_by_their_siblings(db):
    plant = Plant.objects.create(name="No type")
    upload(plant, *(rows(f"M{n}", [0]) for n in range(8)), rows("Dirty", [0], soiling=0.5))
    first, *others = status(plant).values()
    assert (first["module"], first["attention"], first["power_basis"]) == ("Dirty", "severe", "siblings")
    assert first["power_loss"] == pytest.approx(0.5, abs=0.03)
    assert {row["attention"] for row in others} == {"none"}


def test_only_modules_of_one_orientation_are_siblings_and_a_retired_one_is_in_no_list(db):
    plant = make_plant()
    upload(plant, *(rows(f"South{n}", [0]) for n in range(5)), rows("East", [0], soiling=0.15))
    assert ("East", "power", Severity.WARNING) in alerts()
    east = plant.modules.filter(name="East")
    east.update(orientation="East")
    refresh(plant, east)
    assert (status(plant)["East"]["attention"], alerts()) == ("none", [])
    east.update(orientation="", retired=date(2026, 5, 1))
    refresh(plant, east)
    assert "East" not in status(plant) and alerts() == []


def test_with_no_datasheet_the_advice_follows_the_finding(db):
    plant = Plant.objects.create(name="No type")
    upload(plant, *(rows(f"M{n}", [0], 1) for n in range(5)), rows("A", [0], 1, added_rs=0.8))
    assert next_step(plant.verdicts.get(module__name="A").assessment).startswith("Check connectors")

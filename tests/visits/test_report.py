"""What a lender's engineer looks for in a visit's report."""

import io
import re
from dataclasses import asdict
from datetime import date, timedelta

import numpy as np
import pytest
from playwright.sync_api import expect
from python_calamine import CalamineWorkbook

from fitting.performance.nameplate import nameplate_of
from fitting.records import Datasheet
from fitting.simulate import EXAMPLE_DATASHEET, Faults, Shade, build_module, sweep
from pvportal.dashboard.reports.visit import issuing
from pvportal.dashboard.standings import tallies
from pvportal.health import listing as ranking
from pvportal.pipeline.steps import work_off
from pvportal.plants import module_types
from pvportal.plants.models import Role
from pvportal.readers import check_datasheet
from pvportal.visits import listing, requests
from pvportal.visits.models import VisitSettings
from tests.support.browser import assert_accessible, sign_in
from tests.support.plants import make_member, make_plant, upload_files
from tests.visits.making import FIRST, WORN, visit_plant
from tests.visits.test_pages import text_of

SHADED, SHORT = {"faults": Faults(shade=(Shade(0.5, 6, 18),))}, {"faults": Faults(lost_modules=1)}


def sheets_of(visit):
    book = CalamineWorkbook.from_filelike(io.BytesIO(issuing.unnumbered(visit, "xlsx")))
    return {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}


def test_with_sensors_the_values_at_stc_are_the_true_ones_and_the_sums_add_up(db):
    plant, rng = make_plant(yearly_yield=1500, price=0.2), np.random.default_rng(1)
    lines = ["module,timestamp,modules_in_series,irradiance_w_m2,temperature_c,voltage_v,current_a\n"]
    for number in range(1, 9):
        odd, time = {3: WORN, 5: SHORT}.get(number, {}), FIRST + timedelta(minutes=number)
        curve = sweep(build_module(EXAMPLE_DATASHEET), 750, 55, rng, series=20, **odd)
        start = f"S{number},{time:%Y-%m-%dT%H:%M:%SZ},20,750,55"
        lines += [f"{start},{v:.2f},{i:.4f}\n" for v, i in zip(curve.voltage, curve.current, strict=True)]
    upload_files(plant, {"visit.csv": "".join(lines)})
    visit = plant.visits.get()
    for name, modules in (("S1", 20), ("S5", 19)):
        row = visit.results.get(module__name=name)
        true = (modules * EXAMPLE_DATASHEET.voc, EXAMPLE_DATASHEET.isc, modules * EXAMPLE_DATASHEET.pmp)
        assert (row.voc_stc, row.isc_stc, row.pmp_stc) == pytest.approx(true, rel=0.015)

    text = text_of(issuing.unnumbered(visit, "pdf"))
    assert "irradiance and temperature were measured" in text and "not independent" not in text
    assert f"= {tallies([plant])[0].cost.yearly.split()[0]} EUR a year" in text and "Today" not in text
    number = r"([\d,]+\.?\d*)(?: (?:kWh/kWp|EUR/kWh|kWh|kW|V|A|W))?"
    sums = re.findall(rf"{number} ([×÷]) {number}(?: × {number})? = {number}", text)
    assert len(sums) == 8
    for first, operator, *others in sums:
        first, second, third, result = (float(each.replace(",", "") or 1) for each in (first, *others))
        worked = (first * second if operator == "×" else first / second) * third
        decimals = len(others[-1].partition(".")[2])
        assert round(worked, decimals) == pytest.approx(result, rel=1e-3)
    limit = re.search(r"100\s% − (\S+)\s% − (\S+)\s% tolerance − (\S+)\s% ageing = (\S+)\s%", text)
    assert sum(map(float, limit.groups())) == pytest.approx(100)

    headings, *rows = sheets_of(visit)["Strings"]
    total, heat = 0, 1 + 30 * nameplate_of(EXAMPLE_DATASHEET).gamma
    for row in (dict(zip(headings, row, strict=True)) for row in rows):
        by_hand = row["Power (W)"] / (0.75 * heat * (1 + 0.015 * np.log(0.75)))
        assert row["Power at STC before the adjustment (W)"] == pytest.approx(by_hand)
        total += by_hand
    assert f"the equation gives {total:,.0f} W" in text


def test_without_a_datasheet_nothing_is_translated(db):
    plant = make_plant()
    plant.module_types.all().delete()
    visit_plant(plant, odd={3: WORN})
    text = text_of(issuing.unnumbered(plant.visits.get(), "pdf"))
    assert "are not translated to STC" in text and "this is an estimate" in text and "Expected" not in text


def test_the_report_follows_up_earlier_failures_and_names_the_panels_of_its_day(db):
    plant = make_plant()
    visit_plant(plant, odd={3: WORN, 5: SHORT, 7: SHADED})
    mended, repaired = plant.modules.get(name="String3"), FIRST + timedelta(days=30)
    mended.events.create(kind="repair", time=repaired)
    mended.serial_numbers.create(number="OLD-1", removed=repaired)
    mended.serial_numbers.create(number="NEW-1", installed=repaired)
    visit_plant(plant, day=365, strings=[*range(1, 7), *range(8, 13)], odd={5: SHORT, 9: SHADED})
    second, first = plant.visits.all()
    sheets = sheets_of(second)
    assert [(row[0], *row[3:]) for row in sheets["Earlier failures"][1:]] == [
        ("String5", "None", "Still fails; can overheat"),
        ("String7", "None", "Not swept"),
        ("String3", "Repair, 10 Jul 2025", "Passes now"),
    ]
    headings, *rows = sheets["Strings"]
    assert rows[4][:5] == ["String5", "Warning", "can overheat", "fail", "Low voltage"]
    assert rows[2][headings.index("Serial numbers")] == "NEW-1"
    earlier, later = (text_of(issuing.unnumbered(visit, "pdf")) for visit in (first, second))
    assert "OLD-1" in earlier and "NEW-1" not in earlier and "earlier failures" not in earlier
    assert "New failures: 1." in later and "not independent measurements" in later
    # The plant's page counts the string that was not swept too.
    assert f"Today the whole plant loses {tallies([plant])[0].watts:,.0f} W" in later


def test_a_hazard_keeps_its_warning_under_a_visits_own_limits_and_after_an_upgrade(db):
    plant = make_plant()
    VisitSettings.objects.create(plant=plant, sibling_limit=40, nameplate_limit=40, findings_fail=False)
    visit_plant(plant, odd={5: SHORT})
    report = issuing.issue(plant.visits.get(), "someone")
    # As the migration leaves them.
    report.visit.results.update(attention=None, hazard=False, voc_stc=None)
    requests.request(plant.id)
    work_off(plant)
    first = listing.worst_first(plant.visits.get()).first()
    assert (first.module.name, first.passed, first.hazard) == ("String5", True, True) and first.voc_stc
    assert "Hazard: this fault can overheat" in text_of(issuing.unnumbered(plant.visits.get(), "pdf"))
    assert not plant.issued_reports.get().changed_since


@pytest.mark.parametrize(
    ("calibrated", "said"),
    [(date(2024, 3, 1), []), (date(2024, 2, 29), ["two years"]), (date(2026, 3, 2), ["after the test"])],
)
def test_a_calibration_is_held_against_the_day_of_the_test(calibrated, said):
    for field in ("calibrated", "irradiance_sensor_calibrated"):
        remarks = VisitSettings(**{field: calibrated}).calibration_remarks(date(2026, 3, 1))
        assert re.findall("two years|after the test", " ".join(remarks)) == said


@pytest.mark.own_servers
def test_hazards_come_first_and_the_form_warns_before_it_issues(page, live_server):
    plant = make_plant(yearly_yield=1500, price=0.2)
    visit_plant(plant, odd={3: WORN, 5: SHORT, 7: SHADED})
    order = [module.name for module in ranking.worst_first(plant)[:3]]
    assert order[-1] == "String7" == plant.verdicts.latest("loss_watts").module.name
    sign_in(page, live_server.url, make_member(plant, Role.OPERATOR).email)
    for number, width in enumerate((1280, 390), 1):
        page.set_viewport_size({"width": width, "height": 800})
        for tail in ("", "on-site/"):
            page.goto(f"{live_server.url}{plant.visits.get().get_absolute_url()}{tail}")
            entries = page.locator(".entries li").all_inner_texts()
            assert [entry.split()[0] for entry in entries] == order
            assert ["can overheat" in entry and "Hazard" in entry for entry in entries] == [True, True, False]
            assert page.evaluate("document.documentElement.scrollWidth") <= width
        page.goto(page.url.replace("on-site", "report"))
        page.get_by_label("Client").fill(f"Bank {number} \ue123")
        page.get_by_label("Calibration date").fill("2022-01-10")
        page.get_by_role("button", name="Issue the report").click()
        expect(page.get_by_role("alert")).to_contain_text("The report is not issued yet")
        assert plant.issued_reports.count() == number - 1
        assert_accessible(page)
        with page.expect_download() as download:
            page.get_by_role("button", name="Issue the report").click()
        text = text_of(download.value.path().read_bytes())
        assert f"Bank {number} [U+E123]" in text and "more than two years before the test" in text
        assert sorted(order, key=text.index) == order


def test_the_power_on_the_label_is_the_nameplate_of_every_figure(db):
    plant, values = make_plant(), asdict(EXAMPLE_DATASHEET)
    plant.module_types.update(pmax=282)
    visit_plant(plant, odd={3: WORN})
    text = text_of(issuing.unnumbered(plant.visits.get(), "pdf"))
    row, verdict = (rows.get(module__name="String3") for rows in (plant.visits.get().results, plant.verdicts))
    assert f"{row.series} × 282 = {row.series * 282:,} W" in text and "Vmp × Imp is used" not in text
    assert row.pmp_stc + row.loss_watts == pytest.approx(row.series * 282, abs=1)
    assert verdict.assessment.power.rated == 282
    # The same datasheet from a file that lacks the figure is no new type.
    kind = plant.module_types.get()
    assert module_types.from_datasheet(plant, Datasheet(**values | {"name": kind.name})) == kind
    assert [doubt.field for doubt in check_datasheet(Datasheet(**values | {"pmax": 820}))] == ["pmax"]

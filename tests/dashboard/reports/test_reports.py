import hashlib
import io
from datetime import date, timedelta

import pytest
from django.core.management import CommandError, call_command
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse
from pypdf import PdfReader

from pvportal.charts.layout import date_axis, number_axis
from pvportal.dashboard.reports import evidence
from pvportal.dashboard.reports import plant as plant_report
from pvportal.plants.models import Plant, Role
from tests.support.plants import FIRST_NOON, HEADING, history, make_member, make_plant, rows, upload

pytestmark = pytest.mark.django_db


def pages_of(pdf):
    return [" ".join(page.extract_text().split()) for page in PdfReader(io.BytesIO(pdf)).pages]


def text_of(pdf):
    return " ".join(pages_of(pdf))


def test_a_plant_report_says_what_needs_attention_what_it_costs_and_what_to_do(client):
    plant = make_plant(yearly_yield=1500, price=0.2, simulated=True)
    upload(plant, history("Sound"), history("Worn", added_rs=0.12))
    client.force_login(make_member(plant, Role.VIEWER))
    response = client.get(reverse("plant-report", args=[plant.id]))
    assert response["Content-Type"] == "application/pdf" and "roof-report" in response["Content-Disposition"]
    pages, verdict = pages_of(response.getvalue()), plant.verdicts.get(module__name="Worn")
    text = " ".join(pages)
    for part in (
        "1 of 2 modules needs attention",
        f"{verdict.delta_rs_low:+.3f} to {verdict.delta_rs_high:+.3f}",
        f"{verdict.loss_watts * 1.5 * 0.2:.0f} EUR",
        "Plan an inspection",
        "ΔRs (Ω)",
        "Worn: High series resistance",
        "Hazard: 1 module can overheat",
        "High series resistance. Risk of overheating",
    ):
        assert part in text
    assert text.rindex("Worn") < text.index("Sound")
    assert all("simulated data" in page for page in pages)


def test_an_evidence_sheet_holds_what_a_claim_needs():
    plant, table = make_plant(timezone="Asia/Tokyo"), history("A", added_rs=0.12)
    upload(plant, table)
    upload(plant, rows("Other", [0]))
    module = plant.modules.get(name="A")
    module.events.create(kind="inspection", time=FIRST_NOON, note="Connector discoloured")
    text, verdict = text_of(evidence.evidence_pdf(module)), module.verdict
    for part in (
        f"95 % interval {verdict.delta_rs_low:+.3f} to {verdict.delta_rs_high:+.3f} Ω",
        "1 Apr 2026 to 14 Apr 2026",
        "93 dated sweeps, from 1 Apr 2026, 20:00",
        "Daily Rs (Ω)",
        "Modelled at STC",
        "Voltage (V)",
        "sweeps.csv, line",
        "Kalliojärvi",
        "warning from 25",
        "Connector discoloured",
        hashlib.sha256((HEADING + table).encode()).hexdigest(),
    ):
        assert part in text
    assert text.count("sweeps.csv ") == 1
    assert "simulated data" not in text.lower() and "may change" not in text
    plant.verdicts.update(compared=False)
    assert "may change" in text_of(evidence.evidence_pdf(module))


def test_a_fault_whose_sweeps_are_refused_is_shown_by_the_latest_of_them():
    plant = make_plant()
    upload(plant, rows("A", range(21)), rows("A", range(21, 31), lost_substrings=1))
    module = plant.modules.get()
    text, latest = text_of(evidence.evidence_pdf(module)), module.fits.latest("time")
    assert not latest.usable
    assert f"Voc {latest.voc:.1f} V" in text and latest.reason in text
    assert "Per module Baseline To 21 Apr 2026" in text


def test_reports_of_little_or_no_data_claim_nothing():
    plant = Plant.objects.create(name="No datasheet")
    assert "No module could be judged yet" in text_of(plant_report.plant_pdf(plant))
    plant.modules.create(name="Unswept")
    upload(plant, rows("Once", [0], per_day=1), history("Untyped"))
    sheets = {module.name: text_of(evidence.evidence_pdf(module)) for module in plant.modules.all()}
    assert (
        "There is no sweep to judge" in sheets["Unswept"]
        and "It has no module type, no earlier sweeps" in sheets["Once"]
    )
    assert "All five parameters" in sheets["Untyped"] and "Modelled at STC" not in sheets["Untyped"]
    assert "3 modules" in text_of(plant_report.plant_pdf(plant))


def test_text_stays_text_and_what_every_font_lacks_is_spelt_out():
    markup = '<b>ΔΩη Крыша</b> &amp; <img src="none.png"/>'
    plant = make_plant(markup, currency="<i>")
    upload(plant, history("\ue123" * 200, added_rs=0.12))
    module = plant.modules.get()
    module.events.create(kind="cleaning", time=FIRST_NOON, note="\ue124\n" * 1000)
    sheet = text_of(evidence.evidence_pdf(module))
    for text in (sheet, text_of(plant_report.plant_pdf(plant))):
        assert markup in text and "[U+E123]" in text and "Unicode number" in text
    assert sheet.count("[U+E124]") == 1000


def test_long_lists_are_cut_and_say_where_the_rest_is(client, monkeypatch):
    monkeypatch.setattr(evidence, "MOST_FILES", 2)
    monkeypatch.setattr(plant_report, "MOST_ROWS", 1)
    plant = make_plant()
    checksums = [upload(plant, rows("A", [day]), rows("B", [day])).originals.get().sha256 for day in range(3)]
    module = plant.modules.first()
    text = text_of(evidence.evidence_pdf(module))
    assert [checksum in text for checksum in checksums] == [True, False, True] and "of 3;" in text
    client.force_login(make_member(plant, Role.VIEWER))
    listed = (
        client.get(reverse("evidence", args=[plant.id, module.id]), {"export": "csv"}).getvalue().decode()
    )
    assert all(checksum in listed for checksum in checksums)
    assert "the worst 1 of 2" in text_of(plant_report.plant_pdf(plant))


def test_queries_do_not_grow_with_modules_or_sweeps(client):
    plant = make_plant()
    upload(plant, history("A", added_rs=0.12))
    client.force_login(make_member(plant, Role.VIEWER))
    sheet = reverse("evidence", args=[plant.id, plant.modules.get().id])

    def counts():
        for address in (reverse("plant-report", args=[plant.id]), sheet):
            with CaptureQueriesContext(connection) as queries:
                assert client.get(address).status_code == 200
            yield len(queries)

    few = list(counts())
    upload(plant, rows("A", range(31, 40), added_rs=0.12), history("B", added_rs=0.5), history("C"))
    assert list(counts()) == few


def test_the_command_writes_either_pdf_or_says_why_not(tmp_path):
    make_plant().modules.create(name="A")
    output = tmp_path / "out.pdf"
    for more, kind in (((), "Plant report"), (("--module", "A"), "Evidence sheet")):
        call_command("report", "--plant", "Roof", "--output", output, *more, stdout=io.StringIO())
        assert kind in text_of(output.read_bytes())
    for more, cause in (
        (("--plant", "Barn"), "no plant named"),
        (("--module", "Z"), "no module named"),
        (("--output", tmp_path / "missing" / "out.pdf"), "Cannot write"),
    ):
        with pytest.raises(CommandError, match=cause):
            call_command("report", "--plant", "Roof", "--output", output, *more)


@pytest.mark.parametrize("values", [(0, 0), (0.3, 0.3), (-0.02, 0.85), (0, 1500), (1e-9, 2e-9)])
def test_a_number_axis_holds_its_values_with_distinct_labels(values):
    axis = number_axis("", values)
    assert axis.low <= min(values) and max(values) <= axis.high + 1e-12 and axis.low < axis.high
    assert 2 <= len({label for _, label in axis.ticks}) == len(axis.ticks) <= 8


@pytest.mark.parametrize("days", [0, 1, 21, 22, 100, 101, 1500, 1501, 20_000])
def test_a_date_axis_has_a_few_ticks_for_any_span(days):
    first = date(2001, 2, 3)
    assert 1 <= len(date_axis(first, first + timedelta(days=days), 4).ticks) <= 4

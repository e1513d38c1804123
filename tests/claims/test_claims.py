import csv
import hashlib
import io
import json
import re
from dataclasses import asdict
from datetime import UTC, date, datetime, timedelta
from math import log

import pytest
from django.core.management import CommandError, call_command
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse
from numpy.random import default_rng
from openpyxl import load_workbook
from pypdf import PdfReader

from fitting.performance.nameplate import nameplate_of
from fitting.simulate import EXAMPLE_DATASHEET, Faults, build_module, sweep
from pvportal.claims.choosing import choose
from pvportal.claims.claim import Claim
from pvportal.claims.proof import Outcome
from pvportal.dashboard.reports.claim import exhibits, issuing
from pvportal.dashboard.reports.claim.contents import Contents, Letter
from pvportal.dashboard.reports.evidence import evidence_pdf
from pvportal.dashboard.reports.visit.issuing import unnumbered
from pvportal.inventory import maintenance
from pvportal.inventory.replacing import Swap
from pvportal.pipeline.steps import work_off
from pvportal.plants import module_types
from pvportal.plants.models import Plant, Role
from pvportal.readers import parse_datasheet
from tests.attachments.making import attach
from tests.claims.making import WARRANTY, sensed, with_serials
from tests.dashboard.reports.test_reports import text_of
from tests.needs import shared_data
from tests.support.forms import forms_in
from tests.support.plants import FIRST_NOON, HEADING, make_member, make_plant, rows, upload, upload_files

pytestmark = pytest.mark.django_db


def outcomes(plant, batch=None, **options):
    return {str(case.unit): case.outcome for case in Claim(choose(plant, batch), **options).cases}


def drafted(plant, batch=None):
    return text_of(issuing.draft(Contents(Claim(choose(plant, batch)), Letter()), "pdf"))


def replace(module, time, *new, old=()):
    chosen, swap = module.plant.modules.filter(id=module.id), Swap(old, new, "Spare")
    maintenance.log(module.plant, chosen, "replacement", time, swap=swap)
    work_off(module.plant)


@pytest.fixture
def cracked():
    """Five measured modules: at their first flash, and a year later under a load that cracked them."""
    folder, plant = shared_data("cracked"), Plant.objects.create(name="Roof", **WARRANTY)
    with (folder / "datasheet.json").open("rb") as file:
        module_types.from_datasheet(plant, parse_datasheet("datasheet.json", file)[0])
    flashes = list(csv.reader((folder / "sweeps.csv").read_text().splitlines()))[1:]
    for day, stages in (("2025-06-10", (1, 1, 1, 1, 1)), ("2026-06-16", (9, 11, 9, 8, 18))):
        lines = ["module,timestamp,voltage_v,current_a,irradiance_w_m2,temperature_c"] + [
            ",".join([name, f"{day}T11:{name[1]}0:00Z", *values])
            for name, stage, *values in flashes
            if int(stage) == stages[int(name[1]) - 1]
        ]
        upload_files(plant, {f"{day}.csv": "\n".join(lines)})
    plant.modules.create(name="H6", module_type=plant.module_types.get())
    return with_serials(plant)


def test_a_claim_for_cracked_modules_has_every_serial_number_and_the_verdicts_figures(cracked, tmp_path):
    verdicts = {verdict.module.name: verdict for verdict in cracked.verdicts.all()}
    attach(cracked.modules.get(name="H5"), caption="Cracks in the third row")
    replace(cracked.modules.get(name="H4"), datetime(2026, 8, 3, tzinfo=UTC), "NEW-1")
    output = tmp_path / "claim.pdf"
    call_command("claim", "--plant", "Roof", "--batch", "b7", "--output", output, "--to", "Maker", "--clean")
    text, book = text_of(output.read_bytes()), output.with_suffix(".xlsx").read_bytes()
    for part in (
        "Warranty claim No. 1",
        "3 of 6 modules are below the warranty line",
        "3 of 6 (50.0 %), or 60.0 % of those measured",
        "H4 (removed 3 Aug 2026)",
        "clean and unshaded",
        "the median of 5 trends",
        "Cracks in the third row",
        hashlib.sha256(book).hexdigest(),
        *cracked.uploads.values_list("originals__sha256", flat=True),
    ):
        assert part in text
    assert "NEW-1" not in text and any(page.images for page in PdfReader(output).pages)
    headings, *lines = load_workbook(io.BytesIO(book))["Modules"].values
    table = {line[0]: dict(zip(headings, line, strict=True)) for line in lines}
    assert {serial: row["Result"] for serial, row in table.items()} == {
        **dict.fromkeys(("SN-H2-1", "SN-H4-1", "SN-H5-1"), "Proven"),
        **dict.fromkeys(("SN-H1-1", "SN-H3-1"), "Not proven: within the uncertainty"),
        "SN-H6-1": "Not measured",
    }
    for name in ("H1", "H2", "H3", "H4", "H5"):
        row, verdict = table[f"SN-{name}-1"], verdicts[name]
        assert row["Loss (%)"] == pytest.approx(100 * verdict.power_loss)
        assert row["95 % interval to (W)"] == pytest.approx(
            (1 - verdict.power_loss_low) * row["Nameplate (W)"], abs=0.1
        )
        assert (row["Result"] == "Proven") == (verdict.warranty_met is False)
        assert f"{row['Power at STC (W)']:.1f}" in text
    assert bytes(cracked.issued_claims.get().pdf) == output.read_bytes()
    # Without the claimant's word, steps may be shade. The new module takes over nothing from the old.
    assert outcomes(cracked)["SN-H5-1"] is Outcome.DIRT
    assert "Only the claimant's statement excludes dirt" in text and "3 modules proven to be below" in text
    unstated = drafted(cracked, "B7")
    assert "The cause is not proven" in unstated and "proven to be below" not in unstated
    assert outcomes(cracked, "Spare") == {"NEW-1": Outcome.NOT_MEASURED}
    picked = cracked.modules.filter(name="H4")
    assert [str(case.unit) for case in Claim(choose(cracked, modules=picked)).cases] == ["SN-H4-1"]
    assert "the module that was removed on 3 Aug 2026" in text_of(evidence_pdf(picked.get()))


def test_the_evidence_sheet_shows_the_curve_that_proves_the_loss(cracked):
    module = cracked.modules.get(name="H4")
    text, proving = text_of(evidence_pdf(module)), module.fits.latest("time")
    assert not proving.usable and f"Pmp {proving.pmp:.1f} W" in text
    assert "SN-H4-1 (batch B7)" in text and "Used for Power and Rs Power" in text
    assert "cracked" in text and "unusable" not in text.lower() and "Look for shade" not in text


def test_each_module_that_is_not_proven_has_its_reason():
    plant = make_plant(**WARRANTY)
    sensed(plant, Worn={"added_rs": 1.0}, Dirty={"soiling": 0.3}, Sound={}, Twice={"added_rs": 1.0})
    upload(plant, rows("Unsensed", [50], 1, lost_substrings=1))
    with_serials(plant).modules.get(name="Twice").serial_numbers.create(number="SN-other")
    assert outcomes(plant) == {
        "SN-Worn-1": Outcome.PROVEN,
        "SN-Dirty-1": Outcome.DIRT,
        "Twice": Outcome.SEVERAL_SERIALS,
        "SN-Unsensed-1": Outcome.NO_SENSOR,
        "SN-Sound-1": Outcome.UNCERTAIN,
    }
    text = drafted(plant)
    assert all(
        outcome.meaning in text for outcome in outcomes(plant).values() if outcome is not Outcome.PROVEN
    )
    plant.modules.get(name="Dirty").events.create(kind="cleaning", time=FIRST_NOON - timedelta(days=1))
    assert outcomes(plant)["SN-Dirty-1"] is Outcome.PROVEN
    # The batch's share is of all of it, whichever modules are chosen.
    (batch,) = Claim(choose(plant, modules=plant.modules.filter(name="Worn"))).batches
    assert (batch.proven, batch.panels) == (2, 6)


def test_a_string_proves_no_module_and_one_new_panel_does_not_make_it_new():
    plant = make_plant(**WARRANTY)
    sensed(plant, series=4, Weak={"added_rs": 1.0})
    string = with_serials(plant).modules.get()
    allowed = string.verdict.assessment.power.warranted
    replace(string, FIRST_NOON - timedelta(days=30), "NEW-1", old=("SN-Weak-1",))
    assert plant.verdicts.get().assessment.power.warranted == allowed
    text = drafted(plant, "B7")
    assert "any one of the 4 modules" in text and "1 string is below the warranty line as a whole" in text
    assert all(f"SN-Weak-{number}" in text for number in range(1, 5)) and "NEW-1" not in text
    replace(string, FIRST_NOON - timedelta(days=20), "A", "B", "C", "D")
    assert plant.verdicts.get().assessment.power.warranted == 0.02 < allowed


def test_a_replaced_module_with_no_serial_number_stays_in_its_batch():
    plant = make_plant(**WARRANTY)
    sensed(plant, Worn={"added_rs": 1.0})
    plant.modules.update(batch="B7")
    replace(plant.modules.get(), FIRST_NOON + timedelta(days=9))
    assert outcomes(plant, "B7") == {"Worn": Outcome.PROVEN}
    assert outcomes(plant, "Spare") == {"Worn": Outcome.NOT_MEASURED}


def test_a_weather_log_stands_in_for_the_sensors_and_is_among_the_files():
    plant = make_plant(**WARRANTY)
    upload(plant, rows("Worn", [0], 1, added_rs=1.0))
    light = plant.modules.get().fits.get().isc / plant.module_types.get().isc * 1000
    lines = (
        f"{FIRST_NOON + timedelta(minutes=at):%Y-%m-%dT%H:%M:%SZ},{light:.0f},45\n" for at in range(-5, 6)
    )
    log = upload_files(plant, {"weather.csv": "timestamp,irradiance_w_m2,temperature_c\n" + "".join(lines)})
    text = drafted(plant)
    assert outcomes(plant) == {"Worn": Outcome.PROVEN}
    assert "Weather log: " in text and log.originals.get().sha256 in text


def test_a_replaced_modules_line_starts_again():
    plant = make_plant(**WARRANTY)
    sensed(plant, A={})
    replace(with_serials(plant).modules.get(), FIRST_NOON - timedelta(days=30), "NEW-1")
    (new,) = Claim(choose(plant, "Spare")).cases
    assert (new.unit.warranty.start, new.allowed) == (date(2026, 3, 2), 0.02)
    assert outcomes(plant, "B7") == {"SN-A-1": Outcome.NOT_MEASURED}


@pytest.mark.parametrize(
    ("fields", "dated", "cause"),
    [
        ({"commissioned": date(2020, 1, 1)}, True, "No warranty line is on record."),
        (WARRANTY | {"commissioned": None}, True, "No commissioning date is on record."),
        (WARRANTY, False, "The sweeps have no date."),
    ],
)
def test_without_a_line_or_a_date_it_compares_with_the_nameplate(fields, dated, cause):
    plant = make_plant(**fields)
    sensed(plant, dated=dated, Worn={"added_rs": 1.0})
    text = drafted(plant)
    assert cause in text and "The module is below the nameplate" in text and "remedy" not in text
    assert plant.verdicts.get().warranty_met is None


def test_the_types_line_overrides_the_plants_and_has_its_modules_judged_again(client):
    plant = make_plant(**WARRANTY)
    sensed(plant, Worn={"added_rs": 1.0})
    client.force_login(make_member(plant, Role.OPERATOR))
    path = reverse("type", args=[plant.id, plant.module_types.get().id])
    shown = {each.name: each.value() for each in client.get(path).context["form"] if each.value()}
    assert "Give both losses" in client.post(path, shown | {"warranty_first_year": 30}).text
    client.post(path, shown | {"warranty_first_year": 30, "warranty_per_year": 2})
    assert "Provisional" in drafted(plant)
    work_off(plant)
    assert plant.verdicts.get().warranty_met is True and outcomes(plant) == {"Worn": Outcome.MEETS}


def test_an_issued_claim_stays_as_it_was_and_a_viewer_gets_only_a_draft(client):
    plant = make_plant(**WARRANTY)
    sensed(plant, Worn={"added_rs": 1.0})
    page = reverse("claims", args=[with_serials(plant).id])
    client.force_login(make_member(plant, Role.OPERATOR))
    assert "no batch named" in client.post(f"{page}?batch=B8", {"action": "issue"}).text
    assert "Enter a valid date" in client.post(f"{page}?batch=B7", {"calibrated": "soon"}).text
    for number in (1, 2):
        assert client.post(f"{page}?names=sn+worn+1", {"action": "issue"}).url == f"{page}?issued={number}"
    plant.modules.all().delete()
    client.force_login(make_member(plant, Role.VIEWER))
    assert "SN-Worn-1" in text_of(client.get(f"{page}2.pdf").getvalue())
    module = plant.modules.create(name="Bare")
    assert "Draft" in text_of(client.get(page, {"module": module.id, "export": "pdf"}).getvalue())
    assert plant.issued_claims.count() == 2


def test_a_double_click_issues_one_claim(client):
    plant = make_plant()
    plant.modules.create(name="A")
    client.force_login(make_member(plant, Role.OPERATOR))
    forms = forms_in(client.get(reverse("claims", args=[plant.id]), {"show": "all"}))
    (form,) = (each for each in forms if "manufacturer" in each.controls)
    assert form.send(client, action="issue").url == form.send(client, action="issue").url
    assert plant.issued_claims.count() == 1


def test_another_plants_modules_cannot_be_chosen(client):
    other, own = make_plant("Other"), make_plant()
    module = other.modules.create(name="Theirs")
    with_serials(other)
    client.force_login(make_member(own, Role.MANAGER))
    for query in ({"module": module.id}, {"batch": "B7"}, {"names": "SN-Theirs-1"}, {"show": "all"}):
        response = client.get(reverse("claims", args=[own.id]), query | {"export": "pdf"})
        assert "claim" not in response.context and not response.context["chooser"].is_valid()


def test_a_large_claim_is_cut_in_its_curves_but_not_in_its_serial_numbers(monkeypatch):
    monkeypatch.setattr(exhibits, "MOST_EXHIBITS", 2)
    counts = []
    for size in (3, 14):
        plant = make_plant(f"Of {size}", **WARRANTY)
        sensed(plant, **{f"M{number}": {"added_rs": 1.0} for number in range(size)})
        with_serials(plant)
        with CaptureQueriesContext(connection) as queries:
            text = drafted(plant, "B7")
        counts.append(len(queries))
    assert counts[0] == counts[1] and "These are 2 of 14" in text and "And 2 more" in text
    assert all(f"SN-M{number}-1" in text for number in range(14))


def test_the_command_names_a_slip_and_spends_no_number_on_it(tmp_path):
    plant, good = make_plant(), ("--plant", "Roof", "--output", tmp_path / "claim.pdf")
    with pytest.raises(CommandError, match="has no modules yet"):
        call_command("claim", *good)
    plant.modules.create(name="A", batch="B7")
    for more, cause in (
        (("--batch", "B8"), "no batch named “B8”. Its batches are: “B7”"),
        (("--output", tmp_path / "claim.xlsx"), "ends in .pdf"),
        (("--output", tmp_path / "missing" / "claim.pdf"), "Cannot write"),
    ):
        with pytest.raises(CommandError, match=cause):
            call_command("claim", *good, *more)
    plant.modules.get().serial_numbers.create(number="SN-1", batch="Spare")
    with pytest.raises(CommandError, match="Its batches are: “Spare”"):
        call_command("claim", *good, "--batch", "B7")
    call_command("claim", *good, "--draft")
    assert (tmp_path / "claim.xlsx").exists() and not plant.issued_claims.exists()


def test_a_claim_does_not_hide_sweeps_that_disagree_with_the_one_it_shows(tmp_path):
    folder, errors = shared_data("cracked"), io.StringIO()
    call_command("ingest", folder / "sweeps.csv", "--plant", "Roof", "--datasheet", folder / "datasheet.json")
    call_command("claim", "--plant", "Roof", "--output", tmp_path / "claim.pdf", stderr=errors)
    text = text_of((tmp_path / "claim.pdf").read_bytes())
    assert "For 5 modules, sweeps with no date disagree" in text
    # Cracks took up to 41 % of 321 W.
    lowest = re.findall(r"sweeps with no date give ([\d.]+) to", text)
    assert len(lowest) == 5 and min(map(float, lowest)) < 210
    assert "Upload the sweeps with their dates" in errors.getvalue()


def test_no_report_breaks_a_serial_number():
    plant = make_plant(**WARRANTY)
    sensed(plant, Worn={"added_rs": 1.0})
    sensed(plant, series=20, String={})
    worn, string = plant.modules.get(name="Worn"), plant.modules.get(name="String")
    single, several = "JKM-2403-A017-0002-45X-" * 4, [f"X41J 2403 00{at} 45/AB" for at in range(20)]
    worn.serial_numbers.create(number=single)
    for number in several:
        string.serial_numbers.create(number=number)
    claim = issuing.draft(Contents(Claim(choose(plant)), Letter()), "pdf")
    for pdf, numbers in (
        (claim, [single, *several]),
        (unnumbered(plant.visits.get(), "pdf"), [single, *several]),
        (evidence_pdf(worn), [single]),
        (evidence_pdf(string), several),
    ):
        text = "\n".join(page.extract_text() for page in PdfReader(io.BytesIO(pdf)).pages)
        assert [number for number in numbers if number not in text] == []
    assert single in PdfReader(io.BytesIO(claim)).pages[0].extract_text()


def test_a_claim_has_the_true_power_at_stc_of_a_module_with_a_high_rs_in_winter():
    plant, bad_joint = make_plant(**WARRANTY), {"added_rs": 1.0}
    sensed(plant, light=720, heat=20, A={}, B={}, C=bad_joint, D={}, E={})
    flashed = sweep(build_module(EXAMPLE_DATASHEET), 1000, 25, default_rng(0), faults=Faults(**bad_joint))
    (case,) = Claim(choose(plant)).claimed
    true = (flashed.voltage * flashed.current).max()
    assert (case.watts, case.sweep_watts) == pytest.approx((true, true), rel=0.03)
    assert case.interval[0] < true < case.interval[1]
    plate = nameplate_of(EXAMPLE_DATASHEET)
    by_hand = case.unit.fit.pmp / (0.72 * (1 - 5 * plate.gamma) * (1 + plate.low_light_loss * log(0.72)))
    assert f"{by_hand:.1f} W by the formula, and {case.sweep_watts:.1f} W" in drafted(plant)


@pytest.mark.parametrize("fault", [{"added_rs": 1.5}, {"shunt_resistance": 30}])
def test_in_light_too_weak_for_rs_a_claim_has_the_true_power(fault):
    plant = make_plant(**WARRANTY)
    sensed(plant, light=500, heat=25, A={}, B={}, C=fault, D={}, E={})
    flashed = sweep(build_module(EXAMPLE_DATASHEET), 1000, 25, default_rng(0), faults=Faults(**fault))
    (case,) = Claim(choose(plant)).claimed
    true = (flashed.voltage * flashed.current).max()
    assert case.watts == pytest.approx(true, rel=0.04)
    assert case.interval[0] < true < case.interval[1]


def test_a_script_can_give_the_warranty_but_not_change_it_unnoticed(tmp_path, capsys):
    plant, sheet, sweeps = make_plant(), tmp_path / "sheet.json", tmp_path / "sweeps.csv"
    sensed(plant, A={"added_rs": 1.0})
    sweeps.write_text(HEADING + rows("B", [0]))

    def ingest(*options, **line):
        sheet.write_text(json.dumps(asdict(EXAMPLE_DATASHEET) | line))
        call_command("ingest", sweeps, "--plant", plant.name, "--datasheet", sheet, *options)

    ingest("--commissioned", "2023-04-01", warranty_first_year=0.02, warranty_per_year=0.0055)
    assert plant.verdicts.get(module__name="A").warranty_met is False
    assert "at most 2 % in the first year, then 0.55 % a year" in drafted(Plant.objects.get())
    for options, line, cause in (
        ((), {"warranty_first_year": 0.02}, "Give both losses"),
        ((), {"warranty_first_year": 2, "warranty_per_year": 0.005}, "For 2 %, give 0.02"),
        ((), {"warranty_first_year": 0.98, "warranty_per_year": 0.005}, "If 98 % is left, give 0.02"),
        ((), {"warranty_first_year": 0.03, "warranty_per_year": 0.0055}, "2.0 %, not 3.0 %"),
        (("--commissioned", "2024-04-01"), {}, "2023-04-01, not 2024-04-01"),
        (("--commissioned", "1.4.2023"), {}, "Write it as"),
        (("--commissioned", f"{date.today() + timedelta(days=300)}"), {}, "is in the future"),
    ):
        with pytest.raises(CommandError, match=cause):
            ingest(*options, **line)
    assert "No module has the type" not in capsys.readouterr().err
    ingest(isc=EXAMPLE_DATASHEET.isc + 0.01, warranty_first_year=0.01, warranty_per_year=0.004)
    assert "No module has the type" in capsys.readouterr().err


def test_an_uploaded_warranty_that_is_not_used_gets_a_remark():
    sheet = asdict(EXAMPLE_DATASHEET) | {"warranty_first_year": 0.02, "warranty_per_year": 0.005}
    files = {"sweeps.csv": HEADING + rows("B", [0]), "type.json": json.dumps(sheet)}
    assert "Its warranty line is not used" in str(list(upload_files(make_plant(), files).remarks.all()))
    new = Plant.objects.create(name="New")
    assert "warranty" not in str(list(upload_files(new, files).remarks.all()))
    assert new.module_types.get().warranty_first_year == 2


def test_a_claim_says_if_its_sweeps_are_from_before_the_warranty():
    plant = make_plant(**WARRANTY | {"commissioned": FIRST_NOON.date() + timedelta(days=300)})
    sensed(plant, A={"added_rs": 1.0})
    assert "from before the warranty starts" in drafted(plant)

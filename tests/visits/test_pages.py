import io
import zipfile

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from PIL import Image
from playwright.sync_api import expect
from pypdf import PdfReader
from python_calamine import CalamineWorkbook

from fitting.simulate import Faults
from fitting.verdicts.findings.catalogue import KINDS
from pvportal.alerts.models import Alert
from pvportal.alerts.wording import Worded
from pvportal.dashboard.visit import overlays
from pvportal.pipeline.steps import work_off
from pvportal.plants.models import Module, Role
from pvportal.plants.nouns import about
from tests.support.bare_files import bare_files, saved_in_a_zip, upload_zip
from tests.support.browser import assert_accessible, sign_in
from tests.support.plants import make_member, make_plant
from tests.visits.making import WORN, not_passed, visit_plant

ODD = {3: WORN, 5: {"faults": Faults(lost_modules=1)}, 7: {"light_change": 0.08}}


def text_of(pdf):
    return " ".join(" ".join(page.extract_text() for page in PdfReader(io.BytesIO(pdf)).pages).split())


@pytest.fixture
def visit(db, client):
    plant = make_plant()
    visit_plant(plant, odd=ODD, name="<b>=S{}")
    client.force_login(make_member(plant, Role.MANAGER))
    return plant.visits.get()


def test_an_issued_report_holds_everything_and_stays_as_it_was(client, visit):
    plant, url, picture = visit.plant, f"{visit.get_absolute_url()}report/", io.BytesIO()
    refused = client.post(url, {"new_logo": SimpleUploadedFile("logo.png", b"no picture")})
    assert "cannot be read as a picture" in refused.text and not plant.issued_reports.exists()
    Image.new("CMYK", (3000, 900)).save(picture, "JPEG")
    given = {"client": "A & <B>", "instrument": "Tracer 7", "calibrated": "2025-01-15", "remarks": "Windy."}
    client.post(url, {**given, "new_logo": SimpleUploadedFile("logo.jpg", picture.getvalue())})
    pdf, xlsx = (client.get(f"/plants/{plant.id}/reports/1.{kind}").getvalue() for kind in ("pdf", "xlsx"))
    text = text_of(pdf)
    for words in (
        *("A & <B>", "Tracer 7", "15 Jan 2025", "Windy.", "No. 1", "2 of 12 strings fail", "Not checked"),
        *("Fail: Low voltage", "about 1 module", "Count the modules", "S12: 9 of 12 pass", "signature"),
    ):
        assert words in text
    assert PdfReader(io.BytesIO(pdf)).pages[0].images
    headings, *cells = (
        CalamineWorkbook.from_filelike(io.BytesIO(xlsx)).get_sheet_by_name("Strings").to_python()
    )
    assert [row[0] for row in cells] == [f"<b>=S{number}" for number in range(1, 13)]
    assert cells[2][headings.index("Performance (%)")] == pytest.approx(89, abs=2)

    client.post(f"/plants/{plant.id}/settings/visits/", {"sibling_limit": 20, "nameplate_limit": 20})
    work_off(plant)
    assert not_passed(visit) == {"<b>=S7": "repeat"}
    assert client.get(f"/plants/{plant.id}/reports/1.pdf").getvalue() == pdf
    assert "judged again since" in client.get(url).text
    draft = text_of(client.get(f"{url}?export=pdf").getvalue())
    assert "Tracer 7" in draft and "Draft" in draft and "20 % below" in draft
    backup = zipfile.ZipFile(io.BytesIO(client.get(f"/plants/{plant.id}/settings/backup/").getvalue()))
    assert backup.read("issued reports/report 1.pdf") == pdf and "logo.png" in backup.namelist()


def test_a_report_is_provisional_while_a_count_is_open(db, client):
    plant, files = make_plant(), saved_in_a_zip(bare_files("String{}.csv"))
    client.force_login(make_member(plant, Role.OPERATOR))

    def said():
        url = f"{plant.visits.get().get_absolute_url()}report/"
        pdf, xlsx = (client.get(f"{url}?export={kind}").getvalue() for kind in ("pdf", "xlsx"))
        cells = CalamineWorkbook.from_filelike(io.BytesIO(xlsx)).get_sheet_by_index(0).to_python()
        texts = (client.get(url).text, text_of(pdf), str(cells))
        return ["such as String1, the number of modules in series" in text for text in texts]

    upload_zip(plant, files, time="files")
    assert said() == [True] * 3
    upload_zip(plant, files, time="files", series="20")
    assert said() == [False] * 3


def test_equal_conditions_take_the_weather_out_and_leave_the_fault(visit):
    rows = {row.module.name[5:]: row for row in visit.results.all()}
    lines = overlays.measured(list(rows.values()), 60)
    cooler, (voltage, current) = rows["1"], lines[rows["1"].sweep_id]
    cooler.isc, cooler.voc = 0.9 * cooler.isc, cooler.voc + 20
    lines[cooler.sweep_id] = voltage + 20, 0.9 * current
    equal = overlays.equalised(list(rows.values()), lines)
    moved, sound, short = (equal[rows[name].sweep_id] for name in ("1", "2", "5"))
    assert (moved[0].max(), moved[1].max()) == pytest.approx((sound[0].max(), sound[1].max()), rel=0.005)
    assert short[0].max() / sound[0].max() == pytest.approx(0.95, abs=0.005)


def test_a_strings_page_and_evidence_sheet_compare_it_with_strings(client, visit):
    url = visit.plant.modules.get(name__endswith="S5").get_absolute_url()
    sheet = text_of(client.get(f"{url}evidence.pdf").getvalue()).partition("Method and settings")[0]
    for said in (client.get(url).text, sheet):
        assert "similar strings" in said and "similar modules" not in said


def test_only_a_sentences_subject_becomes_a_string():
    said = "The module gives less than similar modules. Count the modules, and check the module type."
    expected = "The string gives less than similar strings. Count the modules, and check the module type."
    assert (about(said, Module(series=20)), about(said, Module(series=1))) == (expected, said)


@pytest.mark.parametrize("kind", [kind for kind in KINDS.values() if kind.string_check])
def test_a_string_gets_the_same_check_on_pages_and_in_alerts_as_at_a_visit(kind):
    for series, check in ((20, kind.string_check), (1, kind.next_check)):
        module = Module(series=series)
        assert about(kind.next_check, module) == check
        assert Worded(Alert(module=module, advice=kind.next_check)).advice == check


@pytest.mark.own_servers
def test_from_the_visit_to_its_report_in_a_browser(page, live_server):
    plant = make_plant()
    visit_plant(plant, odd=ODD)
    sign_in(page, live_server.url, make_member(plant, Role.OPERATOR).email)
    page.goto(f"{live_server.url}/plants/{plant.id}/visits/latest/")
    expect(page.locator("#headline")).to_have_text("2 of 12 strings fail, and 1 needs another look")
    assert_accessible(page)
    for name in ("String3", "String10"):
        page.get_by_label(f"Draw {name}").check()
    page.get_by_role("button", name="Draw the ticked curves").click()
    page.wait_for_url("**/?string=*")
    expect(page.locator("[data-figure=equal] .legendtext")).to_have_text(["String3", "String10"])
    page.get_by_role("link", name="To sweep again (1)").click()
    page.get_by_label("String7").check()
    page.reload()
    expect(page.get_by_label("String7")).to_be_checked()
    page.go_back()
    page.get_by_role("link", name="Report", exact=True).click()
    with page.expect_download() as download:
        page.get_by_role("button", name="Issue the report").click()
    assert "Fail: High series resistance" in text_of(download.value.path().read_bytes())

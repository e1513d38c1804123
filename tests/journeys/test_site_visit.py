"""A new user's first job: from an empty portal and a ZIP of bare files to the client's report."""

import io
import json
import re
import zipfile
from statistics import median

import numpy as np
import pytest
from playwright.sync_api import expect
from pypdf import PdfReader

from tests.needs import shared_data
from tests.support.browser import assert_accessible, create_first_account

MOST_CLICKS = 8
# Hazards first, each with words of its cause.
BAD = {"Inv1-CB2-String4": "resistance", "Inv2-CB1-String7": "voltage", "Inv2-CB3-String2": "step|shade"}
AGED = "Inv1-CB3-String9"


class User:
    """Everything that is done after the files are dropped goes through here, and is counted."""

    def __init__(self, page):
        self.page, self.clicks = page, 0

    def click(self, target):
        self.clicks += 1
        target.click()

    def choose_file(self, target, path):
        with self.page.expect_file_chooser() as opened:
            self.click(target)
        self.clicks += 1
        opened.value.set_files(path)


def shares_lost(archive):
    """Each string's measured power, against that of the strings swept just before and after it."""
    with zipfile.ZipFile(archive) as files:
        names = [each.filename for each in sorted(files.infolist(), key=lambda each: each.date_time)]
        tables = [np.loadtxt(io.BytesIO(files.read(name)), delimiter=",", skiprows=1) for name in names]
    names = [name.removesuffix(".csv").replace("/", "-") for name in names]
    powers = {name: table.prod(axis=1).max() for name, table in zip(names, tables, strict=True)}
    # The sun is never quite the same twice, and Isc follows it. None of these faults lowers Isc.
    per_ampere = {name: powers[name] / table[:5, 1].mean() for name, table in zip(names, tables, strict=True)}
    lost = {}
    for name in BAD:
        place = names.index(name)
        sound = [per_ampere[each] for each in names[max(place - 3, 0) : place + 4] if each not in BAD]
        lost[name] = 1 - per_ampere[name] / median(sound)
    return lost


def drop(page, portal, archive):
    page.goto(f"{portal.url}/plants/1/uploads/")
    page.get_by_label("Choose files").set_input_files(archive)
    page.locator("#settle").wait_for()


def troubled(page):
    """By name, worst first: the first line of each entry."""
    page.get_by_role("heading", name="Look at these first").wait_for(timeout=400_000)
    return {line.split()[0]: line for line in page.locator(".entry-head").all_inner_texts()}


@pytest.mark.own_servers
def test_from_an_empty_portal_to_the_report_and_a_second_visit(portal, page):
    data, user = shared_data("visit"), User(page)
    portal.serve(web=None)
    create_first_account(page, portal)
    page.get_by_role("link", name="Add a plant").click()
    page.get_by_label("Name").fill("Farm")
    page.get_by_label("Name").press("Enter")
    page.wait_for_url("**/plants/1/**")

    drop(page, portal, data / "first.zip")
    user.choose_file(page.get_by_text("Choose a datasheet file"), data / "datasheet.json")
    expect(page.get_by_label("Modules in series in 60 strings")).to_have_value("20", timeout=400_000)
    expect(page.get_by_label("Date of 60 files")).to_have_value("2025-06-10")
    assert_accessible(page)
    assert portal.count("alerts_alert") == 0
    user.click(page.get_by_role("button", name="Accept all"))

    first = troubled(page)
    assert list(first) == list(BAD)
    nameplate = json.loads((data / "datasheet.json").read_text())
    for name, share in shares_lost(data / "first.zip").items():
        assert re.search(BAD[name], first[name], re.IGNORECASE)
        watts = float(re.search(r"([\d,.]+) W lost", first[name])[1].replace(",", ""))
        assert watts == pytest.approx(share * 20 * nameplate["imp"] * nameplate["vmp"], rel=0.15), name
    expect(page.locator(".chips")).to_contain_text("57 pass")
    assert portal.query("SELECT count(*) FROM plants_module GROUP BY inverter, combiner") == [(10,)] * 6

    user.click(page.get_by_role("link", name="Report", exact=True))
    with page.expect_download() as download:
        user.click(page.get_by_role("button", name="Issue the report"))
    assert user.clicks <= MOST_CLICKS
    report = "".join(sheet.extract_text() for sheet in PdfReader(download.value.path()).pages)
    assert len(set(re.findall(r"Inv\d-CB\d-String\d+", report))) == 60

    page.set_viewport_size({"width": 390, "height": 800})
    drop(page, portal, data / "second.zip")
    expect(page.locator("#settle")).to_contain_text("60 names look like known strings")
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    page.get_by_role("button", name="Accept all").click()
    second = troubled(page)
    assert second.keys() == {*BAD, AGED}
    assert re.search("resistance|ageing", second[AGED], re.IGNORECASE)
    assert portal.count("plants_module") == 60
    assert portal.status("Farm")[AGED]["state"] == "ageing"

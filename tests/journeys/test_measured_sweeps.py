"""The main job on measured sweeps (SDLE Research Center), with a real browser, worker and mail server."""

import json
import re
import zipfile

import pytest
from playwright.sync_api import expect

from tests.needs import shared_data
from tests.support.browser import assert_accessible, create_first_account
from tests.support.servers import wait_for

LABELS = {
    "isc": "Short-circuit current",
    "voc": "Open-circuit voltage",
    "imp": "Current at maximum power",
    "vmp": "Voltage at maximum power",
    "alpha_isc": "Temperature coefficient of Isc",
    "beta_voc": "Temperature coefficient of Voc",
    "cells_in_series": "Cells in series",
}


def with_resistor(folder, ohms):
    path = folder / "with-resistor.zip"
    with zipfile.ZipFile(shared_data("sdle/sweeps.zip")) as measured, zipfile.ZipFile(path, "w") as changed:
        for name in measured.namelist():
            heading, *lines = measured.read(name).decode().splitlines()
            for number, line in enumerate(lines):
                module, time, volts, amps, rest = line.split(",", 4)
                if time >= "2019-04-01":
                    lines[number] = f"{module},{time},{float(volts) - float(amps) * ohms:.4f},{amps},{rest}"
            changed.writestr(name, "\n".join([heading, *lines]))
    return path


def set_up_plant(page, portal, name):
    page.goto(f"{portal.url}/plants/new/")
    page.get_by_label("Name").fill(name)
    page.get_by_label("Time zone").select_option("America/New_York")
    page.get_by_role("button", name="Create the plant").click()
    datasheet = json.loads(shared_data("sdle/datasheet.json").read_text())
    page.get_by_label("Name", exact=True).fill(datasheet["name"])
    for field, label in LABELS.items():
        page.get_by_label(label).fill(str(datasheet[field]))
    page.get_by_label("Unit of the Isc coefficient").select_option(label="A/K")
    page.get_by_label("Unit of the Voc coefficient").select_option(label="V/K")
    page.get_by_role("button", name="Save the type").click()


def upload(page, path):
    page.get_by_label("Choose files").set_input_files(path)
    expect(page.locator("#stored")).to_have_text("4,140", timeout=300_000)


def test_from_the_first_account_to_an_acknowledged_alert_and_a_report(portal, smtp, page, tmp_path):
    aged = with_resistor(tmp_path, 0.10)
    portal.env["EMAIL_URL"] = smtp.url
    portal.serve()
    create_first_account(page, portal)

    set_up_plant(page, portal, "As measured")
    upload(page, shared_data("sdle/sweeps.zip"))
    assert_accessible(page)
    page.get_by_role("link", name="M1", exact=True).click()
    expect(page.locator(".js-plotly-plot .point").nth(30)).to_be_attached()
    measured = portal.status("As measured")["M1"]
    assert measured["sweeps"] == 4140
    assert measured["state"] in ("ok", "watch")

    set_up_plant(page, portal, "With a resistor")
    upload(page, aged)
    changed = portal.status("With a resistor")["M1"]
    assert changed["state"] == "ageing"
    assert changed["delta_rs"] - measured["delta_rs"] == pytest.approx(0.100, abs=0.005)

    def mails():
        return [message for message in smtp.messages if "With a resistor" in message["Subject"]]

    wait_for(mails, "the email")
    page.get_by_role("navigation", name="Plant").get_by_role("link", name="Uploads").click()
    page.get_by_label("Choose files").set_input_files(aged)
    expect(page.locator("#duplicates")).to_have_text("4,140", timeout=120_000)

    page.get_by_role("navigation", name="Plant").get_by_role("link", name="Alerts").click()
    page.get_by_role("link", name=re.compile("M1.*resistance", re.IGNORECASE)).first.click()
    page.get_by_role("button", name="Acknowledge").click()
    expect(page.get_by_text("Acknowledged").first).to_be_visible()
    page.get_by_role("navigation", name="Plant").get_by_role("link", name="Modules").click()
    with page.expect_download() as download:
        page.get_by_role("link", name=re.compile("report", re.IGNORECASE)).first.click()
    assert download.value.path().read_bytes().startswith(b"%PDF")

    portal.wait_until_idle()
    assert [message["To"] for message in mails()] == ["manager@example.org"]

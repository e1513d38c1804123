import pytest
from django.urls import reverse
from playwright.sync_api import expect
from pypdf import PdfReader

from pvportal.plants.models import Role
from tests.claims.making import WARRANTY, sensed, with_serials
from tests.support.browser import assert_accessible, sign_in
from tests.support.plants import make_member, make_plant


@pytest.mark.parametrize("width", [1280, 390])
def test_from_choosing_a_batch_to_the_issued_claim(live_server, page, width):
    plant = make_plant(**WARRANTY)
    sensed(plant, Worn={"added_rs": 1.0}, Dirty={"soiling": 0.3}, Sound={})
    with_serials(plant)
    page.set_viewport_size({"width": width, "height": 800})
    sign_in(page, live_server.url, make_member(plant, Role.OPERATOR).email)
    page.goto(live_server.url + reverse("claims", args=[plant.id]))
    page.get_by_label("Or some modules").fill("Wron")
    page.get_by_role("button", name="See what is proven").click()
    expect(page.get_by_text("No module has this name or serial number: “Wron”.")).to_be_visible()

    page.get_by_label("Or some modules").fill("")
    page.get_by_label("A batch").select_option("B7")
    page.get_by_role("button", name="See what is proven").click()
    expect(page.get_by_text("Dirt or shade not excluded: 1 module")).to_be_visible()
    assert_accessible(page)
    assert page.locator("html").evaluate("html => html.scrollWidth") <= width
    page.get_by_label("To the manufacturer").fill("Example Solar")
    page.get_by_label("clean and unshaded").check()
    expect(page.get_by_text("Proven: 2 modules")).to_be_visible()

    page.get_by_label("Instrument", exact=True).fill("Tracer 17")
    for button, label in (("Draft PDF", "Draft"), ("Issue the claim", "No. 1")):
        with page.expect_download() as download:
            page.get_by_role("button", name=button).click()
        text = " ".join(each.extract_text() for each in PdfReader(download.value.path()).pages)
        assert all(part in text for part in (label, "Example Solar", "Tracer 17", "clean and unshaded"))
    expect(page.get_by_role("region", name="Issued claims")).to_contain_text("Claim 1: Batch B7")

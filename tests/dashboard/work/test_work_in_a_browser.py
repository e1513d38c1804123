import io

import pytest
from playwright.sync_api import expect
from pypdf import PdfReader

from pvportal.plants.models import MaintenanceEvent
from tests.dashboard.work.fleet import make_fleet
from tests.support.browser import assert_accessible, sign_in


@pytest.mark.parametrize(("width", "scheme"), [(1280, "light"), (390, "dark")])
def test_from_the_work_list_to_the_crew_and_the_repair(live_server, page, width, scheme):
    roof, _, user = make_fleet()
    roof.modules.filter(name="Joint").update(inverter="3", row="12", latitude=60.1, longitude=24.9)
    page.set_viewport_size({"width": width, "height": 800})
    page.emulate_media(color_scheme=scheme)

    def assert_usable():
        assert_accessible(page)
        assert page.locator("html").evaluate("html => html.scrollWidth") <= width

    sign_in(page, live_server.url, user.email)
    page.get_by_role("navigation", name="Portal").get_by_role("link", name="Work").click()
    items = page.locator("tbody tr")
    expect(items).to_contain_text(["Hazard", "Dust", "Mud"])
    assert "60.100000,24.900000" in page.get_by_role("link", name="Map: Joint").get_attribute("href")

    page.get_by_label("Tick Joint").check()
    page.get_by_label("Tick Dust").check()
    expect(page.get_by_role("button", name="Assign")).to_be_in_viewport()
    page.get_by_label("Assign to").select_option(user.email)
    page.get_by_label("Due", exact=True).fill("2026-05-01")
    page.get_by_label("Due", exact=True).press("Enter")
    expect(page.get_by_role("status")).to_contain_text("2 items assigned")
    page.get_by_label("Assigned to").select_option("Me")
    page.get_by_role("button", name="Filter").click()
    expect(items).to_have_count(2)
    expect(items).to_contain_text(["Overdue", "Overdue"])
    assert_usable()

    paper = " ".join(PdfReader(io.BytesIO(page.pdf())).pages[0].extract_text().split())
    assert all(words in paper for words in (f"Assigned to: {user}", "Hazard", "60.100000"))
    assert "Log the repair" not in paper and "Sign out" not in paper
    with page.expect_download() as download:
        page.get_by_role("link", name="CSV").click()
    assert len(download.value.path().read_text().splitlines()) == 3

    page.get_by_role("button", name="Log the repair of Dust").click()
    page.get_by_role("button", name="Undo the repair of Dust").click()
    page.get_by_role("button", name="Log the repair of Joint").dblclick()
    expect(page.get_by_role("button", name="Undo the repair of Joint")).to_be_in_viewport()
    expect(items).to_contain_text(["Repaired, to be measured", "Overdue"])
    assert MaintenanceEvent.objects.get().module.name == "Joint"
    page.get_by_label("Tick Dust").check()
    page.get_by_role("button", name="Assign").click()
    expect(page.get_by_text("Nothing changed. Choose a person")).to_be_in_viewport()
    expect(page.get_by_label("Tick Dust")).to_be_checked()
    assert_usable()

    page.goto(f"{live_server.url}/account/tokens/")
    page.get_by_label("Name").fill("Desk")
    page.get_by_role("button", name="Make the token").click()
    bearer = {"Authorization": f"Bearer {page.locator('#secret').inner_text()}"}
    assert_usable()
    assert len(page.request.get(f"{live_server.url}/api/v1/work/", headers=bearer).json()["items"]) == 3
    page.once("dialog", lambda dialog: dialog.accept())
    page.get_by_role("button", name="Revoke Desk").click()
    expect(page.get_by_role("status")).to_contain_text("no longer works")
    assert page.request.get(f"{live_server.url}/api/v1/work/", headers=bearer).status == 401

import pytest
from playwright.sync_api import expect

from pvportal.plants.models import Role
from tests.support.browser import assert_accessible, sign_in
from tests.support.plants import make_member, make_plant, rows, upload

# S2 is 20 m east of S1, and S3 10 m north of it. S4 and S5 share a table, and S6 has a slip.
LIST = b"""Name;Serial number;Batch;Row;Latitude;Longitude
S1;LR5-240001;B-24;1;60;25
S2;LR5-240002;B-24;1;60;25,00036
S3;LR5-240003;B-24;2;60,00009;25
S4;;;2;60,00009;25,00036
S5;;;2;60,00009;25,00036
S6;;;3;61,00009;25
S7;;;3;;
"""


@pytest.mark.parametrize(
    ("width", "system", "address"),
    [(1280, "Windows", "https://www.google.com/maps/search/?api=1&query="), (390, "Android", "geo:")],
)
def test_a_list_draws_the_map_and_a_replaced_panel_is_found_by_its_label(
    page, live_server, width, system, address
):
    def fits_the_screen():
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert_accessible(page)

    plant = make_plant()
    upload(plant, rows("S1", range(15), 1) + rows("S1", range(21, 28), 1, added_rs=0.4))
    page.set_viewport_size({"width": width, "height": 800})
    sign_in(page, live_server.url, make_member(plant, Role.OPERATOR).email)

    page.goto(f"{live_server.url}/plants/{plant.id}/settings/modules/")
    page.get_by_label("Spreadsheet").set_input_files(
        {"name": "a.csv", "mimeType": "text/csv", "buffer": LIST}
    )
    page.get_by_role("button", name="Send the list").click()
    expect(page.get_by_role("main")).to_contain_text("check the coordinates of S6")
    page.get_by_role("link", name="See the plant").click()

    ground = page.locator(".ground")
    ground.wait_for()
    page.wait_for_load_state()
    first, east, north = (ground.get_by_label(f"S{n}:").bounding_box() for n in (1, 2, 3))
    metre = (east["x"] - first["x"]) / 20
    assert first["y"] - north["y"] == pytest.approx(10 * metre, rel=0.02)
    bar = page.locator(".scale")
    assert bar.bounding_box()["width"] == pytest.approx(float(bar.inner_text()[:-2]) * metre, rel=0.02)
    expect(ground.get_by_label("hazard")).to_have_text("⚠")
    expect(page.locator(".map .tile")).to_have_count(2)
    fits_the_screen()
    ground.get_by_label("and 1 more").click()
    expect(page.locator("#map .tile")).to_have_count(2)

    page.goto(f"{live_server.url}{plant.modules.get(name='S1').get_absolute_url()}settings/")
    expect(page.get_by_label("New serial number")).to_be_hidden()
    page.get_by_label("What was done").select_option("Replacement")
    page.get_by_label("New serial number").fill("JK-990001")
    fits_the_screen()
    page.get_by_role("button", name="Log it").click()
    expect(page.get_by_role("region", name="Maintenance log")).to_contain_text("Out: LR5-240001")
    expect(page.get_by_role("link", name="Add a photo")).to_be_visible()

    page.goto(live_server.url)
    page.get_by_role("searchbox").fill("lr5 24ooo1")
    page.keyboard.press("Enter")
    expect(page.get_by_role("row").filter(has_text="LR5-240001")).to_contain_text("Replaced")
    fits_the_screen()
    page.get_by_role("link", name="S1").click()
    expect(page.locator(".identity")).to_contain_text("JK-990001")
    link = page.get_by_role("link", name="Open in a map").first
    link.evaluate("link => link.addEventListener('click', event => event.preventDefault())")
    page.evaluate("agent => Object.defineProperty(navigator, 'userAgent', {value: agent})", system)
    link.click()
    assert link.get_attribute("href").startswith(f"{address}60.000000,25.000000")

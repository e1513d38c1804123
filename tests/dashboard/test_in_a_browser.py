import csv
import re

import pytest
from playwright.sync_api import expect

from pvportal.plants.models import Role
from tests.dashboard.example_plant import MARKUP, latest_sweep, url
from tests.support.browser import assert_accessible, sign_in
from tests.support.plants import make_member


@pytest.fixture
def plant(plant, page, live_server):
    sign_in(page, live_server.url, make_member(plant, Role.OPERATOR).email)
    page.get_by_role("heading", name="Fleet").wait_for()
    return plant


def wait_for_charts(page):
    page.locator("[data-figure][data-state]").first.wait_for(state="attached")
    expect(page.locator("[data-state=loading], [data-state=failed]")).to_have_count(0)


@pytest.mark.own_servers
def test_from_the_fleet_to_an_excluded_sweep(page, plant):
    fetched = []
    page.on("request", lambda request: fetched.append(request.url))
    page.get_by_role("link", name="Roof").click()
    page.get_by_label("Search").fill("east")
    page.keyboard.press("Enter")
    expect(page.locator("#modules tbody tr")).to_have_count(4)
    assert not any("plotly" in address for address in fetched)

    page.locator("[data-map] a[tabindex='0']").focus()
    page.keyboard.press("Tab")
    expect(page.locator("[data-map] :focus")).to_have_count(0)
    for key in ("Shift+Tab", "ArrowRight", "ArrowDown", "Enter"):
        page.keyboard.press(key)
    expect(page.get_by_role("heading", level=1)).to_have_text("Severe")
    wait_for_charts(page)
    assert not any("parameters.json" in address for address in fetched)

    page.get_by_role("tab", name="Compare").click()
    page.get_by_label("Another module, by name").fill(MARKUP)
    page.get_by_role("button", name="Compare").click()
    page.wait_for_url(re.compile("sibling="))
    wait_for_charts(page)
    expect(page.locator("#change .legendtext").first).to_have_text(MARKUP)

    point = page.locator("#history .point").last
    point.scroll_into_view_if_needed()
    box = point.bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    page.locator("#history .hovertext").wait_for()
    page.mouse.down()
    page.mouse.up()
    page.wait_for_url(re.compile(r"/sweeps/\d+/$"))
    page.get_by_label("Why leave it out?").fill("Loose lead")
    page.keyboard.press("Enter")
    page.get_by_text("was excluded by hand").wait_for()
    assert plant.modules.get(name="Severe").sweeps.filter(exclusion="Loose lead").count() == 1


@pytest.mark.own_servers
def test_tabs_load_by_old_anchors_and_the_keyboard_and_a_chart_exports(context, plant, live_server):
    # The `page` fixture would fail on the console's report of the lost request.
    page, fetched = context.new_page(), []
    page.on("request", lambda request: fetched.extend(re.findall(r"tab=(\w+)", request.url)))
    page.goto(live_server.url + url(plant, MARKUP) + "?sibling=Severe#maintenance")
    expect(page.get_by_role("tabpanel", name="Maintenance")).to_contain_text("<i>New</i> plug")
    page.get_by_role("tab", selected=True).press("ArrowLeft")
    expect(page.get_by_role("tabpanel", name="Sweeps")).to_contain_text("Recent sweeps")
    page.keyboard.press("ArrowRight")
    assert fetched == ["log", "sweeps"]

    context.set_offline(True)
    page.keyboard.press("End")
    expect(page.get_by_role("tabpanel")).to_contain_text("could not be loaded")
    context.set_offline(False)
    page.keyboard.press("Enter")
    page.locator("#photos").wait_for()

    page.get_by_role("tab", name="Compare").click()
    with page.expect_download() as download:
        page.get_by_role("button", name="CSV of the chart: Daily change").click()
    points = list(csv.DictReader(download.value.path().read_text("utf-8-sig").splitlines()))
    assert {"Severe", f"'{MARKUP}", "Watch limit"} <= {point["Series"] for point in points}
    last = [point["ΔRs (% of the baseline)"] for point in points if point["Series"] == "Severe"][-1]
    assert float(last) == pytest.approx(plant.modules.get(name="Severe").verdict.delta_percent, abs=2)


@pytest.mark.own_servers
def test_every_page_is_accessible_and_fits_a_phone_light_and_dark(page, plant, live_server):
    with_charts = (
        url(plant, MARKUP),
        latest_sweep(plant, "Ageing").get_absolute_url(),
        url(plant, "Ageing", "planner"),
    )
    for address in ("/", plant.get_absolute_url(), url(plant, "Substring", "module-sweeps"), *with_charts):
        page.set_viewport_size({"width": 1280, "height": 800})
        page.emulate_media(color_scheme="light")
        page.goto(live_server.url + address)
        for tab in page.get_by_role("tab").all() or [None]:
            if tab:
                tab.click()
                expect(page.locator("[data-unloaded]:visible")).to_have_count(0)
            for summary in [
                None,
                *page.locator("main details:not([open]) > summary:visible").element_handles(),
            ]:
                if summary:
                    summary.press("Enter")
                if address in with_charts:
                    undrawn = page.locator("[data-figure]:visible:not([data-state=drawn])")
                    expect(undrawn).to_have_count(0)
                assert not tab or page.evaluate("() => document.documentElement.scrollHeight") < 2000
        assert_accessible(page)
        page.set_viewport_size({"width": 360, "height": 740})
        page.emulate_media(color_scheme="dark")
        page.wait_for_function("() => document.documentElement.scrollWidth <= 360")
        assert_accessible(page)

"""Pointing at the columns of a file that the portal cannot tell."""

import pytest
from playwright.sync_api import expect

from pvportal.pipeline.steps import work_off
from pvportal.plants.models import Role
from pvportal.sweeps.models import Sweep
from tests.readers.making import rows, text
from tests.support.browser import assert_accessible, sign_in
from tests.support.plants import make_member, make_plant, upload_files

CHOSEN = {
    "c0": "module",
    "c1": "time",
    "c2": "current",
    "c3": "voltage",
    "c4": "irradiance",
    "c5": "temperature",
}
CHOSEN |= {"current_unit": "mA", "irradiance_unit": "kW/m²", "temperature_unit": "°F"}


@pytest.fixture
def plant(db, client):
    plant = make_plant()
    client.force_login(make_member(plant, Role.OPERATOR))
    return plant


def unclear(module):
    table = [[module, "2026-06-17 12:30", i * 1000, v, 0.9, 113] for v, i in rows()]
    return "Password: hunter2\nwho,at,ch1,ch2,ch3,ch4\n" + text(table)


def test_columns_are_pointed_at_drawn_at_once_and_remembered(plant, client):
    done = upload_files(plant, {"log 1.csv": unclear("A7")})
    url = f"{done.get_absolute_url()}columns/?file=log%201.csv"
    assert url in client.get(done.get_absolute_url()).text
    grid = client.get(url).text
    assert "ch3" in grid and "8600.0" in grid and "hunter2" not in grid and "<circle" not in grid

    drawn = client.post(url, CHOSEN).text
    assert drawn.count("<circle") == 40 and "8.600&nbsp;A" in drawn
    assert not Sweep.objects.exists() and not plant.remembered_answers.exists()

    assert client.post(url, CHOSEN | {"save": ""}).url == done.get_absolute_url()
    work_off(plant)
    upload_files(plant, {"log 2.csv": unclear("B1")})
    for sweep, module in zip(Sweep.objects.order_by("id"), ("A7", "B1"), strict=True):
        assert (sweep.module.name, sweep.time.day, sweep.irradiance) == (module, 17, 900)
        assert (sweep.temperature, sweep.curve.current.max()) == pytest.approx((45, 8.6))
    assert {name: client.get(url).context["form"][name].value() for name in CHOSEN} == CHOSEN


def test_a_wrong_sensor_can_be_taken_away_and_sweeps_side_by_side_stay(plant, client):
    table = [[v, i, v, i / 2, 900] for v, i in rows()]
    done = upload_files(plant, {"A7_2026-06-17.csv": "V1,I1,V2,I2,irradiance\n" + text(table)})
    url = f"{done.get_absolute_url()}columns/"
    found = client.get(url).context["form"].data
    client.post(url, found | {"c4": "", "save": ""})
    work_off(plant)
    assert sorted(Sweep.objects.values_list("module__name", "irradiance")) == [("A7-1", None), ("A7-2", None)]


def test_a_choice_that_gives_no_curve_says_why_and_is_not_saved(plant, client):
    url = upload_files(plant, {"a.csv": unclear("A7"), "b.csv": "No table."}).get_absolute_url() + "columns/"
    assert "Choose the voltage and the current" in client.post(url, {"c2": "current", "save": ""}).text
    assert "is not plausible" in client.post(url, {"c2": "current", "c3": "voltage"}).text
    assert not plant.remembered_answers.exists()
    assert "No table of numbers" in client.get(url, {"file": "b.csv"}).text
    assert client.get(url, {"file": "c.csv"}).status_code == 404
    client.force_login(make_member(plant, Role.VIEWER))
    assert client.get(url).status_code == 403


@pytest.mark.own_servers
def test_the_curve_follows_each_choice_in_a_browser(live_server, page):
    plant = make_plant()
    done = upload_files(plant, {"log.csv": unclear("A7")})
    sign_in(page, live_server.url, make_member(plant, Role.OPERATOR).email)
    page.goto(live_server.url + done.get_absolute_url())
    # On a slow network, the first choices are made before the page's script has come.
    held = []
    page.route("**/htmx*.min.js", lambda route: held.append(route))
    page.get_by_role("link", name="point at the columns").click()
    page.get_by_label("Column 3").select_option("Current")
    page.get_by_label("Column 4").select_option("Voltage")
    held.pop().continue_()
    page.unroute("**/htmx*.min.js")
    expect(page.locator("#outcome")).to_contain_text("not plausible")
    page.get_by_label("Current unit").select_option("mA")
    page.get_by_label("Column 1").select_option("Module name")
    expect(page.locator("#outcome")).to_contain_text("A7")
    expect(page.locator(".preview circle")).to_have_count(40)
    assert_accessible(page)
    page.get_by_role("button", name="Read again with these columns").click()
    page.locator("#working").wait_for()
    work_off(plant)
    expect(page.locator("#stored")).to_have_text("1")

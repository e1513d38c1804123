import re

import pytest
from django.template import Context, Template, TemplateSyntaxError
from playwright.sync_api import expect

from pvportal.dashboard.manual.glossary import definitions
from pvportal.plants.models import Role
from tests.dashboard.example_plant import latest_sweep
from tests.needs import ROOT
from tests.support.browser import assert_accessible, sign_in
from tests.support.plants import make_member


def rendered(source, **context):
    return Template(source).render(Context(context))


def test_a_term_carries_its_definition_as_plain_text_under_any_of_its_names():
    assert 'aria-description="Isc, Voc: the short-circuit current' in rendered('{% term "voc" %}')
    assert rendered('{% term "Rs" shown %}', shown="<b>").endswith(">&lt;b&gt;</span>")
    assert not [meaning for meaning in definitions().values() if re.search(r"[*`\[\]]|\.md", meaning)]


def test_a_term_that_the_glossary_lacks_is_named():
    with pytest.raises(TemplateSyntaxError, match="does not define 'Flux'"):
        rendered('{% term "Flux" %}')


def test_the_glossary_defines_every_term_of_every_template():
    files = [*(ROOT / "templates").rglob("*.html"), *(ROOT / "pvportal").rglob("*.html")]
    used = {name.lower() for file in files for name in re.findall(r'{% term "(.+?)"', file.read_text())}
    assert "rs" in used
    assert used - definitions().keys() == set()


@pytest.mark.own_servers
def test_a_heading_of_a_scrolling_table_explains_itself_by_tap_pointer_and_keyboard(page, plant, live_server):
    sign_in(page, live_server.url, make_member(plant, Role.VIEWER).email)
    page.set_viewport_size({"width": 390, "height": 740})
    page.goto(live_server.url + latest_sweep(plant, "Healthy").get_absolute_url())
    page.locator("summary", has_text="side by side").click()
    table, bubble = page.get_by_role("region", name="Table of methods"), page.get_by_role("tooltip")

    table.get_by_text("Ideality", exact=True).hover()
    expect(bubble).to_have_text(definitions()["ideality factor"])
    expect(bubble).to_be_in_viewport(ratio=1)
    page.mouse.move(0, 0)
    expect(bubble).to_have_count(0)

    table.focus()
    while page.locator(":focus").inner_text() != "Rs":
        page.keyboard.press("Tab")
    expect(bubble).to_have_text(definitions()["rs"])
    assert_accessible(page)
    page.keyboard.press("Escape")
    expect(bubble).to_have_count(0)

    box = table.get_by_text("Rs", exact=True).bounding_box()
    screen = page.context.new_cdp_session(page)
    for point, shown in (({"x": box["x"] + 4, "y": box["y"] + 4}, 1), ({"x": 3, "y": 300}, 0)):
        screen.send("Input.dispatchTouchEvent", {"type": "touchStart", "touchPoints": [point]})
        screen.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
        expect(bubble).to_have_count(shown)

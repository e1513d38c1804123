import re
from html import unescape
from importlib.util import find_spec
from urllib.parse import urljoin, urlsplit

import pytest
from django.template.loader import render_to_string
from django.urls import get_resolver

from pvportal.dashboard.manual import screens
from pvportal.dashboard.manual.contents import SERVED
from pvportal.dashboard.manual.rendering import page, render
from tests.dashboard.example_plant import latest_sweep

pytestmark = pytest.mark.django_db


def routes(patterns):
    for pattern in patterns:
        yield from routes(pattern.url_patterns) if hasattr(pattern, "url_patterns") else [pattern]


def test_a_stranger_can_follow_every_link_from_the_sign_in_page_to_its_anchor(client):
    assert 'href="/manual/"' in client.get("/login/").text
    fetched, links = {}, ["/manual/"]
    for link in links:
        target = urlsplit(link)
        if target.path not in fetched:
            response = fetched[target.path] = client.get(target.path)
            assert response.status_code == 200, link
            if response["Content-Type"] != "image/png":
                main = response.text.partition("<main")[2]
                found = (unescape(each) for each in re.findall(r' (?:href|src)="(?!https?:)(.*?)"', main))
                links += [urljoin(target.path, each) for each in found]
        assert not target.fragment or f' id="{target.fragment}"' in fetched[target.path].text, link
    assert {f"/manual/{name}/" for name in SERVED} <= fetched.keys()
    assert fetched["/manual/images/plant.png"].content.startswith(b"\x89PNG")


@pytest.mark.parametrize(
    "rest",
    [
        "development/",
        "guide.md",
        "screenshots.py",
        "examples/logger.py",
        "../README/",
        "%2e%2e%2fREADME/",
        "images/",
        "images/none.png",
        "images/../guide.md",
    ],
)
def test_nothing_else_on_disk_is_served(client, rest):
    assert client.get(f"/manual/{rest}").status_code == 404


def test_headings_get_the_anchors_that_github_gives_them():
    rendered = render("# A\n## 2. An upload's `ΔRs`, in Ω\n## Limits\n### Limits\n## Three-point & more")
    anchors = ["a", "2-an-uploads-δrs-in-ω", "limits", "limits-1", "three-point--more"]
    assert [heading.anchor for heading in rendered.headings] == anchors


def test_a_link_to_a_file_that_is_not_served_names_it_and_markup_stays_text():
    html = render("See [the *changes*](../CHANGELOG.md#x), [limits](verdicts.md#the-limits) and <b>.").html
    assert html == (
        '<p>See the <em>changes</em> <span class="muted">(CHANGELOG.md in the source code)</span>, '
        '<a href="/manual/verdicts/#the-limits">limits</a> and &lt;b&gt;.</p>\n'
    )


def test_every_screen_has_a_part_and_the_map_names_only_what_exists():
    ours = [route for route in routes(get_resolver().url_patterns) if "ninja" not in route.lookup_str]
    assert [each.name for each in ours if screens.part_for(each.name, each.callback.__module__) is None] == []
    assert screens.OF_ROUTE.keys() - {route.name for route in ours} == set()
    assert [package for package in screens.OF_PACKAGE if not find_spec(package)] == []
    for part in {*screens.OF_ROUTE.values(), *screens.OF_PACKAGE.values()} - {screens.CONTENTS}:
        name, _, anchor = part.partition("#")
        assert name in SERVED, part
        assert anchor in ["", *(heading.anchor for heading in page(name).headings)], part


def test_help_leads_to_the_part_for_the_screen_and_from_an_error_to_the_contents(operator, plant):
    def help_on(html):
        return re.search(r'href="([^"]*)">Help</a>', html)[1]

    sweep = latest_sweep(plant, "Healthy").get_absolute_url()
    assert help_on(operator.get(sweep).text) == "/manual/guide/#a-sweep"
    assert help_on(operator.get(f"/plants/{plant.id}/alerts/mail/").text) == "/manual/alerts/#delivery"
    assert help_on(operator.get("/nowhere/").text) == help_on(render_to_string("500.html")) == "/manual/"

"""What a person does on a page whose scripts are still on their way."""

from contextlib import contextmanager

import pytest
from django.urls import reverse
from playwright.sync_api import expect

from pvportal.plants.models import Module, Role
from tests.claims.making import WARRANTY, sensed
from tests.support.bare_files import bare_files, saved_in_a_zip, upload_zip
from tests.support.browser import sign_in
from tests.support.plants import make_member, make_plant
from tests.visits.making import visit_plant


@contextmanager
def still_loading(page, url):
    """Opens a page and holds back htmx, for which every deferred script waits."""
    held = []
    page.route("**/htmx*.min.js", lambda route: held.append(route), times=1)
    page.goto(url, wait_until="commit")
    yield
    held.pop().continue_()
    page.wait_for_load_state()


def test_a_choice_made_before_the_script_came_redraws_the_questions(live_server, page):
    plant = make_plant()
    done = upload_zip(plant, saved_in_a_zip(bare_files("Inv1/String{}.csv", 2)))
    sign_in(page, live_server.url, make_member(plant, Role.OPERATOR).email)
    posts = []
    page.on("request", lambda request: request.method == "POST" and posts.append(request.url))
    page.goto(live_server.url + done.get_absolute_url(), wait_until="networkidle")
    assert posts == []

    with still_loading(page, page.url):
        expect(page.locator("#settle")).to_contain_text("cells in series")
        page.get_by_label("Type of 2").select_option("No type for now")
    expect(page.locator("#settle")).to_contain_text("Add a module type, and the portal proposes")
    assert len(posts) == 1


def test_a_statement_ticked_before_the_script_came_redraws_the_claim(live_server, page):
    plant = make_plant(**WARRANTY)
    sensed(plant, Dirty={"soiling": 0.3})
    sign_in(page, live_server.url, make_member(plant, Role.OPERATOR).email)
    with still_loading(page, f"{live_server.url}{reverse('claims', args=[plant.id])}?show=all"):
        expect(page.get_by_text("Dirt or shade not excluded: 1 module")).to_be_visible()
        page.get_by_label("clean and unshaded").check()
    expect(page.get_by_text("Proven: 1 module")).to_be_visible()


@pytest.mark.browser_context_args(timezone_id="Europe/Rome")
def test_an_early_tick_or_choice_is_kept_and_an_early_deletion_still_asks(live_server, page):
    plant = make_plant()
    visit_plant(plant)
    unswept = Module.objects.create(plant=plant, name="Spare")
    manager = make_member(plant, Role.MANAGER)
    manager.is_superuser = True
    manager.save()
    sign_in(page, live_server.url, manager.email)

    with still_loading(page, f"{live_server.url}/plants/{plant.id}/visits/{plant.visits.get().id}/on-site/"):
        page.get_by_label("Spare").check()
    expect(page.get_by_label("Spare")).to_be_checked()
    page.reload()
    expect(page.get_by_label("Spare")).to_be_checked()

    page.goto(f"{live_server.url}/plants/new/")
    expect(page.locator("#id_timezone")).to_have_value("Europe/Rome")
    with still_loading(page, page.url):
        page.locator("#id_timezone").select_option("Asia/Tokyo")
    expect(page.locator("#id_timezone")).to_have_value("Asia/Tokyo")

    asked = []
    page.on("dialog", lambda dialog: (asked.append(dialog.message), dialog.dismiss()))
    with still_loading(page, f"{live_server.url}{unswept.get_absolute_url()}settings/"):
        page.get_by_role("button", name="Delete").click()
        assert len(asked) == 1 and asked[0].startswith("Delete Spare")
    assert Module.objects.filter(id=unswept.id).exists()

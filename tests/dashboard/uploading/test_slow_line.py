from playwright.sync_api import expect

from pvportal.plants.models import Role
from tests.support.bare_files import bare_files, saved_in_a_zip, upload_zip
from tests.support.browser import sign_in
from tests.support.plants import make_member, make_plant


def test_a_choice_made_before_the_script_came_redraws_the_questions(live_server, page):
    plant = make_plant()
    done = upload_zip(plant, saved_in_a_zip(bare_files("Inv1/String{}.csv", 2)))
    sign_in(page, live_server.url, make_member(plant, Role.OPERATOR).email)
    posts, held = [], []
    page.on("request", lambda request: request.method == "POST" and posts.append(request.url))
    page.goto(live_server.url + done.get_absolute_url(), wait_until="networkidle")
    assert posts == []

    page.route("**/htmx*.min.js", lambda route: held.append(route))
    page.reload(wait_until="commit")
    expect(page.locator("#settle")).to_contain_text("cells in series")
    page.get_by_label("Type of 2").select_option("No type for now")
    held.pop().continue_()
    expect(page.locator("#settle")).to_contain_text("Add a module type, and the portal proposes")
    assert len(posts) == 1

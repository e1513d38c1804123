import pytest
from playwright.sync_api import expect

from pvportal.plants.models import Role
from tests.mending.helpers import few, held, named
from tests.spectra.making import spectra, upload_spectra
from tests.support.browser import assert_accessible, sign_in
from tests.support.plants import make_member, upload

pytestmark = pytest.mark.slow


def test_a_move_and_a_merge_are_previewed_made_and_undone(page, live_server, plant):
    def undo_last():
        page.reload()
        with page.expect_navigation():
            page.get_by_role("button", name="Undo").click()
        assert held(plant) == {"A2": 4, "A3": 4, "A4": 1}

    upload(plant, few("A2", range(4)), few("A3", range(4)), few("A4", [0]))
    upload_spectra(plant, spectra([1], "A2"))
    (source,) = named(plant, "A2")
    correcting = f"{live_server.url}{source.get_absolute_url()}correct/"
    sign_in(page, live_server.url, make_member(plant, Role.MANAGER).email)
    page.on("dialog", lambda dialog: dialog.accept())

    page.goto(correcting)
    page.get_by_label("First day").fill("2026-04-02")
    page.get_by_label("Last day").fill("2026-04-03")
    page.get_by_label("Move to the module").fill("a3")
    page.get_by_role("button", name="Preview the move").click()
    expect(page.get_by_role("form", name="Move to A3")).to_contain_text("Sweeps: 2, from 2026-04-02")
    assert_accessible(page)
    with page.expect_navigation():
        page.get_by_role("button", name="Move to A3").click()
    assert held(plant) == {"A2": 2, "A3": 6, "A4": 1}
    undo_last()

    page.goto(correcting)
    for target in ("A4", "A3"):
        page.get_by_label("Merge it into").fill(target)
        page.get_by_role("button", name="Preview the merge").click()
        expect(page.get_by_role("button", name=f"Merge A2 into {target}")).to_be_visible()
        expect(page.get_by_label("I have checked")).not_to_be_checked()
        page.get_by_label("I have checked").check()
    with page.expect_navigation():
        page.get_by_role("button", name="Merge A2 into A3").click()
    assert held(plant) == {"A3": 8, "A4": 1}
    undo_last()

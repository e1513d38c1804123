import pytest
from playwright.sync_api import expect

from pvportal.pipeline.steps import work_off
from pvportal.plants.models import Role
from tests.support.browser import assert_accessible, sign_in
from tests.support.plants import HEADING, make_member, make_plant, rows

DROP = """([name, text]) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([text], name));
    document.querySelector(".drop").dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true}));
}"""


@pytest.fixture
def plant(live_server, page):
    plant = make_plant()
    sign_in(page, live_server.url, make_member(plant, Role.MANAGER).email)
    page.goto(f"{live_server.url}/plants/{plant.id}/uploads/")
    return plant


def finish(page, plant, stored):
    page.locator("#working").wait_for()
    work_off(plant)
    expect(page.locator("#stored")).to_have_text(str(stored))


def test_a_dropped_file_asks_once_and_can_be_undone(page, plant):
    text = HEADING + rows("A", [0]).replace("2026-04-01T", "01/04/2026 ").replace("Z,", ",")
    page.evaluate(DROP, ["april.csv", text])
    finish(page, plant, 0)
    assert_accessible(page)
    page.locator("input[value=dmy]").check()
    page.get_by_role("button", name="Read again with these answers").click()
    finish(page, plant, 3)
    expect(page.locator(".preview circle")).to_have_count(60)
    page.on("dialog", lambda dialog: dialog.accept())
    page.get_by_role("button", name="Undo").click()
    finish(page, plant, 0)
    assert not plant.modules.exists()


def test_a_large_folder_makes_one_upload_and_builds_the_tree(page, plant, tmp_path):
    folder = tmp_path / "site" / "Inverter 1" / "Combiner 2"
    folder.mkdir(parents=True)
    pairs = "".join(line.split(",", 2)[2] for line in rows("A", [0], per_day=1).splitlines(keepends=True))
    for minute in range(210):
        name = f"String 3 2026-04-13 {10 + minute // 60}-{minute % 60:02}-00.csv"
        (folder / name).write_text("voltage_v,current_a\n" + pairs)
    page.get_by_label("Choose a folder").set_input_files(tmp_path / "site")
    finish(page, plant, 210)
    module = plant.modules.get()
    assert (module.inverter.endswith("Inverter 1"), module.combiner, plant.uploads.count()) == (
        True,
        "Combiner 2",
        1,
    )


@pytest.mark.own_servers
def test_the_settings_pages_are_accessible(page, plant, live_server):
    module = plant.modules.create(name="A")
    sections = (
        "",
        "verdicts/",
        "method/",
        "types/",
        "types/new/",
        "modules/",
        "imports/",
        "people/",
        "audit/",
    )
    for path in (
        "uploads/",
        f"modules/{module.id}/settings/",
        *(f"settings/{section}" for section in sections),
    ):
        assert page.goto(f"{live_server.url}/plants/{plant.id}/{path}").ok
        assert_accessible(page)

import pytest
from playwright.sync_api import expect

from pvportal.inventory import maintenance
from pvportal.plants.models import Role
from tests.attachments.making import pdf, photo
from tests.support.browser import assert_accessible, sign_in
from tests.support.plants import FIRST_NOON, make_member


@pytest.fixture(params=[1280, 390], ids=["desktop", "phone"])
def browser_context_args(request):
    on_a_phone = request.param < 600
    return {
        "viewport": {"width": request.param, "height": 844},
        "is_mobile": on_a_phone,
        "has_touch": on_a_phone,
    }


def chosen(**files):
    return [
        {"name": name.replace("_", "."), "mimeType": "", "buffer": content} for name, content in files.items()
    ]


def test_photos_of_a_repair_are_added_looked_at_edited_and_deleted(page, live_server, plant, module):
    maintenance.log(plant, plant.modules.all(), "repair", FIRST_NOON)
    sign_in(page, live_server.url, make_member(plant, Role.OPERATOR).email)
    page.goto(f"{live_server.url}{module.get_absolute_url()}attachments/?repair={module.events.get().id}")
    assert page.get_by_text("Take a photo").is_visible() == (page.viewport_size["width"] < 600)
    plug = photo(orientation=6, taken="2026:04:01 13:05:00")
    page.get_by_label("Choose photos or PDFs").set_input_files(
        chosen(plug_jpg=plug, bill_pdf=pdf(), notes_txt=b"x")
    )
    page.get_by_role("button", name="Attach").click()
    expect(page.locator("#photos")).to_contain_text("2 files are attached")
    expect(page.locator("#photos")).to_contain_text("notes.txt was not attached")
    card = page.get_by_role("listitem").filter(has_text="plug.jpg")
    expect(card).to_contain_text("Taken 1 Apr 2026, 13:05")
    assert module.events.get().attachments.count() == 2

    card.get_by_text("Edit or delete").click()
    assert_accessible(page)
    assert page.evaluate("document.documentElement.scrollWidth") <= page.viewport_size["width"]
    card.get_by_label("Caption").fill("Burnt plug")
    card.get_by_role("button", name="Save").click()
    with page.expect_download() as download:
        page.get_by_role("link", name="bill.pdf PDF").click()
    assert download.value.path().read_bytes() == pdf()

    bill = page.get_by_role("listitem").filter(has_text="bill.pdf")
    expect(card.get_by_role("img", name="Burnt plug")).to_be_visible()
    bill.get_by_text("Edit or delete").click()
    page.once("dialog", lambda dialog: dialog.accept())
    bill.get_by_role("button", name="Delete").click()
    expect(page.locator("#photos")).to_contain_text("bill.pdf has been deleted")

    # The phone's camera sends each photo as it is taken.
    for colour in ("blue", "green"):
        # htmx listens to a new form only once it has settled.
        expect(page.locator(".htmx-settling")).to_have_count(0)
        page.get_by_label("Take a photo").set_input_files(chosen(image_jpg=photo(colour)))
        expect(page.get_by_role("img", name="image.jpg")).to_have_count(1 if colour == "blue" else 2)

    card.get_by_role("img", name="Burnt plug").click()
    expect(page.locator("body > img")).to_have_js_property("naturalHeight", 80)

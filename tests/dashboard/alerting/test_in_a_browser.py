from django.urls import reverse
from playwright.sync_api import expect
from pypdf import PdfReader

from pvportal.alerts.models import Alert, Subscription
from pvportal.alerts.subscriptions import unsubscribe_path
from pvportal.plants.models import Role
from tests.support.browser import assert_accessible, sign_in
from tests.support.plants import history, make_member, make_plant, rows, upload

LONG_NAME = "Row" + "0123456789" * 6


def test_from_subscribing_to_an_alert_its_evidence_and_its_repair(live_server, page):
    plant = make_plant()
    upload(plant, history("A", added_rs=0.5), history(LONG_NAME, added_rs=0.12))
    sign_in(page, live_server.url, make_member(plant, Role.MANAGER).email)
    page.goto(live_server.url + reverse("alerts", args=[plant.id]))
    page.get_by_role("link", name="Get these by email").click()
    own = page.locator("form", has_text="Your email")
    expect(own.get_by_label("On", exact=True)).to_be_hidden()
    own.get_by_label("How often").select_option("Weekly")
    own.get_by_label("On", exact=True).select_option("Friday")
    own.get_by_role("button", name="Subscribe").click()
    expect(page.get_by_role("status")).to_contain_text("on Fridays at 07:00")

    pages = [reverse(name, args=[plant.id]) for name in ("alerts", "outbox", "subscriptions")]
    pages += [Alert.objects.get(module__name=LONG_NAME).get_absolute_url()]
    for path in (*pages, unsubscribe_path(Subscription.objects.get())):
        page.goto(live_server.url + path)
        for width, scheme in ((360, "dark"), (1280, "light")):
            page.set_viewport_size({"width": width, "height": 800})
            page.emulate_media(color_scheme=scheme)
            assert_accessible(page)
            assert page.locator("html").evaluate("html => html.scrollWidth") <= width, path

    page.goto(live_server.url + pages[0])
    page.get_by_role("link", name="A: High series resistance").click()
    page.locator("form", has_text="Respond").get_by_label("Note").fill("Van booked")
    page.get_by_role("button", name="Acknowledge").press("Enter")
    expect(page.locator(".timeline li").first).to_contain_text("Acknowledged by manager")
    with page.expect_download() as download:
        page.get_by_role("link", name="Evidence sheet").click()
    assert "Risk of overheating" in PdfReader(download.value.path()).pages[0].extract_text()

    page.get_by_label("Assign to").select_option(index=1)
    page.get_by_label("Due", exact=True).fill("2026-05-02")
    page.get_by_label("Due", exact=True).press("Enter")
    expect(page.locator(".timeline li").first).to_contain_text("with the due date 2 May 2026")
    page.get_by_label("What was done").select_option("Repair")
    page.get_by_label("When").fill("2026-05-03T08:00")
    page.get_by_role("button", name="Log it").click()
    expect(page.get_by_text("is not yet checked")).to_be_visible()
    upload(plant, rows("A", [33], 1, added_rs=0.5))
    page.goto(live_server.url + pages[0])
    page.get_by_role("link", name="Mine").click()
    expect(page.locator("tbody tr")).to_contain_text(["The repair did not work"])
    page.get_by_role("link", name="See the mail that it would send").click()
    expect(page.get_by_alt_text("Series resistance over time").first).to_have_js_property(
        "naturalWidth", 1040
    )

    page.goto(live_server.url + pages[0])
    page.get_by_label("Tick all").check()
    page.get_by_role("button", name="Resolve").click()
    expect(page.get_by_role("heading", name="No open alerts")).to_be_visible()

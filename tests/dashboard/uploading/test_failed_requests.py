"""What a page shows when a request that htmx makes cannot be answered."""

from django.contrib.sessions.models import Session
from playwright.sync_api import expect

from pvportal.plants.models import Role
from tests.support.bare_files import bare_files, saved_in_a_zip, upload_zip
from tests.support.browser import sign_in
from tests.support.plants import make_member, make_plant


def test_accepting_says_that_the_network_is_down_and_leads_to_signing_in(live_server, context):
    plant = make_plant()
    address = upload_zip(plant, saved_in_a_zip(bare_files("Inv1/String{}.csv", 2))).get_absolute_url()
    # The `page` fixture would fail on the console's report of the lost request.
    page = context.new_page()
    sign_in(page, live_server.url, make_member(plant, Role.OPERATOR).email)
    page.goto(live_server.url + address)
    page.get_by_label("Modules in series").fill("19")

    context.set_offline(True)
    page.get_by_role("button", name="Accept all").click()
    expect(page.get_by_role("alert")).to_contain_text("The portal cannot be reached")
    expect(page.get_by_label("Modules in series")).to_have_value("19")

    context.set_offline(False)
    Session.objects.all().delete()
    page.get_by_role("button", name="Accept all").click()
    page.wait_for_url(f"{live_server.url}/login/?next={address}")

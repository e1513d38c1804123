"""The administrator's page, and what others see of webhooks."""

import io
from zipfile import ZipFile

import pytest
from django.contrib.auth.models import User
from django.urls import reverse
from playwright.sync_api import expect
from standardwebhooks import WebhookVerificationError

from pvportal.alerts.models import Mail, Webhook
from pvportal.plants.models import Role
from tests.alerts.helpers import see
from tests.support.browser import PASSWORD, assert_accessible, sign_in
from tests.support.plants import make_member, make_plant
from tests.webhooks.making import make_webhook, post
from tests.webhooks.receiver import PATH

CHIEF = "chief@example.org"


def test_an_address_that_cannot_work_is_refused_with_the_reason(admin_client, plant):
    reasons = {
        "ftp://127.0.0.1/a": "must begin with",
        "127.0.0.1/a": "must begin with",
        "http://127.0.0.1/a b": "has a space",
        "http://127.0.0.1/a\r\nb": "has a space",
        "http:///a": "is not valid",
        "http://127.0.0.1:99999/": "is not valid",
        "http://[::1/": "is not valid",
    }
    for url, reason in reasons.items():
        sent = {"action": "save", "name": "Chat", "url": url, "lowest_severity": 1, "all_plants": "on"}
        assert reason in admin_client.post(reverse("webhooks"), sent).text, url
    assert not Webhook.objects.exists()


def test_a_manager_sees_deliveries_but_no_address_or_secret(client, plant, receiver, caplog):
    receiver.status = 404
    webhook = make_webhook(receiver.url)
    see(plant, {"A": 2})
    post()
    assert PATH in Webhook.objects.get().reply

    client.force_login(make_member(plant, Role.MANAGER))
    pages = [reverse(name, args=[plant.id]) for name in ("outbox", "alerts", "subscriptions", "audit")]
    seen = [client.get(page + variant).getvalue() for page in pages for variant in ("", "?export=csv")]
    assert b"Crew chat" in seen[0] and b"404 Not Found" in seen[0] and b"Added the webhook" in seen[-1]
    copy = ZipFile(io.BytesIO(client.get(f"/plants/{plant.id}/settings/backup/").getvalue()))
    everything = b"".join([*seen, *map(copy.read, copy.namelist()), caplog.text.encode()]).decode()
    assert not any(secret in everything for secret in (PATH, receiver.url.split("/")[2], webhook.secret))

    for action in ("remove", "test"):
        client.post(pages[2], {"action": action, "address": ""})
    assert (webhook.subscriptions.count(), Mail.objects.get().state) == (1, "waiting")
    client.force_login(make_member(plant, Role.OPERATOR))
    assert "Crew chat" not in client.get(pages[0]).text


def test_a_replaced_secret_signs_the_posts_that_were_waiting(admin_client, plant, receiver):
    receiver.status = 401
    webhook = make_webhook(receiver.url)
    see(plant, {"A": 2})
    post()
    sent = {"action": "new_secret", "webhook": webhook.id}
    page = admin_client.post(reverse("webhooks", query={"edit": webhook.id}), sent, follow=True).text
    new = Webhook.objects.get().secret
    assert new in page and webhook.secret not in page
    assert plant.audit_entries.first().action == "Replaced the secret of the webhook “Crew chat”"

    receiver.status = 200
    post()
    assert receiver.posts[-1].verified(new) == receiver.posts[0].verified(webhook.secret)
    assert Mail.objects.get().state == "sent"
    with pytest.raises(WebhookVerificationError):
        receiver.posts[-1].verified(webhook.secret)


def test_posts_that_keep_failing_are_shown_where_people_work(client, admin_client, plant, receiver):
    alerts, note = reverse("alerts", args=[plant.id]), "have not reached the webhook “Crew chat”"
    receiver.status = 404
    make_webhook(receiver.url)
    see(plant, {"A": 2})
    post()
    assert note not in admin_client.get("/work/").text
    post()
    post()
    assert note in admin_client.get("/work/").text
    for role in (Role.OPERATOR, Role.MANAGER):
        client.force_login(make_member(plant, role))
        assert (note in client.get(alerts).text) == (role == Role.MANAGER)
    receiver.status = 200
    post()
    assert note not in admin_client.get("/work/").text


@pytest.mark.parametrize("width", [1280, 390])
def test_adding_testing_correcting_and_removing_a_webhook(live_server, page, receiver, width):
    def check():
        assert_accessible(page)
        assert page.locator("html").evaluate("html => html.scrollWidth") <= width

    def test(result):
        page.get_by_role("button", name="Send a test").click()
        expect(page.get_by_text("The test is being sent")).to_be_visible()
        post()
        expect(page.get_by_text(result)).to_be_visible()

    plant, _ = make_plant(), make_plant("Field")
    User.objects.create_superuser(CHIEF, CHIEF, PASSWORD)
    page.set_viewport_size({"width": width, "height": 800})
    sign_in(page, live_server.url, CHIEF)
    page.goto(live_server.url + reverse("webhooks"))
    page.get_by_label("Name").fill("Crew chat")
    page.get_by_label("Address").fill(receiver.url)
    page.get_by_label("All plants").uncheck()
    page.get_by_role("button", name="Add the webhook").click()
    expect(page.get_by_text("Choose at least one plant")).to_be_visible()
    page.get_by_label("Roof").check()
    page.get_by_role("button", name="Add the webhook").click()
    receiver.status = 400
    test("The receiver answered 400 Bad Request")
    check()

    page.get_by_role("link", name="Settings and secret").click()
    secret = page.locator("#secret").inner_text()
    page.get_by_label("Post only the text").check()
    page.get_by_role("button", name="Save").click()
    receiver.status = 200
    test("The test arrived")
    assert list(receiver.posts[-1].verified(secret)) == ["text"]
    assert Webhook.objects.get().subscriptions.get().plant == plant

    receiver.status = 503
    see(plant, {"A": 2})
    post()
    page.reload()
    page.get_by_role("link", name="A: Hot spot").click()
    expect(page.locator("tbody tr").first).to_contain_text("503 Service Unavailable")
    check()
    page.go_back()
    page.on("dialog", lambda dialog: dialog.accept())
    page.get_by_role("button", name="Remove").click()
    expect(page.get_by_role("status")).to_contain_text("is removed")
    assert not Mail.objects.filter(state="waiting").exists()

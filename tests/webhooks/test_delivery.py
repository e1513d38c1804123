"""Receivers that fail, and a portal that does."""

import base64
import ssl
import subprocess
from datetime import timedelta

from django.utils import timezone

from pvportal.alerts.models import Mail, Webhook
from pvportal.alerts.subscriptions import subscribe
from pvportal.alerts.webhooks import managing, posting, transport
from tests.alerts.helpers import see, send
from tests.needs import program
from tests.support.plants import HEADING, history, make_plant, write_datasheet
from tests.support.servers import wait_for
from tests.webhooks.making import make_webhook, post
from tests.webhooks.receiver import PATH


def try_out(url, name="Crew chat"):
    """Return the error of a test, and the details."""
    webhook = make_webhook(url, name)
    managing.send_test(webhook)
    post()
    return managing.posts_of(webhook).get().error, Webhook.objects.get(id=webhook.id).reply


def test_a_failed_post_is_repeated_as_it_was_and_is_not_overtaken(plant, receiver):
    webhook = make_webhook(receiver.url)
    see(plant, {"A": 2})
    pauses = []
    for receiver.status in (500, 404, 400):
        post()
        pauses.append(Mail.objects.get(sealed=True).due - timezone.now())
        see(plant, {})
    assert timedelta(0) < pauses[0] < pauses[2]
    receiver.status = 204
    post()
    post()
    assert receiver.events() == [[("opened", "A")]] * 4 + [[("ended", "A")]]
    assert len({(each.headers["webhook-id"], each.body) for each in receiver.posts[:4]}) == 1
    assert receiver.posts[4].headers["webhook-id"] != receiver.posts[0].headers["webhook-id"]
    assert all(each.verified(webhook.secret) for each in receiver.posts)


def test_a_busy_receiver_is_left_alone_by_all_plants_for_as_long_as_it_asks(plant, receiver):
    make_webhook(receiver.url)
    for each in (plant, make_plant("Other")):
        see(each, {"A": 2})
    receiver.status, receiver.headers = 429, {"Retry-After": "120"}
    post()
    posting.post_due()
    assert len(receiver.posts) == 1
    assert Mail.objects.filter(due__gt=timezone.now() + timedelta(seconds=60)).count() == 2


def test_a_post_that_is_held_up_goes_with_corrected_settings_or_is_skipped(plant, receivers):
    wrong, right = receivers(), receivers()
    wrong.status = right.status = 400
    webhook = make_webhook(wrong.url)
    see(plant, {"A": 2})
    post()
    webhook.url, webhook.text_only = right.url, True
    managing.save(webhook, [], "chief")
    posting.post_due()
    assert right.posts[0].data == {"text": wrong.posts[0].data["text"]}

    see(plant, {"A": 3})
    managing.skip(webhook, managing.held_up(webhook).get().id, "chief")
    right.status = 200
    post()
    assert list(Mail.objects.order_by("id").values_list("state", flat=True)) == ["cancelled", "sent"]


def test_a_redirect_is_not_followed(plant, receivers):
    moved, target = receivers(), receivers()
    moved.status, moved.headers = 307, {"Location": target.url}
    error, details = try_out(moved.url)
    assert "307" in error and "Redirects are not followed" in error and details == target.url
    assert target.posts == []


def test_a_reply_that_drips_or_never_ends_is_cut_off(plant, receivers, monkeypatch):
    endless, dripping = receivers(), receivers()
    endless.behave, dripping.behave = endless.flood, dripping.drip
    assert try_out(endless.url) == ("The receiver answered 500 Internal Server Error.", "x" * 500)
    monkeypatch.setattr(transport, "DEADLINE_SECONDS", 0.5)
    assert try_out(dripping.url, "Slow")[0] == "The receiver did not answer in time."


def test_a_dead_receiver_holds_up_neither_another_nor_mail(plant, receivers, server):
    dead, alive = receivers(), receivers()
    dead.stop()
    make_webhook(dead.url, "Dead")
    make_webhook(alive.url, "Alive")
    subscribe(plant, "me@example.org")
    see(plant, {"A": 2})
    post()
    send()
    assert (len(alive.posts), len(server.messages)) == (1, 1)
    waiting = Mail.objects.values_list("recipient", "error").get(state="waiting")
    assert waiting == ("Dead", "The receiver refused the connection.")


def test_a_certificate_must_be_trusted_and_name_the_host(plant, receivers, tmp_path, monkeypatch):
    def receiver_for(name):
        certificate, key = tmp_path / f"{name}.pem", tmp_path / f"{name}.key"
        options = f"req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName={name}"
        command = [program("openssl"), *options.split(), "-out", certificate, "-keyout", key]
        subprocess.run(command, check=True, capture_output=True)
        tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        tls.load_cert_chain(certificate, key)
        return receivers(tls=tls), str(certificate)

    untrusted = "The receiver's certificate is not trusted."
    own, certificate = receiver_for("IP:127.0.0.1")
    assert try_out(own.url, "Unknown")[0] == untrusted
    monkeypatch.setenv("SSL_CERT_FILE", certificate)
    assert try_out(own.url, "Trusted")[0] == ""
    foreign, certificate = receiver_for("DNS:other.example")
    monkeypatch.setenv("SSL_CERT_FILE", certificate)
    assert try_out(foreign.url, "Foreign")[0] == untrusted
    assert (len(own.posts), len(foreign.posts)) == (1, 0)


def test_a_login_and_a_query_in_the_address_reach_the_receiver(plant, receiver):
    assert try_out(receiver.url.replace("//", "//me:p%40ss@") + "/ä?key=a%3D&b=1#part") == ("", "")
    (sent,) = receiver.posts
    assert sent.path == f"{PATH}/%C3%A4?key=a%3D&b=1"
    assert base64.b64decode(sent.headers["Authorization"].removeprefix("Basic ")) == b"me:p@ss"
    assert (sent.data["test"], sent.data["alerts"]) == (True, [])


def test_serve_mails_past_a_hanging_receiver_and_repeats_its_post_after_a_kill(
    portal, receiver, smtp, tmp_path
):
    portal.env["EMAIL_URL"] = smtp.url
    (tmp_path / "a.csv").write_text(HEADING + history("A", added_rs=0.12))
    script = (
        "from pvportal.alerts.webhooks.managing import save\n"
        f"save(Webhook(name='Chat', url='{receiver.url}'), [], 'chief')"
    )
    portal.run("shell", "-c", script)
    portal.run("ingest", "a.csv", "--plant", "Roof", "--datasheet", write_datasheet(tmp_path))
    receiver.behave = receiver.drip
    portal.serve()
    wait_for(lambda: receiver.posts, "the post")
    portal.run("subscribe", "me@example.org", "--plant", "Roof")
    wait_for(lambda: smtp.messages, "the mail")
    wait_for(lambda: portal.count("alerts_mail WHERE is_post AND owner != ''"), "a try that hangs")
    receiver.behave = None
    for scheduler in portal.processes("scheduler"):
        scheduler.kill()
    wait_for(lambda: portal.count("alerts_mail WHERE state = 'sent'") == 2, "the post to arrive")
    portal.stop()

    ((secret,),) = portal.query("SELECT secret FROM alerts_webhook")
    assert len(receiver.posts) > 1 and receiver.posts[-1].verified(secret)["alerts"][0]["module"] == "A"
    assert len({(each.headers["webhook-id"], each.body) for each in receiver.posts}) == 1
    assert PATH not in portal.log.read_text()

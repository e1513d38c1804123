"""Each value works, or stops the start with its variable's name."""

import runpy
from email.headerregistry import Address

import pytest
from django.test import Client

from pvportal.environment import SetupError
from pvportal.invocation import PACKAGE


def settings_with(monkeypatch, **variables):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    return runpy.run_path(str(PACKAGE / "settings.py"))


@pytest.mark.parametrize(
    ("url", "host"),
    [
        ("http://[2001:DB8:0::1]:8080", "[2001:db8::1]:8080"),
        ("https://Sonne.straße.example/", "sonne.xn--strae-oqa.example"),
        ("https://PV.example.org:443", "pv.example.org"),
        ("http://pv.example.org.:81", "pv.example.org.:81"),
        ("http://192.0.2.1", "192.0.2.1"),
    ],
)
def test_the_public_address_takes_what_a_browser_sends_for_it(db, monkeypatch, settings, url, host):
    made = settings_with(monkeypatch, PVPORTAL_URL=url)
    settings.ALLOWED_HOSTS = made["ALLOWED_HOSTS"]
    assert Client().get("/login/", headers={"Host": host}).status_code == 200
    assert made["CSRF_TRUSTED_ORIGINS"] == [f"{url.partition(':')[0]}://{host}"]
    assert Address(addr_spec=made["DEFAULT_FROM_EMAIL"]).username == "pvportal"


@pytest.mark.parametrize(
    ("written", "sender"),
    [
        ("pv@localhost", "pv@localhost"),
        ("<pv@example.org>", "pv@example.org"),
        ('"Roof, Inc." <pv@example.org>', '"Roof, Inc." <pv@example.org>'),
        ("Dach Süd <pv@straße.example>", "Dach Süd <pv@xn--strae-oqa.example>"),
    ],
)
def test_a_sender_may_have_a_name(monkeypatch, written, sender):
    assert settings_with(monkeypatch, PVPORTAL_MAIL_FROM=written)["DEFAULT_FROM_EMAIL"] == sender


BAD = {
    "PVPORTAL_URL": [
        "http://pv_1.example.org",
        "http://a b",
        "http://☃.example",
        "http://a..b",
        "http://[v1.a:b]",
    ],
    "PVPORTAL_MAIL_FROM": [
        *("pvportal", "pv@", "@example.org", "pv at example.org", "a@b@example.org", "Roof pv@example.org"),
        *("a@example.org, b@example.org", "Roof <pv@example.org", "ü@example.org", "A\nB <pv@example.org>"),
        "pv@example..org",
    ],
    "PVPORTAL_PORT": ["http"],
    "REDIS_URL": ["rediss://localhost?ssl_cert_reqs=yes"],
    "EMAIL_URL": ["smtp://☃.example"],
}


@pytest.mark.parametrize(("name", "value"), [(name, value) for name in BAD for value in BAD[name]])
def test_a_value_that_cannot_work_is_named(monkeypatch, name, value):
    with pytest.raises(SetupError, match=name):
        settings_with(monkeypatch, **{name: value})

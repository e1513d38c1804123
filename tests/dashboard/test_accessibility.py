"""Opens the main pages of every part of the portal, wide and light, and then narrow and dark."""

import pytest
from django.contrib.auth.models import User

from tests.plants.test_access import address, ids, routes  # noqa: F401
from tests.support.browser import assert_accessible, sign_in

FOR_ANYONE = ("login", "manual", "manual-page")
SIGNED_IN = (
    *("fleet", "plant", "module", "sweep", "spectrum", "operating", "operating-day", "visit"),
    *("work", "alerts", "alert", "claims", "uploads", "upload", "settings", "webhooks", "status"),
)


@pytest.mark.own_servers
def test_the_main_pages_are_accessible_and_fit_a_phone_light_and_dark(page, live_server, ids):  # noqa: F811
    known = dict(routes())

    def check(name):
        assert page.goto(live_server.url + address(known[name], ids | {"name": "formats"})).ok, name
        for scheme, width in (("light", 1280), ("dark", 390)):
            page.set_viewport_size({"width": width, "height": 800})
            page.emulate_media(color_scheme=scheme)
            page.wait_for_function(f"() => document.documentElement.scrollWidth <= {width}")
            assert_accessible(page)
        assert page.locator(".masthead nav").evaluate_all(
            "all => all.every(nav => nav.scrollWidth <= nav.clientWidth)"
        )

    for name in FOR_ANYONE:
        check(name)
    User.objects.update(is_superuser=True)
    sign_in(page, live_server.url, User.objects.get().email)
    for name in SIGNED_IN:
        check(name)

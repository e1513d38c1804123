"""A manager makes a token in the browser, and programs use it over HTTP."""

import os
import runpy
import subprocess
import sys

from playwright.sync_api import expect

from pvportal.plants.models import Role
from pvportal.sweeps.models import Upload
from tests.api.caller import Caller, simulated
from tests.needs import ROOT
from tests.support.browser import assert_accessible, sign_in
from tests.support.plants import make_member, make_plant
from tests.support.servers import free_port

LOGGER = ROOT / "docs" / "examples" / "logger.py"


def test_a_token_made_in_the_browser_works_in_the_reference_until_revoked(page, live_server):
    plant = make_plant()
    sign_in(page, live_server.url, make_member(plant, Role.MANAGER).email)
    tokens_page = f"{live_server.url}/plants/{plant.id}/settings/tokens/"
    page.goto(tokens_page)
    page.get_by_label("Name").fill("Roof logger")
    page.get_by_role("button", name="Make the token").click()
    secret = page.locator("#secret").inner_text()
    assert_accessible(page)

    page.get_by_role("link", name="API reference").click()
    page.get_by_text("Get Plant").wait_for()
    assert_accessible(page)
    page.get_by_role("button", name="Authorize").first.click()
    page.locator(".modal-ux input").fill(secret)
    page.get_by_role("button", name="Apply credentials").click()
    page.locator(".modal-ux .btn-done").click()
    page.get_by_text("Get Plant").click()
    page.get_by_role("button", name="Try it out").click()
    page.get_by_placeholder("plant_id").fill(str(plant.id))
    page.get_by_role("button", name="Execute").click()
    expect(page.locator(".live-responses-table")).to_contain_text('"name": "Roof"')

    page.goto(tokens_page)
    assert secret not in page.content()
    page.once("dialog", lambda dialog: dialog.accept())
    page.get_by_role("button", name="Revoke Roof logger").click()
    page.get_by_text("no longer works").wait_for()
    headers = {"Authorization": f"Bearer {secret}"}
    assert page.request.get(f"{live_server.url}/api/v1/plants/{plant.id}/", headers=headers).status == 401


def test_the_example_logger_loses_nothing_and_is_not_held_up_by_a_bad_sweep(live_server, tmp_path):
    api, spool, sweep = Caller(make_plant()), runpy.run_path(str(LOGGER))["spool"], simulated()
    spool(tmp_path, "A1", sweep["voltage"], sweep["current"][1:])
    spool(tmp_path, "A1", sweep["voltage"], sweep["current"])

    def run(portal, token):
        # -S: with the standard library alone.
        command = [sys.executable, "-S", LOGGER, portal + api.root, tmp_path]
        variables = {**os.environ, "PVPORTAL_TOKEN": token, "no_proxy": "*"}
        done = subprocess.run(command, env=variables, capture_output=True, text=True)
        return done.returncode, sorted(path.suffix for path in tmp_path.iterdir())

    assert run(f"http://127.0.0.1:{free_port()}", api.secret) == (1, [".json", ".json"])
    assert run(live_server.url, "a wrong token") == (1, [".json", ".json"])
    assert run(live_server.url, api.secret) == (0, [".refused"])
    assert Upload.objects.get().channel == "api"

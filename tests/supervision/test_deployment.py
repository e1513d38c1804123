"""The portal as it is shipped: from a wheel, and behind a TLS proxy."""

import re
import shutil
import subprocess
import sys
import sysconfig
import venv

import pytest
import requests
from hatchling.builders.wheel import WheelBuilder

from pvportal import environment
from pvportal.dashboard.manual.contents import SERVED
from tests.needs import ROOT
from tests.support.browser import PASSWORD, create_first_account
from tests.support.plants import HEADING, rows, write_datasheet
from tests.support.servers import listens, wait_for

PUBLIC = "https://pv.example.org"


@pytest.mark.own_servers
def test_behind_a_tls_proxy_the_checks_are_clean_and_clients_are_told_apart(portal):
    portal.env["PVPORTAL_URL"] = PUBLIC
    assert "no issues (0 silenced)" in portal.run("check", "--deploy", "--fail-level", "DEBUG").stdout
    assert portal.run("setup_link").stdout.startswith(f"{PUBLIC}/setup/")

    def as_proxy(client, path="/login/", **form):
        # A client can put anything first in the list; only what the proxy appends is to be believed.
        forwarded = {"X-Forwarded-Proto": "https", "X-Forwarded-For": f"198.51.100.7, {client}"}
        headers = {"Host": "pv.example.org", "Origin": PUBLIC, "Cookie": f"csrftoken={'a' * 32}", **forwarded}
        form["csrfmiddlewaretoken"] = "a" * 32
        return requests.post(portal.url + path, form, headers=headers, allow_redirects=False)

    web = portal.start("web", "--port", portal.port)
    try:
        wait_for(lambda: listens(portal.port) or web.poll() is not None, "the web process")
        assert requests.get(f"{portal.url}/healthz", allow_redirects=False).status_code == 200
        assert requests.get(f"{portal.url}/login/", allow_redirects=False).status_code == 301
        account = {"username": "someone@example.org", "password": PASSWORD}
        assert [as_proxy("192.0.2.1", **account).status_code for _ in range(5)] == [200] * 4 + [429]
        other = as_proxy("192.0.2.2", **account)
        assert other.status_code == 200
        assert "max-age" in other.headers["Strict-Transport-Security"]
    finally:
        web.kill()
        web.wait()
    assert {str(row[0]) for row in portal.query("SELECT ip_address FROM axes_accessattempt")} == {
        "192.0.2.1",
        "192.0.2.2",
    }


def install_wheel(folder):
    """Into a new environment that borrows this one's packages, so that nothing is fetched."""
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(folder), versions=["standard"])
    venv.create(folder, symlinks=True)
    pip = [sys.executable, "-m", "pip", "--python", folder / "bin" / "python"]
    subprocess.run([*pip, "install", "--quiet", "--no-index", "--no-deps", "--no-compile", wheel], check=True)
    (packages,) = folder.glob("lib/*/site-packages")
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    # Spares compiling the same kernels again. A cache is used only if the sources are identical.
    for cached in (ROOT / "fitting").rglob("*.nb[ic]"):
        copy = packages / cached.relative_to(ROOT)
        copy.parent.mkdir(exist_ok=True)
        shutil.copy(cached, copy)
    return folder / "bin" / "pvportal"


@pytest.mark.own_servers
@pytest.mark.first_start
def test_installed_from_a_wheel_it_takes_a_file_to_a_verdict_and_a_mail(portal, page, smtp, tmp_path):
    portal.program = [install_wheel(tmp_path / "installed")]
    portal.env = {**portal.env, "PYTHONPATH": "", "EMAIL_URL": smtp.url}
    (tmp_path / "baseline.csv").write_text(HEADING + rows("B7", range(21)))
    (tmp_path / "now.csv").write_text(HEADING + rows("B7", range(21, 31), added_rs=0.15))
    portal.run("ingest", "baseline.csv", "--plant", "Roof", "--datasheet", write_datasheet(tmp_path))
    portal.run("subscribe", "field@example.org", "--plant", "Roof")
    assert portal.run("status", "--help").stdout.startswith(f"usage: {portal.program[0]} status")
    portal.serve()
    assert all("installed" in child.cmdline()[0] for child in portal.processes())
    create_first_account(page, portal)
    page.goto(f"{portal.url}/plants/1/uploads/")
    page.locator("input[type=file]").first.set_input_files(tmp_path / "now.csv")
    # The page's requests are routed through this thread, so they move only while it waits on the page.
    page.locator("#stored").wait_for(timeout=180_000)
    assert "B7" in wait_for(lambda: smtp.messages, "the mail")[0]["Subject"]
    page.goto(f"{portal.url}/plants/1/")
    page.get_by_role("link", name="B7").first.click()
    page.locator(".badge.state-ageing").first.wait_for()
    page.locator(".js-plotly-plot").first.wait_for()
    assert page.request.get(f"{portal.url}/plants/1/report.pdf").body().startswith(b"%PDF")
    assert environment.release() in page.request.get(f"{portal.url}/status/").text()
    assert page.request.get(f"{portal.url}/healthz?strict").ok
    page.get_by_role("link", name="Help", exact=True).click()
    page.get_by_role("heading", name="A module", exact=True).wait_for()
    assert page.request.get(f"{portal.url}/manual/images/module.png").body().startswith(b"\x89PNG")
    (docs,) = tmp_path.glob("installed/lib/*/site-packages/pvportal/docs")
    assert {path.name for path in docs.iterdir()} == {"images", *(f"{name}.md" for name in SERVED)}


@pytest.mark.parametrize("value", ["0", "-1", "many", "1e3"])
def test_a_bad_number_in_the_environment_is_named(monkeypatch, value):
    monkeypatch.setenv("PVPORTAL_API_REQUESTS_PER_MINUTE", value)
    with pytest.raises(environment.SetupError, match="PVPORTAL_API_REQUESTS_PER_MINUTE should be"):
        environment.whole_number("PVPORTAL_API_REQUESTS_PER_MINUTE", 600)


def test_the_manual_lists_every_variable_that_an_operator_can_set():
    code = "".join((ROOT / "pvportal" / name).read_text() for name in ("settings.py", "environment.py"))
    read = set(re.findall(r"(?:environ\.get|service_url|whole_number)\(\s*[\"'](\w+)", code))
    listed = set(re.findall(r"^\| `([A-Z_]+)` ", (ROOT / "docs" / "running.md").read_text(), re.MULTILINE))
    assert "DATABASE_URL" in read
    assert read - listed == {"PVPORTAL_DEMO", "PVPORTAL_SERVED_AT"}  # `serve` sets these for its processes.

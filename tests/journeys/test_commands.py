import signal
import socket
import subprocess
from urllib.request import urlopen

import psutil
import pytest

from tests.support.plants import HEADING, history, rows, write_datasheet
from tests.support.servers import wait_for


@pytest.mark.first_start
def test_ingest_status_and_subscribe_then_serve_mails_once(portal, smtp, tmp_path):
    (tmp_path / "good.csv").write_text(HEADING + history("A") + history("B", 0.12))
    (tmp_path / "empty.csv").touch()
    options = ("--plant", "Roof", "--datasheet", write_datasheet(tmp_path))
    done = portal.run(
        "ingest", "empty.csv", "absent.csv", "good.csv", *options, "--timezone", "Europe/Rome", expect=1
    )
    assert "186 stored" in done.stdout
    assert "empty.csv: the file is empty" in done.stderr
    assert "absent.csv: cannot be opened" in done.stderr
    status = portal.status("Roof")
    assert [(name, row["state"]) for name, row in status.items()] == [("B", "ageing"), ("A", "ok")]
    assert list(status["A"]) == [
        *("module", "state", "sweeps", "accepted", "rs", "baseline_rs"),
        *("delta_rs", "delta_rs_low", "delta_rs_high", "findings"),
        *("attention", "power_loss", "power_loss_low", "power_loss_high", "power_basis", "power_change"),
        *("sources", "since", "power_rate", "power_rate_low", "power_rate_high", "readings", "energy_kwh"),
    ]
    portal.run("subscribe", "field@example.org", "--plant", "Roof")
    portal.env["EMAIL_URL"] = smtp.url
    portal.serve()
    wait_for(lambda: smtp.messages, "the email")

    (tmp_path / "more.csv").write_text(HEADING + rows("B", [31, 32], added_rs=0.12))
    assert "6 stored, 186 duplicate" in portal.run("ingest", "good.csv", "more.csv", *options).stdout
    assert portal.status("Roof")["B"]["sweeps"] == 99
    assert len(smtp.messages) == portal.count("alerts_alert") == 1


@pytest.mark.own_servers
def test_mistakes_get_one_line_that_names_the_cause(portal, tmp_path):
    (tmp_path / "a.csv").write_text(HEADING + rows("A", [0]))
    with socket.create_server(("127.0.0.1", 0)) as taken:
        for arguments, cause in (
            (("ingest", "a.csv", "--plant", "P", "--timezone", "Mars/Base"), "is not a time zone"),
            (("ingest", "a.csv", "--plant", "P", "--datasheet", "a.csv"), "not valid JSON"),
            (("status", "--plant", "P"), "no plant named “P”"),
            (("serve", "--port", taken.getsockname()[1]), "already in use"),
        ):
            (line,) = portal.run(*arguments, expect=1).stderr.splitlines()
            assert cause in line
    portal.env["EMAIL_URL"] = "mail.example.org"
    assert "EMAIL_URL should look like" in portal.run("status", "--plant", "P", expect=1).stderr


@pytest.mark.own_servers
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_serve_listens_on_loopback_and_leaves_no_process_behind(portal, stop):
    portal.serve(web=2)
    children = portal.processes()
    assert sorted(child.cmdline()[4] for child in children) == ["scheduler", "web", "web", "worker", "worker"]
    listening = [c.laddr for child in children for c in child.net_connections() if c.status == "LISTEN"]
    assert listening == [("127.0.0.1", portal.port)] * 2
    assert (portal.data / "secret-key").stat().st_mode & 0o077 == 0
    portal.server.send_signal(stop)
    assert portal.server.wait(30) == (0 if stop == signal.SIGINT else -stop)
    wait_for(lambda: not any(map(runs, children)), "every process to stop", 30)


@pytest.mark.own_servers
def test_the_printed_link_works_when_serve_listens_on_another_address(portal):
    portal.serve("--host", "127.0.0.2")
    link = portal.one_time_link()
    assert link.startswith(f"http://127.0.0.2:{portal.port}/") and urlopen(link).status == 200


@pytest.mark.own_servers
def test_each_web_process_answers_on_the_one_port(portal):
    portal.serve(web=2)
    for stopped in portal.processes("web"):
        stopped.suspend()
        assert urlopen(f"{portal.url}/healthz", timeout=60).status == 200
        stopped.resume()


def runs(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.own_servers
@pytest.mark.first_start
def test_the_demo_is_labelled_simulated_and_kept_apart(portal, smtp, page):
    portal.env["EMAIL_URL"] = smtp.url
    # The link comes and works while nothing can be fitted.
    go = portal.folder / "go"
    portal.before_each_fit(f"while not os.path.exists({str(go)!r}): time.sleep(0.1)")
    portal.serve("--demo", web=None)
    page.goto(portal.one_time_link())
    assert "Simulated data" in page.locator("main").inner_text()
    filling = page.get_by_text("The demo is being filled")
    assert filling.is_visible()
    go.touch()
    wait_for(lambda: "The demo is ready." in portal.log.read_text(), "the demo", 400)
    filling.wait_for(state="detached")
    page.get_by_role("link", name="Simulated warehouse roof").first.wait_for()
    assert "Plants ready: 0 of 3" in portal.log.read_text()
    assert "locked" not in portal.log.read_text()
    assert sorted(path.name for path in portal.data.iterdir()) == ["demo"]
    portal.env["PVPORTAL_DEMO"] = "1"
    modules = portal.status("Simulated plant").values()
    assert len(modules) == 60
    assert {row["state"] for row in modules} >= {"ok", "watch", "ageing", "severe"}
    assert {"steps", "shunt", "low_voltage"} <= {name for row in modules for name in row["findings"]}
    portal.data /= "demo"
    portal.env.pop("DATABASE_URL", None)
    assert portal.count("threepoint_outcome WHERE state = 'severe'") == 1
    assert portal.count("spectra_diagnosis WHERE lasting_mismatch") == 1
    assert smtp.messages == []


@pytest.mark.own_servers
@pytest.mark.first_start
def test_run_explains_itself(portal):
    script = portal.program[1].replace("manage.py", "run")
    assert "./run demo" in subprocess.check_output([portal.program[0], script, "--help"], text=True)

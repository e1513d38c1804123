"""An installation of 0.1.0 has every module assessed again, and its subscribers hear of it once."""

import pytest

from tests.releases.make_fixture import FOLDER
from tests.support.servers import wait_for


@pytest.mark.first_start
def test_an_upgrade_assesses_idle_modules_again_and_keeps_the_alerts(portal, smtp):
    portal.run("restore", FOLDER / "0.1.0.zip")
    history = "SELECT id, kind, alert_id FROM alerts_alertevent ORDER BY id"
    events, alerts = portal.query(history), portal.query("SELECT id FROM alerts_alert WHERE active")
    waiting = portal.run("status", "--plant", "Roof")
    assert "After an upgrade, 0 of 4 modules" in waiting.stderr
    assert portal.status("Roof")["worn"]["attention"] == "warning"

    portal.env["EMAIL_URL"] = smtp.url
    portal.serve()
    portal.wait_until_idle()
    wait_for(lambda: not portal.count("alerts_mail WHERE state = 'waiting'"))
    verdicts = portal.status("Roof")
    assert all(verdict["power_loss"] is not None for verdict in verdicts.values())
    assert verdicts["worn"]["power_change"] < -0.03 and portal.count("health_rework") == 0
    assert portal.query(history)[: len(events)] == events
    assert set(alerts) <= set(portal.query("SELECT id FROM alerts_alert WHERE active"))
    assert len(smtp.messages) == 1

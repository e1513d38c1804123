import pytest

from tests.support.plants import HEADING, history
from tests.support.servers import wait_for
from tests.support.web import Operator


@pytest.mark.own_servers
def test_a_large_import_holds_up_neither_a_small_one_nor_its_alert(portal, load, smtp, tmp_path):
    load.create_plant(portal)
    portal.run("subscribe", "field@example.org", "--plant", "Roof")
    gate = tmp_path / "open"
    # Not the two sweeps that a worker fits as it starts.
    large = "sizes.count(100) > 2"
    portal.before_each_fit(f"while {large} and not os.path.exists({str(gate)!r}): time.sleep(0.1)")
    portal.env["EMAIL_URL"] = smtp.url
    portal.serve()
    operator = Operator(portal)
    operator.upload(load.path.read_bytes())
    wait_for(lambda: portal.count("jobs_job WHERE kind = 'refresh' AND owner != ''"), "the large import")
    operator.upload(HEADING + history("Small", 0.2))
    wait_for(lambda: portal.count("alerts_mail"), "the small import's alert")
    assert portal.count("sweeps_fit") == 94
    gate.touch()
    load.assert_whole(portal, others=94)
    wait_for(lambda: smtp.messages, "the email")
    assert "Small" in smtp.messages[0]["Subject"]


@pytest.mark.own_servers
def test_mail_goes_out_during_a_large_upload_with_no_worker_free(portal, load, smtp, tmp_path):
    (tmp_path / "worn.csv").write_text(HEADING + history("Worn", 0.2))
    portal.run("ingest", "worn.csv", *load.options)
    portal.run("subscribe", "field@example.org", "--plant", "Roof")
    portal.query(
        "INSERT INTO jobs_job (kind, subject, plant_id, lane, requests, due, owner, attempts, failed, error) "
        "VALUES ('read', 9, 1, 'bulk', 1, '2020-01-01 00:00:00', '', 0, false, '') RETURNING id"
    )
    # Due now, and with no end to its waiting for the plant's other news.
    portal.query("UPDATE alerts_mail SET due = created, created = '2999-01-01 00:00:00' RETURNING id")
    portal.env["EMAIL_URL"] = smtp.url
    with portal.start("scheduler") as scheduler:
        try:
            assert "Worn" in wait_for(lambda: smtp.messages, "the email")[0]["Subject"]
        finally:
            scheduler.kill()

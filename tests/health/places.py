"""What each place says of a plant's strings, and a check that they only name one decision."""

import pytest
from django.test import Client

from pvportal.dashboard.plant.module_table import Row
from pvportal.dashboard.standings import tallies
from pvportal.health import listing
from pvportal.plants.models import Role
from pvportal.visits.listing import visit_on
from tests.support.plants import make_member

FLAGGED = ("watch", "warning", "severe")
RESULTS = {**{level: {"fail"} for level in FLAGGED}, "none": {"pass", "unsure"}, "unknown": {"repeat"}}


def status(plant):
    return {row["module"]: row for row in map(listing.status_of, listing.worst_first(plant))}


def attention(plant):
    return {name: row["attention"] for name, row in status(plant).items() if row["attention"] != "none"}


def viewer(plant):
    client, member = Client(), plant.memberships.first()
    client.force_login(member.user if member else make_member(plant, Role.MANAGER))
    return client


def assert_all_agree(plant):
    visit, client, rows = visit_on(plant, None), viewer(plant), status(plant)
    at_visit = {row.module_id: row for row in visit.results.all()} if visit else {}
    has_shared_alert = plant.alerts.filter(active=True, module=None).exists()
    for module in listing.worst_first(plant):
        said, alerts = rows[module.name], list(module.alerts.filter(active=True))
        level, lost = said["attention"], listing.verdict_of(module).loss_watts
        if not has_shared_alert:
            worst = max((alert.severity for alert in alerts), default=0)
            assert worst == (FLAGGED.index(level) + 1 if level in FLAGGED else 0), module
        assert (said["since"] is not None) == (level in FLAGGED), module
        if row := at_visit.get(module.id):
            assert row.result in RESULTS[level], module
            assert row.result == "repeat" or row.loss_watts == pytest.approx(lost), module
        if level in FLAGGED:
            assert f"{lost:,.1f} <span" in client.get(module.get_absolute_url()).text
            assert all(f"{lost:,.1f} W" in dict(alert.figures)["Power lost"] for alert in alerts)
            assert sum(part.watts for part in Row(module).answer.parts) == pytest.approx(lost, abs=0.051)
    assert tallies([plant])[0].attention == sum(row["attention"] in FLAGGED for row in rows.values())

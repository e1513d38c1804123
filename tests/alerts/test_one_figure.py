"""A module's page, its alert's page, its mail and its evidence sheet quote one Rs and one lost power."""

import html
import re
from dataclasses import replace

import pytest

from fitting.verdicts.power.lost import power_lost
from fitting.verdicts.power_records import Estimate
from pvportal.alerts import figures
from pvportal.alerts.entries import open_entry
from pvportal.alerts.subscriptions import subscribe
from pvportal.dashboard.reports.evidence import evidence_pdf
from pvportal.plants.models import Role
from tests.alerts.helpers import body, send
from tests.dashboard.reports.test_reports import text_of
from tests.support.plants import make_member, rows, upload

pytestmark = pytest.mark.slow

HEALTHY, LATER = (0, 4, 8), (20, 22, 24)
RS = r"(?:Rs is|resistance is|Rs now|resistance, Rs) (\d\.\d{3}) Ω(?! \(\d+ %\))"
RISE = r"ΔRs \+(\d\.\d{3}) Ω|Rs is (\d\.\d{3}) Ω \(\d+ %\) above its baseline"
LOST = r"Power lost (?:at least )?[\d.]+ W,? \(?([\d.]+) %|([\d.]+) % less power than its nameplate"


def words(text):
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", text)).split())


@pytest.mark.parametrize("past", [(), HEALTHY])
def test_every_place_quotes_the_verdicts_own_figures(client, plant, server, past):
    siblings = (rows(f"M{n}", (*past, *LATER), 1) for n in range(4))
    upload(plant, *siblings, rows("A", past, 2), rows("A", LATER, 2, added_rs=0.2))
    user, module = make_member(plant, Role.VIEWER), plant.modules.get(name="A")
    client.force_login(user)
    subscribe(plant, user.email)
    send()
    pages = (client.get(each.get_absolute_url()).text for each in (module, open_entry(module)))
    for text in map(words, (*pages, body(server.messages[0], "html"), text_of(evidence_pdf(module)))):
        assert set(re.findall(RS, text)) <= {f"{module.verdict.rs:.3f}"}
        rises = set(map("".join, re.findall(RISE, text)))
        assert rises == ({f"{module.verdict.delta_rs:.3f}"} if past else set())
        assert set(map("".join, re.findall(LOST, text))) == {f"{module.verdict.loss_percent:.1f}"}


def test_a_module_still_above_its_nameplate_has_lost_nothing_but_keeps_its_rise_in_rs(plant):
    upload(plant, rows("A", HEALTHY, 2), rows("A", LATER, 2, added_rs=0.15))
    verdict = plant.verdicts.get()
    assessment = verdict.assessment
    above = replace(assessment, power=replace(assessment.power, loss=Estimate(-0.01, -0.05, 0.03)))
    assert power_lost(above).share == 0
    shown = dict(figures.of_verdict(above, verdict.module, plant))
    assert shown["ΔRs"].startswith("+0.15") and shown["Power since the baseline"].startswith("−")

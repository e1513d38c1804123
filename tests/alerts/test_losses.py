"""Pages, totals, reports, mail and the API quote the same loss, or none."""

from dataclasses import replace

import pytest

from pvportal.alerts import figures
from pvportal.dashboard.standings import tallies
from tests.api.caller import Caller
from tests.support.plants import make_plant, rows, upload


def test_a_loss_is_never_negative_nor_passed_off_as_that_of_a_fault_the_fit_cannot_see(db):
    plant = make_plant()
    upload(plant, rows("A", range(16)), rows("A", range(21, 28), lost_substrings=1))
    api, verdict = Caller(plant), plant.verdicts.get()
    assessment = verdict.assessment
    (finding,) = assessment.findings
    for name, watts, quoted, words in (
        ("low_voltage", -0.3, None, "Not known"),
        ("low_voltage", 0.6, None, "Not known"),
        ("steps", 15.0, 15.0, "at least 15.0 W (5.0 %)"),
        ("shunt", 15.0, 15.0, "15.0 W (5.0 %)"),
        ("shunt", -0.3, 0.0, None),
    ):
        partial = name != "shunt"
        plant.verdicts.update(findings=[name], loss_watts=watts, loss_percent=watts / 3)
        (served,) = api.everything("verdicts/")
        assert (served["loss_watts"], served["loss_is_partial"]) == (quoted, partial)
        (tally,) = tallies([plant])
        assert (tally.watts, tally.loss_is_partial) == (pytest.approx(quoted or 0), partial)
        loss = replace(assessment.loss, watts=watts, percent=watts / 3)
        changed = replace(assessment, loss=loss, findings=(replace(finding, name=name),))
        assert dict(figures.of_verdict(changed, verdict.module, plant)).get("Power lost") == words

import json

import numpy as np
import pytest

from pvportal.offline.fit import main
from tests.fitting.threepoint import simulated
from tests.threepoint import logs


@pytest.fixture
def fit(tmp_path, capsys):
    def run(*texts, options=("--json",)):
        for n, text in enumerate(texts):
            (tmp_path / f"{'xyz'[n]}.csv").write_text(text)
        return main(
            [*map(str, sorted(tmp_path.iterdir())), "--method", "three-point", *options]
        ), *capsys.readouterr()

    return run


def test_it_learns_from_the_sweeps_and_judges_the_readings_in_file_order(fit):
    cold = logs.table(simulated.readings(1, heat=(5, 6)), 40)
    status, out, errors = fit(logs.readings(added_rs=0.22), logs.sweeps(), cold)
    lines = [json.loads(line, parse_constant=pytest.fail) for line in out.splitlines()]
    assert (status, [line["points"] for line in lines]) == (0, [3] * 42 + [80] * 66 + [3])
    assert len({tuple(line) for line in lines}) == 1
    assert np.mean([line["rs"] - line["baseline_rs"] for line in lines[:42]]) == pytest.approx(0.22, abs=0.02)
    assert (lines[-1]["accepted"], lines[-1]["reason"]) == (
        False,
        "The temperature is outside the trained range.",
    )
    assert "raised series resistance" in errors


def test_readings_without_sweeps_are_listed_with_what_is_missing(fit):
    status, out, errors = fit(logs.readings(), options=())
    assert (status, out.count("Not trained. Training needs 30"), errors.count("Not trained")) == (0, 42, 1)


def test_a_window_is_refused(fit):
    assert fit(logs.readings(), options=("--window", "power:50"))[0] == 2


def test_files_that_name_no_module_are_of_one_but_two_names_stay_apart(fit):
    def unnamed(text):
        return text.replace("module,", "").replace("A1,", "")

    assert "Over 42 readings" in fit(unnamed(logs.sweeps()), unnamed(logs.readings()))[2]
    assert "'B1': Not trained" in fit(logs.sweeps(), logs.readings().replace("A1,", "B1,"))[2]

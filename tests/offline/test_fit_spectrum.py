import json
import subprocess
import sys

import pytest
from django.core.management import call_command

from pvportal.offline import fit_spectrum
from tests.needs import ROOT, shared_data
from tests.readers.making import two_columns
from tests.spectra.making import spectra


def test_the_measured_dummy_cell_gives_its_known_values_without_django():
    command = [sys.executable, "-X", "importtime", ROOT / "manage.py", "fit_spectrum", "--json"]
    done = subprocess.run(
        [*command, shared_data("impedance/Circuit1_EIS_1.z")], capture_output=True, check=True
    )
    found = json.loads(done.stdout)
    values = 1e6 * found["inductance"], found["r0"], found["r1"]
    assert [round(value, 1) for value in values] == [3.0, 29.1, 46.7]
    assert (round(found["exponent"], 3), found["arcs"], found["accepted"], found["reason"]) == (
        0.997,
        1,
        True,
        None,
    )
    assert b"django" not in done.stderr


@pytest.mark.parametrize(
    ("name", "points"),
    [("exampleData.csv", 66), ("exampleDataGamry.DTA", 72), ("exampleDataZPlot_noComments.z", 31)],
)
def test_measured_files_of_other_devices_are_read_and_do_not_count(name, points, capsys):
    assert fit_spectrum.main([str(shared_data(f"impedance/{name}")), "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["points"], found["accepted"]) == (points, False)


def test_a_bad_file_is_named_after_the_others_are_done(tmp_path, capsys):
    (tmp_path / "good.csv").write_text(spectra([0], shaded=True))
    assert fit_spectrum.main([str(tmp_path / "gone.csv"), str(tmp_path / "good.csv"), "--json"]) == 1
    printed = capsys.readouterr()
    assert "gone.csv" in printed.err
    found = json.loads(printed.out)
    assert found["r2"] / found["r1"] == pytest.approx(3 / 7, rel=0.03)


def test_the_table_gives_the_reason(tmp_path, capsys):
    (tmp_path / "cloud.csv").write_text(spectra([0], drift=0.2))
    call_command("fit_spectrum", str(tmp_path / "cloud.csv"))
    assert "Not usable: It fails the Kramers–Kronig test" in capsys.readouterr().out


def test_a_sweep_is_sent_to_the_other_command(tmp_path, capsys):
    (tmp_path / "sweep.csv").write_text(two_columns())
    assert fit_spectrum.main([str(tmp_path / "sweep.csv")]) == 1
    assert "For I-V sweeps, use `fit`" in capsys.readouterr().err

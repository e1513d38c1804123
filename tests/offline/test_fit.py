import json
import subprocess
import sys
import zipfile
from dataclasses import asdict

import pytest

from fitting import Calibration
from pvportal.offline.fit import main
from tests.fitting import exact
from tests.needs import ROOT, shared_data

FIELDS = (
    "file module time points isc voc pmp measured_irradiance measured_temperature irradiance temperature "
    "photocurrent saturation_current ideality rs rs_error rsh rmse accepted reason"
)
RS = exact.model().rs


def write(path, *sweeps):
    """`sweeps` are (module, curve) pairs, a minute apart."""
    lines = ["module,timestamp,voltage_v,current_a"]
    for minute, (module, curve) in enumerate(sweeps):
        points = zip(curve.voltage, curve.current, strict=True)
        lines += [f"{module},2026-06-17T12:{minute:02}:00Z,{v:.5f},{i:.5f}" for v, i in points]
    path.write_text("\n".join(lines) + "\n")
    return path


@pytest.fixture
def sheet(tmp_path):
    path = tmp_path / "type.json"
    path.write_text(json.dumps(asdict(exact.SHEET)))
    return path


@pytest.fixture
def file(tmp_path):
    return write(tmp_path / "a.csv", ("A", exact.curve()), ("B", exact.curve(exact.model(300))))


@pytest.fixture
def fit(capsys):
    def run(*arguments):
        status = main([*map(str, arguments), "--json"])
        out, errors = capsys.readouterr()
        return status, [json.loads(line, parse_constant=pytest.fail) for line in out.splitlines()], errors

    return run


def test_every_sweep_is_printed_in_order_whether_it_counts_or_not(fit, file, sheet):
    status, (bright, dim), errors = fit(file, "--datasheet", sheet)
    assert (status, errors) == (0, "")
    assert set(FIELDS.split()) <= set(bright)
    assert (bright["module"], bright["time"], bright["points"]) == ("A", "2026-06-17T12:00:00+00:00", 100)
    assert (bright["accepted"], bright["reason"], bright["measured_irradiance"]) == (True, None, None)
    assert (bright["rs"], bright["irradiance"], bright["temperature"]) == pytest.approx(
        (RS, 900, 48), rel=1e-3
    )
    assert (dim["accepted"], dim["refusal"]) == (False, "low_light")
    assert fit(file, "--datasheet", sheet, "--min-irradiance", 200)[1][1]["accepted"]


def test_without_a_datasheet_the_fit_is_five_parameter(fit, file):
    row = fit(file)[1][0]
    assert (row["rs"], row["temperature"], row["accepted"]) == (pytest.approx(RS, rel=5e-3), None, True)


def test_each_setting_reaches_the_fit(fit, tmp_path, sheet):
    noisy = write(tmp_path / "noisy.csv", ("A", exact.curve(points=300, noise=1e-3)))
    choices = ([], ["--raw"], ["--method", "phang"], ["--objective", "iv"], ["--window", "power:30"])
    found = {fit(noisy, "--datasheet", sheet, *choice)[1][0]["rs"] for choice in choices}
    assert len(found) == len(choices)
    assert all(rs == pytest.approx(RS, rel=0.15) for rs in found)


def test_a_string_is_measured_at_its_terminals_and_fitted_per_module(fit, tmp_path, sheet):
    curve = exact.curve()
    curve.voltage[:] *= 12
    row = fit(write(tmp_path / "s.csv", ("S", curve)), "--datasheet", sheet, "--series", 12)[1][0]
    assert (row["voc"], row["rs"]) == pytest.approx((curve.voltage[-1], RS), rel=1e-3)


def test_each_module_is_calibrated_on_its_own_sweeps_or_borrows(fit, tmp_path, sheet):
    first, second = (exact.curve(exact.model(calibration=Calibration(a, 1))) for a in (1.0, 1.06))
    partial = exact.curve(span=(0.5, 0.95))
    file = write(tmp_path / "c.csv", *[("A", first), ("B", second)] * 10, ("C", partial))
    status, rows, errors = fit(file, "--datasheet", sheet, "--calibrate")
    assert [(row["module"], row["ideality"]) for row in rows] == [("A", 1.0), ("B", 1.06)] * 10 + [("C", 1.0)]
    assert status == 0
    assert "C: Calibrated on 20 sweeps of all the modules" in errors


def test_zips_and_folders_are_read(fit, tmp_path, file):
    (tmp_path / "folder").mkdir()
    with zipfile.ZipFile(tmp_path / "folder" / "day.zip", "w") as archive:
        archive.write(file, "inner.csv")
    rows = fit(tmp_path / "folder")[1]
    assert [row["file"].endswith("day.zip/inner.csv") for row in rows] == [True, True]


@pytest.mark.parametrize("content", [None, b"", b"voltage,current\n", b"\x00\x01\x02" * 99, b"Dear reader\n"])
def test_an_unreadable_file_is_named_and_the_others_are_done(fit, tmp_path, file, content):
    if content is not None:
        (tmp_path / "bad.csv").write_bytes(content)
    status, rows, errors = fit(tmp_path / "bad.csv", file)
    assert (status, len(rows)) == (1, 2)
    assert "bad.csv" in errors


def test_one_unreadable_sweep_is_reported_without_failing_the_file(fit, file):
    lines = file.read_text().splitlines()
    lines[150] = lines[150].rpartition(",")[0] + ",oops"
    file.write_text("\n".join(lines))
    status, rows, errors = fit(file)
    assert (status, rows[0]["module"]) == (0, "A")
    assert "a.csv" in errors and "line 151" in errors


def test_finding_no_sweep_is_an_error(fit, tmp_path):
    (tmp_path / "empty").mkdir()
    status, rows, errors = fit(tmp_path / "empty")
    assert (status, rows) == (1, [])
    assert "empty" in errors


@pytest.mark.parametrize("text", ["{", json.dumps(asdict(exact.SHEET) | {"imp": 4})])
def test_a_bad_datasheet_is_named(fit, file, sheet, text):
    sheet.write_text(text)
    status, rows, errors = fit(file, "--datasheet", sheet)
    assert (status, rows, errors.count("type.json")) == (1, [], 1)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--method", "kalliojarvi"], "needs --datasheet"),
        (["--calibrate"], "needs --datasheet"),
        (["--window", "power:50"], "needs --datasheet"),
        (["--window", "half"], "power:X"),
    ],
)
def test_options_that_cannot_work_are_refused(fit, file, options, cause):
    status, rows, errors = fit(file, *options)
    assert (status, rows) == (2, [])
    assert cause in errors


def test_the_table_says_why_a_sweep_does_not_count(file, sheet, capsys):
    assert main([str(file), "--datasheet", str(sheet)]) == 0
    heading, bright, dim, total = capsys.readouterr().out.splitlines()
    assert "Rs Ω" in heading
    assert float(bright.split()[5]) == pytest.approx(RS, abs=2e-4)
    assert "Not usable for Rs" in dim
    assert total == "Sweeps: 2. Usable for Rs: 1."


def test_the_command_runs_without_django_and_stops_quietly_when_its_reader_does():
    command = [
        sys.executable,
        "-X",
        "importtime",
        ROOT / "manage.py",
        "fit",
        shared_data("sandia/sweeps.zip"),
    ]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        errors = process.stderr.read().decode()
    assert process.returncode == 0
    assert [word for word in ("django", "pandas", "pvlib", "Traceback") if word in errors] == []

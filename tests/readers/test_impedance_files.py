import numpy as np
import pytest

from pvportal.readers import RawSpectrum, describe
from tests.readers.making import curve, one_file, rows, text, upload, workbook

F = np.geomspace(50_000, 10, 20)
Z = 2j * np.pi * F * 2e-6 + 0.15 + 2 / (1 + 2j * np.pi * F * 2e-4)
POINTS = np.column_stack([F, Z.real, Z.imag]).tolist()


def spectra(outcome):
    assert not outcome.sweeps
    assert not outcome.problems
    found = [item for item in outcome.items if isinstance(item, RawSpectrum)]
    for each in found:
        order = np.argsort(-each.frequency)
        np.testing.assert_allclose(each.frequency[order], F)
        np.testing.assert_allclose(each.impedance[order], Z)
    return found


@pytest.mark.parametrize(
    ("heading", "columns"),
    [
        ("", (F, Z.real, Z.imag)),
        ("frequency_hz,z_real_ohm,z_imag_ohm", (F, Z.real, Z.imag)),
        ("Freq/Hz, Z'/ohm, Z\"/ohm, Z/ohm, Phase/deg", (F, Z.real, Z.imag, abs(Z), F)),
        ("−Z″ (mΩ),Z′ (mΩ),f (kHz)", (-1e3 * Z.imag, 1e3 * Z.real, F / 1e3)),
        ("f [mHz],Re(Z) [MOhm],-Im(Z) [kOhm]", (F * 1e3, Z.real / 1e6, -Z.imag / 1e3)),
        ("Frequenz,Realteil,Imaginärteil\nkHz,Ohm,Ohm", (F / 1e3, Z.real, Z.imag)),
        ("Frequency (Hz),|Z| (Ω),-Phase (°)", (F, abs(Z), -np.degrees(np.angle(Z)))),
        ("omega,Zmod,phase (rad)", (2 * np.pi * F, abs(Z), np.angle(Z))),
    ],
)
def test_plain_tables_are_read_in_their_units(heading, columns):
    outcome = one_file(f"{heading}\n{text(zip(*columns, strict=True))}")
    (found,) = spectra(outcome)
    assert (found.module, found.time.isoformat(), outcome.said) == ("A7", "2026-06-17T12:30:00", "")
    assert describe(found).endswith("an impedance spectrum of 20 points")


def test_a_negated_imaginary_part_is_noticed():
    outcome = one_file(text(zip(F, Z.real, -Z.imag, strict=True)))
    assert len(spectra(outcome)) == 1
    assert "sign was turned" in outcome.said


def test_a_long_table_with_volts_and_amps_is_no_sweep():
    heading = "module,timestamp,voltage_v,current_ma,irradiance_w_m2,modules in series,freq,Zre,Zim\n"
    keys = [("A", "2026-06-17T12:00"), ("A", "2026-06-17T13:00"), ("B", "2026-06-17T13:00")]
    shuffled = [POINTS[n] for n in np.random.default_rng(0).permutation(20)]
    for points in (POINTS, POINTS[::-1], shuffled):
        found = spectra(
            one_file(heading + text([*key, 31, 8000, 900, 2, *p] for key in keys for p in points))
        )
        assert [(each.module, each.time.isoformat()[:16]) for each in found] == keys
        assert {(s.voltage, s.current, s.irradiance, s.series) for s in found} == {(31, 8, 900, 2)}


def test_a_time_for_each_point_does_not_part_a_spectrum():
    table = [[f"2026-06-17 12:00:{n // 6:02}", *point] for n, point in enumerate(POINTS * 2)]
    assert [each.time.second for each in spectra(one_file("time,f,Z',Z''\n" + text(table)))] == [0, 3]


def test_settings_above_each_table_and_workbooks():
    def block(name, volts):
        return [["Module", name], ["Vdc (V)", volts], ["Idc", "800 mA"], ["f", "Re", "Im"], *POINTS]

    table = block("A1", 30) + block("A2", 31)
    for content in (text(table, ";").replace(".", ","), workbook({"Sheet1": table})):
        found = spectra(one_file(content))
        assert [(s.module, s.voltage, s.current) for s in found] == [("A1", 30, 0.8), ("A2", 31, 0.8)]


def test_biologic_cycles_with_decimal_commas():
    start = "EC-Lab ASCII FILE\nNb header lines : 6\n\nAcquisition started on : 06/01/2026 23:59:00.250\n\n"
    heading = (
        "freq/Hz\tRe(Z)/Ohm\t-Im(Z)/Ohm\t|Z|/Ohm\ttime/s\t<Ewe>/V\t<I>/mA\tcycle number\t|Ewe|/V\t|I|/A\n"
    )
    table = [[0, 0, 0, 0, 0, 10.9, 0, 0, 0, 0]]
    table += [[f, a, -b, 1, 90.0 * n, 8.4, -3860.5, n + 1, 0.1, 0.05] for n in (0, 1) for f, a, b in POINTS]
    found = spectra(upload({"A7_PEIS.mpt": start + heading + text(table, "\t").replace(".", ",")}))
    assert [f"{each.time:%d %b %H:%M:%S}" for each in found] == ["01 Jun 23:59:00", "02 Jun 00:00:30"]
    assert (found[1].module, found[1].voltage, found[1].current) == ("A7", 8.4, pytest.approx(-3.8605))


def test_gamry_below_a_long_table_of_the_rest_potential():
    start = "EXPLAIN\nTAG\tEISGALV\nDATE\tLABEL\t6/17/2026\tDate\nTIME\tLABEL\t12:30:00\tTime\n"
    start += "VDC\tPOTEN\t0.5\tT\tDC\nOCVCURVE\tTABLE\n\tPt\tT\tVf\n" + "\t1\t0.5\t10.9\n" * 3500
    start += "ZCURVE\tTABLE\n\tPt\tFreq\tZreal\tZimag\tIdc\tVdc\n\t#\tHz\tohm\tohm\tA\tV\n"
    (found,) = spectra(upload({"A7.DTA": start + text((["", 0, *p, 3.9, 8.4] for p in POINTS), "\t")}))
    assert (found.module, found.time.hour, found.voltage, found.current) == ("A7", 12, 8.4, 3.9)


@pytest.mark.parametrize(
    ("start", "separator"),
    [
        (
            "ZPLOT2 ASCII\n  Date:  06-01-2026\n  Time:  12:30:00\n"
            "  Freq(Hz)\tBias\tZ'(a)\tZ''(b)\nEnd Comments\n",
            "\t",
        ),
        (
            '"ZPlotW Data File"\nDate: 06-01-2026    Time: 12:30:00\n0,3,0\n'
            "\"  Freq(Hz)  Bias  Z'(a)  Z''(b)\"\n",
            ", ",
        ),
    ],
)
def test_both_dialects_of_zplot(start, separator):
    (found,) = spectra(upload({"A7.z": start + text(([f, 0, a, b] for f, a, b in POINTS), separator)}))
    assert (found.module, found.time.isoformat(), found.voltage) == ("A7", "2026-06-01T12:30:00", None)


@pytest.mark.parametrize(
    ("heading", "cause"),
    [
        ("Frequency,x,y,Voltage,Current", "no heading names a frequency with the real"),
        ("f,Z' (ohm cm2),Z'' (ohm cm2),Voltage,Current", "the unit of “Z' (ohm cm2)”"),
        ("f,Z',Z'',Z',Z''", "side by side"),
    ],
)
def test_an_unclear_spectrum_is_refused_and_never_read_as_a_sweep(heading, cause):
    outcome = one_file(
        heading + "\n" + text([*p, *vi] for p, vi in zip(POINTS, rows(points=20), strict=True))
    )
    assert not outcome.sweeps
    assert cause in outcome.problem.cause


def test_sweeps_are_never_read_as_spectra():
    logarithmic = np.geomspace(0.05, 37, 30)
    current = np.interp(logarithmic, *curve())
    for content in (
        "voltage,current,frequency,resistance\n" + text(rows(after=(50.01, 3))),
        text(zip(logarithmic, current, logarithmic * current, strict=True)),
        "EC-Lab ASCII FILE\nNb header lines : 3\nVoltage/V\tCurrent/A\n" + text(rows(), "\t"),
    ):
        outcome = one_file(content)
        assert len(outcome.sweeps) == 1
        assert not any(isinstance(item, RawSpectrum) for item in outcome.items)


def test_a_bad_row_is_named():
    outcome = one_file("f,Re,Im\n" + text([*POINTS[:3], [900, "over", 1], [800, "", ""], *POINTS[3:]]))
    assert len(spectra(outcome)) == 1
    assert "line 5: the real part “over” is not a number; line 6: the real part is missing" in outcome.said


def test_a_spreadsheet_s_habits():
    table = [["", f"{f} Hz", a, b, "31000 mV"] for f, a, b in POINTS]
    outcome = one_file("note,f,Re,Im,Vdc\n,Hz,-,-,V\n" + text([*table, ["Total", 9, 9, 9, 9]]))
    assert [each.voltage for each in spectra(outcome)] == [31]
    assert len(spectra(one_file(text([[60_000, 0.1, "n/a"], *POINTS])))) == 1


def test_rows_that_do_not_match_the_heading_are_not_read():
    outcome = one_file("f,Re,Im\n" + text([n + 1, *point] for n, point in enumerate(POINTS)))
    assert outcome.problem.whole_file
    assert "do not match the heading" in outcome.said

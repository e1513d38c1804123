"""Monitoring exports are read by their kind. All files here are simulated."""

import json
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from pvportal.readers import RawReadings, ReadOptions, Weather, grid_of
from pvportal.readers.formats.exports import export
from tests.needs import shared_data
from tests.readers.making import curve, source, text, upload, workbook

START = datetime(2026, 6, 16, 6)
TIMES = [START + timedelta(minutes=15 * n) for n in range(57)]
AMPS = (8 * np.sin(np.linspace(0.02, 3.12, 57))).round(2)
VOLTS = (560 + 12 * np.log(AMPS) - 2 * AMPS).round(1)


def wide(heading, cells, times=TIMES, spelled="{:%Y-%m-%d %H:%M}", separator=","):
    rows = [[spelled.format(t), *cells(v, i)] for t, v, i in zip(times, VOLTS, AMPS, strict=False)]
    return heading + "\n" + text(rows, separator)


def two(v, i):
    return v, i, round(v - 9, 1), round(i / 2, 3)


def series(outcome):
    """Each input's (times, voltage, current), by its name."""
    assert not outcome.problems and not outcome.sweeps
    found = {}
    for item in (each for each in outcome.items if isinstance(each, RawReadings)):
        for each, start, stop in zip(item.inputs, item.bounds, item.bounds[1:], strict=False):
            found.setdefault(each.module, []).append(
                [a[start:stop] for a in (item.time, item.voltage, item.current)]
            )
    return {
        name: [np.concatenate(each) for each in zip(*parts, strict=True)] for name, parts in found.items()
    }


def peaks(content, answers=None, name="export.csv"):
    found = series(upload({name: content}, answers))
    return {
        each: (round(float(v[i.argmax()])), round(float(i.max()), 1)) for each, (_, v, i) in found.items()
    }


def seconds(times):
    return [time.replace(tzinfo=time.tzinfo or UTC).timestamp() for time in times]


@pytest.mark.parametrize(
    "name",
    [
        "fusionsolar.xlsx",
        "solarman.csv",
        "sbfspot.csv",
        "solarweb.xlsx",
        "string_currents.csv",
        "solarlog.csv",
        "plain_long.csv",
    ],
)
def test_each_portals_layout_gives_its_strings_energy(name):
    folder = shared_data("exports")
    found = series(upload({name: (folder / name).read_bytes()})).values()
    hours = [np.diff(time, append=time[-1]).clip(max=1800) / 3600 for time, _, _ in found]
    energy = sorted(float(v * i @ own) / 1000 for (_, v, i), own in zip(found, hours, strict=True) if i.any())
    assert energy == pytest.approx(
        json.loads((folder / "expected.json").read_text())[name]["energy_kwh"], rel=0.01
    )


@pytest.mark.parametrize(
    ("heading", "first", "second"),
    [
        ("PV1 input voltage(V),PV1 input current(A),PV2 Input Voltage(V),PV2 Input Current(A)", "PV1", "PV2"),
        ("Vpv1(V),Ipv1(A),Vpv2(V),Ipv2(A)", "PV1", "PV2"),
        ("DC1 U,DC1 I,DC2 U,DC2 I", "PV1", "PV2"),
        ("DC Voltage PV1(V),DC Current1(A),DC Voltage PV2(V),DC Current2(A)", "PV1", "PV2"),
        ("DC voltage A,DC current A,DC voltage B,DC current B", "PV A", "PV B"),
        ("DcMs.Vol[A],DcMs.Amp[A],DcMs.Vol[B],DcMs.Amp[B]", "PV A", "PV B"),
        (
            "Stringspannung 1 [V],Stringstrom 1 [A],Stringspannung 2 [V],Stringstrom 2 [A]",
            "String1",
            "String2",
        ),
        ("Tensión MPPT1,Corriente MPPT1,Tensión MPPT2,Corriente MPPT2", "MPPT1", "MPPT2"),
        ("PV1电压(V),PV1电流(A),PV2电压(V),PV2电流(A)", "PV1", "PV2"),
        ("inv1_dc_voltage,inv1_dc_current,inv2_dc_voltage,inv2_dc_current", "inv1", "inv2"),
        ("Udc1 | Barn,Idc1 | Barn,Udc1 | Shed,Idc1 | Shed", "Barn-PV1", "Shed-PV1"),
        ("Udc1,Idc1,Udc1,Idc1", "Inverter 1-PV1", "Inverter 2-PV1"),
        ("V1,I1,V2,I2", "PV1", "PV2"),
    ],
)
def test_headings_pair_each_inputs_voltage_and_current(heading, first, second):
    assert peaks(wide(f"Time,{heading}", two)) == {first: (569, 8.0), second: (560, 4.0)}


def test_inputs_that_are_only_numbered_take_their_inverter_from_a_title_or_the_files_name():
    table = wide("Time,Vpv1,Ipv1,Vpv2,Ipv2", two)
    assert list(peaks(table, name="Inverter 7_2026-06.csv")) == ["Inverter 7-PV1", "Inverter 7-PV2"]
    assert list(peaks("Report\nInverter: North\n" + table)) == ["North-PV1", "North-PV2"]


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("DC voltage (V),DC current (mA)", lambda v, i: (v, round(1000 * i))),
        ("DC voltage (V),DC power (kW)", lambda v, i: (v, round(v * i / 1000, 4))),
        ("DC current (A),DC power (W)", lambda v, i: (i, round(v * i, 2))),
        ("Udc,Idc,Pdc", lambda v, i: (v, round(1000 * i), round(v * i))),
        ("Udc,Idc,Pdc", lambda v, i: (v, i, round(v * i / 1000, 3))),
        ("Udc,Idc", lambda v, i: (v, -i)),
        ("Udc,Idc", lambda v, i: (f"{v} V", f"{i} A")),
        ("Udc,Idc", lambda v, i: (f'"{v}"', f'"{i}"')),
        ("Udc,Idc,Uac,Iac,Battery voltage", lambda v, i: (v, i, 230, 2 * i, 52)),
    ],
)
def test_units_and_power_come_out_as_volts_and_amperes(heading, cells):
    assert list(peaks(wide(f"Time,{heading}", cells)).values()) == [(569, 8.0)]


def test_points_that_set_off_thousands_are_no_decimal_marks():
    table = wide(
        "Time;Udc (V);Idc (mA)",
        lambda v, i: (round(v), f"{round(1000 * i):,}".replace(",", ".")),
        separator=";",
    )
    assert list(peaks(table).values()) == [(569, 8.0)]


def test_whole_currents_without_a_unit_are_asked_about():
    table = wide("Time,Udc,Idc", lambda v, i: (v, round(1000 * i)))
    question = upload({"a.csv": table}).problem.question
    assert list(peaks(table, {question: "mA"}).values()) == [(569, 8.0)]


def test_sentinels_are_no_values():
    odd = ["3276.7,655.35", "N/A,-", "-999,-999", "-0.1,-0.01"]
    rows = "".join(f"2026-06-16 22:0{n},{cells}\n" for n, cells in enumerate(odd))
    ((_, voltage, current),) = series(
        upload({"a.csv": wide("Time,Udc,Idc", lambda *both: both) + rows})
    ).values()
    assert (len(current), voltage[-1], current[-1]) == (len(AMPS) + 1, 0, 0)


@pytest.mark.parametrize(
    "spelled",
    [
        "{:%d.%m.%Y %H:%M:%S}",
        "{:%m/%d/%Y %I:%M %p}",
        "{:%Y-%m-%d %H:%M:%S} DST",
        "{:%d %b %Y %H:%M}",
        "{:%Y%m%d%H%M}",
        "{:%Y-%m-%dT%H:%M:%S.000Z}",
        "{0:%d/%m/%y},{0:%I:%M:%S %p}",
        "{:%H:%M}",
    ],
)
def test_times_in_any_spelling(spelled):
    table = wide("Date," * spelled.count(",") + "Time,Udc,Idc", lambda *both: both, spelled=spelled)
    ((time, _, _),) = series(upload({"2026-06-16.csv": table})).values()
    assert time.tolist() == seconds(TIMES)


def test_days_that_follow_each_other_settle_the_order_of_day_and_month():
    times = [datetime(2026, 1, 5) + timedelta(hours=n) for n in range(57)]
    table = wide("Time,Udc,Idc", lambda *both: both, times, "{:%m/%d/%Y %H:%M}")
    assert series(upload({"a.csv": table}))["a"][0].tolist() == seconds(times)
    one_day = wide("Time,Udc,Idc", lambda *both: both, times[:20], "{:%m/%d/%Y %H:%M}")
    assert list(upload({"a.csv": one_day}).questions) == ["date_order"]


@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize(
    "start", [datetime(2026, 10, 24, 20, tzinfo=UTC), datetime(2026, 3, 28, 20, tzinfo=UTC)]
)
def test_a_local_clock_is_followed_through_summer_time(start, direction):
    zone, moments = ZoneInfo("Europe/Berlin"), [start + timedelta(minutes=15 * n) for n in range(57)]
    table = wide("Time,Udc,Idc", lambda *both: both, [each.astimezone(zone) for each in moments][::direction])
    time, _, current = series(upload({"a.csv": table}, zone=zone))["a"]
    assert time.tolist() == seconds(moments)
    assert current == pytest.approx(AMPS[::direction])


def test_a_count_of_seconds_needs_the_time_of_the_export():
    rows = [
        [9_000_000 + 900 * n, v, round(1000 * i), round(v * i)]
        for n, (v, i) in enumerate(zip(VOLTS, AMPS, strict=True))
    ]
    table = "Name:\tpiko\nakt. Zeit:\t9054000\n\nZeit\tDC1 U\tDC1 I\tDC1 P\n" + text(rows, "\t")
    question = upload({"a.txt": table}).problem.question
    ((time, _, current),) = series(upload({"a.txt": table}, {question: "2026-06-16 21:00"})).values()
    assert (time.tolist(), current.max()) == (seconds(TIMES), 8)


def test_strings_take_their_trackers_voltage_and_nothing_is_counted_twice():
    heading = "Time,V MPPT 1,V MPPT 2,I MPPT 1,I MPPT 2,Istr1,Istr2,Istr3,Istr4,Total DC current"
    uneven = wide(heading, lambda v, i: (v, v - 100, 3 * i, i, i, i, i, i, 4 * i))
    assert [volts for volts, _ in peaks(uneven).values()] == [569, 569, 569, 469]
    unmeasured = wide(heading, lambda v, i: (v, v - 100, 2 * i, i, 0, 0, 0, 0, 3 * i))
    assert peaks(unmeasured) == {"MPPT1": (569, 16.0), "MPPT2": (469, 8.0)}


def test_sensors_are_read_but_not_the_inverters_own_temperature():
    heading = "Time,Udc,Idc,Pac,Temperature,POA (W/m2),Module temperature (°F),Ambient temperature"
    (item,) = upload({"a.csv": wide(heading, lambda v, i: (v, i, 1, 60, 100 * i, 104, 20))}).items
    assert (item.irradiance.max(), item.temperature.max(), item.air_temperature.max()) == pytest.approx(
        (800, 40, 20)
    )
    (item,) = upload({"a.csv": wide("Time,Udc,Idc,Pac,Temperature", lambda v, i: (v, i, 1, 60))}).items
    assert item.temperature is None


def long(heading, names):
    rows = [
        [time, name, v - n, i]
        for time, v, i in zip(TIMES, VOLTS, AMPS, strict=True)
        for n, name in enumerate(names)
    ]
    return heading + "\n" + text(rows)


@pytest.mark.parametrize(
    ("heading", "names", "expected"),
    [
        ("timestamp,module,dc_voltage_v,dc_current_a", ["A1", "A2"], ["A1", "A2"]),
        ("timestamp,module,voltage_v,current_a", ["A1", "A2"], ["A1", "A2"]),
        ("time,inverter,string,voltage,current", ["I1,S1", "I2,S1"], ["I1-S1", "I2-S1"]),
        ("time,Device Name,SN,Vpv1,Ipv1", ["Inverter,X1", "Inverter,X2"], ["X1-PV1", "X2-PV1"]),
        ("time,Anlagenteil,voltage,current", ["Nord", "Süd"], ["Nord", "Süd"]),
    ],
)
def test_a_long_table_is_not_taken_for_sweeps(heading, names, expected):
    assert peaks(long(heading, names)) == {expected[0]: (569, 8.0), expected[1]: (568, 8.0)}


def test_rows_that_nothing_tells_apart_are_asked_about():
    table = long("time,x,voltage,current", [1, 2, 3])
    kind = upload({"a.csv": table}).problem.question
    column = upload({"a.csv": table}, {kind: "operating"}).problem.question
    assert (kind.key, column.key) == ("kind", "module_column")
    assert list(peaks(table, {kind: "operating", column: "2"})) == ["1", "2", "3"]


@pytest.mark.parametrize("step", [0, 0.01, 1])
def test_sweeps_stay_sweeps_under_dc_headings(step):
    points = list(zip(*curve(), strict=True))
    rows = [
        [start + timedelta(seconds=n * step), "A1", *point]
        for start in TIMES[:9]
        for n, point in enumerate(points)
    ]
    assert upload({"a.csv": "timestamp,module,dc_voltage_v,dc_current_a\n" + text(rows)}).lengths == [40] * 9


def test_a_curve_that_took_a_minute_a_point_is_asked_about():
    rows = [[START + timedelta(minutes=n), *point] for n, point in enumerate(zip(*curve(), strict=True))]
    table = "time,voltage,current\n" + text(rows)
    assert list(upload({"A1.csv": table}).questions) == ["kind"]
    assert upload({"A1.csv": table}, {"kind": "sweeps"}).lengths == [40]
    assert list(peaks(table, {"kind": "operating"}, "A1.csv")) == ["A1"]


@pytest.mark.parametrize(
    "heading", ["AC voltage (V),AC current (A)", "Uac1,Iac1", "Voltage L1,Current L1", "Voltage,Current"]
)
def test_ac_values_alone_are_refused_with_what_to_export(heading):
    problem = upload(
        {"a.csv": wide(f"Time,{heading},Temperature", lambda v, i: (230 + i / 4, i, 50))}
    ).problem
    assert "AC values only" in problem.cause and "PV1 voltage" in problem.cause


def test_the_weather_beside_ac_values_is_kept():
    outcome = upload({"a.csv": wide("Time,AC power (kW),POA (W/m2)", lambda v, i: (i, 100 * i))})
    assert "AC values only" in outcome.said and isinstance(outcome.items[-1], Weather)


def test_unknown_headings_are_pointed_at():
    table = wide("Aika,k17,k18,k27,k28", two)
    assert list(upload({"a.csv": table}).questions) == ["columns"]
    grid = grid_of(source("a.csv", table), "a.csv", ReadOptions())
    found = grid.first_sweep(ReadOptions(answers={grid.layout: {"columns": "2,3;4,5"}}))
    assert [each.module for each in found.inputs] == ["a-k18", "a-k28"]
    assert found.current.max() == 8


def test_exports_joined_into_one_file_may_change_their_columns():
    later = [time + timedelta(days=1) for time in TIMES]
    table = wide("Time,Vpv1,Ipv1,Vpv2,Ipv2", two) + "\n" + wide("Time,Ipv1,Vpv1", lambda v, i: (i, v), later)
    found = series(upload({"export.csv": table}))
    assert found["PV1"][2] == pytest.approx([*AMPS, *AMPS])
    assert len(found["PV2"][2]) == len(AMPS)


def test_a_row_with_a_cell_too_few_is_left_out_and_named():
    lines = wide("Time,Vpv1,Ipv1,Vpv2,Ipv2", two).splitlines()
    lines[30] = lines[30].replace(f",{VOLTS[29]}", "", 1)
    outcome = upload({"export.csv": "\n".join([*lines, "Total,1,2,3,4"])})
    assert len(series(outcome)["PV1"][0]) == len(AMPS) - 1
    assert outcome.said == "left out, at line 31: it has not 5 cells"


def test_a_sheet_for_each_inverter():
    table = [["Time", "Vpv1", "Ipv1"], *zip(TIMES, VOLTS, AMPS, strict=True)]
    assert list(peaks(workbook({"East": table, "West": table}), name="a.xlsx")) == ["East-PV1", "West-PV1"]


def test_a_large_file_comes_in_batches_of_whole_days(monkeypatch):
    monkeypatch.setattr(export, "_BATCH_CELLS", 100_000)
    rows = [[START + timedelta(minutes=n), 560 + n % 7, 1 + n % 5] for n in range(25_000)]
    batches = upload({"a.csv": "Time,Udc,Idc\n" + text(rows)}).items
    assert len(batches) > 1 and sum(len(each.time) for each in batches) == len(rows)
    assert all(each.time[0] % 86_400 == 0 for each in batches[1:])

import io
import random
import tracemalloc
from datetime import datetime, timedelta
from itertools import islice

import pytest

from pvportal.readers import Limits, Source, read
from tests.readers.making import assert_is_curve, long_table, one_file, rows, source, text, two_columns

HEADING = "module,time,voltage,current\n"
NOON, LATER = "2026-06-17 12:00:00", "2026-06-17 12:10:00"


def moment(seconds):
    return datetime(2026, 6, 17, 12) + timedelta(seconds=seconds)


def many(count, points=40):
    return [rows(f"M{n % 7}", moment(600 * (n // 7)), isc=1 + n % 8, points=points) for n in range(count)]


def test_sweeps_are_told_apart_by_module_and_time():
    outcome = one_file(long_table(("A", NOON), ("B", NOON), ("A", LATER)))
    assert (outcome.modules, outcome.iscs) == (["A", "B", "A"], [1, 2, 3])
    assert [sweep.line for sweep in outcome.sweeps] == [2, 42, 82]


@pytest.mark.parametrize("column", ["sweep", "Curve ID", "id", "Messung Nr.", "series"])
def test_a_sweep_column_may_have_many_names(column):
    outcome = one_file(f"{column},V,I\n" + text([[n, 30 + k, 8 - k] for n in (1, 2) for k in range(3)]))
    assert outcome.lengths == [3, 3]
    assert outcome.sweeps[1].series is None


@pytest.mark.parametrize("column", ["id", "No.", "sample", "time (s)", "t", "index", ""])
def test_a_count_of_the_points_is_not_a_sweep_column(column):
    outcome = one_file(f"{column},V,I\n" + text([[n, *row] for n, row in enumerate(rows())]))
    assert_is_curve(outcome.sweep)
    assert (outcome.times, outcome.sweep.temperature) == (["2026-06-17T12:30:00"], None)


def test_sweeps_of_three_points_pass_with_their_sensors():
    table = [
        ["A", moment(60 * n), 25 + 3 * n + k, 8 - k / 4, 900 + n, 48] for n in range(3) for k in range(3)
    ]
    outcome = one_file("module,time,V,I,G,T\n" + text(table))
    assert outcome.lengths == [3, 3, 3]
    assert [sweep.irradiance for sweep in outcome.sweeps] == [900, 901, 902]


@pytest.mark.parametrize("count", [14, 1200])
@pytest.mark.parametrize("order", ["by point", "by voltage", "shuffled", "in turns"])
@pytest.mark.slow
def test_interleaved_rows_are_gathered(order, count):
    sweeps = many(count)
    if order == "in turns":
        table = [
            row for n in range(0, count, 7) for turn in zip(*sweeps[n : n + 7], strict=True) for row in turn
        ]
    else:
        table = [row for turn in zip(*sweeps, strict=True) for row in turn]
    if order == "shuffled":
        random.Random(1).shuffle(table)
    if order == "by voltage":
        table.sort(key=lambda row: -row[2])
    outcome = one_file(HEADING + text(table))
    assert outcome.lengths == [40] * count == [40] * len(outcome.items)
    assert sorted(outcome.iscs) == sorted(1 + n % 8 for n in range(count))


def test_rows_that_come_long_after_their_sweep_are_named():
    first, *others = many(1200)
    outcome = one_file(HEADING + text(first[:30] + [row for each in others for row in each] + first[30:]))
    assert len(outcome.sweeps) == 1200
    assert outcome.problem.line == 2 + 30 + 1199 * 40 and "sort the table" in outcome.problem.cause


@pytest.mark.parametrize("direction", [1, -1])
def test_stacked_sweeps_part_where_the_voltage_starts_over(direction):
    content = "V,I\n" + "".join(text(rows(isc=isc)[::direction]) for isc in (1, 2, 3))
    assert one_file(content).iscs == [1, 2, 3]


def test_two_sweeps_can_share_a_module_and_a_time():
    assert one_file(long_table(("A", NOON), ("B", NOON), ("A", NOON))).iscs == [1, 2, 3]


def test_unsorted_repeated_and_dropped_points_are_one_sweep():
    table = rows(points=100)
    tables = [random.Random(seed).sample(table, 12 + seed) for seed in range(80)]
    tables += [table + table[::-1], sorted(table, key=str), [table[-1], *table], table[80:] + table[:80]]
    tables += [
        sorted(table * 2),
        [*table[:60], [0.1, 8.6], *table[60:]],
        sorted(table, key=lambda row: str(row[0])),
    ]
    for each in tables:
        assert one_file("V,I\n" + text(each)).lengths == [len(each)]


@pytest.mark.parametrize("step", [0.01, 0.1, 1, 7])
@pytest.mark.parametrize("whole_seconds", [False, True])
def test_a_time_for_each_point_does_not_split_the_sweep(step, whole_seconds):
    table = []
    for n in range(3):
        for k, row in enumerate(rows(isc=n + 1)):
            seconds = 3600 * n + 0.8 + k * step
            table.append(["A", moment(int(seconds) if whole_seconds else seconds), *row])
    outcome = one_file(HEADING + text(table))
    assert (outcome.iscs, outcome.lengths) == ([1, 2, 3], [40] * 3)
    assert [time[11:19] for time in outcome.times] == ["12:00:00", "13:00:00", "14:00:00"]


def test_a_sweep_named_in_its_first_row_only():
    table = [row if k == 0 else ["", "", *row[2:]] for each in many(3) for k, row in enumerate(each)]
    outcome = one_file(HEADING + text(table))
    assert (outcome.modules, outcome.lengths) == (["M0", "M1", "M2"], [40] * 3)


def test_a_sweep_without_a_module_does_not_take_the_one_above():
    assert one_file(long_table(("A", NOON), ("", LATER), ("B", LATER)), name="data.csv").modules == [
        "A",
        None,
        "B",
    ]


def test_long_names_are_not_cut_short():
    names = ["A"] * 20 + ["B" * 70 + "1", "B" * 70 + "2", "C"]
    content = long_table(*((name, moment(60 * n)) for n, name in enumerate(names)))
    assert one_file(content).modules == names


def test_an_unknown_column_of_names_is_asked_about_and_nothing_is_merged():
    content = long_table(("east", NOON), ("west", NOON), heading="Anlagenteil,time,V,I")
    outcome = one_file(content)
    assert outcome.modules == [None, None]
    question = outcome.questions["module_column"]
    assert one_file(content, {question: "1"}).modules == ["east", "west"]
    assert one_file(content, {question: "none"}).modules == ["A7", "A7"]


@pytest.mark.parametrize(
    "stray",
    [
        *(
            f"M1,{NOON},abc,8.1",
            f"M1,{NOON},nan,8.1",
            f"M1,{NOON},12.0,inf",
            f"M1,{NOON},,8.1",
            f"M1,{NOON},8.1",
        ),
        *(
            f"M1,{NOON},12,5,8,1",
            "sensor timed out",
            f"M1x,{NOON},12.0,8.1",
            "M1,2026-06-1,12.0,8.1",
            "Total,,99,99",
        ),
        *(
            f"M1,{NOON},#DIV/0!,#DIV/0!",
            f'M1,"{NOON},12.0,8.1',
            f"M1,{NOON},1e999,1",
            "voltage out of range,current too",
        ),
    ],
)
def test_a_stray_row_is_named_and_costs_nothing_else(stray):
    lines = text([row for each in many(3) for row in each]).splitlines()
    outcome = one_file(HEADING + "\n".join([*lines[:60], stray, *lines[60:]]) + "\n")
    assert (outcome.lengths, outcome.problems) == ([40] * 3, [])
    assert "line 62:" in outcome.said


@pytest.mark.parametrize("total", ["Total,740.0,300.0", "Mittelwert:,18.5,7.5"])
def test_a_row_of_totals_is_no_point(total):
    outcome = one_file("note,V,I\n" + text(rows("")) + total + "\n")
    assert_is_curve(outcome.sweep)
    assert "total" in outcome.said


def test_a_sweep_that_is_mostly_unreadable_fails_alone():
    sweeps = many(3)
    sweeps[1] = [[*row[:3], "ERR"] for row in sweeps[1]]
    outcome = one_file(HEADING + text([row for each in sweeps for row in each]))
    assert outcome.modules == ["M0", "M2"]
    assert (outcome.problem.line, outcome.problem.whole_file) == (42, False)


def test_a_bad_time_fails_one_sweep():
    outcome = one_file(long_table(("A", NOON), ("A", "2026-02-30 12:00"), ("A", LATER)))
    assert outcome.iscs == [1, 3]
    assert "2026-02-30" in outcome.problem.cause


def test_a_file_cut_off_in_a_row_says_so():
    outcome = one_file(("V,I,G\n" + text(rows(after=(900,))))[:-60].rsplit(",900", 1)[0][:-2])
    assert "cut off" in outcome.said
    assert outcome.sweep.current[-1] in [row[1] for row in rows()]


def test_a_sweep_past_the_limit_fails_alone():
    endless = [["A", NOON, n / 2000, 8] for n in range(70_000)]
    outcome = one_file(HEADING + text(endless + rows("B", NOON)), limits=Limits(points=1000))
    assert outcome.modules == ["B"]
    assert "1,000 points" in outcome.problem.cause


def test_padding_and_a_false_first_point_are_dropped():
    assert_is_curve(one_file("V,I\n0,0\n" + two_columns("") + "0,0\n" * 30).sweep)


def test_a_failed_capture_passes_for_the_fit_to_refuse():
    assert one_file("V,I\n" + "0,0\n" * 30).lengths == [30]


def test_the_first_sweeps_come_before_the_file_is_read():
    content = (HEADING + text([row for each in many(7) for row in each]).replace("M", "{0}M")).partition("\n")
    data = (content[0] + "\n" + "".join(content[2].format(n) for n in range(1000))).encode()
    furthest = []

    class Watched(io.BytesIO):
        def read1(self, size=-1):
            furthest.append(self.tell())
            return super().read1(size)

    assert len(list(islice(read([Source("a.csv", len(data), lambda: Watched(data))]), 5))) == 5
    assert max(furthest) < len(data) / 3


def test_memory_does_not_grow_with_the_table():
    block = text([row for each in many(7, points=200) for row in each]).replace("M", "{0}M")
    peaks = []
    for count in (50, 200):
        table = source("a.csv", HEADING + "".join(block.format(n) for n in range(count)))
        tracemalloc.start()
        assert sum(1 for _ in read([table])) == 7 * count
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.3 * peaks[0]


def test_a_file_cut_off_within_a_number_loses_that_point():
    outcome = one_file("V,I\n" + "".join(f"{v:.4f},{i:.4f}\n" for v, i in rows()[:-3])[:-5])
    assert outcome.lengths == [36] and "cut off" in outcome.said


def test_an_unknown_column_of_names_is_noticed_far_down():
    keys = [("east", moment(60 * n)) for n in range(30)] + [("west", NOON)]
    assert set(one_file(long_table(*keys, heading="Anlagenteil,time,V,I")).modules) == {None}


def test_a_sensor_that_drops_out_costs_no_points():
    table = [row for n in range(30) for row in rows(n, after=["ERR" if n == 25 else 900])]
    outcome = one_file("sweep,V,I,G\n" + text(table))
    assert outcome.lengths == [40] * 30
    assert [sweep.irradiance for sweep in outcome.sweeps[24:27]] == [900, None, 900]


@pytest.mark.parametrize("column", ["type", "curve", "Condition"])
def test_translated_and_dark_sweeps_in_the_same_table_are_left_out(column):
    outcome = one_file(long_table(("A", "STC"), ("A", "OPC"), ("A", "dark"), heading=f"module,{column},V,I"))
    assert outcome.iscs == [2]
    assert "“STC”" in outcome.said and "“dark”" in outcome.said


def test_a_time_under_an_unknown_heading_and_samples_that_are_specimens():
    outcome = one_file(long_table(("P1", NOON), ("P2", LATER), heading="Sample ID,created_at,V,I"))
    assert (outcome.modules, outcome.times[1]) == (["P1", "P2"], "2026-06-17T12:10:00")


def test_sweeps_of_three_points_that_only_their_sensors_part():
    outcome = one_file("V,I,G,T\n" + text([[30 + k, 8 - k, 900 + n, 48] for n in range(5) for k in range(3)]))
    assert [sweep.irradiance for sweep in outcome.sweeps] == [900, 901, 902, 903, 904]


def test_a_number_too_large_to_compute_with_is_no_point():
    assert_is_curve(one_file(two_columns() + "1e308,0\n").sweep)


@pytest.mark.parametrize("first_voltage", [0, 0.9487, 1.5])
@pytest.mark.parametrize("earlier", [1, 3])
def test_a_sweep_upwards_keeps_its_first_point_after_sweeps_downwards(first_voltage, earlier):
    down, up = rows()[:0:-1], rows(isc=9)
    outcome = one_file("V,I\n" + text([*down * earlier, [first_voltage, 9], *up[20:]]))
    assert outcome.lengths == [39] * earlier + [21]

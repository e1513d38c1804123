"""A date in a file's name, beside a module's name that may end in digits."""

import random
from datetime import datetime, timedelta

import pytest

from tests.readers.making import one_file, two_columns, upload

POINTS = two_columns(points=8)
MODULES = (
    "A7",
    "B12",
    "M_1",
    "String_12",
    "S_3_11",
    "Inv1-10-11",
    "Roof 2",
    "LR5_2019",
    "SN20240105",
    "W10_06",
)


def names(seed, count):
    rng = random.Random(seed)
    for _ in range(count):
        when = datetime(2019, 1, 1) + timedelta(seconds=rng.randrange(9 * 365 * 86400))
        order, mark = rng.choice(["Ymd", "dmY", "mdY"]), rng.choice(["_", "_", "-", ".", ""])
        parts, clock_mark = rng.choice(["HMS", "HM"]), rng.choice(["_", "_", "-", ".", ""])
        if parts == "HM":
            # 0012 is taken for a counter.
            when = when.replace(second=0, hour=max(when.hour, 4))
        date = when.strftime(mark.join(f"%{each}" for each in order))
        clock = when.strftime(clock_mark.join(f"%{each}" for each in parts))
        module, joint = rng.choice(MODULES), rng.choice(["_", "_", "-", " "])
        pieces = [module, date, clock] if rng.random() < 0.8 else [date, clock, module]
        yield joint.join(pieces) + ".csv", module, when, order


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_a_name_is_read_rightly_or_asked_about(seed):
    asked = 0
    for name, module, when, order in names(seed, 400):
        answers = {"date_order": order.lower()}
        outcome = one_file(POINTS, answers, name=name)
        if outcome.problems:
            asked += 1
            answers[outcome.questions["year_in_name"]] = "first" if order == "Ymd" else "last"
            outcome = one_file(POINTS, answers, name=name)
        assert (outcome.modules, outcome.times) == ([module], [when.isoformat()]), name
    assert asked < 15, "only names that truly have two readings may be asked about"


def test_two_readings_that_fit_are_asked_about():
    name = "A7_17_06_2026_12_30.csv"
    question = one_file(POINTS, name=name).problem.question
    assert dict(question.choices) == {"first": "2026_12_30 is the date", "last": "17_06_2026 is the date"}
    first, last = (one_file(POINTS, {question: each}, name=name) for each in ("first", "last"))
    assert (first.modules, first.times) == (["A7_17_06"], ["2026-12-30T12:00:00"])
    assert (last.modules, last.times) == (["A7"], ["2026-06-17T12:30:00"])


def test_another_name_written_alike_settles_it():
    outcome = upload(dict.fromkeys(["A7_17_06_2026_12_30.csv", "A7_18_06_2026_13_45.csv"], POINTS))
    assert (outcome.modules, outcome.questions) == (["A7", "A7"], {})


@pytest.mark.parametrize(
    ("name", "time"),
    [
        ("A7_17_6_2026_9_05_41", "2026-06-17T09:05:41"),
        ("A7_2026_6_17_1_05_41_PM", "2026-06-17T13:05:41"),
        ("A7 2026-06-17 at 12.30.05", "2026-06-17T12:30:05"),
        ("A7_17.06.26_12.30.05", "2026-06-17T12:30:05"),
        ("A7_2026_06_17_02_30", "2026-06-17T02:30:00"),
        ("A7_2026-06-01_2026-06-30", "2026-06-01T12:00:00"),
    ],
)
def test_other_spellings(name, time):
    outcome = one_file(POINTS, name=name + ".csv")
    assert (outcome.modules, outcome.times) == (["A7"], [time])

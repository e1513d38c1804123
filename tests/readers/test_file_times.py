from dataclasses import replace
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from pvportal.readers import ReadOptions, read, unknown_answers
from tests.readers.making import Outcome, long_table, one_file, source, two_columns, upload

MADRID = ZoneInfo("Europe/Madrid")
START = datetime(2025, 6, 10, 8, tzinfo=UTC)


def saved(seconds, name="S{}.csv", start=START, content=None, **answers):
    sources = [
        replace(source(name.format(n), content or two_columns()), modified=start + timedelta(seconds=second))
        for n, second in enumerate(seconds, 1)
    ]
    return Outcome(read(sources, ReadOptions(MADRID, {"*": answers})))


def proposals(outcome):
    return [n.question.proposal and n.question.proposal.answer for n in outcome.notices if n.question]


def test_file_times_are_proposed_on_the_plants_clock_and_used_only_when_accepted():
    assert proposals(saved([0, 45])) == ["2025-06-10 10:00:00", "2025-06-10 10:00:45"]
    assert saved([0, 45]).times == [None, None]
    accepted = saved([0, 45], time="files")
    assert accepted.times == ["2025-06-10T10:00:00+02:00", "2025-06-10T10:00:45+02:00"]
    assert not any(sweep.date_only for sweep in accepted.sweeps)


@pytest.mark.parametrize(
    "seconds",
    [[0], [0] * 8, range(0, 60, 2), range(0, 100, 5), [0] * 5 + [600] * 5, range(43_200, 44_000, 100)],
    ids=["one file", "zipped", "copied", "copied slowly", "copied by folder", "saved at night"],
)
def test_the_moment_of_copying_gives_a_date_alone(seconds):
    assert set(proposals(saved(seconds))) == {"2025-06-10"}
    accepted = saved(seconds, time="files")
    assert {(s.time.isoformat(), s.date_only) for s in accepted.sweeps} == {
        ("2025-06-10T12:00:00+02:00", True)
    }


@pytest.mark.parametrize("year", [1980, 2000, 2150])
def test_a_clock_that_is_plainly_wrong_proposes_nothing(year):
    assert proposals(saved([0, 60], start=START.replace(year=year))) == [None, None]


def test_the_sweeps_of_one_file_are_not_all_given_its_moment():
    table = long_table(["A"], ["B"], heading="module,voltage,current")
    sweeps = saved([0, 600], content=table, time="files").sweeps
    assert [sweep.date_only for sweep in sweeps] == [False, True, False, True]


def test_a_folders_date_stands_and_takes_the_time_of_day_only_from_files_of_that_day():
    same, other = (
        saved([0, 60], f"site/{day}/S{{}}.csv", time="files") for day in ("2025-06-10", "2025-06-03")
    )
    assert (same.times[0], same.sweeps[0].date_only) == ("2025-06-10T10:00:00+02:00", False)
    assert (other.times[0], other.sweeps[0].date_only) == ("2025-06-03T12:00:00+02:00", True)
    assert not other.questions["time"].needs_answer


@pytest.mark.parametrize("key", ["time", "date"])
def test_one_answer_dates_all_files_that_have_no_date(key):
    files = {name: two_columns() for name in ("S1.csv", "S2.csv", "S3_2024-05-01.csv")}
    by_day, by_time = (upload(files, {key: answer}) for answer in ("2025-06-10", "2025-06-10 09:30"))
    assert by_day.times == ["2025-06-10T12:00:00", "2025-06-10T12:00:00", "2024-05-01T12:00:00"]
    assert by_time.times == ["2025-06-10T09:30:00", "2025-06-10T09:30:00", "2024-05-01T12:00:00"]
    assert [sweep.date_only for sweep in by_day.sweeps + by_time.sweeps] == [True] * 3 + [False, False, True]


def test_a_date_in_the_content_with_no_time_is_noon():
    sweep = one_file("Date,2025-06-10\n" + two_columns(), name="S1.csv", zone=MADRID).sweep
    assert (sweep.time.isoformat(), sweep.date_only) == ("2025-06-10T12:00:00+02:00", True)


@pytest.mark.parametrize(
    "head", ["Site,Time Zone,Tilt\nRoof,-5,20\n", "UTC offset (h): -5\n", "Time zone,EST\n"]
)
def test_a_stated_zone_that_is_not_applied_is_noticed_if_it_differs(head):
    def said(zone):
        return one_file(head + "\n" + two_columns(), zone=ZoneInfo(zone)).said

    assert "UTC-5, but its times were read on the plant's clock, UTC-4" in said("America/New_York")
    assert said("America/Bogota") == ""


def test_an_unknown_key_is_named_with_the_nearest_known_one():
    (warning,) = unknown_answers(["date_order", "time", "module_column", "serie"], ["series"])
    assert "“serie”" in warning and "Did you mean “series”?" in warning

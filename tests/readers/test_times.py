from zoneinfo import ZoneInfo

import pytest

from tests.readers.making import long_table, one_file, rows, text, two_columns, upload

BERLIN, SANTIAGO = ZoneInfo("Europe/Berlin"), ZoneInfo("America/Santiago")


def at(*times, heading="time"):
    return long_table(*([f'"{time}"'] for time in times), heading=f"{heading},V,I")


@pytest.mark.parametrize(
    "spelling",
    [
        *(
            "2026-06-17T13:05:00",
            "2026-06-17 13:05",
            "2026/6/17 13:05:00.000",
            "17.06.2026 13:05",
            "17.6.26 13.05.00",
        ),
        *(
            "17/06/2026 13:05",
            "6/17/26 1:05 PM",
            "6/17/2026, 1:05:00 p. m.",
            "17-Jun-2026 13:05",
            "17-JUN-26 13:05",
        ),
        *(
            "June 17th, 2026 at 1:05pm",
            "Wed Jun 17 13:05:00 2026",
            "17. Juni 2026 13:05 Uhr",
            "17 juin 2026 13h05",
        ),
        *(
            "17 de junio de 2026 13:05",
            "17. kesäkuuta 2026 klo 13.05",
            "2026年6月17日 下午1:05:00",
            "13:05 17/06/2026",
        ),
        *("20260617130500", "20260617_130500", "20260617T130500", "2026-06-17_13-05-00", "46190.545138889"),
    ],
)
def test_spellings_of_a_time(spelling):
    assert one_file(at(spelling), name="data.csv").times == ["2026-06-17T13:05:00"]


@pytest.mark.parametrize(
    ("spelling", "heading"),
    [
        *((f"2026-06-17 {each}", "time") for each in ("11:05Z", "16:35+05:30", "06:05 -0500", "13:05 CEST")),
        *(
            ("2026-06-17 11:05 UTC", "time"),
            ("17/6/2026 5:05 AM (GMT-6)", "time"),
            ("1781694300", "timestamp"),
        ),
        *(
            ("1781694300000", "time (ms)"),
            ("2026-06-17 11:05", "timestamp_utc"),
            ("2026-06-17 12:05", "Time (UTC+1)"),
        ),
        ("2026-06-17 12:05 Europe/London", "time"),
    ],
)
def test_a_stated_offset_overrules_the_plants_zone(spelling, heading):
    assert one_file(at(spelling, heading=heading), zone=SANTIAGO).sweep.time.timestamp() == 1781694300


@pytest.mark.parametrize("spelling", ["2026-06-17 13:05 IST", "yesterday", "2026-06-17 25:00"])
def test_a_time_that_is_not_wholly_understood_is_refused(spelling):
    assert spelling in one_file(at(spelling)).problem.cause


@pytest.mark.parametrize("day", ["17/06/2026", "2026-06-17 00:00:00", "46190"])
def test_date_and_time_in_two_columns(day):
    assert one_file(long_table((day, "13:05"), heading="Fecha,Hora,V,I")).times == ["2026-06-17T13:05:00"]


def test_a_time_of_day_takes_its_date_from_the_files_name():
    assert one_file(at("13:05", "13:15"), name="A7 2026-06-17.csv").times[1] == "2026-06-17T13:15:00"


def test_a_later_date_in_the_file_settles_day_and_month():
    assert one_file(at("06/07/2026 12:00", "13/07/2026 12:00")).times[0] == "2026-07-06T12:00:00"
    assert one_file(at("06/07/2026 12:00", "06/13/2026 12:00")).times[0] == "2026-06-07T12:00:00"


@pytest.mark.parametrize("heading", ["time", "Zeit"])
def test_a_later_file_settles_day_and_month(heading):
    outcome = upload({"A1.csv": at("06/07/2026 12:00"), "A2.csv": at("06/13/2026 12:00", heading=heading)})
    assert outcome.times[0] == "2026-06-07T12:00:00"


def test_files_that_disagree_settle_only_themselves():
    outcome = upload(
        {f"A{n}.csv": at(f"{day}/2026 12:00") for n, day in enumerate(["06/07", "06/13", "13/06"])}
    )
    assert outcome.times == ["2026-06-13T12:00:00"] * 2
    assert outcome.problem.file == "A0.csv"


def test_day_and_month_are_asked_once_and_evidence_outranks_the_answer():
    content = at("06/07/2026 12:00", "06/08/2026 12:00")
    problem = one_file(content).problem
    assert problem.whole_file and "6 July 2026 or 7 June 2026" in problem.cause
    assert one_file(content, {problem.question: "dmy"}).times == [
        "2026-07-06T12:00:00",
        "2026-08-06T12:00:00",
    ]
    settled = at("06/07/2026 12:00", "06/13/2026 12:00")
    assert one_file(settled, {problem.question: "dmy"}).times[0] == "2026-06-07T12:00:00"


def test_dates_that_need_no_question():
    assert one_file(at("06/06/2026 12:00")).times == ["2026-06-06T12:00:00"]
    assert one_file(at("06.07.2026 12:00")).times == ["2026-07-06T12:00:00"]


def test_a_year_of_two_digits_between_hyphens_may_come_first():
    assert dict(one_file(at("26-06-17 12:00")).problem.question.choices).keys() == {"dmy", "ymd"}


def test_a_file_that_changes_its_order_is_not_followed():
    outcome = one_file(at("13/07/2026 12:00", "07/14/2026 12:00"))
    assert len(outcome.sweeps) == 1 and "07/14/2026" in outcome.problem.cause


def test_a_plain_time_is_in_the_plants_zone():
    outcome = one_file(at("2026-01-17 12:00", "2026-06-17 12:00"), zone=BERLIN)
    assert outcome.times == ["2026-01-17T12:00:00+01:00", "2026-06-17T12:00:00+02:00"]


@pytest.mark.parametrize("direction", [1, -1])
def test_the_repeated_hour_is_settled_by_the_order_of_the_log(direction):
    clocks = ["01:40", "02:10", "02:40", "02:10", "02:40", "03:10"][::direction]
    sweeps = one_file(at(*(f"2026-10-25 {clock}" for clock in clocks)), zone=BERLIN).sweeps[::direction]
    assert [sweep.time.timestamp() - sweeps[0].time.timestamp() for sweep in sweeps] == list(
        range(0, 9001, 1800)
    )
    assert len({sweep.time for sweep in sweeps}) == 6


def test_an_hourly_log_shows_the_repeated_hour_twice():
    outcome = one_file(at(*(f"2026-10-25 0{hour}:00" for hour in (1, 2, 2, 3))), zone=BERLIN)
    assert [time[11:] for time in outcome.times[1:3]] == ["02:00:00+02:00", "02:00:00+01:00"]


def test_a_lone_time_in_the_repeated_hour_is_asked_about():
    content = at("2026-04-04 12:00", "2026-04-04 23:30")
    outcome = one_file(content, zone=SANTIAGO)
    question = outcome.problem.question
    assert len(outcome.sweeps) == 1 and not question.remember
    assert one_file(content, {question: "first"}, zone=SANTIAGO).times[1] == "2026-04-04T23:30:00-03:00"
    assert one_file(content, {question: "second"}, zone=SANTIAGO).times[1] == "2026-04-04T23:30:00-04:00"


@pytest.mark.parametrize(
    ("zone", "time", "offset"),
    [(BERLIN, "2026-03-29T02:30:00", "+01:00"), (SANTIAGO, "2026-09-06T00:00:00", "-04:00")],
)
def test_a_time_in_the_skipped_hour_is_kept_on_winter_time_and_named(zone, time, offset):
    outcome = one_file(at(time), zone=zone)
    assert outcome.times == [time + offset]
    assert "skipped" in outcome.said


def test_a_missing_time_is_asked_for_and_the_answer_supplies_it():
    outcome = one_file(two_columns(), name="A7.csv")
    question = outcome.questions["time"]
    assert outcome.times == [None] and not question.remember
    answered = one_file(two_columns(), {question: "2026-06-17 12:30"}, name="A7.csv", zone=BERLIN)
    assert (answered.times, answered.notices) == (["2026-06-17T12:30:00+02:00"], [])
    assert one_file(two_columns(), {question: "noon"}, name="A7.csv").problem.question == question


def test_the_length_of_a_sweep_is_not_its_time():
    assert one_file("Sweep time,20 ms\nTime (s),0.02\nV,I\n" + text(rows())).times == ["2026-06-17T12:30:00"]

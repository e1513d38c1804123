from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from pvportal.readers import ReadOptions, Weather, read_weather
from tests.readers.making import Outcome, long_table, one_file, source, text, upload

LOG = """Station,Roof
TIMESTAMP,GHI (W/m2),POA (W/m2),Air temp (F),Module temp (F),Battery voltage
06/07/2026 12:00,700,900,68,118.4,12.6
06/07/2026 12:01,700,-9999,68,122,12.6
oops,700,900,68,122,12.6
06/07/2026 12:03,700,910,68,,12.6
"""


def weather_in(outcome):
    return [item for item in outcome.items if isinstance(item, Weather)]


def test_a_weather_file_is_known_among_sweeps_and_shares_their_date_order():
    outcome = upload({"w.csv": LOG, "a.csv": long_table(("A", "13/07/2026 12:00"))})
    (weather,) = weather_in(outcome)
    assert weather.times == tuple(datetime(2026, 7, 6, 12, minute) for minute in (0, 1, 3))
    np.testing.assert_allclose(weather.irradiance, [900, np.nan, 910])
    np.testing.assert_allclose(weather.temperature, [48, 50, np.nan])
    assert "line 5" in outcome.said and len(outcome.sweeps) == 1


def test_a_doubtful_date_order_is_one_question():
    assert one_file(LOG).problem.question.key == "date_order"


def test_horizontal_irradiance_is_not_taken_unasked():
    content = "time,GHI\n" + text([[f"2026-06-17 12:0{n}", 700] for n in range(3)])
    question = one_file(content).problem.question
    assert weather_in(one_file(content, {question: "2"}))[0].irradiance.tolist() == [700] * 3


def test_a_long_log_comes_in_parts_and_crosses_the_repeated_hour():
    zone, start = ZoneInfo("Europe/Berlin"), datetime.fromisoformat("2026-10-15T00:00Z")
    moments = [start + timedelta(minutes=n) for n in range(21_000)]
    content = "time,irradiance\n" + "".join(f"{each.astimezone(zone):%Y-%m-%d %H:%M},5\n" for each in moments)
    parts = list(read_weather(source("w.csv", content), ReadOptions(zone)))
    assert len(parts) == 2
    assert [time for part in parts for time in part.times] == moments


def test_a_file_given_as_weather_may_also_log_a_voltage_and_current():
    content = "time,irradiance,voltage,current\n" + text(
        [[f"2026-06-17 12:0{n}", 700, 30, 8] for n in range(3)]
    )
    assert len(next(read_weather(source("w.csv", content))).times) == 3


def test_a_file_given_as_weather_that_is_none_says_what_is_missing():
    assert "irradiance" in Outcome(read_weather(source("w.csv", "a,b\n1,2\n"))).problem.cause

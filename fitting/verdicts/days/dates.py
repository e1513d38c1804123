"""How a day is written for people."""

from datetime import date


def day_in_words(day: date) -> str:
    return f"{day.day} {day:%b %Y}"

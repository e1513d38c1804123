"""Chooses the module's irradiance and temperature from all the readings in a file."""

from collections.abc import Callable

from pvportal.readers.cells.labels import Label
from pvportal.readers.cells.sensors import Standing, rank
from pvportal.readers.records import Question, ReadOptions

_UNITS = {"irradiance": "W/m²", "temperature": "°C"}
_MOST_CHOICES = 30


def _plausible(role: str, value: float) -> float | None:
    """Return the reading, or None for a code such as -9999, which loggers write for no reading."""
    if role == "irradiance":
        return value if -90 < value < 3000 else None
    if 210 < value < 400:
        value -= 273.15  # No module is this hot, so these are kelvins.
    return value if -80 < value < 150 else None


def _disagree(role: str, one: float, other: float) -> bool:
    """Tell whether readings differ by more than two sound sensors on one module do."""
    return abs(one - other) > (3 if role == "temperature" else max(30, 0.05 * max(one, other)))


def module_reading(
    role: str,
    sensors: dict[Label, float],
    layout: str,
    options: ReadOptions,
    ask: Callable[[str, Question], None],
) -> float | None:
    """Return the reading of the best sensor that works. In doubt, `ask` gets a notice and a question."""
    working = [
        (what, value)
        for what, read in sensors.items()
        if what.role == role and (value := _plausible(role, read)) is not None
    ]
    if not working:
        return None
    given = options.answer(layout, f"{role}_sensor") if options.answers else ""
    if len(working) == 1 and not given and rank(working[0][0])[0] <= Standing.PLAIN:
        return working[0][1]  # The usual case, quickly.
    readings = dict(working)
    named = [what for what in sensors if what.role == role and what.text.casefold() == given.casefold()]
    if given == "none" or (given and named):
        return readings.get(named[0]) if named else None
    best = min(readings, key=rank)
    standing, value, unit = rank(best)[0], readings[best], _UNITS[role]
    # Before and after a sweep, one sensor may well differ from itself.
    rivals = (
        what for what in readings if rank(what) == rank(best) and _disagree(role, value, readings[what])
    )
    if standing == Standing.UNKNOWN:
        text = f"no {role} was read, though “{best.text}” may be the module's"
    elif rival := next(rivals, None):
        text = (
            f"“{best.text}” reads {value:.4g} {unit} and “{rival.text}” {readings[rival]:.4g} {unit}; "
            "the first was used"
        )
    elif standing == Standing.DOUBTFUL:
        text = f"“{best.text}” was used as the module's {role}, because the file has no better sensor"
    else:
        return value
    choices = [(what.text, what.text) for what in sorted(readings, key=rank)[:_MOST_CHOICES]]
    question = f"Which sensor gives the module's {role}?"
    ask(text, Question(layout, f"{role}_sensor", question, (*choices, ("none", "None of them"))))
    return None if standing == Standing.UNKNOWN else value

"""Checks the keys under which the operator can answer for all the files of an upload."""

from collections.abc import Collection, Iterable
from difflib import get_close_matches

from pvportal.readers.tables.fact_columns import POINTABLE

_KEYS = {
    *("area", "columns", "date", "date_order", "decimal_mark", "encoding", "first_series", "heading"),
    *("irradiance_sensor", "measured", "module", "module_from", "repeated_hour", "temperature_sensor"),
    *("time", "year_in_name", "inverter_from", "kind", "exported"),
    *(f"{role}_column" for role in POINTABLE),
    *(f"{role}_unit" for role in ("voltage", "current", "power", "irradiance", "temperature")),
}


def unknown_answers(keys: Iterable[str], also_known: Collection[str] = ()) -> list[str]:
    """Return a warning for each key that nothing asks for."""
    known, warnings = sorted({*_KEYS, *also_known}), []
    for key in keys:
        if key not in known:
            close = get_close_matches(key.lower(), known, 1)
            hint = f"Did you mean “{close[0]}”?" if close else f"The keys are: {', '.join(known)}."
            warnings.append(f"the answer “{key}” is not known, and was not used. {hint}")
    return warnings

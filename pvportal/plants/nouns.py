"""Calls a string a string, also in the sentences of its verdict."""

import re
from collections.abc import Iterable

from fitting.verdicts.findings.catalogue import with_string_checks
from pvportal.plants.models import Module

# Leaves phrases about a string's parts: "a module missing", "the module type", "count the modules".
_SUBJECT = re.compile(
    r"\b((?:[Tt]he|[Tt]his) (?!modules)|[Ss]imilar )module(?=s?\b)(?!s? (?:type|count)|'s label)"
)
_BATCH = 500


def note_voltages(measured: Iterable[tuple[int, float]]) -> None:
    """Take pairs of a module's id and its voltage, and mark those that no single panel could give."""
    ids = sorted({each for each, volts in measured if volts > Module.HIGHEST_PANEL_VOLTAGE})
    for offset in range(0, len(ids), _BATCH):
        Module.objects.filter(id__in=ids[offset : offset + _BATCH], high_voltage=False).update(
            high_voltage=True
        )


def about(sentence: str, module: Module | None) -> str:
    if module and module.noun == "string":
        return _SUBJECT.sub(r"\1string", with_string_checks(sentence))
    return sentence

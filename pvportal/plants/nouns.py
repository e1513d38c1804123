"""Replaces "module" with "string" in the sentences of a verdict on a string."""

import re

from fitting.verdicts.findings.catalogue import with_string_checks
from pvportal.plants.models import Module

# Leaves phrases about a string's parts: "a module missing", "the module type", "count the modules".
_SUBJECT = re.compile(
    r"\b((?:[Tt]he|[Tt]his) (?!modules)|[Ss]imilar )module(?=s?\b)(?!s? (?:type|count)|'s label)"
)


def about(sentence: str, module: Module | None) -> str:
    if module and module.noun == "string":
        return _SUBJECT.sub(r"\1string", with_string_checks(sentence))
    return sentence

"""The verdicts speak of modules. Where the subject of a sentence is a string, pages call it one."""

import re

from fitting.verdicts.findings.catalogue import with_string_checks
from pvportal.plants.models import Module

# Not "a module missing from a string", "the module type" or "count the modules", which are about its parts.
_SUBJECT = re.compile(
    r"\b(similar )module(s)\b"
    r"|\b((?:[Tt]he|[Tt]his) )module(?=[,.]| (?:gives|shows|has|is|was|already|in|and)\b)"
)


def about(sentence: str, module: Module) -> str:
    if module.noun == "string":
        sentence = with_string_checks(sentence)
    return _SUBJECT.sub(rf"\1\3{module.noun}\2", sentence)

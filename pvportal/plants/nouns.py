"""The verdicts speak of modules. Where the subject of a sentence is a string, pages and mail call it one."""

import re

from fitting.verdicts.findings.catalogue import with_string_checks
from pvportal.plants.models import Module

# Not "a module missing from a string", "the module type" or "count the modules", which are about its parts.
_SUBJECT = re.compile(
    r"\b((?:[Tt]he|[Tt]his) (?!modules)|[Ss]imilar )module(?=s?\b)(?!s? (?:type|count)|'s label)"
)


def about(sentence: str, module: Module | None) -> str:
    if module and module.noun == "string":
        return _SUBJECT.sub(r"\1string", with_string_checks(sentence))
    return sentence

"""Stores an upload's answers about its strings, by name, so that each reading can apply them again.

`Upload.answers` has them under the layout "string:NAME". An empty answer takes an earlier one back.
"""

from collections.abc import Mapping

from pvportal.plants import aliases
from pvportal.readers import ANY_LAYOUT
from pvportal.sweeps.models import Upload

SERIES, PARALLEL = "series", "parallel"
# The name of one of the plant's module types.
TYPE = "type"
# The known string that the name means in all uploads. Empty if it is a string of its own.
MEANS = "means"
# The known string that a short name, such as String4, means in this upload alone.
MEANS_HERE = "means_here"

_PREFIX = "string:"


def for_all(upload: Upload, key: str) -> str | None:
    """Return the answer that was given for all strings at once, as commands and the API do."""
    answer: str | None = upload.answers.get(ANY_LAYOUT, {}).get(key)
    return answer


def by_name(upload: Upload, key: str) -> dict[str, str]:
    return {
        layout.removeprefix(_PREFIX): given[key]
        for layout, given in upload.answers.items()
        if layout.startswith(_PREFIX) and key in given
    }


def by_module(upload: Upload, key: str) -> dict[int, str]:
    """Map module ids to answers. An answer under a module's own name wins over one under an alias."""
    given = by_name(upload, key)
    called = aliases.modules_called(upload.plant, given) if given else {}
    ordered = sorted(called.items(), key=lambda pair: pair[0] == pair[1].name)
    return {module.id: given[name] for name, module in ordered}


def put(upload: Upload, key: str, answers: Mapping[str, str | None]) -> None:
    """Store answers, by the string's name. None forgets one."""
    for name, answer in answers.items():
        given = upload.answers.pop(_PREFIX + name, {}) | {key: answer}
        if kept := {each: value for each, value in given.items() if value is not None}:
            upload.answers[_PREFIX + name] = kept
    if answers:
        upload.save(update_fields=["answers"])

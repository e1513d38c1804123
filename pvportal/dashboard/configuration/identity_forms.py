"""The fields for a module's serial numbers and coordinates, which read what a module list may hold."""

from collections.abc import Callable
from typing import Any, TypeVar

from django import forms
from django.template.defaultfilters import capfirst

from pvportal import readers

_Parsed = TypeVar("_Parsed")
_AS_ON_A_LABEL = {"autocomplete": "off", "autocapitalize": "characters", "spellcheck": "false"}


def parsed(parse: Callable[[str], _Parsed], text: str) -> _Parsed:
    try:
        return parse(text)
    except readers.ReadError as error:
        raise forms.ValidationError(
            capfirst(str(error)) + ("" if str(error).endswith("?") else ".")
        ) from None


class SerialsField(forms.CharField):
    """Cleans to serial numbers with commas between them."""

    def __init__(self, label: str, lines: bool = False, **kwargs: Any) -> None:
        widget = (forms.Textarea if lines else forms.TextInput)(_AS_ON_A_LABEL)
        super().__init__(label=label, required=False, max_length=100_000, widget=widget, **kwargs)

    def clean(self, value: Any) -> str:
        return ", ".join(parsed(readers.serials_in, super().clean(value)))

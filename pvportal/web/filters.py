"""Filters that live in the URL."""

from typing import Any

from django import forms
from django.http import QueryDict


class FilterForm(forms.Form):
    """Filters a table. An invalid value is ignored and named in `problems`; the others still apply."""

    def __init__(self, query: QueryDict) -> None:
        super().__init__(query, label_suffix="")
        for field in self.fields.values():
            field.required = False

    def chosen(self, name: str) -> Any:
        self.is_valid()
        return self.cleaned_data.get(name)

    @property
    def problems(self) -> list[str]:
        return [
            f"“{self[name].label}” was ignored. {' '.join(map(str, errors))}"
            for name, errors in self.errors.items()
        ]

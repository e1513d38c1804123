"""Keeps a form that was left open from undoing what others changed meanwhile."""

from collections.abc import Sequence
from copy import copy
from typing import Any

from django import forms
from django.db.models import Model


class ChangesOnly(forms.Form):
    """Sends back what each field showed. A field left as shown takes the value that is stored now.

    One that was changed both here and elsewhere gets an error. Saving again overrules the other.
    """

    # Fields that make sense only together, such as values and their unit, conflict as one.
    belong_together: Sequence[Sequence[str]] = ()

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        for field in self.fields.values():
            field.show_hidden_initial = not isinstance(field, forms.FileField)
        self._conflicts: list[str] = []

    def full_clean(self) -> None:
        if self.is_bound:
            self._merge_with_stored()
        super().full_clean()
        for name in self._conflicts:
            message = f"Someone changed this to {self._stored_in_words(name)} while this page was open."
            self.add_error(name, f"{message} Save again to replace that.")

    def _merge_with_stored(self) -> None:
        data: Any = copy(self.data)
        here, elsewhere, differing = set(), set(), set()
        tracked = [field for field in self if field.field.show_hidden_initial]
        for field in tracked:
            stored = _as_sent(field)
            # A script sends no such value, and means all that it sends.
            shown = data.get(field.html_initial_name, stored)
            if _differ(field, shown, field.data):
                here.add(field.name)
            if _differ(field, shown, stored):
                elsewhere.add(field.name)
            if _differ(field, stored, field.data):
                differing.add(field.name)
        clashing = here & elsewhere
        for group in map(set, self.belong_together):
            if group & here & differing:
                clashing |= group & elsewhere
        self._conflicts = sorted(clashing & differing)
        for field in tracked:
            data[field.html_initial_name] = _as_sent(field)
            if field.name in elsewhere - here - clashing:
                data[field.html_name] = _as_sent(field)
        self.data = data

    def _stored_in_words(self, name: str) -> str:
        stored = _as_sent(self[name])
        labels = {str(value): label for value, label in getattr(self.fields[name], "choices", ())}
        return f"“{labels.get(stored, stored)}”" if stored else "empty"


class ChangesOnlyModelForm(ChangesOnly, forms.ModelForm):
    """Also writes only the columns that changed, since a worker may be writing the others."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._loaded = _columns_of(self.instance)

    def save(self, commit: bool = True) -> Any:
        if self.errors or self.instance._state.adding or not commit:
            return super().save(commit)
        now = _columns_of(self.instance)
        self.instance.save(update_fields=[name for name in now if now[name] != self._loaded[name]])
        return self.instance


def _columns_of(instance: Model) -> dict[str, Any]:
    return {field.attname: getattr(instance, field.attname) for field in instance._meta.concrete_fields}


def _as_sent(field: forms.BoundField) -> str:
    """Return the stored value, as a browser would send it."""
    value = field.field.prepare_value(field.initial)
    return "" if value is None else str(value)


def _differ(field: forms.BoundField, one: Any, other: Any) -> bool:
    # Not Django's `has_changed`: a browser sends a text's line breaks as CR LF, whatever is stored.
    def value_of(sent: Any) -> Any:
        sent = sent.replace("\r\n", "\n") if isinstance(sent, str) else sent
        try:
            return field.field.to_python(sent)
        except forms.ValidationError:
            return sent

    return bool(value_of(one) != value_of(other))

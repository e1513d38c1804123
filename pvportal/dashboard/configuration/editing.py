"""What every settings form does when it is saved."""

from collections.abc import Sequence
from typing import Any

from django import forms
from django.contrib import messages
from django.core.validators import MaxValueValidator
from django.db import transaction
from django.db.models import QuerySet
from django.http import HttpRequest

from pvportal.plants.models import AuditEntry, Module, Plant
from pvportal.sweeps.changes import LABELS, settings_changed
from pvportal.web.editing import ChangesOnlyModelForm

THRESHOLD_FIELDS = ["threshold_unit", "threshold_watch", "threshold_ageing", "threshold_severe"]

# Far above any real value. Unbounded, a slip would overflow the verdicts and the sums of money.
_CEILINGS = {
    "yearly_yield": 8760,
    "price": 1_000_000,
    "cable_resistance": 1000,
    **dict.fromkeys(THRESHOLD_FIELDS[1:], 100_000),
}


class SettingsForm(ChangesOnlyModelForm):
    belong_together: Sequence[Sequence[str]] = [THRESHOLD_FIELDS]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        for name in _CEILINGS.keys() & self.fields.keys():
            self.fields[name].validators.append(MaxValueValidator(_CEILINGS[name]))
        if "threshold_ageing" in self.fields:
            self.fields["threshold_ageing"].label = "Warning from"


def posted(request: HttpRequest, action: str | None = None) -> Any:
    """The data for a form, if this request sends it. `action` tells a page's forms apart."""
    return request.POST if request.method == "POST" and request.POST.get("action") == action else None


@transaction.atomic
def save(
    request: HttpRequest, plant: Plant, form: "forms.ModelForm[Any]", affected: QuerySet[Module] | None
) -> None:
    """Save, log what changed, and have the affected modules assessed again."""
    new = form.instance.pk is None
    saved = form.save()
    if new:
        AuditEntry.record(plant, request.user, f"Added {saved}")
    elif form.changed_data:
        changes = "; ".join(_change(form, name) for name in form.changed_data)
        AuditEntry.record(plant, request.user, f"Changed {saved}: {changes}")
    judged_again = False
    if affected is not None and form.changed_data and affected.exists():
        settings_changed(plant, affected, form.changed_data)
        judged_again = not LABELS.issuperset(form.changed_data)
    messages.success(
        request, "Saved. The verdicts are being brought up to date." if judged_again else "Saved."
    )


def _change(form: "forms.ModelForm[Any]", name: str) -> str:
    field = form.fields[name]
    # A number is logged as it was typed, since a form may store it in another unit than its label's.
    typed = field.to_python(form[name].data) if isinstance(field, forms.FloatField) else None
    now = form.cleaned_data[name] if typed is None else typed
    before, after = ("empty" if value in (None, "") else value for value in (form[name].initial, now))
    if isinstance(field, forms.ModelChoiceField):
        return f"{form[name].label} to {after}"
    return f"{form[name].label} from {before} to {after}"


def posted_id(request: HttpRequest) -> int:
    """The row that a button names; 0, which is no row, if it names none."""
    return as_id(request.POST.get("id", ""))


def as_id(text: str) -> int:
    return int(text) if text.isascii() and text.isdigit() and len(text) < 19 else 0

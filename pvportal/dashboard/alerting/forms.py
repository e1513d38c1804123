from datetime import timedelta
from typing import Any

from django import forms
from django.db.models import Q, QuerySet
from django.utils import timezone

from pvportal.alerts import handling
from pvportal.alerts.listing import WORST_FIRST
from pvportal.alerts.models import Alert, Severity, Subscription
from pvportal.alerts.subscriptions import clean_address
from pvportal.plants.models import Plant

_SEVERITIES = {
    Severity.WATCH: "Every alert",
    Severity.WARNING: "Warning and severe",
    Severity.SEVERE: "Severe only",
}


class IdsField(forms.Field):
    widget = forms.MultipleHiddenInput

    def to_python(self, value: Any) -> list[int]:
        return [forms.IntegerField(min_value=0, max_value=2**63 - 1).clean(item) for item in value or ()]


class FilterForm(forms.Form):
    q = forms.CharField(label="Module or alert", required=False, widget=forms.SearchInput)
    state = forms.ChoiceField(
        choices=[("", "Not resolved"), *Alert.State.choices, ("all", "All")], required=False
    )
    severity = forms.TypedChoiceField(choices=_SEVERITIES, coerce=int, required=False)

    def select(self, plant: Plant) -> QuerySet[Alert]:
        """A filter that makes no sense is left out, and the form says so."""
        self.is_valid()
        state, words = self.cleaned_data.get("state"), self.cleaned_data.get("q")
        alerts = plant.alerts.filter(severity__gte=self.cleaned_data.get("severity") or 0)
        if not state:
            alerts = alerts.exclude(state=Alert.State.RESOLVED)
        elif state != "all":
            alerts = alerts.filter(state=state)
        if words:
            alerts = alerts.filter(Q(module__name__icontains=words) | Q(title__icontains=words))
        order = ("-changed", "-id") if state in ("all", Alert.State.RESOLVED) else WORST_FIRST
        return alerts.select_related("module").order_by(*order)


class ActionForm(forms.Form):
    action = forms.ChoiceField(choices=[*Alert.State.choices, ("note", "Note")])
    alerts = IdsField(required=False)
    note = forms.CharField(required=False, max_length=2000, widget=forms.Textarea)
    days = forms.TypedChoiceField(
        label="Snooze for",
        choices={1: "1 day", 7: "1 week", 30: "30 days", 90: "90 days"},
        coerce=int,
        initial=7,
        required=False,
    )

    def clean(self) -> None:
        if self.cleaned_data.get("action") == "note" and self.cleaned_data.get("note") == "":
            self.add_error("note", "Write the note first.")

    def move(self, plant: Plant, alerts: QuerySet[Alert], actor: object) -> int:
        state, until = Alert.State(self.cleaned_data["action"]), None
        if state == Alert.State.SNOOZED:
            until = timezone.now() + timedelta(days=self.cleaned_data["days"] or self.fields["days"].initial)
        return handling.move(plant, alerts, state, actor, self.cleaned_data["note"], until)


class ChoicesForm(forms.Form):
    lowest_severity = forms.TypedChoiceField(
        label="Which alerts",
        choices=_SEVERITIES,
        coerce=int,
        help_text="A module that is ageing is a warning.",
    )
    cadence = forms.ChoiceField(
        label="How often", choices=Subscription.Cadence.choices, help_text="Only when there is news."
    )
    weekday = forms.TypedChoiceField(label="On", choices=Subscription.WEEKDAYS, coerce=int)
    local_time = forms.TimeField(
        label="At", widget=forms.TimeInput({"type": "time"}, "%H:%M"), help_text="The plant's local time."
    )

    @classmethod
    def values_of(cls, subscription: Subscription) -> dict[str, Any]:
        return {name: getattr(subscription, name) for name in ChoicesForm.base_fields}


class AddressForm(ChoicesForm):
    email = forms.CharField(label="Email address", max_length=254, widget=forms.EmailInput)
    field_order = ["email"]

    def clean_email(self) -> str:
        return clean_address(self.cleaned_data["email"])

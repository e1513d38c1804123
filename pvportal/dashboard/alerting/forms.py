from datetime import date, timedelta
from typing import Any

from django import forms
from django.contrib.auth.models import User
from django.db.models import QuerySet
from django.utils import timezone

from pvportal.alerts import assigning, handling
from pvportal.alerts.entries import TO_BE_MEASURED, Row, state_of
from pvportal.alerts.models import Alert, Severity, Subscription
from pvportal.alerts.stakes import Stake
from pvportal.alerts.subscriptions import clean_address
from pvportal.plants.models import Plant
from pvportal.web.editing import ChangesOnly

_SEVERITIES = {level.value: level.and_worse for level in Severity}


class IdsField(forms.Field):
    widget = forms.MultipleHiddenInput

    def to_python(self, value: Any) -> list[int]:
        return [forms.IntegerField(min_value=0, max_value=2**63 - 1).clean(item) for item in value or ()]


class DueField(forms.DateField):
    def __init__(self) -> None:
        limits = {"min": assigning.FIRST_DUE.isoformat(), "max": assigning.LAST_DUE.isoformat()}
        widget = forms.DateInput({"type": "date", **limits}, "%Y-%m-%d")
        super().__init__(label="Due", required=False, widget=widget)

    def validate(self, value: date | None) -> None:
        if value and not assigning.FIRST_DUE <= value <= assigning.LAST_DUE:
            raise forms.ValidationError("Check the year of the due date.")


Group = tuple[list[Row], Stake | None]


class FilterForm(forms.Form):
    q = forms.CharField(label="Module or alert", required=False, widget=forms.SearchInput)
    state = forms.ChoiceField(
        label="Show",
        choices=[
            ("", "Not resolved"),
            *Alert.State.choices,
            (Alert.Repair.WAITING.value, TO_BE_MEASURED),
            ("all", "All"),
        ],
        required=False,
    )
    severity = forms.TypedChoiceField(label="Attention", choices=_SEVERITIES, coerce=int, required=False)
    assigned = forms.ChoiceField(
        label="Assigned to", choices={"": "Anyone", "mine": "Me", "nobody": "Nobody"}, required=False
    )

    def select(self, groups: list[Group], user: Any) -> list[Group]:
        """An entry is shown whole. A filter that makes no sense is left out, and the form says so."""
        self.is_valid()
        chosen = self.cleaned_data
        state, words, assigned = chosen.get("state"), chosen.get("q", "").casefold(), chosen.get("assigned")

        def matches(group: Group) -> bool:
            rows, stake = group
            severity = stake.severity if stake else max(row.severity for row in rows)
            people = {row.assignee for row in rows}
            return (
                is_in(rows, state)
                and severity >= (chosen.get("severity") or 0)
                and any(
                    words in text.casefold() for row in rows for text in (row.title, row.module_name or "")
                )
                and (assigned != "mine" or user.id in people)
                and (assigned != "nobody" or people == {None})
            )

        found = list(filter(matches, groups))
        if state in ("all", Alert.State.RESOLVED):
            found.sort(key=lambda group: max((row.changed, row.id) for row in group[0]), reverse=True)
        return found


def is_in(rows: list[Row], state: str | None) -> bool:
    """`state` is a choice of the filter."""
    if state == Alert.Repair.WAITING:
        return any(row.repair == state for row in rows)
    return state in ("all", state_of(rows)) if state else state_of(rows) != Alert.State.RESOLVED


class ActionForm(forms.Form):
    action = forms.ChoiceField(choices=[*Alert.State.choices, ("note", "Note"), ("assign", "Assign")])
    alerts = IdsField(required=False)
    note = forms.CharField(required=False, max_length=2000, widget=forms.Textarea)
    days = forms.TypedChoiceField(
        label="Snooze for",
        choices={1: "1 day", 7: "1 week", 30: "30 days", 90: "90 days"},
        coerce=int,
        initial=7,
        required=False,
    )

    assignee = forms.ModelChoiceField(
        User.objects.none(), label="Assign to", empty_label="Nobody", required=False
    )
    due = DueField()

    def __init__(self, plant: Plant, actor: Any, data: Any = None, **options: Any) -> None:
        super().__init__(data, **options)
        self.plant, self.actor = plant, actor
        self.fields["assignee"].queryset = assigning.assignable(plant, actor)  # type: ignore[attr-defined]

    def clean(self) -> None:
        if self.cleaned_data.get("action") == "note" and self.cleaned_data.get("note") == "":
            self.add_error("note", "Write the note first.")

    def apply(self, alerts: QuerySet[Alert]) -> int:
        """Returns how many entries changed."""
        values = self.cleaned_data
        if values["action"] == "assign":
            return assigning.plan(self.plant, alerts, self.assignment, self.actor, values["note"])
        state, until = Alert.State(values["action"]), None
        if state == Alert.State.SNOOZED:
            until = timezone.now() + timedelta(days=values["days"] or self.fields["days"].initial)
        return handling.move(self.plant, alerts, state, self.actor, values["note"], until)

    @property
    def assignment(self) -> assigning.Assignment:
        """An empty date removes the due date only where the form showed one."""
        change: assigning.Assignment = {"assignee": self.cleaned_data["assignee"]}
        if self.cleaned_data["due"] or (self.initial.get("due") and "due" in self.data):
            change["due"] = self.cleaned_data["due"]
        return change

    @property
    def done(self) -> str:
        """To follow "the alert is"."""
        action: str = self.cleaned_data["action"]
        if action == "assign":
            return f"assigned {assigning.in_words(self.assignment)}"
        return "reopened" if action == Alert.State.OPEN else action


class ChoicesForm(ChangesOnly):
    lowest_severity = forms.TypedChoiceField(
        label="Which alerts",
        choices=_SEVERITIES,
        coerce=int,
        help_text="As on the module's page: watch, then warning, then severe.",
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


class AcceptForm(forms.Form):
    reason = forms.CharField(label="Why", required=False, max_length=2000)

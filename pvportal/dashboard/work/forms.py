"""The work list's filters, and its form for assigning items of several plants at once."""

from collections.abc import Sequence
from typing import Any

from django import forms
from django.contrib.auth.models import User
from django.db.models import Q
from django.http import QueryDict

from pvportal.alerts.assigning import Assignment
from pvportal.dashboard.alerting.forms import DueField, IdsField
from pvportal.dashboard.work.listing import CAUSES, VIEWS, WorkList
from pvportal.plants.models import Membership, Plant
from pvportal.web.filters import FilterForm


def colleagues(plants: Sequence[Plant], user: Any) -> dict[str, User]:
    """Return the user and the members of these plants, by id."""
    members = Membership.objects.filter(plant__in=plants).values("user")
    people = User.objects.filter(Q(id__in=members) | Q(id=user.id), is_active=True).order_by("username")
    return {str(person.id): person for person in people}


class WorkFilter(FilterForm):
    plant = forms.ChoiceField(error_messages={"invalid_choice": "You have no such plant."})
    cause = forms.ChoiceField(choices={"": "Any"} | {key: name for key, (name, _) in CAUSES.items()})
    assignee = forms.ChoiceField(label="Assigned to")
    show = forms.ChoiceField(choices={key: name for key, (name, _) in VIEWS.items()})
    keep = forms.IntegerField(widget=forms.HiddenInput)

    def __init__(self, query: QueryDict, plants: Sequence[Plant], people: dict[str, User], user: Any) -> None:
        super().__init__(query)
        self.plants, self.people = plants, {"me": user, "nobody": "nobody", **people}
        others = {key: str(person) for key, person in people.items() if person != user}
        fields: Any = self.fields
        fields["plant"].choices = {"": "All plants"} | {plant.id: plant.name for plant in plants}
        fields["assignee"].choices = {"": "Anyone", "me": "Me", "nobody": "Nobody"} | others

    @property
    def in_words(self) -> list[str]:
        """The chosen filters, for the printed list."""
        fields: Any = self.visible_fields()
        return [
            f"{field.label}: {self.people['me'] if key == 'me' else text}"
            for field in fields
            for key, text in field.field.choices
            if key and str(key) == self.chosen(field.name)
        ]

    def work(self) -> WorkList:
        plants = [plant for plant in self.plants if self.chosen("plant") in (None, "", str(plant.id))]
        assignee = str(self.people.get(self.chosen("assignee"), ""))
        view = self.chosen("show") or "to_do"
        return WorkList(plants, view, self.chosen("cause"), assignee, self.chosen("keep"))


class AssignForm(forms.Form):
    alerts = IdsField(error_messages={"required": "Tick at least one item first."})
    assignee = forms.ChoiceField(
        label="Assign to", required=False, error_messages={"invalid_choice": "Choose a person from the list."}
    )
    due = DueField()

    def __init__(self, people: dict[str, User], data: Any = None) -> None:
        super().__init__(data, auto_id="assign-%s", label_suffix="")
        self.people = people
        choices = {"": "No change", "nobody": "Nobody"} | {key: str(each) for key, each in people.items()}
        self.fields["assignee"].choices = choices  # type: ignore[attr-defined]

    def clean(self) -> None:
        if not (self.errors or self.change):
            raise forms.ValidationError("Choose a person, a due date or both.")

    @property
    def change(self) -> Assignment:
        change: Assignment = {}
        if chosen := self.cleaned_data["assignee"]:
            change["assignee"] = self.people.get(chosen)
        if self.cleaned_data["due"]:
            change["due"] = self.cleaned_data["due"]
        return change

from typing import Any

from django import forms
from django.db.models import F, Q, QuerySet
from django.http import QueryDict

from fitting.verdicts.days.dates import day_in_words
from pvportal.dashboard.visit.columns import COLUMNS
from pvportal.dashboard.visit.summary import LOOKS
from pvportal.visits import listing
from pvportal.visits.models import RESULTS, StringResult, Visit, VisitSettings
from pvportal.web.editing import ChangesOnlyModelForm
from pvportal.web.filters import FilterForm

_SORTS: dict[str, Any] = {
    "name": F("module__sort_key"),
    **{column.key: F(column.key) for column in COLUMNS},
    "current_ratio": F("imp") / F("isc"),
    "voltage_ratio": F("vmp") / F("voc"),
}


class ResultFilter(FilterForm):
    q = forms.CharField(label="Search", widget=forms.SearchInput({"placeholder": "Name or place"}))
    result = forms.ChoiceField(
        label="Result", choices=[("", "All"), *((str(result), look.name) for result, look in LOOKS.items())]
    )
    sort = forms.ChoiceField(label="Order", choices=[(s + key, key) for key in _SORTS for s in ("", "-")])

    def __init__(self, query: QueryDict, visit: Visit) -> None:
        super().__init__(query)
        self.visit = visit

    def rows(self) -> QuerySet[StringResult]:
        found = listing.worst_first(self.visit)
        for word in (self.chosen("q") or "").split()[:10]:
            places = (
                Q(**{f"module__{name}__icontains": word}) for name in ("name", "inverter", "combiner", "row")
            )
            found = found.filter(Q(*places, _connector=Q.OR))
        if result := self.chosen("result"):
            found = found.filter(rank=RESULTS.index(result))
        if sort := self.chosen("sort"):
            key = _SORTS[sort.lstrip("-")]
            found = found.order_by(
                (key.desc if sort[0] == "-" else key.asc)(nulls_last=True), *listing.BY_NAME
            )
        return found

    def sorter(self, key: str) -> dict[str, str]:
        """How the table is sorted by this column now, and the order that a click asks for."""
        now = {key: "ascending", f"-{key}": "descending"}.get(self.chosen("sort"), "")
        return {"now": now, "next": f"-{key}" if now == "ascending" else key}


class NameForm(ChangesOnlyModelForm):
    class Meta:
        model = Visit
        fields = ["name"]
        widgets = {"name": forms.TextInput({"placeholder": "Such as: Yearly inspection 2026"})}


class SplitForm(forms.Form):
    day = forms.ChoiceField(label="Begin a new visit on")

    def __init__(self, data: Any, visit: Visit) -> None:
        super().__init__(data)
        choices = [(str(day), day_in_words(day)) for day in visit.dates_swept[1:]]
        self.fields["day"].choices = choices  # type: ignore[attr-defined]


class LimitsForm(ChangesOnlyModelForm):
    class Meta:
        model = VisitSettings
        fields = ["sibling_limit", "nameplate_limit", "findings_fail"]
        help_texts = {
            "sibling_limit": "Those of the same module type and orientation, at the same visit.",
            "nameplate_limit": "The type's tolerance and normal ageing are allowed on top of this.",
            "findings_fail": "Such as lost voltage, or a step that costs over 2 %. Risen Rs always fails.",
        }

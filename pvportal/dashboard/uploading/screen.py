"""The screen that settles an upload: what it shows, and what its fields say.

A group's field holds the proposal, and a row's field is empty unless it overrules its group. A field that
is not sent changes nothing. So a form of any size sends little more than what the operator has changed.
"""

import hashlib
import json
from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from typing import Any

from django import forms
from django.http import QueryDict

from pvportal.dashboard.uploading import name_fields
from pvportal.dashboard.uploading.listing import listing
from pvportal.plants.models import noun_for
from pvportal.readers import Question
from pvportal.readers.cells.stamps import CERTAIN, stamp
from pvportal.sweeps.models import ModuleQuestion, Upload
from pvportal.uploads import intake
from pvportal.uploads.settling import accepting, dates, given, strings, types
from pvportal.uploads.settling.accepting import Settlement

_NAMES_OFFERED = 1000
_ROW_FIELDS = ("when-", "count-of-", "type-of-", "q", *(f"{field}-" for field in name_fields.ROW_FIELDS))


def _field_for(question: Question, answer: str | None) -> forms.Field:
    common: dict[str, Any] = {
        "label": question.text,
        "required": False,
        "initial": answer,
        "help_text": "Remembered for files laid out like these." if question.remember else "",
    }
    if not question.choices:
        offered = {"list": "module-names"} if question.key == "module" else {}
        return forms.CharField(max_length=200, widget=forms.TextInput(offered), **common)
    if len(question.choices) > 5:
        return forms.ChoiceField(choices=[("", "Choose…"), *question.choices], **common)
    return forms.ChoiceField(choices=question.choices, widget=forms.RadioSelect, **common)


class Screen:
    """`settlement` is what the fields in `data` say, unless there are `errors`."""

    def __init__(self, upload: Upload, data: QueryDict | None = None) -> None:
        self.upload, self.data = upload, data or QueryDict()
        self.settlement, self.errors = Settlement(), list[str]()
        self.version = hashlib.sha256(json.dumps(upload.questions).encode()).hexdigest()[:12]
        self._given = intake.read_options(upload).answers
        self._asked = [pair for pair in enumerate(intake.questions(upload)) if pair[1].key != "time"]
        self._dates, self.names = dates.groups_of(upload), name_fields.NameFields(upload, self.data)
        self._future: date | None = None
        self._take_answers()
        self._take_dates()
        self.names.add_to(self.settlement)
        self.errors += self.names.errors
        self._strings = strings.open_strings(upload, self.names.matches)
        self._offered = types.choices(upload) if self._strings else {}
        self._types = list(self._take_types())
        self._like = strings.like_strings(upload.plant, self._strings)
        self._take_counts()

    def __bool__(self) -> bool:
        return bool(self._asked or self._dates or self.names.names or self._strings)

    def _typed(self, name: str, otherwise: object = "") -> str:
        return self.data.get(name, str(otherwise or "")).strip()

    def _answer_to(self, question: Question) -> str:
        return self._given.get(question.layout, {}).get(question.key, "")

    def _take_answers(self) -> None:
        """Emptying a name takes it back. A remembered answer is forgotten in the settings."""
        for number, question in self._asked:
            if f"q{number}" in self.data:
                try:
                    answer = _field_for(question, None).clean(self.data[f"q{number}"])
                except forms.ValidationError:
                    self.errors.append(f"{question.text} That answer cannot be used. Answer again.")
                    continue
                if answer or (self._answer_to(question) and not question.remember):
                    self.settlement.answers[question] = answer

    def _take_dates(self) -> None:
        for group in self._dates:
            sent, typed = f"date-{group.key}" in self.data, self._typed(f"date-{group.key}")
            day = self._day_in(typed, f"{len(group.files):,} files") if typed else None
            for file in group.files:
                answer = file.answer
                if own := self._typed(f"when-{file.number}"):
                    answer = own if self._day_in(own, file.name) else answer
                elif sent:
                    emptied = group.day and not typed
                    answer = "" if emptied else file.answer_for(day, f"clock-{group.key}" in self.data)
                if answer != file.answer:
                    self.settlement.answers[file.question] = answer
        days = (
            stamp(answer).days.get(CERTAIN)
            for q, answer in self.settlement.answers.items()
            if q.key == "time"
        )
        self._future = max((day for day in days if day and dates.is_future(day)), default=None)
        if self._future and not self._future_confirmed:
            self.errors.append(
                f"{self._future} is in the future. Correct the date, or tick that it is right."
            )

    @property
    def _future_confirmed(self) -> bool:
        return self._typed("future") == str(self._future)

    def _day_in(self, typed: str, whose: str) -> date | None:
        when = stamp(typed)
        if when.fault or when.never_set or CERTAIN not in when.days:
            self.errors.append(f"{whose}: write “{typed[:40]}” like 2026-06-17 or 2026-06-17 12:30.")
            return None
        return when.days[CERTAIN]

    def _take_types(self) -> Iterator[dict[str, Any]]:
        """Strings are grouped by the type that they have now, those with none first."""
        groups = defaultdict(list)
        for string in self._strings:
            groups[string.module.module_type_id or 0].append(string)
        for present, own in sorted(groups.items()):
            name, shown = f"type-{present}", self._offered.get(str(present))
            # Once nothing waits to be accepted, a proposal would look as if it had been applied.
            if not shown and accepting.is_open(self.upload):
                shown = types.likeliest([*self._offered.values()], [string.seen.isc for string in own])
            chosen = self._offered.get(self._typed(name, shown and shown.key))
            may_be_none = not present or all(given.TYPE in string.given for string in own)
            for string in own:
                string.kind = self._offered.get(self._typed(f"type-of-{string.module.id}"), chosen)
                changed = string.kind.key != str(present) if string.kind else present and may_be_none
                if name in self.data and changed:
                    self.settlement.types[string.module] = string.kind
            long = sum(string.asks_count or string.module.series > 1 for string in own)
            yield {
                "name": name,
                "strings": len(own),
                "noun": noun_for(long, len(own)),
                "chosen": chosen,
                "typed": bool(present),
                "may_be_none": may_be_none,
            }

    def _count_in(self, name: str, whose: str) -> int | None:
        try:
            field = forms.IntegerField(min_value=1, max_value=intake.MOST_IN_SERIES, required=False)
            count: int | None = field.clean(self._typed(name))
        except forms.ValidationError:
            self.errors.append(f"{whose}: the count in series must be from 1 to {intake.MOST_IN_SERIES}.")
            return None
        return count

    def _take_counts(self) -> None:
        for group in self._like:
            field = f"count-{group.key}"
            now = group.count if group.answered else None
            shared = self._count_in(field, f"{len(group.strings):,} strings") if field in self.data else now
            for string in group.strings:
                name = f"count-of-{string.module.id}"
                if (count := self._count_in(name, string.name) if self._typed(name) else shared) != now:
                    self.settlement.counts[string.module] = count

    @property
    def uncounted(self) -> int:
        asked = (string for group in self._like if not group.answered for string in group.strings)
        return sum(string.module not in self.settlement.counts for string in asked)

    def context(self) -> dict[str, Any]:
        data, typed = self.data, self._typed
        files = sorted((file for group in self._dates for file in group.files), key=lambda file: file.number)
        rows = sorted(self._strings, key=lambda string: not string.reads_as)
        lists = {
            "dates": listing("dates", files, lambda file: file.name, data),
            "strings": listing("strings", rows, lambda string: string.name, data),
            "names": listing("names", self.names.names, lambda name: f"{name.text} {name.known or ''}", data),
            "questions": listing("questions", self._asked, lambda pair: pair[1].text, data),
        }
        questions = forms.Form()
        for number, question in lists["questions"].page:
            questions.fields[f"q{number}"] = _field_for(
                question, typed(f"q{number}", self._answer_to(question))
            )
        ids = [string.module.id for string in lists["strings"].page]
        visible = {
            *questions.fields,
            *(f"when-{file.number}" for file in lists["dates"].page),
            *(f"{field}-{module_id}" for module_id in ids for field in ("count-of", "type-of")),
            *(f"{field}-{name.key}" for name in lists["names"].page for field in name_fields.ROW_FIELDS),
        }
        doubtful = ModuleQuestion.objects.filter(ModuleQuestion.NAME_OPEN).values("module")
        known = self.upload.plant.modules.exclude(id__in=doubtful).order_by("name")
        counted = {string.module.id for group in self._like for string in group.strings}
        return {
            "version": self.version,
            "errors": self.errors[:10],
            "lists": lists,
            # What was typed on the lists' other pages.
            "carried": [
                (n, typed(n)) for n in data if n.startswith(_ROW_FIELDS) and n not in visible and typed(n)
            ],
            "questions": questions,
            "dates": [
                (g, typed(f"date-{g.key}", g.day), f"clock-{g.key}" in data or f"date-{g.key}" not in data)
                for g in self._dates
            ],
            "date_rows": [(file, typed(f"when-{file.number}")) for file in lists["dates"].page],
            "types": self._types,
            "offered": list(self._offered.values()),
            "like": [(group, typed(f"count-{group.key}", group.count)) for group in self._like],
            "string_rows": [
                (string, each in counted, typed(f"count-of-{each}"), typed(f"type-of-{each}"))
                for string, each in zip(lists["strings"].page, ids, strict=True)
            ],
            **self.names.context(lists["names"].page),
            "holds_alerts": strings.questions_of(self.upload).filter(ModuleQuestion.OPEN).exists(),
            "future": self._future,
            "future_confirmed": self._future_confirmed,
            "known_names": known.values_list("name", flat=True)[:_NAMES_OFFERED]
            if self.names.names or self._asked
            else (),
        }

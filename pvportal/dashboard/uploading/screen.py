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

from pvportal.dashboard.uploading.listing import listing
from pvportal.plants import aliases
from pvportal.readers import Question
from pvportal.readers.cells.stamps import CERTAIN, stamp
from pvportal.sweeps.models import Upload
from pvportal.uploads import intake
from pvportal.uploads.discovery import tidy_name
from pvportal.uploads.settling import dates, strings, types
from pvportal.uploads.settling.accepting import Settlement

_NAMES_OFFERED = 1000
_ROW_FIELDS = ("when-", "count-of-", "type-of-", "means-", "own-", "q")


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
        self._dates, self._names = dates.groups_of(upload), strings.names_of(upload)
        self._take_answers()
        self._take_dates()
        self._strings = strings.open_strings(upload, self._take_names())
        self._offered = types.choices(upload) if self._strings else {}
        self._types = list(self._take_types())
        self._like = strings.like_strings(upload.plant, self._strings)
        self._take_counts()

    def __bool__(self) -> bool:
        return bool(self._asked or self._dates or self._names or self._strings)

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

    def _day_in(self, typed: str, whose: str) -> date | None:
        when = stamp(typed)
        if when.fault or when.never_set or CERTAIN not in when.days:
            self.errors.append(f"{whose}: write “{typed[:40]}” like 2026-06-17 or 2026-06-17 12:30.")
            return None
        return when.days[CERTAIN]

    def _take_names(self) -> dict[int, int]:
        """Returns the matches as the screen shows them."""
        typed = {module.id: tidy_name(self._typed(f"means-{module.id}")) for module, _ in self._names}
        called = aliases.modules_called(self.upload.plant, set(typed.values()) - {""})
        choice, shown = self._typed("names", "match"), dict[int, int | None]()
        for module, proposed in self._names:
            if f"own-{module.id}" in self.data or (proposed and choice == "new" and not typed[module.id]):
                shown[module.id] = None
            elif known := called.get(typed[module.id]) if typed[module.id] else proposed:
                shown[module.id] = known.id if known != module else None
            elif typed[module.id]:
                self.errors.append(f"{module}: there is no string called “{typed[module.id][:80]}”.")
        matches = {module_id: known for module_id, known in shown.items() if known}
        for module, _ in self._names:
            if matches.get(module.id) in matches:
                self.errors.append(f"{module}: choose a known string, not another new name.")
        self.settlement.matches = shown if "names" in self.data else {}
        return matches

    def _take_types(self) -> Iterator[dict[str, Any]]:
        """Strings are grouped by the type that they have now, those with none first."""
        groups = defaultdict(list)
        for string in self._strings:
            groups[string.module.module_type_id or 0].append(string)
        for present, own in sorted(groups.items()):
            currents = [string.seen.isc for string in own]
            proposed = self._offered.get(str(present)) or types.likeliest([*self._offered.values()], currents)
            name = f"type-{present}"
            chosen = self._offered.get(self._typed(name, proposed and proposed.key))
            for string in own:
                string.kind = self._offered.get(self._typed(f"type-of-{string.module.id}"), chosen)
                if name in self.data and string.kind and string.kind.key != str(present):
                    self.settlement.types[string.module.id] = string.kind
            yield {"name": name, "strings": len(own), "chosen": chosen, "typed": bool(present)}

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
            shared = self._count_in(f"count-{group.key}", f"{len(group.strings):,} strings")
            for string in group.strings:
                name = f"count-of-{string.module.id}"
                if count := (self._count_in(name, string.name) if self._typed(name) else shared):
                    self.settlement.counts[string.module.id] = count

    @property
    def uncounted(self) -> int:
        counts = self.settlement.counts
        return sum(string.module.id not in counts for group in self._like for string in group.strings)

    def context(self) -> dict[str, Any]:
        data, typed = self.data, self._typed
        files = sorted((file for group in self._dates for file in group.files), key=lambda file: file.number)
        rows = sorted(self._strings, key=lambda string: not string.reads_as)
        lists = {
            "dates": listing("dates", files, lambda file: file.name, data),
            "strings": listing("strings", rows, lambda string: string.name, data),
            "names": listing("names", self._names, lambda pair: f"{pair[0]} {pair[1] or ''}", data),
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
            *(f"{field}-{module.id}" for module, _ in lists["names"].page for field in ("means", "own")),
        }
        matched = [pair for pair in self._names if pair[1]]
        known = self.upload.plant.modules.filter(question__match=None).order_by("name")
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
            "matched": len(matched),
            "examples": matched[:3],
            "unmatched": len(self._names) - len(matched),
            "names_choice": typed("names", "match"),
            "name_rows": [
                (module, proposed, typed(f"means-{module.id}"), f"own-{module.id}" in data)
                for module, proposed in lists["names"].page
            ],
            "known_names": known.values_list("name", flat=True)[:_NAMES_OFFERED]
            if self._names or self._asked
            else (),
        }

"""Takes the answers to an upload's questions, and tells whether any is left."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from django.db import transaction
from django.db.models import Min

from pvportal.plants.models import AuditEntry, Plant
from pvportal.readers import Question
from pvportal.sweeps.models import ModuleQuestion, OutdatedSpan, Upload
from pvportal.uploads import intake, measurements
from pvportal.uploads.settling import matching, survey
from pvportal.uploads.settling.strings import questions_of
from pvportal.uploads.settling.types import TypeChoice


@dataclass
class Settlement:
    """All but `answers` go by the module's id. A match of None means a string of its own."""

    answers: dict[Question, str] = field(default_factory=dict)
    types: dict[int, TypeChoice] = field(default_factory=dict)
    counts: dict[int, int] = field(default_factory=dict)
    matches: dict[int, int | None] = field(default_factory=dict)


def open_questions(upload: Upload) -> list[Question]:
    """The questions about the upload's files that have no answer yet."""
    return [
        question
        for question in intake.questions(upload)
        if question.needs_answer and not upload.answers.get(question.layout, {}).get(question.key)
    ]


def is_open(upload: Upload) -> bool:
    return bool(open_questions(upload)) or questions_of(upload).filter(ModuleQuestion.OPEN).exists()


def unsettled_upload(plant: Plant) -> int | None:
    """The id of the first upload that has left a count or a name open."""
    asked = ModuleQuestion.objects.filter(ModuleQuestion.OPEN, module__plant=plant)
    first: int | None = asked.aggregate(first=Min("upload"))["first"]
    return first


def _by_value(values: Mapping[int, Any]) -> dict[Any, list[int]]:
    found = defaultdict(list)
    for module_id, value in values.items():
        found[value].append(module_id)
    return found


@transaction.atomic
def accept(upload: Upload, by: object, settlement: Settlement) -> None:
    """Has the upload read again. Its strings are judged only when that is over."""
    intake.read_again(upload, by, settlement.answers)
    said = []
    for choice, ids in _by_value(settlement.types).items():
        survey.change(upload, ids, module_type=choice.stored_in(upload.plant))
        said.append(f"the type {choice.sheet.name} for {len(ids):,}")
    for count, ids in _by_value(settlement.counts).items():
        survey.change(upload, ids, series=count, size_confirmed=True)
        said.append(f"{count} in series for {len(ids):,}")
    for batch in measurements.batches([each for each, match in settlement.matches.items() if match is None]):
        matching.refuse(batch)
    matching.record(
        upload, {each: match for each, match in settlement.matches.items() if match}, accepted=True
    )
    OutdatedSpan.objects.bulk_create(
        OutdatedSpan(module_id=each, upload=upload) for each in settlement.matches
    )
    if said:
        AuditEntry.record(upload.plant, by, f"Settled the strings of “{upload}”: {'; '.join(said)}")

"""Takes the answers to an upload's questions, and tells whether any is left."""

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field

from django.db import transaction
from django.db.models import QuerySet

from pvportal.plants.models import AuditEntry, Module, Plant
from pvportal.readers import Question
from pvportal.sweeps.models import ModuleQuestion, Upload
from pvportal.uploads import intake
from pvportal.uploads.settling import answers, given, joining
from pvportal.uploads.settling.strings import questions_of
from pvportal.uploads.settling.types import TypeChoice


@dataclass
class Settlement:
    """Holds new answers. A type or count of None takes the earlier answer back.

    `names` has the known string that each name means, or None for a string of its own. `short_names` is the
    same, but holds for this upload alone.
    """

    answers: dict[Question, str] = field(default_factory=dict)
    types: dict[Module, TypeChoice | None] = field(default_factory=dict)
    counts: dict[Module, int | None] = field(default_factory=dict)
    names: dict[str, Module | None] = field(default_factory=dict)
    short_names: dict[str, Module | None] = field(default_factory=dict)


def open_questions(upload: Upload) -> list[Question]:
    """Return the unanswered questions about the upload's files."""
    return [
        question
        for question in intake.questions(upload)
        if question.needs_answer and not upload.answers.get(question.layout, {}).get(question.key)
    ]


def is_open(upload: Upload) -> bool:
    return bool(open_questions(upload)) or questions_of(upload).filter(ModuleQuestion.OPEN).exists()


def unsettled_uploads(plant: Plant) -> QuerySet[ModuleQuestion, int | None]:
    """Return the ids of the uploads that have left a count or a name open, oldest first."""
    asked = ModuleQuestion.objects.filter(ModuleQuestion.OPEN, module__plant=plant, upload__isnull=False)
    return asked.order_by("upload_id").values_list("upload_id", flat=True)


def unsettled_upload(plant: Plant) -> int | None:
    return unsettled_uploads(plant).first()


def _answer_other_uploads(plant: Plant, by: object, given_now: dict[Question, str]) -> None:
    """Give the answers that the plant remembers to its other uploads that are waiting for them."""
    remembered = {(each.layout, each.key): text for each, text in given_now.items() if each.remember and text}
    if not remembered:
        return
    idle = plant.uploads.filter(state=Upload.State.READ).exclude(questions=[]).defer("exclusions")
    for other in idle.order_by("id"):
        waiting = {each: remembered.get((each.layout, each.key), "") for each in open_questions(other)}
        if found := {question: text for question, text in waiting.items() if text}:
            with suppress(intake.UploadError):
                intake.read_again(other, by, found)


@transaction.atomic
def accept(upload: Upload, by: object, settlement: Settlement) -> None:
    """Store the answers, and have the upload read again. Its strings are judged only when that is over."""
    intake.read_again(upload, by, settlement.answers)
    _answer_other_uploads(upload.plant, by, settlement.answers)
    kinds = {
        choice: choice.stored_by(upload).name if choice else "" for choice in set(settlement.types.values())
    }
    given.allow_change(upload, settlement.types, given.TYPE)
    answers.put(upload, answers.TYPE, {each.name: kinds[kind] for each, kind in settlement.types.items()})
    answers.put(upload, answers.SERIES, {each.name: str(n or "") for each, n in settlement.counts.items()})
    short = settlement.short_names
    answers.put(upload, answers.MEANS_HERE, {name: to.name if to else None for name, to in short.items()})
    meant = {name: known.name if known else "" for name, known in settlement.names.items()}
    joining.change(upload, {**meant, **{name: None if known else "" for name, known in short.items()}})
    said = [
        *(
            f"the type {kinds[kind] or 'unknown'} for {n:,}"
            for kind, n in Counter(settlement.types.values()).items()
        ),
        *(
            f"{count or 'unknown'} in series for {n:,}"
            for count, n in Counter(settlement.counts.values()).items()
        ),
    ]
    if said:
        AuditEntry.record(upload.plant, by, f"Settled the strings of “{upload}”: {'; '.join(said)}")

"""Reads an upload's files into sweeps. It can be stopped anywhere and run again from the start."""

import errno
from collections import Counter
from collections.abc import Callable
from dataclasses import asdict
from datetime import datetime
from functools import cached_property, partial
from math import isnan
from typing import Any

from django.db import transaction

from pvportal import readers
from pvportal.evidence import kinds
from pvportal.jobs import bulk, lanes, queue
from pvportal.jobs.models import Kind
from pvportal.plants.models import NAME_LENGTH
from pvportal.readers import Item, Notice, Problem, Question, RawSweep, Skipped, Weather
from pvportal.sweeps import changes, points
from pvportal.sweeps.models import Measurement, OutdatedSpan, Remark, Sweep, Upload, WeatherReading
from pvportal.uploads import intake, originals, twins, unused, withdrawal
from pvportal.uploads.discovery import ModuleFinder, module_name
from pvportal.uploads.settling import dates, joining, moments, survey, types
from pvportal.uploads.text import storable

# Every problem is counted; this many of each kind are also listed.
MOST_REMARKS = 2000
_BATCH_SWEEPS = 1000
_BATCH_POINTS = 500_000
_COLUMNS = (
    *("module_id", "original_id", "member", "line", "time", "digest", "series", "parallel"),
    *("irradiance", "temperature", "exclusion", "set_aside", "date_only", "points"),
)


def process(upload_id: int, after_reading: Callable[[Upload], None] = lambda upload: None) -> None:
    upload = Upload.objects.select_related("plant").filter(id=upload_id, state__in=Upload.BUSY).first()
    if upload is None:
        return
    if upload.clear_first:
        upload.mixed_names.all().delete()
        withdrawal.clear(upload)
    if upload.state == Upload.State.UNDOING:
        survey.take_back(upload)
        _close(upload, Upload.State.UNDONE)
        return
    itself = Upload.objects.filter(id=upload.id)
    while True:
        itself.update(duplicates_in_doubt=False)
        upload.refresh_from_db()
        _Import(upload).run()
        after_reading(upload)
        with transaction.atomic():
            if itself.exclude(duplicates_in_doubt=True, duplicates__gt=0).update(state=Upload.State.READ):
                _close(upload, Upload.State.READ)
                return


def fail(upload_id: int, cause: str) -> None:
    if upload := Upload.objects.filter(id=upload_id, state__in=Upload.BUSY).first():
        text = f"Reading failed every time it was tried. {cause} The files are kept."
        upload.remarks.create(kind=Remark.Kind.UNREADABLE, file=upload.title, text=storable(text))
        Upload.objects.filter(id=upload_id).update(unreadable_files=upload.unreadable_files + 1)
        _close(upload, Upload.State.FAILED)


@transaction.atomic
def _close(upload: Upload, state: str) -> None:
    """Set the final state and have the modules assessed, which waits until all sweeps are stored."""
    Upload.objects.filter(id=upload.id).update(state=state)
    withdrawal.remove_empty_modules(upload)
    types.remove_unused(upload)
    changed = withdrawal.marked_modules(upload)
    queue.request(Kind.REFRESH, changed, upload.plant_id, intake.lane_of(upload))
    if not changed:
        queue.request(Kind.COMPARE, [upload.plant_id], upload.plant_id)
    unused.restore_dead_strings(upload.plant)


class _Import:
    def __init__(self, upload: Upload) -> None:
        self.upload = upload
        self.originals = {original.name: original for original in upload.originals.all()}
        self.modules = ModuleFinder(upload)
        self.survey = survey.Survey(upload)
        self.importers = [kind.importer(upload, self.modules) for kind in kinds() if kind.importer]
        self.questions = {(q.layout, q.key): q for q in intake.questions(upload) if self._answered(q)}
        self.sweeps: list[RawSweep] = []
        self.others: list[tuple[Any, Measurement]] = []
        self.remarks: list[Remark] = []
        self.counts: Counter[str] = Counter()
        self.points_waiting, self.stamp = 0, bulk.stamper()
        # The first and last time of each batch.
        self.times: list[datetime] = []
        # The files that got each notice about their time, so that it is listed once.
        self.untimed: dict[str, list[str]] = {}

    @cached_property
    def datasheets(self) -> set[str]:
        return {choice.file for choice in types.choices(self.upload).values()}

    def _answered(self, question: Question) -> bool:
        return question.key in self.upload.answers.get(question.layout, {})

    def run(self) -> None:
        self.upload.remarks.all().delete()
        joining.follow_answer_for_all(self.upload)
        sources = [originals.as_source(original) for original in self.originals.values()]
        inputs = readers.UnusedInputs(partial(unused.with_strings, self.upload.plant))
        for item in inputs.filter(readers.read(sources, intake.read_options(self.upload))):
            lanes.checkpoint()
            self._take(item)
            if len(self.sweeps) + len(self.others) >= _BATCH_SWEEPS or self.points_waiting >= _BATCH_POINTS:
                self._flush()
        for text, files in self.untimed.items():
            more = f" (and {len(files) - 1:,} more like it)" if len(files) > 1 else ""
            self._remark(Remark.Kind.NOTICE, files[0], text + more)
        self._flush()
        for text in self._settle():
            self.upload.remarks.create(kind=Remark.Kind.NOTICE, file=self.upload.title, text=storable(text))
        # Counted from the table, so that the figures are right after a restart too.
        brought = (rows.filter(original__upload=self.upload) for rows in withdrawal.tables())
        stored = sum(rows.aggregate(count=rows.model.tally)["count"] for rows in brought)
        Upload.objects.filter(id=self.upload.id).update(
            stored=stored,
            duplicates=self.counts["seen"] - stored,
            unused_inputs=[*inputs.left_out, *(place for each in self.importers for place in each.left_out)],
            questions=[asdict(question) for question in self.questions.values()],
        )

    def _settle(self) -> list[str]:
        """Apply the answers, and ask what only the stored sweeps can show. Returns notices."""
        upload = self.upload
        upload.questions = [asdict(question) for question in self.questions.values()]
        notices = readers.unknown_answers(upload.answers.get(readers.ANY_LAYOUT, ()), intake.STRING_KEYS)
        notices += self.survey.finish(self.modules) + twins.drop(upload)
        notices += [f"{each.file}: {note}" for each in types.choices(upload).values() for note in each.notes]
        notices += [text for importer in self.importers for text in importer.notices()]
        if self.times:
            first, last = min(self.times), max(self.times)
            if dates.is_future(last.date()):
                notices.append(f"some sweeps are dated in the future, up to {last:%Y-%m-%d}: check the date")
            # Naming the inverter may part them, and both answers at once would name it twice.
            waits = any(q.key == "inverter_from" and not self._answered(q) for q in self.questions.values())
            if not waits and (question := moments.question(upload, first, last)):
                self.questions.setdefault((question.layout, question.key), question)
        return notices

    def _take(self, item: Item) -> None:
        if len(module_name(item)) > NAME_LENGTH:
            cause = f"The module's name is longer than {NAME_LENGTH} characters."
            item = Problem(item.file, getattr(item, "line", None), cause)
        for importer in (each for each in self.importers if each.takes(item)):
            with transaction.atomic():
                self.counts["seen"] += importer.store(item, self._origin(item.file))
                Upload.objects.filter(id=self.upload.id).update(stored=self.counts["seen"])
            return
        for evidence in kinds():
            if row := evidence.row_for(item):
                self.others.append((item, row))
                return
        match item:
            case RawSweep():
                self.sweeps.append(item)
                self.points_waiting += len(item.voltage)
                if item.date_answered and (key := (f"file:{item.file}", "time")) not in self.questions:
                    self.questions[key] = dates.as_answered(item)
            case Weather():
                self._store_weather(item)
            case Problem(cause=readers.DISK_FULL):
                # The file is not at fault: the job waits for room, and starts again.
                raise OSError(errno.ENOSPC, item.cause)
            case Problem():
                kind = Remark.Kind.UNREADABLE if item.whole_file else Remark.Kind.REFUSED
                self._remark(kind, item.file, item.cause, item.line, item.question)
            case Notice(question=Question(key="time") as question):
                self.questions[question.layout, question.key] = question
                self.untimed.setdefault(item.text, []).append(item.file)
            case Notice():
                self._remark(Remark.Kind.NOTICE, item.file, item.text, question=item.question)
            case Skipped() if item.file.rpartition("/")[2] in self.datasheets:
                self._remark(Remark.Kind.NOTICE, item.file, "a module's datasheet, not a sweep")
            case Skipped():
                self._remark(Remark.Kind.SKIPPED, item.file, item.why)

    def _remark(
        self, kind: str, file: str, text: str, line: int | None = None, question: Question | None = None
    ) -> None:
        self.counts[kind] += 1
        if question:
            self.questions.setdefault((question.layout, question.key), question)
        if self.counts[kind] <= MOST_REMARKS:
            remark = Remark(
                upload=self.upload, kind=kind, file=storable(file), line=line, text=storable(text)
            )
            self.remarks.append(remark)

    @transaction.atomic
    def _flush(self) -> None:
        measured = [*self.sweeps, *(item for item, _ in self.others)]
        self.modules.meet(measured)
        # An upload that is undone meanwhile passes its notes on.
        self.upload.refresh_from_db(fields=["exclusions"])
        bulk.insert(Sweep, _COLUMNS, map(self._row, self.sweeps), "DO NOTHING")
        for sweep in self.sweeps:
            self.survey.see(self.modules.id_of(sweep), sweep)
        for kind in kinds():
            rows = [self._placed(item, row) for item, row in self.others if isinstance(row, kind.model)]
            kind.model._default_manager.bulk_create(rows, ignore_conflicts=True)
        times: dict[int, list[datetime | None]] = {}
        for item in measured:
            times.setdefault(self.modules.id_of(item), []).append(item.time)
        spans = [self._change(module_id, each) for module_id, each in times.items()]
        bulk.create(spans)
        if known := [time for span in spans for time in (span.first, span.last) if time]:
            self.times += [min(known), max(known)]
        Remark.objects.bulk_create(self.remarks)
        self.counts["seen"] += len(measured)
        Upload.objects.filter(id=self.upload.id).update(
            stored=self.counts["seen"],
            duplicates=0,
            refused=self.counts[Remark.Kind.REFUSED],
            unreadable_files=self.counts[Remark.Kind.UNREADABLE],
            skipped=self.counts[Remark.Kind.SKIPPED],
            weather_rows=self.counts["weather"],
        )
        self.sweeps, self.others, self.remarks, self.points_waiting = [], [], [], 0

    def _change(self, module_id: int, times: list[datetime | None]) -> OutdatedSpan:
        known = [time for time in times if time]
        if len(known) < len(times):
            return OutdatedSpan(module_id=module_id, upload=self.upload)
        first, last = min(known, key=datetime.timestamp), max(known, key=datetime.timestamp)
        return OutdatedSpan(module_id=module_id, upload=self.upload, first=first, last=last)

    def _origin(self, file: str) -> tuple[int, str]:
        """Return the id of the original that holds a file, and the file's name inside it."""
        name = file
        while name not in self.originals and "/" in name:
            name = name.rpartition("/")[0]
        return self.originals[name].id, storable(file[len(name) + 1 :])

    def _placed(self, item: Any, row: Measurement) -> Measurement:
        row.module_id, row.line, row.time = self.modules.id_of(item), item.line, item.time
        row.original_id, row.member = self._origin(item.file)
        return row

    def _row(self, sweep: RawSweep) -> tuple[Any, ...]:
        packed = points.pack(sweep.voltage, sweep.current)
        excluded = self.upload.exclusions
        return (
            self.modules.id_of(sweep),
            *self._origin(sweep.file),
            sweep.line,
            self.stamp(sweep.time),
            points.digest(packed, points.moment_of(sweep)),
            sweep.series,
            sweep.parallel,
            sweep.irradiance,
            sweep.temperature,
            excluded.get(withdrawal.exclusion_key(packed), "") if excluded else "",
            False,
            sweep.date_only,
            packed,
        )

    @transaction.atomic
    def _store_weather(self, rows: Weather) -> None:
        if not rows.times:
            return
        readings = zip(rows.times, rows.irradiance.tolist(), rows.temperature.tolist(), strict=True)
        bulk.insert(
            WeatherReading,
            ("plant_id", "upload_id", "time", "irradiance", "temperature"),
            (
                (
                    self.upload.plant_id,
                    self.upload.id,
                    self.stamp(time),
                    *(None if isnan(x) else x for x in xs),
                )
                for time, *xs in readings
            ),
            "DO NOTHING",
        )
        self.counts["weather"] += len(rows.times)
        changes.weather_changed(self.upload, min(rows.times), max(rows.times), withdrawal.tables())

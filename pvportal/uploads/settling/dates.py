"""Groups the files that state no date or no time of day, so that one answer serves each group."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta

from django.utils import timezone

from pvportal.readers import FILE_TIMES, DateSource, Proposal, Question, RawSweep
from pvportal.sweeps.models import Upload
from pvportal.uploads import intake

_MOST_DAYS = 12


def is_future(day: date) -> bool:
    """Tomorrow is allowed, since it has begun in some time zones."""
    return day > timezone.now().date() + timedelta(days=1)


def as_answered(sweep: RawSweep) -> Question:
    """Make a question for a file whose date was sent with the upload, so that the page can change it."""
    when = f"{sweep.time:%Y-%m-%d}" if sweep.date_only else f"{sweep.time:%Y-%m-%d %H:%M:%S}"
    text = f"When was {sweep.file.rpartition('/')[2]} measured?"
    return Question(
        f"file:{sweep.file}", "time", text, remember=False, proposal=Proposal(when, DateSource.ANSWER)
    )


@dataclass(frozen=True)
class DatedFile:
    """`number` is its question's place among the upload's. `value` is the answer, or else the proposal."""

    number: int
    question: Question
    answer: str
    value: str

    @property
    def name(self) -> str:
        return self.question.layout.removeprefix("file:")

    @property
    def source(self) -> str:
        if self.answer not in ("", FILE_TIMES):
            return DateSource.ANSWER
        return self.question.proposal.source if self.question.proposal else "none"

    @property
    def day(self) -> date | None:
        try:
            return date.fromisoformat(self.value.partition(" ")[0])
        except ValueError:
            return None

    @property
    def clock(self) -> time | None:
        try:
            return datetime.fromisoformat(self.value).time() if " " in self.value else None
        except ValueError:
            return None

    def answer_for(self, day: date | None, with_clock: bool) -> str:
        """Return the answer that dates the file to `day`. With None, the file keeps its own day."""
        day, clock = day or self.day, self.clock if with_clock else None
        if day is None:
            return self.answer
        if (day, clock) != (self.day, self.clock):
            return f"{day} {clock}" if clock else str(day)
        if self.source == DateSource.FILE_TIME:
            return FILE_TIMES
        return self.answer if self.source in (DateSource.ANSWER, DateSource.NAME) else self.value


@dataclass(frozen=True)
class DateGroup:
    """`day` is None if nothing proposes one, or if the files are of too many days to list."""

    source: str
    day: date | None
    files: list[DatedFile]

    @property
    def key(self) -> str:
        return f"{self.source}-{self.day or 'any'}"

    @property
    def days(self) -> list[date]:
        return sorted({day for file in self.files if (day := file.day)})

    @property
    def clocks(self) -> list[time]:
        return sorted(clock for file in self.files if (clock := file.clock))


def groups_of(upload: Upload) -> list[DateGroup]:
    by_day = defaultdict(list)
    for number, question in enumerate(intake.questions(upload)):
        if question.key == "time":
            answer = upload.answers.get(question.layout, {}).get("time", "")
            proposed = question.proposal.answer if question.proposal else ""
            file = DatedFile(number, question, answer, proposed if answer in ("", FILE_TIMES) else answer)
            by_day[file.source, file.day].append(file)
    days = Counter(source for source, _ in by_day)
    groups: dict[tuple[str, date | None], list[DatedFile]] = defaultdict(list)
    for (source, day), files in by_day.items():
        groups[source, day if days[source] <= _MOST_DAYS else None] += files
    ordered = sorted(groups, key=lambda key: key[1] or date.max)
    return [DateGroup(source, day, groups[source, day]) for source, day in ordered]

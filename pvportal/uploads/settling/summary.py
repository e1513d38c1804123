"""Words an upload's open questions for commands and the API, which answer with KEY=VALUE."""

from pvportal.readers import ANY_LAYOUT, FILE_TIMES, DateSource, Question
from pvportal.sweeps.models import ModuleQuestion, Upload
from pvportal.uploads.settling import accepting, dates, names, strings, types

_HELD = "They raise no alert until this is answered."
_NEW = ("new", "New strings")


def _some(count: int, noun: str, example: object) -> str:
    return f"{count:,} {noun}s, such as {example}," if count > 1 else str(example)


def _date_question(upload: Upload, asked: list[Question]) -> Question:
    files = _some(len(asked), "file", asked[0].layout.removeprefix("file:"))
    text = f"When {'were' if len(asked) > 1 else 'was'} {files} measured? "
    text += "Write it like 2026-06-17 or 2026-06-17 12:30."
    groups = [g for g in dates.groups_of(upload) if g.source in (DateSource.FILE_TIME, DateSource.FILE_DATE)]
    if days := sorted({day for group in groups for day in group.days}):
        span = f"{days[0]} to {days[-1]}" if len(days) > 1 else days[0]
        doubt = ", which may be the day of copying" if any(not group.clocks for group in groups) else ""
        text += f" Answer “{FILE_TIMES}” to take the files' own times: {span}{doubt}."
    return Question(ANY_LAYOUT, "time", text)


def _string_questions(upload: Upload) -> list[Question]:
    found = []
    asked_names = [name for name in names.names_of(upload) if name.is_open]
    if alike := [name for name in asked_names if not name.short]:
        text = (
            f"{_some(len(alike), 'name', alike[0].text)} may mean a known string: {alike[0].known}. {_HELD}"
        )
        found.append(Question(ANY_LAYOUT, "names", text, (("match", "Known strings"), _NEW)))
    elif short := [name for name in asked_names if name.candidates]:
        text = (
            f"{_some(len(short), 'name', short[0].text)} may be short for {short[0].candidates[0]} or another"
        )
        text += f" known string. Choose it on the upload's page, or send the file in its folders. {_HELD}"
        found.append(Question(ANY_LAYOUT, "names", text, (_NEW,)))
    matches = {name.module.id: name.known.id for name in alike if name.module and name.known}
    if asked := strings.open_strings(upload, matches):
        offered = types.choices(upload)
        for string in asked:
            string.kind = offered.get(str(string.module.module_type_id))
        if groups := [group for group in strings.like_strings(upload.plant, asked) if not group.answered]:
            which = _some(sum(len(group.strings) for group in groups), "string", groups[0].strings[0].name)
            proposed = " and ".join(f"{g.count} for {len(g.strings):,}" for g in groups if g.count)
            hint = f" The voltages suggest {proposed} of them." if proposed else ""
            text = f"How many modules are in series in {which.rstrip(',')}?{hint} {_HELD}"
            found.append(Question(ANY_LAYOUT, "series", text))
    return found


def summed_up(upload: Upload) -> list[Question]:
    """Return all open questions. Those on the dates of many files become one."""
    asked = accepting.open_questions(upload)
    found = [question for question in asked if question.key != "time"]
    if undated := [question for question in asked if question.key == "time"]:
        found.append(_date_question(upload, undated))
    if not upload.busy and strings.questions_of(upload).filter(ModuleQuestion.OPEN).exists():
        found += _string_questions(upload)
    return found

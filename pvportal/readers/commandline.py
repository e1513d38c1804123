"""Prints questions and problems, and takes answers, on the command line."""

import argparse

from pvportal.readers.records import (
    ANY_LAYOUT,
    Item,
    Notice,
    Problem,
    Question,
    RawReadings,
    RawSpectrum,
    RawSweep,
    Skipped,
)

_CHOICES_SHOWN = 12


def _key_and_answer(text: str) -> tuple[str, str]:
    key, equals, answer = text.partition("=")
    if not (key.strip() and equals and answer.strip()):
        raise argparse.ArgumentTypeError(f"write {text!r} as KEY=VALUE, such as date_order=dmy")
    return key.strip(), answer.strip()


def add_answer_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--answer",
        action="append",
        default=[],
        type=_key_and_answer,
        metavar="KEY=VALUE",
        help="settle what the files leave open, such as date_order=dmy or module=A7; may be repeated",
    )


def answers_from(namespace: argparse.Namespace) -> dict[str, dict[str, str]]:
    """Return the value for `ReadOptions.answers`."""
    return {ANY_LAYOUT: dict(namespace.answer)} if namespace.answer else {}


def _fix(question: Question | None) -> str:
    if question is None or not question.needs_answer:
        return ""
    answers = "|".join(answer for answer, _ in question.choices[:_CHOICES_SHOWN]) or "VALUE"
    more = "|…" if len(question.choices) > _CHOICES_SHOWN else ""
    return f" ({question.text} Use --answer {question.key}={answers}{more})"


def describe(item: Item) -> str:
    """Return one line for standard error: "file, line N: cause (fix)"."""
    line = item.line if isinstance(item, Problem | RawSweep | RawSpectrum) else None
    place = item.file if line is None else f"{item.file}, line {line}"
    if isinstance(item, Problem):
        return f"{place}: {item.cause}{_fix(item.question)}"
    if isinstance(item, Notice):
        return f"{place}: {item.text}{_fix(item.question)}"
    if isinstance(item, Skipped):
        return f"{place}: skipped: {item.why}"
    if isinstance(item, RawSweep):
        return f"{place}: a sweep of {len(item.voltage)} points"
    if isinstance(item, RawSpectrum):
        return f"{place}: an impedance spectrum of {len(item.frequency)} points"
    if isinstance(item, RawReadings):
        return f"{place}: {len(item.time):,} readings that an inverter logged"
    return f"{place}: {len(item.times)} weather readings"

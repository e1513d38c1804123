"""Running a command in a terminal or a pipe, without Django."""

import argparse
import io
import os
import sys
from collections.abc import Callable, Sequence
from typing import TypeGuard

from pvportal import invocation
from pvportal.readers import Item, Notice, Problem, Skipped


def printable(line: str) -> str:
    """Replace control characters, which names from files may contain, with "?"."""
    return line if line.isprintable() else "".join(c if c.isprintable() else "?" for c in line)


def is_warning(item: Item) -> TypeGuard[Problem | Notice | Skipped]:
    """Return whether to print this item. A fit needs no time or module, so their absence is not printed."""
    if isinstance(item, Notice) and item.question and item.question.key in ("time", "module"):
        return False
    return isinstance(item, Problem | Notice | Skipped)


def run_command(
    parser: argparse.ArgumentParser, run: Callable[[argparse.Namespace], int], argv: Sequence[str]
) -> int:
    parser.prog = invocation.command(parser.prog.removeprefix("pvportal "))
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # Not every console has Ω.
    try:
        try:
            return run(parser.parse_intermixed_args(argv))
        finally:
            sys.stdout.flush()
    except BrokenPipeError:
        # A reader such as `head` closed the pipe. Redirect, or the flush at exit would fail too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0

"""Running a command in a terminal or a pipe, without Django."""

import argparse
import io
import os
import sys
from collections.abc import Callable, Sequence

from pvportal import invocation


def printable(line: str) -> str:
    """Names come from the files, and must not be able to steer the terminal."""
    return line if line.isprintable() else "".join(c if c.isprintable() else "?" for c in line)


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
        # The reader, such as `head`, has had enough. Python flushes again at exit, and must find a sink.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0

"""What the commands share."""

import argparse
import os
import secrets
import shutil
import sys
from collections.abc import Sequence
from pathlib import Path
from types import ModuleType
from typing import Any

from django.core.management.base import BaseCommand, CommandError, CommandParser, OutputWrapper
from django.db import OperationalError

from pvportal import bidi, invocation
from pvportal.backup import database
from pvportal.jobs import processes
from pvportal.jobs.runner import is_disk_full
from pvportal.plants.models import Plant


class NamedCommand(BaseCommand):
    """A command whose usage line shows it as it is typed on this installation."""

    def create_parser(self, prog_name: str, subcommand: str, **kwargs: Any) -> CommandParser:
        parser = super().create_parser(prog_name, subcommand, **kwargs)
        parser.prog = invocation.command(subcommand)
        return parser


class _Output(OutputWrapper):
    def write(self, msg: str = "", *args: Any, **kwargs: Any) -> None:
        super().write(bidi.for_display(msg), *args, **kwargs)


class PortalCommand(NamedCommand):
    """Migrates first, and reports a full disk or a database outage in one line."""

    # The checks would import every page; the tests run them instead.
    requires_system_checks: list[str] = []

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.stdout = _Output(self.stdout._out)
        self.stderr, style = _Output(self.stderr._out), self.stderr.style_func
        self.stderr.style_func = style

    def execute(self, *args: Any, **options: Any) -> Any:
        try:
            database.migrate()
            with processes.own_working_folder():
                return super().execute(*args, **options)
        except (OSError, OperationalError) as error:
            if is_disk_full(error):
                raise CommandError("The disk is full. Free some space, then run this again.") from error
            if isinstance(error, OperationalError):
                raise CommandError(f"The database cannot be used: {error}") from error
            raise


class OfflineCommand(BaseCommand):
    """Runs the module in `implementation`, one of `pvportal.offline`, which needs no database."""

    implementation: ModuleType
    requires_system_checks: list[str] = []

    def add_arguments(self, parser: CommandParser) -> None:
        self.implementation.add_arguments(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        if code := self.implementation.run(argparse.Namespace(**options)):
            sys.exit(code)


def unfinished_work_note() -> str:
    return f"Some work on this plant is unfinished; `{invocation.command('serve')}` will do it."


def plant_named(name: str) -> Plant:
    if plant := Plant.objects.filter(name=name.strip()).first():
        return plant
    known = ", ".join(f"“{plant}”" for plant in Plant.objects.all()[:20])
    raise CommandError(
        f"There is no plant named “{name}”. " + (f"There are: {known}." if known else "There is none yet.")
    )


def aligned(cells: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  ".join(map(str.ljust, line, widths)).rstrip() for line in cells]


def write_file(path: Path | str, content: bytes) -> None:
    """Write all of it, or leave what was there."""
    target = Path(path)
    try:
        # A pipe or /dev/stdout cannot be replaced, nor can a file in a folder that is not ours.
        replaceable = target.is_file() and target.parent != Path("/dev") and os.access(target.parent, os.W_OK)
        if target.exists() and not replaceable:
            target.write_bytes(content)
        else:
            _replace(target.resolve(), content)
    except OSError as error:
        raise CommandError(f"Cannot write {path}: {error.strerror}.") from None


def _replace(target: Path, content: bytes) -> None:
    draft = target.with_name(f".pvportal-{secrets.token_hex(4)}.part")
    try:
        draft.write_bytes(content)
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)

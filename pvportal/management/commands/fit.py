import argparse
import sys
from typing import Any

from django.core.management.base import BaseCommand

from pvportal.offline import fit


class Command(BaseCommand):
    help = "Fit the sweeps in files and print the results. Needs no database."
    requires_system_checks: list[str] = []

    def add_arguments(self, parser: argparse.ArgumentParser) -> None:
        fit.add_arguments(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        if code := fit.run(argparse.Namespace(**options)):
            sys.exit(code)

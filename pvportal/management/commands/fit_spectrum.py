import argparse
import sys
from typing import Any

from django.core.management.base import BaseCommand

from pvportal.offline import fit_spectrum


class Command(BaseCommand):
    help = fit_spectrum.DESCRIPTION
    requires_system_checks: list[str] = []

    def add_arguments(self, parser: argparse.ArgumentParser) -> None:
        fit_spectrum.add_arguments(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        if code := fit_spectrum.run(argparse.Namespace(**options)):
            sys.exit(code)

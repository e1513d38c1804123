import argparse
from pathlib import Path
from typing import Any

from django.core.management.base import CommandError

from pvportal import invocation
from pvportal.dashboard.reports.evidence import evidence_pdf
from pvportal.dashboard.reports.lettering.fonts import font_warning
from pvportal.dashboard.reports.plant import plant_pdf
from pvportal.management.base import PortalCommand, plant_named, write_file


class Command(PortalCommand):
    help = "Write a plant's report as a PDF, or one module's evidence sheet."

    def add_arguments(self, parser: argparse.ArgumentParser) -> None:
        parser.add_argument("--plant", required=True, metavar="NAME")
        parser.add_argument("--module", metavar="NAME", help="write this module's evidence sheet instead")
        parser.add_argument("--output", required=True, type=Path, metavar="F.pdf")

    def handle(self, *args: Any, output: Path, **options: Any) -> None:
        plant = plant_named(options["plant"])
        if options["module"] is None:
            pdf = plant_pdf(plant)
        elif module := plant.modules.filter(name=options["module"].strip()).first():
            pdf = evidence_pdf(module)
        else:
            listing = invocation.command("status")
            raise CommandError(
                f"“{plant}” has no module named “{options['module']}”. `{listing}` lists them."
            )
        if warning := font_warning(plant):
            self.stderr.write(warning)
        write_file(output, pdf)
        self.stdout.write(f"Wrote {output}")

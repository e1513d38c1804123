import argparse
import os
from pathlib import Path
from typing import Any

from django.core.management.base import CommandError

from pvportal.claims.choosing import NothingToClaim, choose
from pvportal.claims.claim import Claim
from pvportal.claims.models import IssuedClaim
from pvportal.claims.proof import Outcome
from pvportal.dashboard.reports.claim import issuing, words
from pvportal.dashboard.reports.claim.contents import Contents, Letter
from pvportal.dashboard.reports.lettering.fonts import font_warning
from pvportal.management.base import PortalCommand, plant_named, write_file


class Command(PortalCommand):
    help = "Issue a warranty claim: a PDF, and its data as XLSX beside it."

    def add_arguments(self, parser: argparse.ArgumentParser) -> None:
        parser.add_argument("--plant", required=True, metavar="NAME")
        parser.add_argument("--batch", metavar="B", help="only this batch; else all of the plant's modules")
        parser.add_argument("--output", required=True, type=Path, metavar="F.pdf")
        parser.add_argument("--to", default="", metavar="NAME", help="the manufacturer")
        parser.add_argument(
            "--clean", action="store_true", help="state that the modules were clean and unshaded when swept"
        )
        parser.add_argument("--draft", action="store_true", help="give it no number, and do not keep it")

    def handle(self, *args: Any, output: Path, **options: Any) -> None:
        plant, letter = plant_named(options["plant"]), Letter(options["to"])
        if plant.archived and not options["draft"]:
            raise CommandError(f"“{plant}” is archived, so no claim can be issued. --draft still works.")
        _check(output)
        try:
            claim = Claim(choose(plant, options["batch"]), options["clean"])
        except NothingToClaim as cause:
            raise CommandError(str(cause)) from None
        contents = Contents(claim, letter)
        if options["draft"]:
            files = {kind: issuing.draft(contents, kind) for kind in IssuedClaim.KINDS}
        else:
            kept = issuing.issue(contents, "command line")
            files = {kind: getattr(kept, kind) for kind in IssuedClaim.KINDS}
            self.stdout.write(f"{kept} is issued, and is kept in the portal.")
        workbook = output.with_suffix(".xlsx")
        write_file(output, files["pdf"])
        write_file(workbook, files["xlsx"])
        said = (words.headline(claim), *words.summary(claim), words.without_line(claim))
        self.stdout.write("\n".join([*filter(None, said), f"Wrote {output} and {workbook}"]))
        warnings = (
            claim.provisional,
            *contents.gaps,
            font_warning(plant, letter.manufacturer),
            *_remedies(claim),
        )
        for warning in filter(None, warnings):
            self.stderr.write(warning)


def _remedies(claim: Claim) -> list[str]:
    """Say what would make the claim stronger, as its page does."""
    remedies = {
        "Give the warranty line in the file of ingest --datasheet, or in the portal under Settings.": any(
            case.unit.module_type and not case.unit.warranty.line for case in claim.cases
        ),
        "Give the commissioning date with ingest --commissioned, or in the portal under Settings.": any(
            case.unit.module_type and not case.unit.warranty.start for case in claim.cases
        ),
        "Upload the sweeps with their dates. With none, a loss over time cannot show.": any(
            case.unit.fit and not case.unit.fit.time for case in claim.cases
        ),
        "If the modules were clean and unshaded, state it with --clean.": Outcome.DIRT in claim.by_outcome,
    }
    return [remedy for remedy, applies in remedies.items() if applies]


def _check(output: Path) -> None:
    """Refuse a slip in the path before it costs a number."""
    if output.suffix.lower() != ".pdf" or output.is_dir():
        raise CommandError("--output must name a file that ends in .pdf. The XLSX is written beside it.")
    if not (output.parent.is_dir() and os.access(output.parent, os.W_OK)):
        raise CommandError(f"Cannot write {output}: its folder is missing or read-only.")

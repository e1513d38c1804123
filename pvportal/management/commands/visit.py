import argparse
import json
from datetime import date
from pathlib import Path
from typing import Any

from django.core.management.base import CommandError
from django.forms import model_to_dict

from pvportal.dashboard.reports.lettering.fonts import font_warning
from pvportal.dashboard.templatetags.figures import number, percent
from pvportal.dashboard.visit.columns import HAZARD
from pvportal.dashboard.visit.summary import Summary
from pvportal.management.base import PortalCommand, aligned, plant_named, unfinished_work_note, write_file
from pvportal.plants.models import Plant
from pvportal.visits import listing
from pvportal.visits.groups import questions_of
from pvportal.visits.models import RESULTS, Visit, VisitSettings


class Command(PortalCommand):
    help = "Print the result of each string at a site visit, worst first, or write the visit's report."

    def add_arguments(self, parser: argparse.ArgumentParser) -> None:
        parser.add_argument("--plant", required=True, metavar="NAME")
        parser.add_argument(
            "--date", metavar="D", help="any day of the visit, as 2026-06-12; else the latest"
        )
        parser.add_argument("--json", action="store_true", help="an object a line")
        parser.add_argument("--output", type=Path, metavar="F.pdf", help="write the report: PDF, or F.xlsx")

    def handle(self, *args: Any, output: Path | None, **options: Any) -> None:
        plant = plant_named(options["plant"])
        if listing.is_busy(plant):
            self.stderr.write(unfinished_work_note())
        visit = _visit(plant, options["date"])
        if provisional := Summary(visit).provisional:
            self.stderr.write(provisional)
        if output:
            from pvportal.dashboard.reports.visit import issuing

            typed = model_to_dict(VisitSettings.of(plant)).values()
            kind = "xlsx" if Path(output).suffix.lower() == ".xlsx" else "pdf"
            if kind == "pdf" and (warning := font_warning(plant, visit.name, visit.remarks, *typed)):
                self.stderr.write(warning)
            write_file(output, issuing.unnumbered(visit, kind))
            (self.stderr if options["json"] else self.stdout).write(f"Wrote {output}")
        if options["json"]:
            for row in listing.worst_first(visit):
                self.stdout.write(json.dumps(listing.record_of(row, plant.zone)))
        elif not output:
            self.stdout.write("\n".join(_table(visit)))


def _visit(plant: Plant, typed: str | None) -> Visit:
    try:
        day = date.fromisoformat(typed) if typed else None
    except ValueError:
        raise CommandError(f"“{typed}” is not a date. Write it as 2026-06-12.") from None
    if visit := listing.visit_on(plant, day):
        return visit
    if known := ", ".join(str(visit.first_day) for visit in listing.visits_of(plant)[:20]):
        raise CommandError(f"“{plant}” had no visit on {day}. Its visits began on: {known}.")
    raise CommandError(f"“{plant}” has no visit. Sweeps without a date make none, nor do a logger's.")


def _table(visit: Visit) -> list[str]:
    measured = ("Voc (V)", "Isc (A)", "Power (W)", "Fill factor")
    cells = [(visit.plant.noun.title(), "Result", *measured, "Performance", "Lost (W)", "Cause")]
    for row in listing.worst_first(visit):
        figures = (number(row.voc, 1), number(row.isc, 2), number(row.pmp), number(row.fill_factor, 3))
        lost = "" if row.passed else number(row.loss_watts)
        cause = ". ".join(filter(None, (row.cause, HAZARD * row.hazard)))
        cells.append((row.module.name, row.result, *figures, percent(row.performance, 1), lost, cause))
    counts = ", ".join(f"{visit.counts[result]:,} {result}" for result in RESULTS if result in visit.counts)
    missed = ", ".join(module.name for module in listing.missed(visit))
    notes = [*([f"Not swept: {missed}"] if missed else []), *map(str, questions_of(visit))]
    return [f"{visit}: {counts}", *aligned(cells), *notes]

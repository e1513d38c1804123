import argparse
import json
from typing import Any

from django.db.models import QuerySet

from pvportal.alerts import steps
from pvportal.dashboard.answer import Answer, causes_of
from pvportal.health import listing, rework
from pvportal.jobs.models import Job
from pvportal.management.base import PortalCommand, aligned, plant_named, unfinished_work_note


class Command(PortalCommand):
    help = "Print the verdict of each of a plant's modules, worst first."

    def add_arguments(self, parser: argparse.ArgumentParser) -> None:
        parser.add_argument("--plant", required=True, metavar="NAME")
        parser.add_argument("--json", action="store_true", help="an object a line")

    def handle(self, *args: Any, **options: Any) -> None:
        plant = plant_named(options["plant"])
        modules = listing.by_attention(listing.worst_first(plant))
        lines = (json.dumps(listing.status_of(module)) for module in modules)
        for line in lines if options["json"] else _table(modules, plant.noun):
            self.stdout.write(line)
        if under_way := rework.progress(plant):
            self.stderr.write(
                "After an upgrade, {:,} of {:,} modules have been assessed again.".format(*under_way)
            )
        if Job.objects.filter(plant_id=plant.id).exists():
            self.stderr.write(unfinished_work_note())


def _table(modules: QuerySet[Any], noun: str) -> list[str]:
    resistance = ("Usable", "Rs (Ω)", "Baseline", "ΔRs (Ω)", "95 % interval")
    cells = [(noun.title(), "Attention", "Power lost", *resistance, "Since", "Cause", "Next step")]
    repaired = steps.just_repaired(modules.values_list("id", flat=True))
    for module in modules.select_related("verdict__detail"):
        row, assessment = listing.status_of(module), listing.assessment_of(module)
        low, high, loss = row["delta_rs_low"], row["delta_rs_high"], row["power_loss"]
        cells.append(
            (
                row["module"],
                row["attention"],
                "–"
                if loss is None
                else f"{'≥ ' * (row['power_basis'] == 'curve')}{100 * max(loss, 0):.1f} %",
                f"{row['accepted']} of {row['sweeps']}",
                _ohms(row["rs"]),
                _ohms(row["baseline_rs"]),
                _ohms(row["delta_rs"], "+"),
                "–" if low is None or high is None else f"{low:+.4f} to {high:+.4f}",
                row["since"] or "–",
                ", ".join(causes_of(assessment)) or Answer(module, assessment).doubt,
                steps.next_step(module, assessment, module.id in repaired) if assessment.faults else "",
            )
        )
    return aligned(cells)


def _ohms(value: float | None, sign: str = "") -> str:
    return "–" if value is None else f"{value:{sign}.4f}"

import argparse
import json
from typing import Any

from pvportal.dashboard.standings import money_in_words
from pvportal.dashboard.templatetags.figures import number
from pvportal.dashboard.work.items import Item
from pvportal.dashboard.work.listing import WorkList
from pvportal.jobs.models import Job
from pvportal.management.base import PortalCommand, aligned
from pvportal.plants.models import Plant

_HEADINGS = (
    "Plant",
    "Module",
    "Attention",
    "Power lost",
    "Cost a year",
    "Assignee",
    "Due",
    "Cause",
    "Next step",
)


class Command(PortalCommand):
    help = "Print the work list of all plants: hazards first, then the highest cost."

    def add_arguments(self, parser: argparse.ArgumentParser) -> None:
        parser.add_argument("--json", action="store_true", help="an object a line")

    def handle(self, *args: Any, **options: Any) -> None:
        work = WorkList(Plant.objects.filter(archived=None))
        lines = (json.dumps(entry.as_work()) for entry in work.entries())
        for line in lines if options["json"] else _table(work):
            self.stdout.write(line)
        if work.set_aside.count:
            self.stderr.write(f"Not listed: {work.set_aside.count:,} snoozed or resolved by hand.")
        for each in work.held_back:
            (self.stderr if options["json"] else self.stdout).write(str(each))
        if Job.objects.filter(plant_id__in=work.plants, failed=False).exists():
            self.stderr.write("Some measurements are still being judged, so this list may change.")


def _table(work: WorkList) -> list[str]:
    totals = work.totals
    if not totals.count:
        return ["No work is listed."]
    sums = [f"{number(totals.watts)} W"] * bool(totals.costs)
    sums += [f"{money_in_words(money, currency)} a year" for currency, money in totals.money]
    foot = f"In all{', at least' * totals.at_least}: {', '.join(sums)}."
    if totals.money and totals.unpriced:
        foot += (
            f" The money leaves out {', '.join(map(str, totals.unpriced))}, with no yearly yield or price."
        )
    return aligned([_HEADINGS, *(_cells(Item(entry)) for entry in work.entries())]) + [foot] * bool(sums)


def _cells(item: Item) -> tuple[str, ...]:
    entry, cost, row = item.entry, item.cost, item.entry.as_work()
    at_least = "≥ " if entry.stake and entry.stake.at_least else ""
    cells = (
        *(row["plant"], row["module"], row["attention"] + ", hazard" * entry.hazard),
        *(cost and f"{at_least}{number(cost.watts, 1)} W", cost and cost.yearly, row["assignee"]),
        *(row["due"] and row["due"] + ", overdue" * entry.is_overdue, entry.cause, row["next_step"]),
    )
    return tuple(cell or "–" for cell in cells)

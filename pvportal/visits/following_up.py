"""What became of the strings that failed when they were last swept before a visit."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import timedelta

from django.db.models import Exists, OuterRef

from fitting.verdicts.days.dates import day_in_words
from fitting.verdicts.records import Result
from pvportal.plants.models import MaintenanceEvent
from pvportal.visits import listing
from pvportal.visits.models import RESULTS, StringResult, Visit

_OUTCOMES = {
    Result.FAIL: "Still fails",
    Result.UNSURE: "Unsure now",
    Result.REPEAT: "Sweep it again",
    Result.PASS: "Passes now",
}


@dataclass(frozen=True)
class FollowUp:
    """`now` is None if the string was not swept at the visit. `work` is what was logged in between."""

    before: StringResult
    now: StringResult | None
    outcome: str
    work: str

    @property
    def hazard(self) -> bool:
        return self.now.hazard if self.now else self.before.hazard and not self.before.module.retired


def follow_ups(visit: Visit) -> list[FollowUp]:
    """A failure stays on the list until a visit has dealt with it, however many leave the string out."""
    previous = listing.visits_of(visit.plant).filter(first_day__lt=visit.first_day).first()
    if previous is None:
        return []
    earlier = StringResult.objects.filter(visit__plant=visit.plant, visit__first_day__lt=visit.first_day)
    later = earlier.filter(module=OuterRef("module"), time__gt=OuterRef("time"))
    failed = earlier.filter(~Exists(later), rank=RESULTS.index(Result.FAIL))
    failed = failed.exclude(module__retired__lte=previous.first_day)
    now = {row.module_id: row for row in visit.results.filter(module__in=failed.values("module"))}
    events, end = defaultdict(list), visit.plant.midnight(visit.last_day + timedelta(days=1))
    for event in MaintenanceEvent.objects.filter(module__in=failed.values("module"), time__lt=end):
        events[event.module_id].append(event)
    found = []
    for before in failed.select_related("module", "visit").order_by(*listing.BY_NAME):
        row, retired = now.get(before.module_id), before.module.retired
        gone = retired and retired <= visit.last_day and f"Retired on {day_in_words(retired)}"
        work = (
            f"{event}, {day_in_words(event.time.astimezone(visit.plant.zone).date())}"
            for event in events[before.module_id]
            if event.time >= before.time
        )
        found.append(
            FollowUp(before, row, _OUTCOMES[row.result] if row else gone or "Not swept", "; ".join(work))
        )
    return sorted(found, key=lambda each: (not each.hazard, bool(each.now and each.now.passed)))

"""Judges each visit as of its own days, and stores the results."""

from collections import Counter, defaultdict
from dataclasses import asdict, replace
from hashlib import blake2b

from django.db import transaction

from fitting.records import FitResult
from fitting.verdicts import Assessment, DaySummary, Prior, assess
from fitting.verdicts.visit.evidence import best_sweep
from fitting.verdicts.visit.records import Limits, Swept
from fitting.verdicts.visit.rule import judge_visit
from pvportal.health import codec
from pvportal.health.models import TypeBaseline
from pvportal.jobs import bulk, lanes
from pvportal.jobs.models import Job, Kind
from pvportal.plants.models import Plant
from pvportal.visits import dead, finding, loading, rows
from pvportal.visits.loading import History, Taken
from pvportal.visits.models import StringResult, SweptDay, Visit, VisitSettings


def update(plant_id: int) -> None:
    plant = Plant.objects.filter(id=plant_id, purging=False).first()
    waiting = Job.objects.filter(plant_id=plant_id, kind=Kind.REFRESH, owner="", attempts=0, failed=False)
    # Each of those asks for this step again when it is done.
    if plant is None or waiting.filter(subject__in=SweptDay.objects.values("module")).exists():
        return
    limits, visits = VisitSettings.of(plant).limits, finding.arrange(plant)
    histories, fingerprint = loading.histories(plant), ""
    for visit, modules in visits:
        lanes.checkpoint()
        visit.plant = plant
        strings = _strings_of(visit, [histories[module] for module in modules])
        fingerprint = _fingerprint(visit, strings, limits, fingerprint)
        if fingerprint != visit.fingerprint or visit.results.count() != visit.strings:
            _store(visit, _judge(visit, strings, limits), limits, fingerprint)


def _strings_of(visit: Visit, modules: list[list[History]]) -> dict[int, History]:
    """By module, in order of name. After a repair during the visit, only the later sweeps are judged."""
    days = visit.dates_swept
    during = ([own for own in periods if any(day in own.days for day in days)] for periods in modules)
    latest = sorted((own[-1] for own in during if own), key=lambda own: own.period.module.sort_key)
    return {own.period.module_id: own for own in latest}


def _group(visit: Visit, history: History) -> tuple[object, ...]:
    module = history.period.module
    alone = module.retired is not None and module.retired < visit.first_day
    return history.period.module_type_id, module.id if alone else module.orientation.strip().casefold()


def _fingerprint(visit: Visit, strings: dict[int, History], limits: Limits, earlier: str) -> str:
    """Nothing that a later visit brings is in it. `earlier` is the previous visit's."""
    digest = blake2b(repr((earlier, visit.days, limits, loading.sweep_marks(visit))).encode(), digest_size=16)
    for history in strings.values():
        period = history.period
        digest.update(
            repr((period.id, str(period.module_type), _group(visit, history), history.rules)).encode()
        )
        digest.update(b"".join(packed for day, packed in history.days.items() if day <= visit.last_day))
    return digest.hexdigest()


def _as_of(visit: Visit, history: History, prior: Prior | None) -> Assessment:
    days = [day for day in history.days if day <= visit.last_day]
    window, rules = (days[-1] - visit.first_day).days + 1, history.rules
    shorter, longer = sorted((window, rules.recent_days))
    same_window = not any(shorter <= (days[-1] - day).days < longer for day in days)
    if same_window and len(days) == len(history.days):
        return history.period.assessment
    summaries = [DaySummary.unpack(history.days[day]) for day in days]
    return assess(summaries, history.datasheet, replace(rules, recent_days=window), prior)


def _judge(visit: Visit, strings: dict[int, History], limits: Limits) -> list[StringResult]:
    swept: dict[int, list[tuple[Taken, FitResult]]] = defaultdict(list)
    for taken, fit in loading.sweeps(visit, strings):
        start = strings[taken.module_id].period.start
        if start is None or taken.time >= start:
            swept[taken.module_id].append((taken, fit))
    groups = defaultdict(list)
    for module, history in strings.items():
        if swept[module]:
            groups[_group(visit, history)].append(module)
    pools = TypeBaseline.objects.filter(module_type__plant=visit.plant)
    priors: dict[object, Prior | None] = {pool.module_type_id: codec.load_prior(pool.prior) for pool in pools}
    results = []
    for (type_id, _), modules in groups.items():
        lanes.checkpoint()
        best = [swept[at][best_sweep([fit for _, fit in swept[at]])] for at in modules]
        group = [
            Swept(_as_of(visit, strings[at], priors.get(type_id)), fit)
            for at, (_, fit) in zip(modules, best, strict=True)
        ]
        outcomes = judge_visit(group, limits, visit.first_day, typed=type_id is not None)
        without_current = dead.dead_strings({at: swept[at] for at in modules})
        for at, (taken, fit), outcome in zip(modules, best, outcomes, strict=True):
            final = dead.failed(outcome) if at in without_current else outcome
            row = rows.result_of(visit, strings[at], taken, fit, final, len(swept[at]))
            if at in without_current:
                row.loss, row.loss_watts = 1.0, row.rated
            results.append(row)
    rows.add_changes(visit, results)
    return results


@transaction.atomic
def _store(visit: Visit, results: list[StringResult], limits: Limits, fingerprint: str) -> None:
    visit.results.all().delete()
    bulk.create(results)
    visit.strings, visit.counts = len(results), Counter(str(row.result) for row in results)
    visit.limits, visit.fingerprint = asdict(limits), fingerprint
    visit.save(update_fields=["strings", "counts", "limits", "fingerprint"])

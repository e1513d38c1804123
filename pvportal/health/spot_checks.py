"""Spares a large plant the comparison of all its modules after every small upload.

A few changed modules are compared with a sample of their siblings. That stands only if it shows nothing wrong
with modules that have no alert, so alerts begin and end by the full comparison alone. That one follows within
minutes, however many uploads come meanwhile, and leaves no trace of the sample.
"""

from datetime import timedelta

from django.db import transaction
from django.db.models import QuerySet
from django.db.models.functions import Mod
from django.utils import timezone

from fitting.verdicts import Assessment, Attention, State, compare_siblings
from pvportal.health import codec, verdicts
from pvportal.health.models import Period, RememberedLoss, TypeBaseline, Verdict
from pvportal.plants.models import Module, ModuleType

FEWEST_MODULES, MOST_CHANGED = 500, 40
PATIENCE = timedelta(minutes=5)
# The sample has this many modules that were swept just before and just after, and about so many others.
_EACH_SIDE, _FROM_ALL_OVER = 30, 100


def overdue_plants() -> set[int]:
    overdue = TypeBaseline.objects.filter(spot_checked__lte=timezone.now() - PATIENCE)
    return set(overdue.values_list("module_type__plant", flat=True))


def call_in(plant_id: int) -> bool:
    """Make a full comparison that is waiting fall due now. Returns whether there is one."""
    waiting = TypeBaseline.objects.filter(module_type__plant=plant_id, spot_checked__isnull=False)
    return bool(waiting.update(spot_checked=timezone.now() - PATIENCE))


def suffice(module_type: ModuleType, alerted: QuerySet[Module]) -> bool:
    """Check the type's changed modules against a sample. False if they need the full comparison instead."""
    pool, now = TypeBaseline.objects.filter(module_type=module_type).first(), timezone.now()
    if pool is None or pool.modules_compared < FEWEST_MODULES or (pool.spot_checked or now) <= now - PATIENCE:
        return False
    of_type = Verdict.objects.filter(plant=module_type.plant_id, module__module_type=module_type)
    changed = list(of_type.filter(compared=False).select_related("module")[: MOST_CHANGED + 1])
    ids = [verdict.module_id for verdict in changed]
    if not changed:
        return pool.spot_checked is not None
    if len(changed) > MOST_CHANGED or alerted.filter(id__in=ids).exists():
        return False
    if RememberedLoss.objects.filter(period__module__in=ids, period__end=None).exists():
        return False
    orientations = {verdict.module.orientation for verdict in changed}
    siblings = of_type.filter(module__orientation__in=orientations, module__retired=None)
    sample = _sample(siblings.exclude(module__name=Module.MIXED), changed, pool.modules_compared)
    if len(orientations) > 1 or not sample.issuperset(ids):
        return False
    present = Period.objects.filter(module__in=sample, end=None).exclude(assessment_json="")
    texts = dict(present.order_by("module__sort_key").values_list("module", "assessment_json"))
    after = dict(zip(texts, compare_siblings(list(map(codec.load_assessment, texts.values()))), strict=True))
    if not all(each in after and _is_sound(after[each]) for each in ids):
        return False
    # The new sweeps may be what shows a neighbour's fault.
    stored = Verdict.objects.filter(module__in=after, compared=True).values_list("module", "attention")
    if any(after[at].attention.rank > max(rank, Attention.UNKNOWN.rank) for at, rank in stored):
        return False
    with transaction.atomic():
        TypeBaseline.objects.filter(pk=pool.pk, spot_checked=None).update(spot_checked=now)
        verdicts.store_compared([verdicts.Compared.of(at, codec.digest(texts[at]), after[at]) for at in ids])
    return True


def _sample(siblings: QuerySet[Verdict], changed: list[Verdict], count: int) -> set[int]:
    ids = siblings.values_list("module", flat=True)
    every = max(count // _FROM_ALL_OVER, 1)
    parts = [ids.filter(compared=False), ids.alias(rest=Mod("module", every)).filter(rest=0)]
    if time := max(filter(None, (verdict.last_sweep for verdict in changed)), default=None):
        parts.append(ids.filter(last_sweep__lte=time).order_by("-last_sweep")[:_EACH_SIDE])
        parts.append(ids.filter(last_sweep__gt=time).order_by("last_sweep")[:_EACH_SIDE])
    return set().union(*parts)


def _is_sound(assessment: Assessment) -> bool:
    power = assessment.power
    calm = assessment.state is State.OK and assessment.attention is Attention.NONE and not assessment.findings
    return calm and not (power and power.shared_loss is not None)

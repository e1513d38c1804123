"""Finds the sweep that keeps stopping a worker, and sets it aside so that the others get their verdict."""

from django.db import transaction

from pvportal.jobs.models import Job
from pvportal.plants.models import Module
from pvportal.sweeps import fits, loading
from pvportal.sweeps.models import CrashSuspect, Sweep

# A worker's first death may be only a restart. From this attempt on, a sweep is suspected.
FROM_ATTEMPT = 3
_TRIES = 2


def search(job: Job) -> None:
    """Fit the sweeps that lack a current fit one at a time, noting each in the database first."""
    module = Module.objects.filter(id=job.subject).first()
    if module is None:
        return
    datasheet = module.module_type.datasheet if module.module_type else None
    recipe = fits.Recipes(module.plant.fit_settings).of(module, datasheet, None)
    last = CrashSuspect.objects.filter(module=module).first()
    current = module.periods.filter(recipe__isnull=False).values("recipe")
    unfitted = module.sweeps.filter(set_aside=False, id__gte=last.sweep_id if last else 0)
    for sweep_id in list(
        unfitted.exclude(fit__recipe__in=current).order_by("id").values_list("id", flat=True)
    ):
        tries = last.tries if last and last.sweep_id == sweep_id else 0
        if tries >= _TRIES:
            _set_aside(job, sweep_id)
            continue
        CrashSuspect(module=module, sweep_id=sweep_id, tries=tries + 1).save()
        fits.fit_loaded(loading.load(module, [sweep_id]), recipe)
    CrashSuspect.objects.filter(module=module).delete()


@transaction.atomic
def _set_aside(job: Job, sweep_id: int) -> None:
    why = "Set aside: fitting this sweep stopped the worker each time it was tried."
    Sweep.objects.filter(id=sweep_id).update(set_aside=True, exclusion=why)
    # The deaths so far are explained. The search goes on, since there may be another such sweep.
    job.attempts = FROM_ATTEMPT
    Job.objects.filter(id=job.id).update(attempts=job.attempts)

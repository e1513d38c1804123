from django.db.models import F

from pvportal.pipeline.steps import work_off
from pvportal.sweeps.models import Fit, Sweep
from pvportal.uploads import intake
from tests.support.plants import rows


def few(module, days):
    """One sweep a day."""
    return rows(module, days, per_day=1)


def held(plant):
    """Once all work is done: how many sweeps each module has. Its fits and its verdict must agree."""
    work_off(plant)
    counts = {module.name: module.sweeps.count() for module in plant.modules.all()}
    fits = Fit.objects.filter(module__plant=plant, module=F("sweep__module"))
    assert fits.count() == Sweep.objects.filter(module__plant=plant).count()
    judged = dict(plant.verdicts.values_list("module__name", "sweeps"))
    assert {name: judged.get(name, 0) for name in counts} == counts
    return counts


def read_all_again(plant):
    for upload in plant.uploads.order_by("id"):
        intake.read_again(upload, "someone", {})
        work_off(plant)
    return held(plant)


def named(plant, *names):
    return [plant.modules.get(name=name) for name in names]

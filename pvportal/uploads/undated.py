"""A sweep that came once without a date and once with one is kept once, with the date."""

from collections import Counter

from django.db import transaction
from django.db.models import F

from pvportal.sweeps import points
from pvportal.sweeps.models import OutdatedSpan, Sweep, Upload
from pvportal.uploads import measurements


@transaction.atomic
def drop_twins(upload: Upload) -> None:
    sweeps = Sweep.objects.filter(module__in=upload.outdated.values("module_id"))
    loose = sweeps.filter(time=None, exclusion="")
    rows = loose.values_list("module_id", "digest", "id", "original__upload")
    undated = {(module_id, digest): rest for module_id, digest, *rest in rows}
    if not undated:
        return
    dated = sweeps.filter(time__isnull=False, module__in=loose.values("module_id"))
    if all(owner != upload.id for _, owner in undated.values()):
        dated = dated.filter(original__upload=upload)
    packed = dated.values_list("module_id", "points").iterator(500)
    twins = undated.keys() & {(module_id, points.digest(bytes(each), None)) for module_id, each in packed}
    for ids in measurements.batches([undated[key][0] for key in twins]):
        Sweep.objects.filter(id__in=ids).only("id").delete()
    OutdatedSpan.objects.bulk_create(OutdatedSpan(module_id=each, upload=upload) for each, _ in twins)
    # An upload with duplicates is read again if the one that stored them is undone.
    for owner, count in Counter(undated[key][1] for key in twins).items():
        Upload.objects.filter(id=owner).update(stored=F("stored") - count, duplicates=F("duplicates") + count)

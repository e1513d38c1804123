"""Accepts a post once, however often and however concurrently it is sent."""

import hashlib
import json
from collections.abc import Sequence

from django.db import IntegrityError, transaction

from pvportal.api.authentication import Grant
from pvportal.api.models import Receipt
from pvportal.plants.models import ModuleType
from pvportal.sweeps.models import Upload
from pvportal.uploads import intake, originals

_WITHDRAWN = (Upload.State.UNDOING, Upload.State.UNDONE, Upload.State.FAILED)


def accept_once(
    grant: Grant, files: Sequence[originals.Kept], module_type: ModuleType | None, answers: intake.Answers
) -> tuple[Upload, bool]:
    """Return (upload, created). A post whose upload was undone or failed is accepted again."""
    # Names count, since a file's name may be all that tells its module or time.
    content = [grant.plant.id, [(f.name, f.sha256) for f in files], module_type and module_type.id, answers]
    digest = hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()
    receipts = Receipt.objects.filter(digest=digest).select_related("upload")
    if earlier := receipts.exclude(upload__state__in=_WITHDRAWN).first():
        return earlier.upload, False
    try:
        with transaction.atomic():
            receipts.filter(upload__state__in=_WITHDRAWN).delete()
            by = grant.token.actor
            upload = intake.accept(grant.plant, files, Upload.Channel.API, by, module_type, answers)
            Receipt.objects.create(upload=upload, digest=digest)
    except IntegrityError:
        return receipts.get().upload, False
    return upload, True

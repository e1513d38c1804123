"""Accepts a post once, however often and however concurrently it is sent."""

import hashlib
import json
from collections.abc import Callable, Sequence
from datetime import timedelta

from django.db import IntegrityError, transaction
from django.db.models import Q
from django.utils import timezone

from pvportal.api.authentication import Grant
from pvportal.api.errors import Refused
from pvportal.api.models import ClaimReceipt, Receipt
from pvportal.claims.models import IssuedClaim
from pvportal.plants.models import ModuleType
from pvportal.sweeps.models import Upload
from pvportal.uploads import intake, originals

_WITHDRAWN = (Upload.State.UNDOING, Upload.State.UNDONE, Upload.State.FAILED)
_CLAIM_REMEMBERED = timedelta(hours=1)
# After this, the process that was making the claim has died.
_LONGEST_ISSUING = timedelta(minutes=10)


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


def issue_once(digest: str, issue: Callable[[], IssuedClaim]) -> tuple[IssuedClaim, bool]:
    """Return (claim, created), so that a retry after a time-out uses up no second number."""
    now = timezone.now()
    abandoned = Q(claim=None, time__lt=now - _LONGEST_ISSUING)
    ClaimReceipt.objects.filter(abandoned | Q(time__lt=now - _CLAIM_REMEMBERED)).delete()
    receipt, is_new = ClaimReceipt.objects.get_or_create(digest=digest)
    if receipt.claim:
        return receipt.claim, False
    if not is_new:
        raise Refused(503, "This claim is being made. Send the same request again.", {"Retry-After": "10"})
    try:
        claim = issue()
    except BaseException:
        receipt.delete()
        raise
    ClaimReceipt.objects.filter(id=receipt.id).update(claim=claim)
    return claim, True

"""Makes a claim's files, and keeps those that are issued."""

import hashlib

from pvportal.claims.models import IssuedClaim
from pvportal.dashboard.reports.claim import words
from pvportal.dashboard.reports.claim.contents import Contents
from pvportal.dashboard.reports.claim.pdf import claim_pdf
from pvportal.dashboard.reports.claim.workbook import claim_xlsx
from pvportal.plants.models import NAME_LENGTH


def draft(contents: Contents, kind: str) -> bytes:
    """`kind` is "pdf" or "xlsx". Nothing is kept."""
    return claim_pdf(contents) if kind == "pdf" else claim_xlsx(contents)


def issue(contents: Contents, by: object) -> IssuedClaim:
    """Number and keep the claim. `contents` gets the number as its label."""

    def make(label: str) -> tuple[bytes, bytes]:
        contents.label = label
        xlsx = claim_xlsx(contents)
        return claim_pdf(contents, hashlib.sha256(xlsx).hexdigest()), xlsx

    claim = contents.claim
    kept = IssuedClaim(
        plant=claim.plant,
        title=claim.choice.title[:NAME_LENGTH],
        manufacturer=contents.letter.manufacturer[:300],
        headline=words.headline(claim),
    )
    kept.issue(claim.plant, by, make)
    return kept

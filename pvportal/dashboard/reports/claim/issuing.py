"""Makes a claim's files, and keeps those that are issued."""

import hashlib

from pvportal.claims.claim import Claim
from pvportal.claims.models import IssuedClaim
from pvportal.dashboard.reports.claim import words
from pvportal.dashboard.reports.claim.contents import Contents, Letter
from pvportal.dashboard.reports.claim.pdf import claim_pdf
from pvportal.dashboard.reports.claim.workbook import claim_xlsx
from pvportal.plants.models import NAME_LENGTH

DRAFT = "Draft"


def draft(claim: Claim, letter: Letter, kind: str) -> bytes:
    """`kind` is "pdf" or "xlsx". Nothing is kept."""
    contents = Contents(claim, letter, DRAFT)
    return claim_pdf(contents) if kind == "pdf" else claim_xlsx(contents)


def issue(claim: Claim, by: object, letter: Letter) -> IssuedClaim:
    def make(label: str) -> tuple[bytes, bytes]:
        contents = Contents(claim, letter, label)
        xlsx = claim_xlsx(contents)
        return claim_pdf(contents, hashlib.sha256(xlsx).hexdigest()), xlsx

    kept = IssuedClaim(
        plant=claim.plant,
        title=claim.choice.title[:NAME_LENGTH],
        manufacturer=letter.manufacturer[:300],
        headline=words.headline(claim),
    )
    kept.issue(claim.plant, by, make)
    return kept

"""The pages of docs/ that the portal serves. pyproject.toml puts the same ones in the wheel."""

from pvportal import environment

DOCS = environment.ASSETS / "docs"
CHAPTERS = {
    "Daily work": ("guide", "visits", "operating", "alerts", "reports", "managing"),
    "Look it up": ("glossary", "formats"),
    "How it judges": ("verdicts", "screening", "methods", "three-points", "impedance"),
    "For administrators": ("running", "commands", "api", "webhooks"),
}
SERVED = tuple(name for names in CHAPTERS.values() for name in names)

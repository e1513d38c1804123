"""What each kind of job is called."""

from pvportal import evidence
from pvportal.jobs.models import Kind


def job_titles() -> dict[str, str]:
    """Map each kind of job to its title, in the order of the pipeline."""
    *before, last = Kind.choices
    return dict(
        [*before, *((kind.job, f"Assess a module's {kind.title}") for kind in evidence.kinds()), last]
    )

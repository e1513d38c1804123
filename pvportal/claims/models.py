from django.db import models

from pvportal.plants.models import Plant
from pvportal.plants.models.issued import Issued


class IssuedClaim(Issued):
    """A claim as it was sent. Nothing changes it, and it outlasts its modules."""

    plant = models.ForeignKey(Plant, models.CASCADE, related_name="issued_claims", db_index=False)
    manufacturer = models.CharField(max_length=300, blank=True)
    # The claim's first sentence.
    headline = models.TextField(blank=True)

    class Meta:
        ordering = ["-number"]
        constraints = [models.UniqueConstraint(fields=["plant", "number"], name="claim_number_in_plant")]

    def __str__(self) -> str:
        return f"Claim {self.number}"

    @property
    def file_name(self) -> str:
        return f"claim {self.number}"

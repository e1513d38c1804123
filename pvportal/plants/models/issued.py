"""What all numbered documents share, such as a visit's report and a warranty claim."""

from collections.abc import Callable

from django.db import IntegrityError, models, transaction
from django.utils import timezone

from pvportal.plants.models.people import AuditEntry
from pvportal.plants.models.plant import NAME_LENGTH, Plant


class Issued(models.Model):
    """A document as it was handed over. Its files are in the database, so that every backup holds them.

    A subclass adds `plant`, and a constraint that makes `number` unique within it.
    """

    KINDS = ("pdf", "xlsx")

    number = models.IntegerField()
    title = models.CharField(max_length=NAME_LENGTH)
    issued = models.DateTimeField(default=timezone.now)
    by = models.CharField(max_length=254)
    pdf = models.BinaryField()
    xlsx = models.BinaryField()

    class Meta:
        abstract = True

    def issue(self, plant: Plant, by: object, make: Callable[[str], tuple[bytes, bytes]]) -> None:
        """Save it under the plant's next number. `make` turns a label such as "No. 3" into PDF and XLSX.

        The files are made outside any transaction, since that can take seconds.
        """
        earlier = type(self)._default_manager.filter(models.Q(plant=plant))
        self.by = str(by)[:254]
        while True:
            self.number = (earlier.aggregate(last=models.Max("number"))["last"] or 0) + 1
            self.pdf, self.xlsx = make(f"No. {self.number}")
            try:
                with transaction.atomic():
                    self.save()
                    AuditEntry.record(plant, by, f"Issued {str(self).lower()}: {self.title}")
                return
            except IntegrityError:
                # Someone else took the number meanwhile.
                if not earlier.filter(number=self.number).exists():
                    raise

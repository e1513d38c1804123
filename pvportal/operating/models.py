"""Stored readings, and what is worked out from them."""

from functools import cached_property
from typing import TYPE_CHECKING

from django.db import models

from fitting.verdicts.records import Sighting
from pvportal.health import codec
from pvportal.operating import packing
from pvportal.plants.models import Module, Plant
from pvportal.sweeps.models import Measurement

if TYPE_CHECKING:
    from fitting.operating import InputObservation, Outage, SensorChange


class Block(Measurement):
    """An input's readings of one day, from `time` on. It holds none that another block held when it came.

    A day that came in several uploads therefore has several blocks, which are merged when they are loaded.
    """

    tally = models.Sum("readings", default=0)
    readings = models.IntegerField()
    points = models.BinaryField()

    def __str__(self) -> str:
        return f"Readings from {self.time}"

    @staticmethod
    def timeless_key(packed: bytes) -> int:
        return packing.origin_of(packed)


class Outdated(models.Model):
    """A module's summaries must be made again between these times or, without them, for all time."""

    is_derived = True

    module = models.ForeignKey(Module, models.CASCADE, related_name="+")
    first = models.DateTimeField(null=True)
    last = models.DateTimeField(null=True)

    def __str__(self) -> str:
        return f"Outdated summaries of module {self.module_id}"


class Group(models.Model):
    """Inputs that are compared with each other, as those of one inverter are. Each group is one job."""

    is_derived = True

    plant = models.ForeignKey(Plant, models.CASCADE, related_name="input_groups", db_index=False)
    # A digest of `members`, the ids of its modules. With other members it is another group.
    key = models.CharField(max_length=32)
    members = models.JSONField()
    # What the results depend on besides the readings: as it is now, and as it was when they were made.
    wanted = models.JSONField()
    done = models.JSONField(null=True)
    # See `fitting.operating.Past`.
    past_until = models.DateField(null=True)
    past = models.BinaryField(default=b"")
    # In days from 1970: those of good light, and those with readings but no current.
    sunny = models.JSONField(default=list)
    dark = models.JSONField(default=list)
    outages_json = models.TextField(default="[]")
    sensors_json = models.TextField(default="[]")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["plant", "key"], name="one_input_group")]

    def __str__(self) -> str:
        return f"Group of {len(self.members)} inputs"

    @property
    def outages(self) -> list["Outage"]:
        from fitting.operating import Outage

        return codec.adapter(list[Outage]).validate_json(self.outages_json)

    @property
    def sensors(self) -> list["SensorChange"]:
        from fitting.operating import SensorChange

        return codec.adapter(list[SensorChange]).validate_json(self.sensors_json)


class Month(models.Model):
    """An input's daily summaries: 31 of `fitting.operating.SUMMARY`, and their totals. `energy` is in Wh."""

    is_derived = True

    module = models.ForeignKey(Module, models.CASCADE, related_name="operating_months", db_index=False)
    # Counted from January 1970.
    number = models.IntegerField()
    readings = models.IntegerField()
    energy = models.FloatField()
    summaries = models.BinaryField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["module", "number"], name="one_operating_month")]

    def __str__(self) -> str:
        return f"Month {self.number} of module {self.module_id}"


class Year(models.Model):
    """An input's daily values for charts: see `courses.py`."""

    is_derived = True

    module = models.ForeignKey(Module, models.CASCADE, related_name="operating_years", db_index=False)
    number = models.IntegerField()
    values = models.BinaryField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["module", "number"], name="one_operating_year")]

    def __str__(self) -> str:
        return f"{self.number} of module {self.module_id}"


class Operation(models.Model):
    """What an input's readings show. `energy` is the DC energy of all of them, in Wh."""

    is_derived = True

    module = models.OneToOneField(Module, models.CASCADE, primary_key=True, related_name="operating")
    group = models.ForeignKey(Group, models.SET_NULL, null=True, related_name="+")
    readings = models.BigIntegerField()
    energy = models.FloatField()
    first_day = models.DateField()
    last_day = models.DateField()
    observation_json = models.TextField()
    # What it tells the one judgement, and a digest of the limits and the baseline that this is held to.
    sighting_json = models.TextField()
    held_to = models.CharField(max_length=32)

    def __str__(self) -> str:
        return f"Operating data of module {self.module_id}"

    @cached_property
    def observation(self) -> "InputObservation":
        from fitting.operating import InputObservation

        return codec.adapter(InputObservation).validate_json(self.observation_json)

    @cached_property
    def sighting(self) -> Sighting:
        return codec.adapter(Sighting).validate_json(self.sighting_json)

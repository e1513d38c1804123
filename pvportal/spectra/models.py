from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from django.db import models
from django.urls import reverse

from fitting.records import Array
from fitting.verdicts.records import State
from pvportal.health import codec
from pvportal.plants.models import Module
from pvportal.sweeps import points
from pvportal.sweeps.models import Measurement

if TYPE_CHECKING:
    from fitting.impedance import SpectrumResult
    from fitting.impedance.circuits import Complex
    from fitting.impedance.history import Judgement


def load_judgement(text: str) -> "Judgement":
    from fitting.impedance.history import Judgement

    return codec.adapter(Judgement).validate_json(text)


def pack(frequency: Array, impedance: "Complex") -> bytes:
    """All frequencies, then all real parts, then all imaginary parts, in the precision of a sweep."""
    return points.pack(frequency, np.concatenate([impedance.real, impedance.imag]))


class Spectrum(Measurement):
    """As its file gave it, at the terminals. `voltage` and `current` are the DC operating point."""

    series = models.IntegerField(null=True)
    parallel = models.IntegerField(null=True)
    irradiance = models.FloatField(null=True)
    temperature = models.FloatField(null=True)
    voltage = models.FloatField(null=True)
    current = models.FloatField(null=True)
    points = models.BinaryField()

    def __str__(self) -> str:
        return f"Spectrum {self.id}"

    def get_absolute_url(self) -> str:
        return reverse("spectrum", args=[self.module.plant_id, self.id])

    def unpacked(self) -> tuple[Array, "Complex"]:
        frequency, real, imaginary = np.concatenate(points.unpack(self.points)).reshape(3, -1)
        return frequency, np.column_stack([real, imaginary]).view(complex)[:, 0]


class SpectrumFit(models.Model):
    """A spectrum's fit. Only the last three columns depend on the module's settings."""

    spectrum = models.OneToOneField(Spectrum, models.CASCADE, primary_key=True, related_name="fit")
    version = models.IntegerField()
    refusal = models.CharField(max_length=20, blank=True)
    arcs = models.IntegerField(null=True)
    terminal_r0 = models.FloatField(null=True)
    terminal_r0_doubt = models.FloatField()
    result_json = models.TextField()
    # Per module, without the cable.
    r0 = models.FloatField(null=True)
    # From the source that the period's diagnosis uses: see `Diagnosis.Light`.
    irradiance = models.FloatField(null=True)
    # The baseline at that irradiance, if this R0 can be compared with it.
    expected_r0 = models.FloatField(null=True)

    def __str__(self) -> str:
        return f"Fit of spectrum {self.spectrum_id}"

    @cached_property
    def result(self) -> "SpectrumResult":
        from fitting.impedance import SpectrumResult

        return codec.adapter(SpectrumResult).validate_json(self.result_json)


class Diagnosis(models.Model):
    """The diagnosis from a module's spectra. `period` is the last in which they could show its fault."""

    is_derived = True

    class Light(models.TextChoices):
        SENSOR = "sensor", "from the files or the plant's weather log"
        CURRENT = "current", "estimated from the DC current and the type's Imp"

    module = models.OneToOneField(Module, models.CASCADE, primary_key=True, related_name="impedance")
    period = models.IntegerField()
    state = models.CharField(max_length=10, choices={state.value: state.value for state in State})
    lasting_mismatch = models.BooleanField()
    light = models.CharField(max_length=10, choices=Light, blank=True)
    spectra = models.IntegerField()
    # Pairs of a count and a phrase: the spectra whose R0 is not compared, and why.
    left_out = models.JSONField(default=list)
    # Usable spectra that lack a DC operating point, so it could not be checked.
    unchecked = models.IntegerField(default=0)
    judgement_json = models.TextField()

    def __str__(self) -> str:
        return self.state

    @cached_property
    def judgement(self) -> "Judgement":
        return load_judgement(self.judgement_json)

from collections.abc import Collection
from datetime import date

from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.urls import reverse

from fitting.verdicts.days.dates import day_in_words
from fitting.verdicts.decision import Limits
from fitting.verdicts.records import Result
from pvportal.plants.models import NAME_LENGTH, Module, Plant
from pvportal.plants.models.issued import Issued

RESULTS = list(Result)
SENSORS = ("irradiance", "temperature")
_CALIBRATION_YEARS = 2
_PERCENT = [MinValueValidator(1), MaxValueValidator(50)]


class VisitSettings(models.Model):
    """A plant's limits, and what its last report said of the client and the crew."""

    plant = models.OneToOneField(Plant, models.CASCADE, primary_key=True, related_name="+")
    # Blank is the plant's first loss limit.
    sibling_limit = models.FloatField("below similar strings (%)", null=True, blank=True, validators=_PERCENT)
    nameplate_limit = models.FloatField("below the nameplate (%)", null=True, blank=True, validators=_PERCENT)
    findings_fail = models.BooleanField("a string with a finding fails", default=True)

    client = models.CharField(max_length=NAME_LENGTH, blank=True)
    site = models.CharField("site address", max_length=300, blank=True)
    company = models.CharField("your company", max_length=NAME_LENGTH, blank=True)
    technician = models.CharField(max_length=NAME_LENGTH, blank=True)
    instrument = models.CharField(max_length=300, blank=True)
    calibrated = models.DateField("calibration date", null=True, blank=True)
    irradiance_sensor = models.CharField(max_length=300, blank=True, default="", db_default="")
    irradiance_sensor_calibrated = models.DateField("its calibration date", null=True, blank=True)
    temperature_sensor = models.CharField(max_length=300, blank=True, default="", db_default="")
    temperature_sensor_calibrated = models.DateField("its calibration date", null=True, blank=True)
    # A PNG. It is in the database, as issued reports are, so that every backup holds it.
    logo = models.BinaryField(default=b"")

    def __str__(self) -> str:
        return "the limits for visits"

    @classmethod
    def of(cls, plant: Plant) -> "VisitSettings":
        return cls.objects.filter(plant=plant).first() or cls(plant=plant)

    @property
    def limits(self) -> Limits:
        siblings, nameplate = (limit and limit / 100 for limit in (self.sibling_limit, self.nameplate_limit))
        return Limits(siblings, nameplate, self.findings_fail)

    def calibration_remarks(self, day: date, sensors: Collection[str] = SENSORS) -> list[str]:
        """Name each calibration that does not cover a test on this day. `sensors` are the ones used."""
        dates = {"instrument": self.calibrated}
        dates |= {f"{name} sensor": getattr(self, f"{name}_sensor_calibrated") for name in sensors}
        remarks = []
        for name, done in dates.items():
            said = done and f"The {name} was calibrated on {day_in_words(done)}"
            if done and done > day:
                remarks.append(f"{said}, after the test. Its calibration at the test is not known.")
            elif done and (done.year + _CALIBRATION_YEARS, done.month, done.day) < day.timetuple()[:3]:
                remarks.append(f"{said}, more than two years before the test. Its readings may have drifted.")
        return remarks


class SweptDay(models.Model):
    """A day on which a module without a logger was swept. It spares a search through the loggers' days."""

    is_derived = True

    module = models.ForeignKey(Module, models.CASCADE, related_name="swept_days")
    day = models.DateField()
    sweeps = models.IntegerField()

    def __str__(self) -> str:
        return str(self.day)


class Boundary(models.Model):
    """A person's choice of whether a day begins a visit, or belongs to the one before."""

    plant = models.ForeignKey(Plant, models.CASCADE, related_name="visit_boundaries", db_index=False)
    day = models.DateField()
    begins = models.BooleanField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["plant", "day"], name="one_boundary_a_day")]

    def __str__(self) -> str:
        return str(self.day)


class Visit(models.Model):
    """One without `strings` is not shown. It keeps its name for when its sweeps are read again."""

    plant = models.ForeignKey(Plant, models.CASCADE, related_name="visits")
    name = models.CharField(max_length=NAME_LENGTH, blank=True)
    remarks = models.TextField(blank=True, max_length=4000)
    first_day = models.DateField()
    last_day = models.DateField()
    # As ISO dates.
    days = models.JSONField(default=list)
    strings = models.IntegerField(default=0)
    # The number of strings with each result, and the limits that they were judged by.
    counts = models.JSONField(default=dict)
    limits = models.JSONField(default=dict)
    # Of all that the results rest on. While it stays the same, they are left as they are.
    fingerprint = models.CharField(max_length=32, blank=True)
    # Digests of some of its sweeps' points, by which it is recognised after its date has been corrected.
    sample = models.JSONField(default=list)

    class Meta:
        ordering = ["-first_day"]

    def __str__(self) -> str:
        return self.name or f"Visit of {self.dates}"

    def get_absolute_url(self) -> str:
        return reverse("visit", args=[self.plant_id, self.id])

    @property
    def dates(self) -> str:
        first, last = day_in_words(self.first_day), day_in_words(self.last_day)
        return first if first == last else f"{first} to {last}"

    @property
    def dates_swept(self) -> list[date]:
        return [date.fromisoformat(day) for day in self.days]


class StringResult(models.Model):
    """A string's best sweep at a visit, and its result. Values are at the terminals; shares are fractions."""

    is_derived = True

    visit = models.ForeignKey(Visit, models.CASCADE, related_name="results", db_index=False)
    module = models.ForeignKey(Module, models.CASCADE, related_name="visit_results")
    # No foreign key, which would slow every deletion of sweeps. The visit is judged again after one.
    sweep_id = models.BigIntegerField()
    time = models.DateTimeField()
    date_only = models.BooleanField()
    sweeps = models.IntegerField()
    series = models.IntegerField()
    parallel = models.IntegerField()
    type_name = models.CharField(max_length=NAME_LENGTH, blank=True)

    isc = models.FloatField(null=True)
    voc = models.FloatField(null=True)
    imp = models.FloatField(null=True)
    vmp = models.FloatField(null=True)
    pmp = models.FloatField(null=True)
    fill_factor = models.FloatField(null=True)
    # A sensor's reading, or else what Isc and Voc imply.
    irradiance = models.FloatField(null=True)
    irradiance_measured = models.BooleanField()
    temperature = models.FloatField(null=True)
    temperature_measured = models.BooleanField()

    performance = models.FloatField(null=True)
    basis = models.CharField(max_length=10, blank=True)
    pmp_stc = models.FloatField(null=True)
    voc_stc = models.FloatField(null=True)
    isc_stc = models.FloatField(null=True)
    # The share by which `pmp_stc`, which the neighbours bear on too, is above the sweep's own translation.
    adjustment = models.FloatField(null=True)
    # What the datasheet gives for the whole string at STC: power, Voc and Isc.
    rated = models.FloatField(null=True)
    rated_voc = models.FloatField(null=True)
    rated_isc = models.FloatField(null=True)
    # The least performance that the limit against the nameplate allows, with its tolerance and age.
    performance_limit = models.FloatField(null=True)
    behind_siblings = models.FloatField(null=True)
    loss = models.FloatField(null=True)
    loss_watts = models.FloatField(null=True)
    # Dirt or lost voltage may add to the loss unseen.
    loss_is_partial = models.BooleanField(default=False, db_default=False)
    # The loss was measured by an earlier sweep, since this one could not show it.
    loss_is_earlier = models.BooleanField(default=False, db_default=False)
    # The shares of Isc and Voc that are missing, as opposed to taken by the weather.
    current_loss = models.FloatField()
    voltage_loss = models.FloatField()
    # The current that its whole group lacks, while nobody has said whether that is dirt or its orientation.
    group_shortfall = models.FloatField(default=0.0)
    # Per module, without the cable, at 1000 W/m² and 45 °C.
    rs = models.FloatField(null=True)
    # Since the string's previous visit.
    power_change = models.FloatField(null=True)
    rs_change = models.FloatField(null=True)

    # The place of its result in `RESULTS`.
    rank = models.IntegerField()
    # As in `Verdict`, at the time of the visit. A row of an earlier release has none until judged again.
    attention = models.IntegerField(null=True)
    hazard = models.BooleanField(default=False, db_default=False)
    findings = models.JSONField()
    cause = models.TextField(blank=True)
    reason = models.TextField()
    next_step = models.TextField(blank=True)
    unchecked = models.JSONField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["visit", "module"], name="one_result_a_visit")]

    def __str__(self) -> str:
        return f"Module {self.module_id} at visit {self.visit_id}"

    @property
    def result(self) -> Result:
        return RESULTS[self.rank]

    @property
    def passed(self) -> bool:
        return self.result is Result.PASS

    @property
    def failed(self) -> bool:
        return self.result is Result.FAIL

    @property
    def passed_below_limit(self) -> bool:
        """Tell whether it passed because its state was accepted, or its shortfall may be a shared error."""
        if self.performance is None or self.performance_limit is None:
            return False
        return self.passed and round(self.performance, 3) < round(self.performance_limit, 3)

    @property
    def pmp_unadjusted(self) -> float | None:
        """The power at STC by the report's equation alone."""
        if self.pmp_stc is None or self.adjustment is None:
            return None
        return self.pmp_stc / (1 + self.adjustment)

    @property
    def current_ratio(self) -> float | None:
        return self.imp / self.isc if self.imp and self.isc and self.imp < self.isc else None

    @property
    def voltage_ratio(self) -> float | None:
        return self.vmp / self.voc if self.vmp and self.voc and self.vmp < self.voc else None


class IssuedReport(Issued):
    """A report as it was handed over. Nothing changes it, and it outlasts its visit."""

    plant = models.ForeignKey(Plant, models.CASCADE, related_name="issued_reports", db_index=False)
    visit = models.ForeignKey(Visit, models.SET_NULL, null=True, related_name="reports")
    # The visit's at that time, to tell whether it has changed since. Early releases kept no dates.
    fingerprint = models.CharField(max_length=32)
    dates = models.CharField(max_length=60, blank=True)

    class Meta:
        ordering = ["-number"]
        constraints = [models.UniqueConstraint(fields=["plant", "number"], name="report_number_in_plant")]

    def __str__(self) -> str:
        return f"Report {self.number}"

    @property
    def file_name(self) -> str:
        return f"{self.title} report {self.number}"

    @property
    def changed_since(self) -> str:
        """A sentence on what has happened to its visit since it was issued; empty if nothing has."""
        if self.visit is None or not self.visit.strings:
            return "Its visit's sweeps have since been removed, or have lost their date."
        if self.dates and self.dates != self.visit.dates:
            return f"The visit's date has since been changed from {self.dates} to {self.visit.dates}."
        if self.fingerprint != self.visit.fingerprint:
            return "The visit has been corrected or judged again since."
        return ""

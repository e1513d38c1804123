"""The rows of a plant's weather log."""

from django.db import models

from pvportal.plants.models import Plant
from pvportal.sweeps.models.uploads import Upload


class WeatherReading(models.Model):
    plant = models.ForeignKey(Plant, models.CASCADE, related_name="weather", db_index=False)
    upload = models.ForeignKey(Upload, models.CASCADE, related_name="weather")
    time = models.DateTimeField()
    irradiance = models.FloatField(null=True)
    temperature = models.FloatField(null=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["plant", "time", "upload"], name="one_reading")]

    def __str__(self) -> str:
        return f"Weather at {self.time}"

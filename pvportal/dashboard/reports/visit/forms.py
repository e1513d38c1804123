import io
from typing import Any

from django import forms
from django.db import transaction

from pvportal.attachments import images
from pvportal.dashboard.reports.lettering.forms import WarnsOfFonts
from pvportal.dashboard.visit.summary import Summary
from pvportal.visits.models import SENSORS, VisitSettings
from pvportal.web.editing import ChangesOnlyModelForm

_LOGO_SIZE = (840, 290)


class ReportForm(WarnsOfFonts, ChangesOnlyModelForm):
    new_logo = forms.FileField(
        label="Logo", required=False, widget=forms.FileInput({"accept": "image/png,image/jpeg,image/webp"})
    )
    remove_logo = forms.BooleanField(label="Remove this logo", required=False)
    remarks = forms.CharField(
        required=False, max_length=4000, widget=forms.Textarea, help_text="Such as the weather, or work done."
    )

    class Meta:
        model = VisitSettings
        fields = [
            *("client", "site", "company", "technician", "instrument", "calibrated"),
            *("irradiance_sensor", "irradiance_sensor_calibrated"),
            *("temperature_sensor", "temperature_sensor_calibrated"),
        ]
        labels = {f"{name}_sensor_calibrated": f"{name.title()} sensor calibrated" for name in SENSORS}
        widgets = {
            **{
                name: forms.TextInput({"placeholder": "Make, model and serial number"})
                for name in fields[4::2]
            },
            **{name: forms.DateInput({"type": "date"}, "%Y-%m-%d") for name in fields[5::2]},
        }

    def __init__(self, data: Any, files: Any, summary: Summary, user: Any) -> None:
        visit = summary.visit
        settings = VisitSettings.of(visit.plant)
        initial = {"remarks": visit.remarks, "technician": settings.technician or user.get_full_name()}
        super().__init__(data, files, instance=settings, initial=initial)
        self.visit, self._used = visit, summary.sensors
        # A sensor that gave no reading is not asked for, and stays as it is for other visits.
        for name in set(SENSORS) - set(self._used):
            del self.fields[f"{name}_sensor"], self.fields[f"{name}_sensor_calibrated"]

    @property
    def sensors(self) -> list[tuple[forms.BoundField, forms.BoundField]]:
        return [(self[f"{name}_sensor"], self[f"{name}_sensor_calibrated"]) for name in self._used]

    def clean_new_logo(self) -> bytes:
        """As a small PNG, whatever it came as."""
        file = self.cleaned_data["new_logo"]
        if not file:
            return b""
        png = io.BytesIO()
        images.load_thumbnail(file, _LOGO_SIZE).save(png, "PNG")
        return png.getvalue()

    @transaction.atomic
    def remember(self) -> None:
        given = self.cleaned_data
        if given["new_logo"] or given["remove_logo"]:
            self.instance.logo = given["new_logo"]
        self.save()
        self.visit.remarks = given["remarks"]
        self.visit.save(update_fields=["remarks"])

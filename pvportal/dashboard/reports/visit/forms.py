import io
from typing import Any

from django import forms
from django.db import transaction

from pvportal.visits.models import Visit, VisitSettings
from pvportal.web import images
from pvportal.web.editing import ChangesOnlyModelForm

_LOGO_SIZE = (840, 290)


class ReportForm(ChangesOnlyModelForm):
    new_logo = forms.FileField(
        label="Logo", required=False, widget=forms.FileInput({"accept": "image/png,image/jpeg,image/webp"})
    )
    remove_logo = forms.BooleanField(label="Remove this logo", required=False)
    remarks = forms.CharField(
        required=False, max_length=4000, widget=forms.Textarea, help_text="Such as the weather, or work done."
    )

    class Meta:
        model = VisitSettings
        fields = ["client", "site", "company", "technician", "instrument", "calibrated"]
        widgets = {
            "instrument": forms.TextInput({"placeholder": "Make, model and serial number"}),
            "calibrated": forms.DateInput({"type": "date"}, "%Y-%m-%d"),
        }

    def __init__(self, data: Any, files: Any, visit: Visit, user: Any) -> None:
        settings = VisitSettings.of(visit.plant)
        initial = {"remarks": visit.remarks, "technician": settings.technician or user.get_full_name()}
        super().__init__(data, files, instance=settings, initial=initial)
        self.visit = visit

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

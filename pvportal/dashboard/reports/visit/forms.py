import io
from typing import Any

from django import forms
from django.db import transaction
from PIL import Image, ImageOps

from pvportal.visits.models import Visit, VisitSettings
from pvportal.web.editing import ChangesOnlyModelForm

_MOST_LOGO_BYTES, _MOST_LOGO_PIXELS, _LOGO_SIZE = 10 * 2**20, 40_000_000, (840, 290)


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
        too_large = forms.ValidationError("This picture is too large. Use one under 10 MB and 40 megapixels.")
        try:
            with Image.open(file, formats=("PNG", "JPEG", "WEBP", "GIF", "BMP")) as opened:
                if file.size > _MOST_LOGO_BYTES or opened.width * opened.height > _MOST_LOGO_PIXELS:
                    raise too_large
                picture = ImageOps.exif_transpose(opened).convert("RGBA")
        except Image.DecompressionBombError:
            raise too_large from None
        except (OSError, ValueError, SyntaxError):
            raise forms.ValidationError(
                "This file cannot be read as a picture. Use a PNG or a JPEG."
            ) from None
        picture.thumbnail(_LOGO_SIZE)
        png = io.BytesIO()
        picture.save(png, "PNG")
        return png.getvalue()

    @transaction.atomic
    def remember(self) -> None:
        given = self.cleaned_data
        if given["new_logo"] or given["remove_logo"]:
            self.instance.logo = given["new_logo"]
        self.save()
        self.visit.remarks = given["remarks"]
        self.visit.save(update_fields=["remarks"])

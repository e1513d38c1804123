"""Holds a form back until its sender has seen which of its texts cannot be printed."""

from hashlib import blake2b

from django import forms

from pvportal.dashboard.reports.lettering.fonts import font_warning
from pvportal.plants.models import Plant


class WarnsOfFonts(forms.Form):
    """Call `must_warn` whenever it is shown or sent. Show `font_warning`, and send `warned` back."""

    font_warning, warned, held_back = "", "", False

    def must_warn(self, plant: Plant, *more: object) -> bool:
        """Tell whether there is a warning that the sender has not seen. `more` are other texts to print."""
        typed = [field.value() for field in self if isinstance(field.field, forms.CharField)]
        self.font_warning = font_warning(plant, *filter(None, typed), *more)
        self.warned = blake2b(self.font_warning.encode(), digest_size=8).hexdigest()
        self.held_back = self.is_bound and bool(self.font_warning) and self.data.get("warned") != self.warned
        return self.held_back

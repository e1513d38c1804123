"""A rectangle of the ground, as the map's links name it: "south,west,north,east" in degrees."""

from collections.abc import Sequence

from django import forms
from django.db.models import Q


def around(latitudes: Sequence[float], longitudes: Sequence[float]) -> str:
    return ",".join(map(repr, (min(latitudes), min(longitudes), max(latitudes), max(longitudes))))


def within(area: str) -> Q:
    """Return the condition for a module to lie in the area. Raises ValueError if the text is no area."""
    south, west, north, east = corners = [float(each) for each in area.split(",")]
    if not all(abs(each) <= 180 for each in corners):
        raise ValueError(area)
    return Q(latitude__range=(south, north), longitude__range=(west, east))


class AreaField(forms.CharField):
    def validate(self, value: str) -> None:
        try:
            if value:
                within(value)
        except ValueError:
            raise forms.ValidationError("Choose a part of the plant on its map.") from None

"""Notices coordinates that are possible, but not for this plant."""

from datetime import timedelta

from django.db.models import QuerySet
from django.utils import timezone

from pvportal.plants import ground
from pvportal.plants.ground import Position
from pvportal.plants.models import Module, Plant

SWAPPED = "Are latitude and longitude swapped?"
# No plant is this wide, in metres.
_FAR = 30_000
# A zone's clocks follow the sun at a longitude of 15° for each hour, give or take this.
_ZONE_WIDTH = 30


def stored(modules: QuerySet[Module]) -> dict[str, Position]:
    """Return the positions of those that have one, by name."""
    rows = modules.values_list("name", "latitude", "longitude")
    return {name: (north, east) for name, north, east in rows if north is not None and east is not None}


def is_swapped(position: Position, middle: Position) -> bool:
    return ground.distance(middle, position) > _FAR > ground.distance(middle, position[::-1])


def doubt(position: Position, middle: Position) -> str:
    """Say why a position may be mistyped, given the middle of the plant; "" if it is near."""
    metres = ground.distance(middle, position)
    return f"it is about {metres / 1000:,.0f} km from the rest of the plant" if metres > _FAR else ""


def fits_zone_if_swapped(middle: Position, plant: Plant) -> bool:
    """Tell whether the plant's time zone fits its latitude much better than its longitude."""
    now = timezone.localtime(timezone=plant.zone)
    meridian = 15 * ((now.utcoffset() or timedelta()) - (now.dst() or timedelta())) / timedelta(hours=1)
    north, east = (abs(each - meridian) for each in middle)
    return plant.timezone != "UTC" and abs(middle[1]) <= 90 and east > _ZONE_WIDTH and 2 * north < east

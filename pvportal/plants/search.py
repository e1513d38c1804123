"""Finds modules by what a person has at hand: a name, a place, a batch or a panel's label."""

from django.db.models import Exists, OuterRef, Q, QuerySet

from pvportal.plants.models import SerialNumber
from pvportal.plants.serial_keys import serial_key

# A shorter text, such as S1, is a part of very many serial numbers.
SHORTEST_PART = 4
_MOST_WORDS = 10


def panels_matching(text: str) -> QuerySet[SerialNumber]:
    """Return the panels of any plant, former ones too, whose serial number is or contains the text."""
    key = serial_key(text)
    if len(key) < SHORTEST_PART:
        return SerialNumber.objects.filter(key=key) if key else SerialNumber.objects.none()
    return SerialNumber.objects.filter(key__contains=key)


def matching(text: str) -> Q:
    """Return the condition for a module to match. With no text, all do."""
    if not (words := text.split()[:_MOST_WORDS]):
        return Q()
    whole, named = " ".join(words), Q()
    for word in words:
        named &= Q(name__icontains=word) | Q(inverter__icontains=word) | Q(combiner__icontains=word)
    labelled = Q(row__iexact=whole) | Q(batch__iexact=whole)
    if (field := words[0].lower()) in ("row", "batch") and words[1:]:
        labelled |= Q(**{f"{field}__iexact": " ".join(words[1:])})
    return named | labelled | Q(Exists(panels_matching(whole).filter(module=OuterRef("id"))))

"""A table of thousands of rows. reportlab's own lays each cell out as a paragraph, which takes minutes."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from reportlab.lib.utils import simpleSplit
from reportlab.pdfbase.pdfmetrics import stringWidth
from reportlab.platypus import Flowable

from pvportal.dashboard.reports.document import BOLD, INK, REGULAR
from pvportal.dashboard.reports.lettering import shaping
from pvportal.dashboard.reports.lettering.shaping import Line

SIZE, _LEADING, _PADDING, GAP = 7, 8.6, 3.2, 7


class Place(NamedTuple):
    """A column. Its heading has two lines; numbers are set to the right."""

    heading: tuple[str, str]
    width: float
    number: bool


class Entry(NamedTuple):
    """A row: each cell's lines, and the tone of its background if it has one."""

    cells: Sequence[Sequence[str | Line]]
    tone: str

    @property
    def height(self) -> float:
        return _LEADING * max(map(len, self.cells)) + _PADDING


@lru_cache(maxsize=20_000)
def width_of(text: str) -> float:
    if shaping.is_simple(text, REGULAR):
        return float(stringWidth(text, REGULAR, SIZE))
    return shaping.width_of(shaping.shape(text, REGULAR), SIZE)


def wrapped(text: str, width: float, language: str = "") -> Sequence[str | Line]:
    """Break a text into lines, since a name must never be cut short."""
    if shaping.is_simple(text, REGULAR):
        lines = [text] if width_of(text) <= max(width, 0) else simpleSplit(text, REGULAR, SIZE, width)
        if not text or all(width_of(line) <= width for line in lines):
            return lines
    return shaping.broken(shaping.shape(text, REGULAR, language), SIZE, width)


def listed(names: Sequence[str], width: float, language: str = "") -> Sequence[str | Line]:
    """Fill lines with serial numbers or the like, and break none of them."""
    lines = shaping.broken(shaping.listed(names, REGULAR, language), SIZE, width)
    return [
        line if any(each.font for each in line) else "".join(each.text for each in line).rstrip()
        for line in lines
    ]


class Ledger(Flowable):
    _HEAD = 2 * _LEADING + 2 * _PADDING

    def __init__(self, places: Sequence[Place], entries: Sequence[Entry]) -> None:
        super().__init__()
        self.places, self.entries = places, entries
        self.width = sum(place.width for place in places)
        self.height = self._HEAD + sum(entry.height for entry in entries)

    def split(self, width: float, height: float) -> list["Ledger"]:
        room, count = height - self._HEAD, 0
        while count < len(self.entries) and (room := room - self.entries[count].height) >= 0:
            count += 1
        parts = (self.entries[:count], self.entries[count:])
        return [Ledger(self.places, part) for part in parts if part] if count else []

    def draw(self) -> None:
        canvas, text, top = self.canv, self.canv.beginText(), self.height
        text.setFont(BOLD, SIZE - 0.6)
        text.setFillColor(INK["muted"])
        self._write(text, [list(place.heading) for place in self.places], top, BOLD, SIZE - 0.6)
        top -= self._HEAD
        self._rule(top, "edge", 0.7)
        text.setFont(REGULAR, SIZE)
        text.setFillColor(INK["text"])
        for entry in self.entries:
            if entry.tone:
                canvas.setFillColor(INK[f"{entry.tone}-soft"])
                canvas.rect(0, top - entry.height + 0.2, self.width, entry.height - 0.6, stroke=0, fill=1)
            self._write(text, entry.cells, top, REGULAR, SIZE)
            top -= entry.height
            self._rule(top, "line", 0.4)
        canvas.drawText(text)

    def _write(
        self, text: Any, cells: Sequence[Sequence[str | Line]], top: float, font: str, size: float
    ) -> None:
        left = 0.0
        for place, lines in zip(self.places, cells, strict=True):
            for number, line in enumerate(filter(None, lines), 1):
                if not isinstance(line, str):
                    self.canv.setFillColor(INK["text"])
                    self.canv.write_line(
                        shaping.trimmed(line), left + GAP / 2, top - number * _LEADING, font, size
                    )
                    continue
                width = width_of(line) if font == REGULAR else stringWidth(line, font, size)
                indent = place.width - GAP / 2 - width if place.number else GAP / 2
                text.setTextOrigin(round(left + indent, 1), round(top - number * _LEADING, 1))
                # A name that may not be broken is set narrower.
                if is_too_wide := width > place.width - GAP / 2 and not place.number:
                    text.setHorizScale(100 * (place.width - GAP) / width)
                text.textLine(line)
                if is_too_wide:
                    text.setHorizScale(100)
            left += place.width

    def _rule(self, height: float, ink: str, thickness: float) -> None:
        self.canv.setStrokeColor(INK[ink])
        self.canv.setLineWidth(thickness)
        self.canv.line(0, height, self.width, height)

"""The look of every PDF. All text enters through `Document.text`, so none is ever taken for markup."""

import io
import threading
import unicodedata
from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Any
from xml.sax.saxutils import escape

from django.utils import timezone
from reportlab.lib.colors import HexColor
from reportlab.lib.enums import TA_RIGHT
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.platypus import BaseDocTemplate, CondPageBreak, Frame, PageTemplate, Paragraph, Table

from pvportal.alerts import figures
from pvportal.alerts.charts.layout import COLOURS, FONTS
from pvportal.plants.models import Plant

MARGIN = 48
WIDTH = A4[0] - 2 * MARGIN
GAP = 18
HALF = (WIDTH - GAP) / 2
INK = {name: HexColor(value) for name, value in COLOURS.items()}
REGULAR, BOLD = "DejaVuSans", "DejaVuSans-Bold"

_FONTS = {name: TTFont(name, str(FONTS / f"{name}.ttf")) for name in (REGULAR, BOLD)}
for _font in _FONTS.values():
    pdfmetrics.registerFont(_font)
# reportlab reads a font through one shared position while it embeds it.
_building = threading.Lock()


def _style(size: float, font: str = REGULAR, ink: str = "text", **more: Any) -> ParagraphStyle:
    return ParagraphStyle("", fontName=font, fontSize=size, leading=1.4 * size, textColor=INK[ink], **more)


_STYLES = {
    "title": _style(19, BOLD),
    "subtitle": _style(9.5, ink="muted", spaceAfter=12),
    "heading": _style(11.5, BOLD, spaceBefore=14, spaceAfter=5),
    "subheading": _style(9, BOLD, spaceBefore=4, spaceAfter=2),
    "lead": _style(10.5, BOLD, spaceAfter=3),
    "body": _style(8.5, spaceAfter=4),
    "note": _style(7.5, ink="muted", spaceBefore=3, spaceAfter=3),
    "figure": _style(12, BOLD),
    "cell": _style(8),
    "number": _style(8, alignment=TA_RIGHT),
    "label": _style(7.5, ink="muted"),
    "number label": _style(7.5, ink="muted", alignment=TA_RIGHT),
}
_ALL = ((0, 0), (-1, -1))


def _padding(left: float, right: float, vertical: float) -> list[Any]:
    sides = {"LEFT": left, "RIGHT": right, "TOP": vertical, "BOTTOM": vertical}
    return [("VALIGN", *_ALL, "TOP"), *((f"{side}PADDING", *_ALL, size) for side, size in sides.items())]


class Document:
    def __init__(self, plant: Plant, kind: str, title: str, subtitle: str) -> None:
        self.plant, self.kind, self.title = plant, kind, title
        self.story: list[Any] = []
        self._spelt_out = False
        self.add(self.text(title, "title"), self.text(subtitle, "subtitle"))
        if plant.simulated:
            self.add(self.box("accent", self.text("Simulated data. No real module was measured.", "cell")))

    def add(self, *flowables: Any) -> None:
        self.story += flowables

    def section(self, heading: str, *flowables: Any, room: float = 80) -> None:
        """It starts on the next page if this one has less than `room` left."""
        self.add(CondPageBreak(room), self.text(heading, "heading"), *flowables)

    def moment(self, time: datetime | None) -> str:
        local = time and time.astimezone(self.plant.zone)
        return f"{figures.day(local)}, {local:%H:%M}" if local else "–"

    def text(self, words: object, style: str = "body", ink: str = "") -> Paragraph:
        look = _STYLES[style].clone("", textColor=INK[ink]) if ink else _STYLES[style]
        drawable = _FONTS[look.fontName].face.charToGlyph
        letters = unicodedata.normalize("NFC", " ".join(str(words).split()))
        shown = "".join(c if _can_show(c, drawable) else f"[U+{ord(c):04X}]" for c in letters)
        self._spelt_out |= shown != letters
        return Paragraph(escape(shown), look)

    def box(self, tone: str, *flowables: Any) -> Table:
        style = [("BACKGROUND", *_ALL, INK[f"{tone}-soft"]), ("LINEBEFORE", *_ALL, 2.5, INK[tone])]
        return Table([[list(flowables)]], [WIDTH], style=[*_padding(10, 10, 7), *style], spaceAfter=8)

    def tiles(self, values: Sequence[tuple[str, str, str]]) -> Table:
        """A row of figures, each with a label above and a remark below."""
        styles = ("label", "figure", "label")
        cells = [[self.text(*part) for part in zip(tile, styles, strict=True)] for tile in values]
        style = [*_padding(8, 4, 6), ("GRID", *_ALL, 0.6, INK["line"])]
        return Table([cells], [WIDTH / len(cells)] * len(cells), style=style, spaceAfter=6)

    def facts(self, pairs: Iterable[tuple[str, object]], width: float = WIDTH) -> Table:
        rows = [[self.text(label, "label"), self.text(value, "cell")] for label, value in pairs]
        return self._ruled(rows, [100, width - 100])

    def table(
        self,
        columns: Sequence[tuple[str, float]],
        rows: Iterable[Sequence[object]],
        numbers: range = range(0),
    ) -> Table:
        """`columns` are headings with relative widths; those at the places `numbers` are set to the right."""

        def cells(row: Iterable[object], words: str, number: str) -> list[Any]:
            return [
                cell
                if isinstance(cell, Paragraph | list)
                else self.text(cell, number if place in numbers else words)
                for place, cell in enumerate(row)
            ]

        headings, shares = zip(*columns, strict=True)
        body = [cells(headings, "label", "number label"), *(cells(row, "cell", "number") for row in rows)]
        table = self._ruled(body, [WIDTH * share / sum(shares) for share in shares], repeatRows=1)
        table.setStyle([("LINEBELOW", (0, 0), (-1, 0), 0.7, INK["edge"])])
        return table

    def beside(self, left: Any, right: Any) -> Table:
        return Table([[left, "", right]], [HALF, GAP, HALF], style=_padding(0, 0, 0), spaceAfter=4)

    def _ruled(self, rows: list[list[Any]], widths: list[float], **options: Any) -> Table:
        style = [*_padding(0, 8, 2.5), ("LINEBELOW", *_ALL, 0.4, INK["line"])]
        return Table(rows, widths, style=style, splitInRow=1, spaceAfter=4, **options)

    def finish(self) -> bytes:
        if self._spelt_out:
            self.add(
                self.text(
                    "A character that cannot be set here is given by its Unicode number: [U+…].", "note"
                )
            )
        file = io.BytesIO()
        frame = Frame(MARGIN, 52, WIDTH, A4[1] - 114, 0, 0, 0, 0)
        template = BaseDocTemplate(
            file,
            pagesize=A4,
            pageTemplates=[PageTemplate("page", [frame], onPage=self._frame_page)],
            title=f"{self.kind}: {self.title}",
            author="pvportal",
            creator="pvportal",
            lang="en",
            initialFontName=REGULAR,
        )
        with _building:
            template.build(self.story)
        return file.getvalue()

    def _frame_page(self, canvas: Any, template: Any) -> None:
        simulated = " · simulated data" if self.plant.simulated else ""
        canvas.saveState()
        canvas.setFont(BOLD, 9)
        canvas.setFillColor(INK["accent"])
        canvas.drawString(MARGIN, A4[1] - 42, "pvportal")
        canvas.setFont(REGULAR, 7.5)
        canvas.setFillColor(INK["muted"])
        canvas.drawRightString(MARGIN + WIDTH, A4[1] - 42, self.kind + simulated)
        canvas.drawRightString(MARGIN + WIDTH, 30, f"Page {template.page}")
        canvas.setStrokeColor(INK["line"])
        canvas.line(MARGIN, A4[1] - 50, MARGIN + WIDTH, A4[1] - 50)
        name = self.title if len(self.title) < 40 else f"{self.title[:38]}…"
        foot = self.text(f"{name} · made {self.moment(timezone.now())} ({self.plant.timezone})", "label")
        foot.drawOn(canvas, MARGIN, 37.5 - foot.wrap(WIDTH - 50, 30)[1])
        canvas.restoreState()


def _can_show(letter: str, drawable: dict[int, int]) -> bool:
    # reportlab maps only the basic plane back to text, and control characters draw nothing.
    return letter.isprintable() and ord(letter) <= 0xFFFF and bool(drawable.get(ord(letter)))

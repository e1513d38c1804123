"""The look of every PDF. All text enters through `Document.text`, so none is ever taken for markup."""

import io
import re
import threading
from collections.abc import Iterable, Sequence
from datetime import datetime
from functools import partial
from itertools import accumulate
from typing import Any
from xml.sax.saxutils import escape

from django.utils import timezone
from reportlab import rl_config
from reportlab.lib.colors import HexColor
from reportlab.lib.enums import TA_RIGHT
from reportlab.lib.pagesizes import A4, landscape
from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.platypus import (
    BaseDocTemplate,
    CondPageBreak,
    Flowable,
    Frame,
    NextPageTemplate,
    PageBreak,
    PageTemplate,
    Paragraph,
    Table,
)

from pvportal.alerts import figures
from pvportal.charts.layout import COLOURS, FONTS
from pvportal.dashboard.reports.lettering import fonts, shaping
from pvportal.dashboard.reports.lettering.fonts import BOLD, REGULAR
from pvportal.dashboard.reports.lettering.setting import LetteringCanvas, ShapedParagraph
from pvportal.plants.models import Plant

MARGIN = 48
WIDTH = A4[0] - 2 * MARGIN
WIDE = A4[1] - 2 * MARGIN
GAP = 18
HALF = (WIDTH - GAP) / 2
INK = {
    name: HexColor(value)
    for name, value in (COLOURS | {"plot-soft": "#8fbbd9", "finding": "#6438a8"}).items()
}

for _name in (REGULAR, BOLD):
    pdfmetrics.registerFont(TTFont(_name, str(FONTS / f"{_name}.ttf"), shapable=False))
# Streams stay binary: writing them as ASCII takes a sixth of the time of a large report.
rl_config.useA85 = 0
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


class _CountingCanvas(LetteringCanvas):
    """Every page refers to the number of pages, which is known only at the end."""

    def save(self) -> None:
        pages = self.getPageNumber() - 1
        self.beginForm("pages", lowery=-5)
        self.setFont(REGULAR, 7.5)
        self.setFillColor(INK["muted"])
        self.drawString(0, 0, f" of {pages}")
        self.endForm()
        super().save()


class Document:
    """`author` heads every page."""

    def __init__(self, plant: Plant, kind: str, title: str, subtitle: str, author: str = "pvportal") -> None:
        self.plant, self.kind, self.title, self.author = plant, kind, title, author
        self.story: list[Any] = []
        self.language = shaping.LANGUAGES.get(plant.timezone, "")
        self._spelt_out = False
        self.add(self.text(title, "title"), self.text(subtitle, "subtitle"))
        if plant.simulated:
            self.add(self.box("accent", self.text("Simulated data. No real module was measured.", "cell")))

    def add(self, *flowables: Any) -> None:
        self.story += flowables

    def section(self, heading: str, *flowables: Any, room: float = 80) -> None:
        """It starts on the next page if this one has less than `room` left."""
        self.add(CondPageBreak(room), self.text(heading, "heading"), *flowables)

    def new_page(self, wide: bool = False) -> None:
        """With `wide`, the pages from here on are in landscape."""
        self.add(NextPageTemplate("wide" if wide else "page"), PageBreak())

    def moment(self, time: datetime | None) -> str:
        local = time and time.astimezone(self.plant.zone)
        return f"{figures.day(local)}, {local:%H:%M}" if local else "–"

    def text(self, words: object, style: str = "body", ink: str = "") -> Flowable:
        if isinstance(words, Flowable):
            return words
        look = _STYLES[style].clone("", textColor=INK[ink]) if ink else _STYLES[style]
        line = re.sub(r"(?<=[0-9]) (?=[%Ω])", "\N{NO-BREAK SPACE}", self.plain(words, look.fontName))
        if shaping.is_simple(line, look.fontName):
            return Paragraph(escape(line), look)
        return ShapedParagraph(shaping.shape(line, look.fontName, self.language), look)

    def listed(self, names: Iterable[str], style: str = "cell") -> Flowable:
        """Join serial numbers or the like with commas, and keep each on one line."""
        look = _STYLES[style]
        shown = [self.plain(name, look.fontName) for name in names]
        return ShapedParagraph(shaping.listed(shown, look.fontName, self.language), look)

    def plain(self, words: object, font: str = REGULAR) -> str:
        """Return one line that the fonts can show, for text that is drawn without a paragraph."""
        letters = fonts.one_line(words)
        shown = fonts.printable(letters, font)
        self._spelt_out |= shown != letters
        return shown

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
                if isinstance(cell, Flowable | list)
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
        # A long row may run over two pages, but each part is at least 40 points high.
        return Table(rows, widths, style=style, splitInRow=40, spaceAfter=4, **options)

    def finish(self) -> bytes:
        if self._spelt_out:
            self.add(
                self.text(
                    "A character that cannot be set here is given by its Unicode number: [U+…].", "note"
                )
            )
        file = io.BytesIO()
        pages = [
            PageTemplate(
                name,
                [Frame(MARGIN, 52, size[0] - 2 * MARGIN, size[1] - 114, 0, 0, 0, 0)],
                onPage=self._frame_page,
                pagesize=size,
            )
            for name, size in (("page", A4), ("wide", landscape(A4)))
        ]
        template = BaseDocTemplate(
            file,
            pagesize=A4,
            pageTemplates=pages,
            title=f"{self.kind}: {self.title}",
            author=self.author,
            creator="pvportal",
            lang="en",
            initialFontName=REGULAR,
        )
        with _building:
            template.build(self.story, canvasmaker=partial(_CountingCanvas, language=self.language))
        return file.getvalue()

    def _frame_page(self, canvas: Any, template: Any) -> None:
        simulated = " · simulated data" if self.plant.simulated else ""
        width, height = template.pageTemplate.pagesize
        right = width - MARGIN
        canvas.saveState()
        canvas.setFillColor(INK["accent"])
        canvas.write(_shortened(self.plain(self.author, BOLD)), MARGIN, height - 42, BOLD, 9)
        canvas.setFillColor(INK["muted"])
        canvas.write(self.plain(self.kind + simulated), right, height - 42, REGULAR, 7.5, anchor=1)
        canvas.setStrokeColor(INK["line"])
        canvas.line(MARGIN, height - 50, right, height - 50)
        made = f"made {self.moment(timezone.now())} ({self.plant.timezone})"
        foot = self.text(f"{_shortened(self.title)} · {made}", "label")
        foot.drawOn(canvas, MARGIN, 37.5 - foot.wrap(WIDTH - 70, 30)[1])
        canvas.write(f"Page {template.page}", right - 24, 30, REGULAR, 7.5, anchor=1)
        canvas.translate(right - 24, 30)
        canvas.doForm("pages")
        canvas.restoreState()


def _shortened(name: str) -> str:
    """A Chinese character takes the room of two Latin ones."""
    room = accumulate(1 + shaping.is_wide(letter) for letter in name)
    kept = name[: sum(taken < 40 for taken in room)]
    return name if kept == name else f"{kept[:-1]}…"

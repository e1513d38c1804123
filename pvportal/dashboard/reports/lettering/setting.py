"""Draws shaped text on a page: one line, or a paragraph."""

from itertools import groupby
from typing import Any

from reportlab.lib.enums import TA_RIGHT
from reportlab.pdfbase.pdfmetrics import stringWidth
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import Flowable

from pvportal.dashboard.reports.lettering import direction, shaping
from pvportal.dashboard.reports.lettering.embedding import ClusterFonts
from pvportal.dashboard.reports.lettering.shaping import Line


class LetteringCanvas(Canvas):
    """`language` chooses the regional forms of Han characters."""

    def __init__(self, *args: Any, language: str = "", **options: Any) -> None:
        super().__init__(*args, **options)
        self.language, self._clusters = language, ClusterFonts()
        self._doc.delayedFonts.append(self._clusters)

    def write(self, text: str, x: float, y: float, font: str, size: float, anchor: float = 0) -> None:
        """Draw a `printable` text. `anchor` is the share of its width that lies to the left of `x`."""
        if shaping.is_simple(text, font):
            self.setFont(font, size)
            self.drawString(x - anchor * stringWidth(text, font, size), y, text)
        else:
            line = shaping.shape(text, font, self.language)
            self.write_line(line, x - anchor * shaping.width_of(line, size), y, font, size)

    def write_line(self, line: Line, x: float, y: float, font: str, size: float) -> None:
        ordered = [line[at] for at in direction.left_to_right([cluster.level for cluster in line])]
        for name, own in groupby(ordered, lambda each: each.font and self._clusters.code_of(each)[0]):
            run = list(own)
            if name:
                codes = bytes(self._clusters.code_of(cluster)[1] for cluster in run).hex()
                self.addLiteral(f"q BT /{name} {size:g} Tf {x:.2f} {y:.2f} Td <{codes}> Tj ET Q")
            else:
                self.setFont(font, size)
                self.drawString(x, y, "".join(cluster.text for cluster in run))
            x += shaping.width_of(run, size)


class ShapedParagraph(Flowable):
    """Stands in for reportlab's `Paragraph`, and takes the same style."""

    def __init__(self, clusters: Line, style: Any) -> None:
        super().__init__()
        self.clusters, self.style = clusters, style

    def wrap(self, width: float, height: float) -> tuple[float, float]:
        self.lines = shaping.broken(self.clusters, self.style.fontSize, width)
        self.width, self.height = width, len(self.lines) * self.style.leading
        return self.width, self.height

    def split(self, width: float, height: float) -> list["ShapedParagraph"]:
        # A table asks with its cell's whole width, padding included.
        width = min(width, self.width or width)
        self.wrap(width, height)
        fitting = min(int(height / self.style.leading), len(self.lines) - 1)
        if fitting < 1:
            return []
        end = sum(map(len, self.lines[:fitting]))
        parts = [ShapedParagraph(own, self.style) for own in (self.clusters[:end], self.clusters[end:])]
        for part in parts:
            part.wrap(width, height)
        return parts

    def draw(self) -> None:
        style, size = self.style, self.style.fontSize
        # A name keeps to its column's side. Several lines that run from the right begin at the right.
        from_right = len(self.lines) > 1 and all(each.level for line in self.lines for each in line)
        self.canv.setFillColor(style.textColor)
        for number, line in enumerate(map(shaping.trimmed, self.lines)):
            width, y = shaping.width_of(line, size), self.height - size - number * style.leading
            x = max(self.width - width, 0) if from_right or style.alignment == TA_RIGHT else 0
            # A name that may not be broken is set smaller.
            self.canv.write_line(line, x, y, style.fontName, size * self.width / max(width, self.width))

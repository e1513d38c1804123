"""Embeds shaped clusters as the characters of Type 3 fonts, so that they can be searched and copied.

Such a font is made of outlines, so any source will do. reportlab itself embeds only TrueType, which the
commonest font for Chinese, Japanese and Korean is not.
"""

from itertools import count
from typing import Any

from reportlab.pdfbase.pdfdoc import PDFArray, PDFDictionary, PDFStream, PDFZCompress

from pvportal.dashboard.reports.lettering.fonts import EM
from pvportal.dashboard.reports.lettering.shaping import Cluster

# Codes from 1, and no more than one block of a character map may hold.
_PER_FONT = 100
# Code 0 is a blank "m", by whose width viewers judge the size of the text that they select.
_M_WIDTH = 600
_CHARACTER_MAP = (
    "/CIDInit /ProcSet findresource begin 12 dict begin begincmap /CMapName /Clusters def /CMapType 2 def\n"
    "1 begincodespacerange <00> <FF> endcodespacerange\n{} beginbfchar\n{}\nendbfchar\n"
    "endcmap CMapName currentdict /CMap defineresource pop end end"
)


class _Outline:
    """A pen that HarfBuzz draws a cluster's glyphs with."""

    def __init__(self, cluster: Cluster) -> None:
        self.steps: list[str] = []
        self.points = [(0.0, 0.0)]
        assert cluster.font
        for glyph, x, y in cluster.glyphs:
            self.offset = (x, y)
            cluster.font.draw_glyph_with_pen(glyph, self)
        across, up = zip(*self.points, strict=True)
        self.box = [int(min(across)) - 1, int(min(up)) - 1, int(max(across)) + 1, int(max(up)) + 1]
        self.drawing = " ".join([*map(str, (cluster.width, 0, *self.box, "d1")), *self.steps, "f"])

    def _add(self, operator: str, *points: tuple[float, float]) -> None:
        self.last = points[-1]
        moved = [(x + self.offset[0], y + self.offset[1]) for x, y in points]
        self.points += moved
        self.steps += [*(f"{x:.0f} {y:.0f}" for x, y in moved), operator]

    def moveTo(self, point: Any) -> None:
        self._add("m", point)

    def lineTo(self, point: Any) -> None:
        self._add("l", point)

    def curveTo(self, *points: Any) -> None:
        self._add("c", *points)

    def qCurveTo(self, control: Any, end: Any) -> None:
        cubic = [((x + 2 * control[0]) / 3, (y + 2 * control[1]) / 3) for x, y in (self.last, end)]
        self._add("c", *cubic, end)

    def closePath(self) -> None:
        self.steps.append("h")


class ClusterFonts:
    """The clusters that one PDF has drawn."""

    def __init__(self) -> None:
        self._numbers: dict[Cluster, int] = {}

    def code_of(self, cluster: Cluster) -> tuple[str, int]:
        """Return the name of its font in the PDF, and its code there."""
        font, code = divmod(self._numbers.setdefault(cluster, len(self._numbers)), _PER_FONT)
        return f"Clusters{font}", code + 1

    def addObjects(self, pdf: Any) -> None:
        """reportlab calls this as it saves, like the same method of its own fonts."""

        def stream(content: str) -> Any:
            return pdf.Reference(PDFStream(content=content, filters=[PDFZCompress]))

        clusters = list(self._numbers)
        for start in range(0, len(clusters), _PER_FONT):
            own = clusters[start : start + _PER_FONT]
            outlines = {f"c{code}": _Outline(cluster) for code, cluster in enumerate(own, 1)}
            drawings = {"m": f"{_M_WIDTH} 0 0 0 0 0 d1"} | {
                name: each.drawing for name, each in outlines.items()
            }
            left, bottom, right, top = zip(*(each.box for each in outlines.values()), strict=True)
            texts = map("<{:02X}> <{}>".format, count(1), (_as_copied(cluster) for cluster in own))
            font = {
                "Type": "/Font",
                "Subtype": "/Type3",
                "FontBBox": PDFArray([min(left), min(bottom), max(right), max(top)]),
                "FontMatrix": PDFArray([1 / EM, 0, 0, 1 / EM, 0, 0]),
                "CharProcs": PDFDictionary({name: stream(each) for name, each in drawings.items()}),
                "Encoding": PDFDictionary({"Differences": PDFArray([0, *(f"/{name}" for name in drawings)])}),
                "FirstChar": 0,
                "LastChar": len(own),
                "Widths": PDFArray([_M_WIDTH, *(cluster.width for cluster in own)]),
                "ToUnicode": stream(_CHARACTER_MAP.format(len(own), "\n".join(texts))),
            }
            pdf.idToObject["BasicFonts"].dict[self.code_of(own[0])[0]] = pdf.Reference(PDFDictionary(font))


def _as_copied(cluster: Cluster) -> str:
    """Viewers reverse what runs from right to left, one character at a time."""
    return cluster.text[:: -1 if cluster.level % 2 else 1].encode("utf-16-be").hex()

"""Paints a chart into a PDF, as vectors."""

from reportlab.platypus import Flowable

from pvportal.charts.layout import Chart, Mark
from pvportal.dashboard.reports.document import INK, REGULAR
from pvportal.dashboard.reports.lettering import fonts

FONT_SIZE = 7
_ANCHORS = {"start": 0.0, "middle": 0.5, "end": 1.0}


class _Painting(Flowable):
    """Paths are written out directly: a large visit has thousands of curves."""

    def __init__(self, chart: Chart) -> None:
        super().__init__()
        self.marks, self.width, self.height = chart.marks, chart.width, chart.height

    def draw(self) -> None:
        for mark in self.marks:
            if mark.points:
                (self._write if mark.kind == "text" else self._trace)(mark)

    def _write(self, mark: Mark) -> None:
        canvas, (x, y) = self.canv, mark.points[0]
        canvas.setFillColor(INK[mark.colour])
        text = fonts.printable(fonts.one_line(mark.text))
        canvas.write(text, x, self.height - y, REGULAR, mark.size, _ANCHORS[mark.anchor])

    def _trace(self, mark: Mark) -> None:
        places = [f"{x:.1f} {self.height - y:.1f}" for x, y in mark.points]
        ink = "{:.3f} {:.3f} {:.3f}".format(*INK[mark.colour].rgb())
        path = " l ".join([f"{places[0]} m {places[0]}", *places[1:]]) + " l"
        if mark.kind == "dots":
            # A line of no length with round ends is a dot.
            path = " ".join(f"{place} m {place} l" for place in places)
        style = {"area": f"{ink} rg", "dots": "1 J", "dashes": "[3 2.5] 0 d", "line": "1 j"}[mark.kind]
        self.canv.addLiteral(
            f"q {ink} RG {mark.size:.2f} w {style} {path} {'f' if mark.kind == 'area' else 'S'} Q"
        )


def paint(chart: Chart) -> Flowable:
    return _Painting(chart)

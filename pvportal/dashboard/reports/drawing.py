"""Paints a chart into a PDF, as vectors."""

from reportlab.graphics.shapes import Circle, Drawing, Polygon, PolyLine, String

from pvportal.alerts.charts.layout import Chart
from pvportal.dashboard.reports.document import INK, REGULAR

FONT_SIZE = 7


def paint(chart: Chart) -> Drawing:
    drawing = Drawing(chart.width, chart.height, initialFontName=REGULAR)
    for mark in chart.marks:
        points, ink = [(x, chart.height - y) for x, y in mark.points], INK[mark.colour]
        flat = [value for point in points for value in point]
        if mark.kind == "text":
            look = {"fontName": REGULAR, "fontSize": mark.size, "textAnchor": mark.anchor}
            drawing.add(String(*flat, mark.text, fillColor=ink, **look))
        elif mark.kind == "area":
            drawing.add(Polygon(flat, fillColor=ink, strokeColor=None))
        elif mark.kind == "dots":
            for point in points:
                drawing.add(Circle(*point, mark.size / 2, fillColor=ink, strokeColor=None))
        else:
            dashes = [3, 2.5] if mark.kind == "dashes" else None
            drawing.add(PolyLine(flat, strokeColor=ink, strokeWidth=mark.size, strokeDashArray=dashes))
    return drawing

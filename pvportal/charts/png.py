"""Paints a chart for mail, where SVG is not shown."""

import io
import math
from itertools import pairwise

from PIL import Image, ImageDraw, ImageFont

from pvportal.charts.layout import COLOURS, FONTS, Chart

# Twice the size for dense screens, and twice again to smooth the edges by shrinking.
_SCALE = 4
_DASH = 4 * _SCALE
_ANCHORS = {"start": "ls", "middle": "ms", "end": "rs"}


def paint(chart: Chart) -> bytes:
    picture = Image.new("RGB", (round(chart.width * _SCALE), round(chart.height * _SCALE)), "white")
    pen = ImageDraw.Draw(picture)
    font = ImageFont.truetype(FONTS / "DejaVuSans.ttf", chart.font * _SCALE)
    for mark in chart.marks:
        points = [(x * _SCALE, y * _SCALE) for x, y in mark.points]
        colour, size = COLOURS[mark.colour], mark.size * _SCALE
        if mark.kind == "text":
            pen.text(points[0], mark.text, colour, font, _ANCHORS[mark.anchor])
        elif mark.kind == "area":
            pen.polygon(points, colour)
        elif mark.kind == "dots":
            for point in points:
                pen.circle(point, size / 2, colour)
        elif mark.kind == "line":
            pen.line(points, colour, round(size))
        else:
            for (x0, y0), (x1, y1) in pairwise(points):
                steps = max(1, round(math.hypot(x1 - x0, y1 - y0) / _DASH))
                stops = [(x0 + (x1 - x0) * n / steps, y0 + (y1 - y0) * n / steps) for n in range(steps + 1)]
                for dash in list(pairwise(stops))[::2]:
                    pen.line(dash, colour, round(size))
    file = io.BytesIO()
    picture.reduce(2).quantize(128).save(file, "PNG")
    return file.getvalue()

"""A chart as plain marks, in points from the top left corner."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date

from pvportal import environment

FONTS = environment.ASSETS / "static" / "fonts"
# The light theme of the pages, whose style sheet has a variable of each name.
COLOURS = {
    "text": "#1a232d",
    "muted": "#556271",
    "edge": "#8592a0",
    "line": "#dde2e8",
    "sunken": "#eef1f4",
    "accent": "#0f5f8f",
    "accent-soft": "#e4f0f8",
    "learning": "#556271",
    "learning-soft": "#eceff3",
    "ok": "#1b6b45",
    "ok-soft": "#e2f3ea",
    "watch": "#7a5600",
    "watch-soft": "#fdf1cc",
    "ageing": "#a04200",
    "ageing-soft": "#ffe6d3",
    "severe": "#b01c2e",
    "severe-soft": "#fde3e6",
}

Point = tuple[float, float]
Ticks = list[tuple[float, str]]


@dataclass(frozen=True, slots=True)
class Mark:
    """`kind` is "line", "dashes", "area", "dots" or "text". `size` is that of the stroke or the font."""

    kind: str
    points: Sequence[Point]
    colour: str
    size: float = 1
    text: str = ""
    anchor: str = "start"

    @property
    def path(self) -> str:
        """For SVG, where a dot is a line of no length with round ends."""
        places = [f"{x:.1f} {y:.1f}" for x, y in self.points]
        return "".join(f"M{place}h0" for place in places) if self.kind == "dots" else "M" + "L".join(places)


@dataclass(frozen=True, slots=True)
class Axis:
    title: str
    low: float
    high: float
    ticks: Ticks


def number_axis(title: str, values: Iterable[float], most_ticks: int = 6) -> Axis:
    """Return an axis with round limits that includes all the values."""
    values = list(values)
    low, high = min(values), max(values)
    rough = max(high - low, abs(high) * 1e-3, 1e-6) / (most_ticks - 1)
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(factor * power for factor in (1, 2, 5, 10) if factor * power >= rough)
    first = math.floor(low / step)
    last = max(math.ceil(high / step), first + 1)
    decimals = max(0, -math.floor(math.log10(step) + 1e-9))
    ticks = [(n * step, f"{n * step:z,.{decimals}f}".replace("-", "−")) for n in range(first, last + 1)]
    return Axis(title, first * step, last * step, ticks)


def date_axis(first: date, last: date, most_ticks: int = 6) -> Axis:
    """Return an axis whose values are date ordinals."""
    days = [date.fromordinal(n) for n in range(first.toordinal(), last.toordinal() + 1)]
    # Which days get a tick and how it is written, for histories of up to so many days.
    rules: list[tuple[Callable[[date], bool], str, int]] = [
        (lambda day: True, "{0.day} {0:%b %Y}", 21),
        (lambda day: day.weekday() == 0, "{0.day} {0:%b %Y}", 100),
        (lambda day: day.day == 1, "{0:%b %Y}", 1500),
        (lambda day: (day.day, day.month) == (1, 1), "{0.year}", len(days)),
    ]
    wanted, form = next((wanted, form) for wanted, form, longest in rules if len(days) <= longest)
    ticks: Ticks = [(day.toordinal(), form.format(day)) for day in days if wanted(day)]
    margin = max(0.5, len(days) / 60)
    thinned = ticks[:: math.ceil(len(ticks) / most_ticks)]
    return Axis("", first.toordinal() - margin, last.toordinal() + margin, thinned)


@dataclass
class Chart:
    width: float
    height: float
    x: Axis
    y: Axis
    font: float = 10
    # Room at the right for the names of lines, in font sizes.
    gutter: float = 1
    marks: list[Mark] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.left = self.font * (1 + 0.62 * max(len(label) for _, label in self.y.ticks))
        self.right = self.width - self.gutter * self.font
        self.top = 2.2 * self.font
        self.bottom = self.height - (3.4 if self.x.title else 2) * self.font
        self.write((0, self.font), self.y.title)
        for value, label in self.y.ticks:
            self.draw("line", [(self.x.low, value), (self.x.high, value)], "line", 0.6)
            self.write((self.left - self.font / 2, self.place(0, value)[1] + self.font / 3), label, "end")
        for value, label in self.x.ticks:
            across = self.place(value, 0)[0]
            self.marks.append(Mark("line", [(across, self.bottom), (across, self.bottom + 3)], "edge", 0.6))
            half = 0.32 * self.font * len(label)
            self.write(
                (min(max(across, half), self.width - half), self.bottom + 1.5 * self.font), label, "middle"
            )
        self.write(((self.left + self.right) / 2, self.height - self.font / 2), self.x.title, "middle")

    def place(self, x: float, y: float) -> Point:
        """Convert data values to a position on the chart."""
        across = (x - self.x.low) / (self.x.high - self.x.low)
        up = (y - self.y.low) / (self.y.high - self.y.low)
        return self.left + across * (self.right - self.left), self.bottom - up * (self.bottom - self.top)

    def draw(self, kind: str, values: Iterable[Point], colour: str, size: float = 1) -> None:
        if points := [self.place(x, y) for x, y in values]:
            self.marks.append(Mark(kind, points, colour, size))

    def shade(self, x: Point, y: Point, colour: str) -> None:
        """Fill the box between these values, behind all other marks."""
        corners = [(x[0], y[0]), (x[1], y[0]), (x[1], y[1]), (x[0], y[1])]
        self.marks.insert(0, Mark("area", [self.place(*corner) for corner in corners], colour))

    def explain(self, row: int, kind: str, colour: str, name: str, indent: float = 0) -> None:
        """Add a legend entry. Rows count up from the lower left; `indent` is a share of the width."""
        x, y = (
            self.left + self.font + indent * (self.right - self.left),
            self.bottom - self.font * (1 + 1.3 * row),
        )
        self.marks.append(Mark(kind, [(x, y), (x + 2.2 * self.font, y)], colour, self.font / 6))
        self.write((x + 2.8 * self.font, y + self.font / 3), name)

    def mark_repairs(self, days: Iterable[date]) -> None:
        for day in days:
            at = min(max(day.toordinal(), self.x.low), self.x.high)
            self.draw("dashes", [(at, self.y.low), (at, self.y.high)], "ok", self.font / 10)
            self.write((self.place(at, 0)[0], self.top - self.font / 4), "repair", "middle", "ok")

    def write(self, at: Point, text: str, anchor: str = "start", colour: str = "muted") -> None:
        if text:
            self.marks.append(Mark("text", [at], colour, self.font, text, anchor))


@dataclass(frozen=True)
class Drawing:
    """A chart that can be laid out at any width, height and font size."""

    title: str
    chart: Callable[[float, float, float], Chart]

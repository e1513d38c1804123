"""The curves in a visit's report: each string that did not pass, and each combiner."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

from reportlab.platypus import KeepTogether, Spacer

from fitting.verdicts.records import Result
from pvportal.charts.layout import Chart, number_axis
from pvportal.dashboard.reports.document import HALF, Document
from pvportal.dashboard.reports.drawing import FONT_SIZE, paint
from pvportal.dashboard.reports.visit.contents import Contents
from pvportal.dashboard.templatetags.figures import number, percent
from pvportal.dashboard.visit import overlays
from pvportal.dashboard.visit.columns import BY_KEY, HAZARD, findings_of
from pvportal.dashboard.visit.overlays import Line
from pvportal.dashboard.visit.summary import LOOKS
from pvportal.visits.models import StringResult

_HEIGHT, _POINTS = 150, 60
_MOST_NAMED, _MOST_BEHIND, _LONGEST_NAME = 7, 6, 36
_LOOKS = [(kind, ink) for kind in ("line", "dashes") for ink in ("severe", "finding", "watch", "ok")]
_FIGURES = ("voc", "isc", "pmp", "fill_factor", "rs")


class Plots:
    def __init__(self, document: Document, contents: Contents) -> None:
        self.document, self.contents = document, contents
        rows = {row.module_id: row for row in contents.by_name}
        places = ((at, row.module.name, row.module.inverter, row.module.combiner) for at, row in rows.items())
        self.groups = [(name, [rows[at] for at in ids]) for name, ids in overlays.groups_of(places)]
        self.measured = overlays.measured(contents.by_name, _POINTS)
        self.equal: dict[int, Line] = {}
        for _, members in self.groups:
            self.equal |= overlays.equalised(members, self.measured)

    def add_troubled(self) -> None:
        rows = [
            row
            for row in self.contents.worst_first
            if row.hazard or row.result in (Result.FAIL, Result.UNSURE)
        ]
        beside = {row.module_id: members for _, members in self.groups for row in members}
        blocks = [self._troubled(row, beside[row.module_id]) for row in rows]
        if blocks:
            noun = self.contents.summary.noun.title()
            self.document.section(f"{noun}s to inspect", *blocks, room=_HEIGHT + 90)

    def _troubled(self, row: StringResult, members: Sequence[StringResult]) -> Any:
        text, look = self.document.text, LOOKS[row.result]
        values = [(BY_KEY[key], BY_KEY[key].value(row)) for key in _FIGURES]
        figures = ", ".join(
            f"{c.name} {c.text(row)}\N{NO-BREAK SPACE}{c.unit}".strip()
            for c, value in values
            if value is not None
        )
        lost = (
            f" Power lost at STC: {number(row.loss_watts)} W ({percent(row.loss, 1)})."
            if row.loss_watts
            else ""
        )
        serials = self.contents.serial_numbers.get(row.module_id, [])
        # A whole string's serial numbers have a table of their own.
        known = {"Row": row.module.row, "Serial number": serials[0] if len(serials) == 1 else ""}
        place = [f"{name} {value}" for name, value in known.items() if value]
        words = [
            text(row.module.name, "lead"),
            *[self.document.listed(place, "label")] * bool(place),
            text(f"{look.name}: {row.cause or findings_of(row)}", "subheading", look.tone),
            *[text(HAZARD, "subheading", "severe")] * row.hazard,
            text(row.reason + lost),
            *[text("Next step", "subheading"), text(row.next_step)] * bool(row.next_step),
            text(f"As measured: {figures}." if figures else "The sweep gave no values.", "note"),
        ]
        sound = [each for each in members if each.passed and each.type_name == row.type_name][:_MOST_BEHIND]
        if row.sweep_id in self.equal:
            chart = self._chart("At equal conditions", [*sound, row], self.equal, "Neighbours that pass")
        else:
            chart = self._chart("As measured", [*sound, row], self.measured, "Neighbours that pass")
        return KeepTogether([self.document.beside(words, chart), Spacer(0, 10)])

    def add_combiners(self) -> None:
        document = self.document
        document.add(
            document.text("Curves by combiner", "heading"), document.text(overlays.EQUAL_CONDITIONS, "note")
        )
        for name, rows in self.groups:
            passed = sum(row.passed for row in rows)
            heading = document.text(f"{name}: {passed} of {len(rows)} pass", "subheading")
            left = self._chart("As measured", rows, self.measured, "Pass")
            right = self._chart("At equal conditions", rows, self.equal, "Pass")
            none = document.text("These sweeps have no curve to draw.", "note")
            document.add(KeepTogether([heading, document.beside(left or none, right)]))

    def _chart(self, title: str, rows: Sequence[StringResult], lines: dict[int, Line], others: str) -> Any:
        looks = dict(zip((row.id for row in rows if not row.passed), cycle(_LOOKS), strict=False))
        drawn = [(row, lines[row.sweep_id]) for row in rows if row.sweep_id in lines]
        if not any(voltage.any() or current.any() for _, (voltage, current) in drawn):
            return ""
        x, y = (
            [0.0, max(max(float(line[side].max(initial=0)) for _, line in drawn), 0.1)] for side in (0, 1)
        )
        chart = Chart(
            HALF, _HEIGHT, number_axis("Voltage (V)", x, 10), number_axis("Current (A)", y, 10), FONT_SIZE
        )
        chart.write((chart.right, FONT_SIZE), title, "end", "text")
        legend = [("line", "plot-soft", others)] * any(row.passed for row, _ in drawn)
        for row, (voltage, current) in sorted(drawn, key=lambda each: not each[0].passed):
            kind, ink = looks.get(row.id, ("line", "plot-soft"))
            chart.draw(
                kind, zip(voltage.tolist(), current.tolist(), strict=True), ink, 0.5 if row.passed else 1.1
            )
            if not row.passed:
                name = self.document.plain(row.module.name)
                name = name if len(name) <= _LONGEST_NAME else f"…{name[1 - _LONGEST_NAME :]}"
                legend.append((kind, ink, f"{name} ({row.result})"))
        if len(legend) > _MOST_NAMED:
            legend[_MOST_NAMED - 1 :] = [("line", "line", f"and {len(legend) - _MOST_NAMED + 1} more")]
        for place, entry in enumerate(reversed(legend)):
            chart.explain(place, *entry)
        return paint(chart)

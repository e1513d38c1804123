"""The charts of a visit's page, and of one string from visit to visit."""

from collections.abc import Sequence

import numpy as np
from django.urls import reverse

from fitting.verdicts.records import Result
from pvportal.dashboard import charts
from pvportal.dashboard.charts import Figure
from pvportal.dashboard.visit import overlays
from pvportal.dashboard.visit.columns import BY_KEY
from pvportal.visits.models import RESULTS, StringResult, Visit

_POINTS, _BINS, _COLOURS = 120, 24, 4
HISTOGRAMS = [BY_KEY[key] for key in ("performance", "fill_factor", "rs", "voc", "isc", "pmp")]


def curves(plant_id: int, named: Sequence[tuple[StringResult, str, bool]]) -> dict[str, Figure]:
    """Each row comes with its name, and whether it stands out. The others share one entry in the legend."""
    rows = [row for row, _, _ in named]
    lines, link = overlays.measured(rows, _POINTS), reverse("plant", args=[plant_id]) + "sweeps/"
    figures = {}
    for key, drawn in (("measured", lines), ("equal", overlays.equalised(rows, lines))):
        plain: list[charts.Trace] = []
        odd: list[charts.Trace] = []
        for row, name, stands_out in named:
            if row.sweep_id not in drawn:
                continue
            voltage, current = (values.tolist() for values in drawn[row.sweep_id])
            colour = f"var(--series-{len(odd) % _COLOURS})" if stands_out else charts.SOFT
            trace = charts.line(name if stands_out else "Pass", charts.rounded(voltage), current, colour)
            trace["line"] |= {"width": 2.2 if stands_out else 1.1}
            trace["line"] |= {"dash": "dash"} if stands_out and len(odd) // _COLOURS % 2 else {}
            trace |= {"text": charts.plain(name), "customdata": [row.sweep_id] * len(voltage)}
            trace |= {
                "hovertemplate": "%{text}<br>%{x:.1f} V, %{y:.2f} A<extra></extra>",
                "meta": {"link": link},
            }
            if not stands_out:
                trace |= {"legendgroup": "pass", "showlegend": not plain}
            (odd if stands_out else plain).append(trace)
        from_zero = {"rangemode": "tozero"}
        figures[key] = charts.figure(
            plain + odd, "Voltage (V)", "Current (A)", xaxis=from_zero, yaxis=from_zero
        )
    return figures


def histograms(visit: Visit, noun: str) -> dict[str, Figure]:
    """Sweeps to repeat are left out, since their values are the weather's."""
    judged = visit.results.exclude(rank=RESULTS.index(Result.REPEAT))
    table = np.array(judged.values_list("rank", *(each.key for each in HISTOGRAMS)), dtype=np.float64)
    ranks, *values = table.reshape(-1, 1 + len(HISTOGRAMS)).T
    passed, figures = ranks == RESULTS.index(Result.PASS), {}
    for column, own in zip(HISTOGRAMS, values, strict=True):
        own, known = own * (100 if column.unit == "%" else 1), ~np.isnan(own)
        edges = np.histogram_bin_edges(own[known], _BINS)
        bars = []
        for name, chosen, colour in (("Pass", passed, charts.SOFT), ("Other", ~passed, "var(--heat-4)")):
            counts = np.histogram(own[known & chosen], edges)[0]
            centres = charts.rounded(((edges[1:] + edges[:-1]) / 2)[counts > 0].tolist())
            bar = {"type": "bar", "name": name, "x": centres, "y": counts[counts > 0].tolist()}
            bars.append(bar | {"width": 0.92 * float(edges[1] - edges[0]), "marker": {"color": colour}})
        figures[column.key] = charts.figure(
            bars, column.heading, f"{noun.title()}s", empty="Not known.", barmode="stack", showlegend=False
        )
    return figures

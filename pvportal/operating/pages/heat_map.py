"""A plant's strings by days, coloured by what each has lost."""

from collections.abc import Sequence

import numpy as np
from django.urls import reverse

from pvportal.dashboard import charts
from pvportal.dashboard.charts import Figure
from pvportal.operating import courses, days
from pvportal.plants.models import Module

QUANTITIES = {"": "Power", "voltage": "Voltage", "current": "Current"}
# The colours of the plant's map, by the loss in percent. A day's own scatter stays within the first.
_COLOURS = {loss: f"var(--heat-{heat})" for loss, heat in {0: 0, 1.5: 0, 3: 1, 6: 2, 12: 3, 25: 4}.items()}
_MOST_COLUMNS = 400
_ROW_PIXELS, _OTHER_PIXELS = 22, 130


def figure(modules: Sequence[Module], first: int, last: int, quantity: str) -> Figure:
    lost = -100 * courses.load([each.id for each in modules], first, last, [quantity or "power"])[0]
    step = -(-lost.shape[1] // _MOST_COLUMNS)
    if step > 1:
        starts, known = np.arange(0, lost.shape[1], step), np.isfinite(lost)
        with np.errstate(invalid="ignore"):
            lost = np.add.reduceat(np.where(known, lost, 0), starts, 1) / np.add.reduceat(
                known, starts, 1, int
            )
    if np.isnan(lost).all():
        return {"empty": "No day of this period can be compared yet. That can take two sunny weeks."}
    worst = max(_COLOURS)
    trace = {
        "type": "heatmap",
        "x": [days.date_of(each).isoformat() for each in range(first, last + 1, step)],
        "y": [charts.plain(each.name) for each in modules],
        "z": [
            [None if value != value else value for value in row]
            for row in lost.astype(float).round(1).tolist()
        ],
        "zmin": 0,
        "zmax": worst,
        "colorscale": [[loss / worst, colour] for loss, colour in _COLOURS.items()],
        "colorbar": {
            "orientation": "h",
            "thickness": 10,
            "y": 1.02,
            "len": 0.9,
            "ticksuffix": " %",
            "outlinewidth": 0,
        },
        "ygap": 2,
        "hoverongaps": False,
        "hovertemplate": "%{y}<br>%{x|%-d %b %Y}: %{z} % lost<extra></extra>",
        "meta": {
            "rows": [reverse("operating-day", args=[each.plant_id, each.id]) + "?day=" for each in modules]
        },
    }
    rows = {"type": "category", "autorange": "reversed", "showgrid": False, "dtick": 1}
    found = charts.figure([trace], "", "", yaxis=rows, xaxis={"showgrid": False}, showlegend=False)
    found["height"] = _ROW_PIXELS * len(modules) + _OTHER_PIXELS
    return found | ({"note": f"Each column is the mean of {step} days."} if step > 1 else {})

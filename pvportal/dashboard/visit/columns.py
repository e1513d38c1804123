"""The table of a visit's strings, which is the same on the page, in the PDF and in a spreadsheet."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from pvportal.dashboard.standings import FINDING_NAMES, STANDINGS, Cost, Standing
from pvportal.dashboard.templatetags.figures import number, signed
from pvportal.visits import listing
from pvportal.visits.models import SENSORS, StringResult, Visit


class Column(NamedTuple):
    """`key` is an attribute of `StringResult`. Shares are shown in %."""

    key: str
    name: str
    unit: str
    decimals: int
    short: str = ""
    # The condition that it rests on. Where no sensor measured that, it is marked as an estimate.
    sensor: str = ""

    @property
    def heading(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name

    def value(self, row: StringResult) -> float | None:
        value: float | None = getattr(row, self.key)
        return 100 * value if value is not None and self.unit == "%" else value

    def text(self, row: StringResult) -> str:
        value = self.value(row)
        written = (signed if self.key.endswith(("_change", "adjustment")) else number)(value, self.decimals)
        implied = self.sensor and value is not None and not getattr(row, f"{self.sensor}_measured")
        return f"≈{written}" if implied else written


COLUMNS = (
    Column("voc", "Voc", "V", 1),
    Column("isc", "Isc", "A", 2),
    Column("vmp", "Vmp", "V", 1),
    Column("imp", "Imp", "A", 2),
    Column("pmp", "Power", "W", 0),
    Column("fill_factor", "Fill factor", "", 3, "FF"),
    Column("current_ratio", "Imp/Isc", "", 3),
    Column("voltage_ratio", "Vmp/Voc", "", 3),
    Column("irradiance", "Irradiance", "W/m²", 0, "Irrad.", "irradiance"),
    Column("temperature", "Temperature", "°C", 1, "Temp.", "temperature"),
    Column("voc_stc", "Voc at STC", "V", 1, sensor="temperature"),
    Column("isc_stc", "Isc at STC", "A", 2, sensor="irradiance"),
    Column("pmp_stc", "Power at STC", "W", 0, sensor="irradiance"),
    Column("performance", "Performance", "%", 1, "Perf."),
    Column("rs", "Rs per module", "Ω", 3, "Rs"),
    Column("power_change", "Power since the last visit", "%", 1, "Power change"),
    Column("rs_change", "Rs since the last visit", "%", 0, "Rs change"),
)
# The page has no room for these.
_FURTHER = (
    Column("loss_watts", "Power lost at STC", "W", 0),
    Column("rated_voc", "Expected Voc at STC", "V", 1),
    Column("rated_isc", "Expected Isc at STC", "A", 2),
    Column("rated", "Expected power at STC", "W", 0),
    Column("performance_limit", "Limit on performance", "%", 1),
    Column("pmp_unadjusted", "Power at STC before the adjustment", "W", 0, sensor="irradiance"),
    Column("adjustment", "Adjustment of the power at STC", "%", 1),
)
BY_KEY = {column.key: column for column in (*COLUMNS, *_FURTHER)}

CHANGES = (
    "A change is since the string's last visit. It compares single sweeps, so it scatters, and no limit "
    "applies to it."
)
KEY = (
    "FF is the fill factor. ≈ marks an estimate from the curves, where no sensor gave a reading. "
    "Performance (Perf.) is the power at STC as a share of the nameplate. Rs is the series resistance per "
    "module, at 1000 W/m² and 45 °C. " + CHANGES
)
HAZARD = "Hazard: this fault can overheat."

EXPORTED = (*COLUMNS, *_FURTHER)
HEADINGS = (
    *("String", "Attention", "Hazard", "Result", "Cause"),
    *(column.heading for column in EXPORTED),
    *("Energy lost a year (kWh)", "Cost a year", "Currency", "Inverter", "Combiner", "Row", "Time"),
    *("Findings", "Reason", "Next step", "Measured by sensors"),
    *("Module type", "Modules in series", "Strings in parallel", "Sweeps", "Serial numbers"),
)


def shown(rows: Sequence[StringResult]) -> list[Column]:
    """Leave out the columns that are empty in every row, such as the changes at a first visit."""
    return [column for column in COLUMNS if any(column.value(row) is not None for row in rows)]


def standing_of(row: StringResult) -> Standing | None:
    return None if row.attention is None else STANDINGS[row.attention]


def findings_of(row: StringResult) -> str:
    return ", ".join(FINDING_NAMES.get(name, name) for name in row.findings)


def exported(visit: Visit, rows: Iterable[StringResult]) -> Iterator[list[Any]]:
    """Yield the cells under `HEADINGS`. Only those that fail have a yearly cost, as in the totals."""
    plant, serials = visit.plant, listing.serial_numbers(visit)
    for row in rows:
        module, time, standing = row.module, row.time.astimezone(plant.zone), standing_of(row)
        cost = Cost(plant, row.loss_watts) if row.failed and row.loss_watts is not None else None
        energy, money = (cost.energy, cost.money) if cost else (None, None)
        yield [
            *(module.name, standing.name if standing else "", "can overheat" * row.hazard, str(row.result)),
            row.cause,
            *(column.value(row) for column in EXPORTED),
            *(energy, money, plant.currency * (money is not None)),
            *(module.inverter, module.combiner, module.row, time.date() if row.date_only else time),
            *(findings_of(row), row.reason, row.next_step),
            ", ".join(name for name in SENSORS if getattr(row, f"{name}_measured")),
            *(row.type_name, row.series, row.parallel, row.sweeps, ", ".join(serials.get(module.id, ()))),
        ]

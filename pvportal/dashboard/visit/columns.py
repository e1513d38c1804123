"""The table of a visit's strings, which is the same on the page, in the PDF and in a spreadsheet."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from django.utils import timezone

from pvportal.dashboard.standings import FINDING_NAMES
from pvportal.dashboard.templatetags.figures import number, signed
from pvportal.visits.models import StringResult


class Column(NamedTuple):
    """`key` is an attribute of `StringResult`. Shares are shown in %."""

    key: str
    name: str
    unit: str
    decimals: int
    short: str = ""

    @property
    def heading(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name

    def value(self, row: StringResult) -> float | None:
        value: float | None = getattr(row, self.key)
        return 100 * value if value is not None and self.unit == "%" else value

    def text(self, row: StringResult) -> str:
        value = self.value(row)
        written = (signed if self.key.endswith("_change") else number)(value, self.decimals)
        implied = value is not None and not getattr(row, f"{self.key}_measured", True)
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
    Column("irradiance", "Irradiance", "W/m²", 0, "Irrad."),
    Column("temperature", "Temperature", "°C", 0, "Temp."),
    Column("pmp_stc", "Power at STC", "W", 0, "At STC"),
    Column("performance", "Performance", "%", 1, "Perf."),
    Column("rs", "Rs per module", "Ω", 3, "Rs"),
    Column("power_change", "Power since the last visit", "%", 1, "Power change"),
    Column("rs_change", "Rs since the last visit", "%", 0, "Rs change"),
)
BY_KEY = {column.key: column for column in COLUMNS}
_LOST = Column("loss_watts", "Power lost at STC", "W", 0)

KEY = (
    "FF is the fill factor. ≈ marks an irradiance or cell temperature that was worked out from Isc and Voc. "
    "Performance (Perf.) is the power at STC as a share of the nameplate. Rs is per module, at 1000 W/m² and "
    "45 °C. A change is since the string's last visit."
)

EXPORTED = (*COLUMNS, _LOST)
HEADINGS = (
    *("String", "Inverter", "Combiner", "Result", "Time"),
    *(column.heading for column in EXPORTED),
    *("Findings", "Reason", "Next step", "Measured by sensors"),
    *("Module type", "Modules in series", "Strings in parallel", "Sweeps"),
)


def shown(rows: Sequence[StringResult]) -> list[Column]:
    """Without the changes, at a first visit."""
    changed = any(row.power_change is not None or row.rs_change is not None for row in rows)
    return [column for column in COLUMNS if changed or not column.key.endswith("_change")]


def findings_of(row: StringResult) -> str:
    return ", ".join(FINDING_NAMES.get(name, name) for name in row.findings)


def exported(row: StringResult) -> list[Any]:
    """The cells under `HEADINGS`."""
    module, time = row.module, timezone.localtime(row.time)
    sensors = ", ".join(name for name in ("irradiance", "temperature") if getattr(row, f"{name}_measured"))
    return [
        *(module.name, module.inverter, module.combiner, str(row.result)),
        time.date() if row.date_only else time,
        *(column.value(row) for column in EXPORTED),
        *(findings_of(row), row.reason, row.next_step, sensors),
        *(row.type_name, row.series, row.parallel, row.sweeps),
    ]

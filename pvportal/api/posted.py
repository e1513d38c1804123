"""Sweeps posted as JSON, and the file that they are kept as."""

import csv
import io
from datetime import UTC, datetime, timedelta
from typing import Annotated, Self

from django.utils import timezone
from ninja.errors import ValidationError
from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from pvportal.api.values import Moment, Name
from pvportal.readers import LIMITS, Problem, RawSweep, Source, read

_MOST_SWEEPS = 1000
_EARLIEST = datetime(1990, 1, 1, tzinfo=UTC)

Number = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=-1e6, le=1e6)]
Points = Annotated[list[Number], Field(min_length=3, max_length=LIMITS.points)]
Count = Annotated[int, Field(strict=True, ge=1, le=1000)]

# A row a sweep, so that nobody has to guess where one ends. Each heading states its unit.
_HEADINGS = {
    "module": "module",
    "time": "timestamp",
    "irradiance": "irradiance_w_m2",
    "temperature": "temperature_c",
    "series": "modules_in_series",
    "parallel": "strings_in_parallel",
    "voltage": "voltage_v",
    "current": "current_a",
}


class NewSweep(BaseModel):
    # A misspelt field would otherwise be dropped in silence.
    model_config = ConfigDict(extra="forbid")

    module: Name = Field(description="Unique in the plant. A new name makes a new module.", examples=["A1"])
    time: Moment = Field(examples=["2026-06-01T11:30:00Z"])
    voltage: Points = Field(description="V, at the terminals.", examples=[[0, 20, 30, 33, 36]])
    current: Points = Field(description="A, one for each voltage.", examples=[[8.7, 8.6, 7.9, 5.3, 0]])
    irradiance: Number | None = Field(None, description="W/m², if a sensor measured it.", examples=[950])
    temperature: Number | None = Field(None, description="°C of the module, if measured.", examples=[48])
    series: Count | None = Field(None, description="Modules in series.")
    parallel: Count | None = Field(None, description="Strings in parallel.")

    @field_validator("time")
    @classmethod
    def _clock_is_set(cls, time: datetime) -> datetime:
        """Refuse impossible times: one such sweep would become the baseline, or the recent period."""
        if not _EARLIEST <= time <= timezone.now() + timedelta(days=1):
            raise ValueError("This time is before 1990 or in the future: check the logger's clock")
        return time

    @model_validator(mode="after")
    def _points_pair_up(self) -> Self:
        if len(self.voltage) != len(self.current):
            raise ValueError(f"There are {len(self.voltage)} voltages but {len(self.current)} currents")
        return self


class NewSweeps(BaseModel):
    model_config = ConfigDict(extra="forbid")

    sweeps: list[NewSweep] = Field(min_length=1, max_length=_MOST_SWEEPS)
    module_type: Name | None = Field(None, description="The name of the type of modules that have none yet.")


def as_file(sweeps: list[NewSweep]) -> Source:
    """Write the sweeps as CSV. The same sweeps always give the same name and bytes."""
    given = [field for field in _HEADINGS if any(getattr(sweep, field) is not None for sweep in sweeps)]
    text = io.StringIO()
    table = csv.writer(text, lineterminator="\n")
    table.writerow(_HEADINGS[field] for field in given)
    for sweep in sweeps:
        cells = {**vars(sweep), "time": sweep.time.isoformat()}
        table.writerow(cells[field] for field in given)
    content = text.getvalue().encode()
    file = Source(f"sweeps-{sweeps[0].time:%Y%m%dT%H%M%SZ}.csv", len(content), lambda: io.BytesIO(content))
    _check_reading(file, sweeps)
    return file


def _check_reading(file: Source, sweeps: list[NewSweep]) -> None:
    """Read the file back, and reject sweeps that import would refuse or alter, such as one named “NA”."""
    items = {item.line: item for item in read([file]) if isinstance(item, RawSweep | Problem)}
    faults = []
    for index, sweep in enumerate(sweeps):
        match items.get(index + 2):
            case RawSweep(module=sweep.module, time=sweep.time):
                continue
            case RawSweep(time=sweep.time):
                place, cause = ["module"], f"“{sweep.module}” would be read as no name, or as another"
            case Problem(cause=cause):
                place = []
            case _:
                place, cause = [], "This sweep cannot be read as it is"
        faults.append({"loc": ["body", "batch", "sweeps", index, *place], "msg": cause})
    if faults:
        raise ValidationError(faults)

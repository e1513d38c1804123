"""The response schemas of `results.py`. Resistances are in Ω per module."""

from datetime import date, datetime

from pydantic import BaseModel, Field

from pvportal.api.paging import Page


class Plant(BaseModel, from_attributes=True):
    id: int
    name: str
    timezone: str
    simulated: bool = Field(description="No real module was measured.")
    currency: str


class SerialNumber(BaseModel):
    number: str
    batch: str | None
    installed: datetime | None
    removed: datetime | None = Field(description="Null while the panel is in place.")


class Module(BaseModel):
    id: int
    name: str
    inverter: str | None
    combiner: str | None
    module_type: str | None
    series: int
    parallel: int
    cable_resistance: float | None = Field(description="Of the whole loop.")
    orientation: str | None
    retired: date | None
    serial_numbers: list[SerialNumber] = Field(description="Of its panels, also of those that were replaced.")
    batch: str | None
    row: str | None
    latitude: float | None
    longitude: float | None
    hazard: bool = Field(description="It has a fault that can overheat.")


class Fit(BaseModel):
    sweep_id: int
    module_id: int
    time: datetime | None
    points: int
    accepted: bool = Field(description="Usable for Rs: passed the screening, and not excluded.")
    excluded: bool
    refusal: str | None = Field(description="A name for the cause, such as low_light.")
    reason: str | None = Field(description="The cause in plain words.")
    isc: float | None = Field(description="This and the next four are as measured at the terminals.")
    voc: float | None
    imp: float | None
    vmp: float | None
    pmp: float | None
    measured_irradiance: float | None
    measured_temperature: float | None
    fill_factor: float | None
    performance: float | None = Field(description="The power over a new module's. Null under 400 W/m².")
    performance_low: float | None = Field(description="With `performance_high`, a 95 % interval.")
    performance_high: float | None
    performance_basis: str | None = Field(
        description="sensors; siblings, at a visit; or curve: an upper bound from the shape alone."
    )
    pmp_stc: float | None = Field(description="The power at STC, at the terminals.")
    steps: int | None = Field(description="How many steps the curve has.")
    irradiance: float | None = Field(description="This and the rest are fitted, per module.")
    temperature: float | None
    photocurrent: float | None
    saturation_current: float | None
    ideality: float | None
    rs: float | None = Field(description="Includes `cable_rs`.")
    cable_rs: float = Field(description="The cable's share of `rs`; 0 if the cable is not known.")
    rs_error: float | None = Field(description="A standard error.")
    rsh: float | None = Field(description="Null also where no shunt shows.")
    rmse: float | None


class Verdict(BaseModel):
    module_id: int
    module: str
    state: str = Field(description="Of Rs against its baseline: learning, ok, watch, ageing or severe.")
    since: date | None = Field(description="The day on which its fault began; without one, `state_since`.")
    state_since: date | None = Field(description="The day on which it entered its `state`.")
    sources: list[str] = Field(description="Its evidence: sweeps, operating, three_points or impedance.")
    awaits_measurement: bool = Field(
        description="A repair is logged, and its fault has not been measured since."
    )
    last_sweep: datetime | None
    sweeps: int
    accepted: int
    rs: float | None = Field(description="Now, without the cable, at the baseline's conditions.")
    baseline_rs: float | None
    delta_rs: float | None
    delta_rs_low: float | None = Field(description="With `delta_rs_high`, a 95 % interval.")
    delta_rs_high: float | None
    delta_percent: float | None
    loss_watts: float | None = Field(
        description="Of the whole string, at STC. Never negative; null if unknown."
    )
    loss_percent: float | None
    loss_is_partial: bool = Field(description="Only the curve's shape was judged, so the loss may be higher.")
    attention: str = Field(
        description="none, watch, warning, severe, or unknown if nothing could have shown."
    )
    hazard: bool = Field(description="It has a fault that can overheat.")
    power_loss: float | None = Field(description="A fraction of the nameplate; negative above it.")
    power_loss_low: float | None = Field(description="With `power_loss_high`, a 95 % interval.")
    power_loss_high: float | None = Field(description="Null also where nothing sets an upper limit.")
    power_basis: str | None = Field(description="sensors, siblings or curve.")
    power_change: float | None = Field(description="Since the baseline, as a fraction; negative is a loss.")
    power_rate: float | None = Field(description="The change in a year, as a fraction; negative is a loss.")
    power_rate_low: float | None = Field(description="With `power_rate_high`, its interval.")
    power_rate_high: float | None
    readings: int = Field(description="How many readings of operating data are stored.")
    energy_kwh: float | None = Field(description="The DC energy of those readings.")
    warranty_met: bool | None = Field(description="Null without a warranty, or while it is in doubt.")
    findings: list[str] = Field(description="Names such as low_voltage, steps or shunt.")


class Alert(BaseModel):
    id: int
    module_id: int | None = Field(description="Null for an alert on the plant as a whole.")
    module: str | None
    source: str = Field(description="What kind of check raised it.")
    key: str = Field(description="Which of that source's conditions it is.")
    severity: str = Field(description="watch, warning or severe.")
    state: str = Field(description="open, acknowledged, snoozed or resolved.")
    active: bool = Field(description="The condition still holds, even if a person has resolved the alert.")
    title: str
    summary: str
    advice: str
    opened: datetime
    changed: datetime
    snoozed_until: datetime | None
    hazard: bool = Field(description="It is active, and its module has a fault that can overheat.")
    assignee: str | None = Field(description="An email address.")
    due: date | None
    repair: str | None = Field(description="Of a logged repair: waiting, worked or failed.")


class AlertPage(Page):
    items: list[Alert]


class ModulePage(Page):
    items: list[Module]


class FitPage(Page):
    items: list[Fit]


class VerdictPage(Page):
    items: list[Verdict]

"""One estimate of the light and temperature that each sweep met, and so of what its string lacks.

    ln Pmp = ln Isc + ln Voc + ln FF

Each term has the same witnesses: a sensor, the neighbours in time, and what is physically possible.
Shortfalls are natural logarithms, so they add; 0.05 is about 5 %. NaN means that nothing could show it.
"""

from typing import NamedTuple

import numpy as np

from fitting.performance.rating import BRIGHTEST, COLDEST, IRRADIANCE_ERROR, LIT, TEMPERATURE_ERROR
from fitting.records import Array
from fitting.verdicts.arrays import Mask, latest, quantile_by, row_quantiles, scatter_by, take
from fitting.verdicts.sky.clouds import BROKEN, DIP, DRIFT, broken_share, no_cloud, shortfall_in_session
from fitting.verdicts.sky.lengths import Lengths
from fitting.verdicts.sky.neighbours import Layout, Neighbours
from fitting.verdicts.sky.sweeps import Sweeps

# The parts of a loss. `GROUP` is the current that a string's whole inverter or combiner lacks.
PARTS = CURRENT, GROUP, VOLTAGE, SHAPE = range(4)
# A string with no power has lost this much: 99.999 %. No cloud takes more than nine tenths of the light.
ALL, _DARKEST_CLOUD = np.log(1e5), np.log(10)
# The fill factor falls by this share for each sun of irradiance, through Rs. Measured on inverters' scans.
_FILL_PER_SUN = 0.09
# A 95 % bound on the error for each e-fold of irradiance. Measured on SDLE's and Sandia's modules.
PER_LIGHT = 0.06
# Cells run about 28 K warmer in full sun, which takes this share of Voc for each e-fold of light.
_SELF_HEATING = 0.09


class _Scatter(NamedTuple):
    """The least and the most standard deviation among sound neighbours, and their drift in an hour."""

    least: float
    most: float
    drift: float


# The least is the simulator's, and the most that of real inverters' scans under a clear sky.
_CURRENT = _Scatter(0.006, 0.02, DRIFT)
_VOLTAGE = _Scatter(0.003, 0.007, 0.02)
_SHAPE = _Scatter(0.003, 0.008, 0.005)


class Shortfalls:
    """What each sweep lacks. The tables have a row for each of `PARTS`, and a column for each sweep.

    `behind` is the shortfall against its neighbours, and `shared` what they lack against the nameplate; a
    sweep that never had neighbours has all of it there. `error` is a 95 % bound on `behind`, and `unproven`
    the part of it that a cloud may have taken. `most` is all that the sweep can lack, whatever the weather.
    """

    def __init__(self, sweeps: Sweeps) -> None:
        self.sweeps, self.layout = sweeps, Layout(sweeps)
        self.behind, self.shared, self.most = np.full((3, len(PARTS), len(sweeps)), np.nan)
        self.error, self.unproven = np.zeros((2, len(PARTS), len(sweeps)))
        self._day = np.unique(sweeps.day, return_inverse=True)[1]
        with np.errstate(divide="ignore", invalid="ignore"):
            self._against_nameplate()
            # A resistor that draws a straight line holds the current back, so its loss is all one of shape.
            light = np.where(self.straight, np.nan, np.log(np.maximum(sweeps.current, 1e-9)))
            heat = np.where(sweeps.power > 0, np.log(sweeps.voltage) - sweeps.plate.knee * light, np.nan)
            lengths = Lengths(sweeps, self.layout.neighbours, heat)
            self.short = lengths.short
            alike = self.layout.neighbours.only(lengths.alike)
            sky = self._compare_current(alike, np.where(self.layout.loose, np.nan, light))
            self._find_lit(alike, sky)
            self._compare_voltage(alike, heat, light, lengths.offsets)
            self._compare_shape()
        self.behind[:, ~self.lit] = self.shared[:, ~self.lit] = np.nan
        self._compare_lone_sweeps()

    def _against_nameplate(self) -> None:
        """Put each sweep's whole shortfall, as far as its sensors and its curve show it, into `shared`."""
        sweeps, ratings = self.sweeps, self.sweeps.ratings
        self.straight: Mask = ratings["straight"]
        by_curve, by_sensors = -np.log(ratings["curve"]), -np.log(ratings["sensors"])
        current = np.where(np.isfinite(sweeps.irradiance), -np.log(ratings["current"]), np.nan)
        self.has_thermometer: Mask = (sweeps.power > 0) & (ratings["temperature"] == sweeps.temperature)
        voltage = -np.log(np.where(self.has_thermometer, ratings["voltage"], ratings["curve_voltage"]))
        by_sensors += np.where(self.straight, 0.0, np.log(ratings["current"]))
        self.shared[SHAPE] = np.where(np.isfinite(by_sensors), by_sensors, by_curve) - voltage
        self.shared[CURRENT] = np.where(self.straight, np.nan, np.minimum(current, ALL))
        # With no thermometer, only a voltage too low for any temperature shows.
        self.shared[VOLTAGE] = np.where(self.has_thermometer | (voltage > 1e-6), voltage, np.nan)
        self.shared[VOLTAGE, np.isnan(by_curve)] = np.nan
        self.error[CURRENT], self.error[VOLTAGE] = IRRADIANCE_ERROR, -sweeps.plate.beta * TEMPERATURE_ERROR
        self.error[SHAPE] = 2 * _SHAPE.most
        # What the curve alone proves, and the doubt in the nameplate and the sensors that all sweeps share.
        self.least: Array = -np.log(ratings["curve_high"])
        margin = np.log(ratings["sensors_high"] / ratings["sensors"])
        self.margin: Array = np.nan_to_num(
            np.where(np.isfinite(current + margin), margin, by_curve - self.least)
        )

    def _against_line(
        self, near: Neighbours, table: Array, values: Array, scatter: _Scatter
    ) -> tuple[Array, Array]:
        """Return the neighbours' level at each sweep, and a sound sweep's standard deviation about it."""
        count = (table == table).sum(axis=1)
        noise = self._noise(
            np.where(count > 1, row_quantiles(table), np.nan) - values, scatter.least, scatter.most
        )
        level = near.level(table, values, noise, scatter.drift)
        noise = self._noise(level - values, scatter.least, scatter.most)
        return level, noise * np.sqrt(1 + 1.5 / np.maximum(count, 1))

    def _noise(self, deviations: Array, least: float, most: float) -> Array:
        """Return each day's scatter. A few sweeps can seem more alike than such strings are."""
        count = np.bincount(self._day, deviations == deviations)[self._day]
        return np.clip(
            np.nan_to_num(scatter_by(deviations, self._day)), least * (1 + 4 / np.fmax(count, 4)), most
        )

    def _compare_current(self, near: Neighbours, light: Array) -> Array:
        """Fill in `CURRENT` and `GROUP`. Returns the ln Isc that a sound string would have had."""
        sweeps, layout = self.sweeps, self.layout
        suspect = np.zeros(len(sweeps), bool)
        # Strings that were low when last compared must not clear each other. That may reach over some visits.
        for _ in range(3):
            table = near.table(np.where(suspect, np.nan, light))
            sky, noise = self._against_line(near, table, light, _CURRENT)
            dip = np.minimum(sky - light, ALL)
            steady = broken_share(table - sky[:, None], dip) < BROKEN
            was_low = self._before(dip, steady) > DIP + 2 * noise
            if not (
                (near.near & (was_low & ~suspect)[near.rows]).sum(axis=1) > BROKEN * near.near.sum(axis=1)
            ).any():
                break
            suspect |= was_low
        weather = (table - sky[:, None], dip, self._before(dip, True)[near.rows])
        # Haze that moves the neighbours by a few per cent is no sign of a cloud ten times as dark.
        share, chance = broken_share(*weather), broken_share(*weather, np.fmax(DIP, dip / 10)[:, None])

        # Most of the neighbours may lack current too: beside the brighter ones, or the rest of the session.
        in_session = shortfall_in_session(layout, sky)
        of_group = quantile_by(in_session, layout.block)
        of_row = np.fmax(row_quantiles(table - sky[:, None], 0.75) - 2 * noise, in_session - of_group)
        of_row = np.where(of_row > DIP, of_row, 0.0)

        read = self.shared[CURRENT].copy()
        usual = near.median(np.where(suspect, np.nan, read))
        by_sensor = np.where(layout.loose, np.nan, read - usual)
        sensed = np.isfinite(by_sensor)
        # The strings' losses add to the first scatter, and the clouds to the second.
        sensor_noise = self._noise(by_sensor, IRRADIANCE_ERROR / 3, IRRADIANCE_ERROR)
        beside = self._noise(by_sensor - dip, IRRADIANCE_ERROR / 2, IRRADIANCE_ERROR)
        sensor_noise = np.minimum(sensor_noise, beside)
        self.broken: Mask = (share >= BROKEN) | (of_row > 0)
        weight = np.where(
            (share >= BROKEN) | np.isnan(dip), 0.0, sensor_noise**2 / (sensor_noise**2 + noise**2)
        )
        # Where the two disagree, one has met a cloud or a bad reading. It is not the one that shows no loss.
        disagree = (weight > 0) & (np.abs(dip - by_sensor) > 3 * np.hypot(noise, sensor_noise))
        weight = np.where(sensed, np.where(disagree, np.abs(dip) < np.abs(by_sensor), weight), 1.0)
        own = np.where(sensed, weight * np.nan_to_num(dip) + (1 - weight) * by_sensor, dip)
        error = 2 * np.hypot(weight * noise, (1 - weight) * sensor_noise)
        by_sensor_alone = np.where(sensed, by_sensor - 2 * sensor_noise + error, own - _DARKEST_CLOUD)
        proven = no_cloud(sweeps, layout, own, np.where(of_row > 0, 1.0, chance))
        # In steady sun, a dip that the sensor did not see is no cloud's.
        proven |= (weight > 0) & (by_sensor > 3 * sensor_noise)
        unproven = np.where(proven, 0.0, own - np.maximum(by_sensor_alone, 0)).clip(0)

        # A dip that a cloud explains as well as a fault is no figure, only a doubt.
        unaided = np.isnan(read) & (own < _DARKEST_CLOUD)
        doubt = np.where(proven, 0.0, own) + np.where(layout.simultaneous, 0.0, of_row)
        self.cloud: Array = np.where(unaided & (doubt > DIP), doubt, 0.0)
        compared = np.isfinite(own) & (sensed | np.isnan(read)) & ~((self.cloud > 0) & ~proven)
        self.behind[CURRENT] = np.where(compared, np.maximum(own, -2 * DIP - np.fmax(usual, 0)), np.nan)
        self.shared[CURRENT] = np.where(sensed, usual, read)
        self.error[CURRENT, compared], self.unproven[CURRENT, compared] = error[compared], unproven[compared]
        self._compare_groups(of_group, of_row, share, sensed)
        return sky

    def _before(self, values: Array, counted: Mask | bool) -> Array:
        """Return the last value that each sweep's string had before it, among those that count."""
        before = np.append(-1, latest(np.isfinite(values) & counted)[:-1])
        return take(values, np.where(before >= self.sweeps.first, before, -1), np.nan)

    def _compare_groups(self, of_group: Array, of_row: Array, share: Array, sensed: Mask) -> None:
        """Find the current that a whole group lacks against the others.

        It may be the group's orientation, until a person or a sensor says otherwise.
        """
        sweeps, layout = self.sweeps, self.layout
        steady = quantile_by(share, layout.block) < BROKEN
        has_others = quantile_by(layout.block.astype(float), layout.session, 0.01) != quantile_by(
            layout.block.astype(float), layout.session, 1.0
        )
        shown = steady & (has_others | (of_row > 0))
        # A row that was low is at most three quarters of its session. With as many again, it would show.
        company = np.bincount(layout.session)[layout.session].astype(float)
        shown |= steady & (company > 0.75 * self._before(company, shown))
        lacks = np.where(shown, np.fmax(of_group, 0) + of_row, np.nan)
        lacks = np.where(lacks < DIP, 0.0, lacks)
        alike = np.array([each.faces_alike for each in sweeps.strings])[sweeps.string]
        read = np.isfinite(self.shared[CURRENT])
        self.question: Array = np.where(alike | read, 0.0, lacks)
        # A cloud would have to come and go just as the crew changes groups.
        at_both_ends = sweeps.timed & ~layout.simultaneous & (of_row == 0)
        proven = at_both_ends | no_cloud(sweeps, layout, lacks, np.where(layout.simultaneous, 0.3, share))
        usual = self.shared[CURRENT]
        by_sensor = np.where(sensed, usual - quantile_by(np.where(sensed, usual, np.nan), self._day), 0.0)
        by_sensor *= by_sensor > DIP / 2
        self.shared[CURRENT] -= by_sensor
        self.behind[GROUP] = np.where(
            read, by_sensor, np.where(alike & (proven | (lacks == 0)), lacks, np.nan)
        )
        self.cloud = np.where(alike & ~read & (lacks > 0), np.where(proven, 0.0, lacks), self.cloud)
        self.error[GROUP] = np.where(self.behind[GROUP] > 0, DIP / 2, 0.0)

    def _find_lit(self, near: Neighbours, sky: Array) -> None:
        """Mark the sweeps that are bright and steady enough to judge.

        In weak light, shunts and the horizon set strings apart more than faults do.
        """
        sweeps, ratings = self.sweeps, self.sweeps.ratings
        # The Isc of a sound string at STC. With no datasheet, a string that was always dirty cannot tell it.
        self.full_sun: Array = sweeps.plate.isc * sweeps.scale[0]
        if not sweeps.datasheet:
            own = np.where(sweeps.power > 0, self.full_sun, np.nan)
            self.full_sun = quantile_by(np.fmax(own, near.median(own)), sweeps.string, 1.0)
        by_neighbours = np.where(np.isfinite(sweeps.irradiance), np.nan, 1000 * np.exp(sky) / self.full_sun)
        self.irradiance: Array = np.fmax(ratings["irradiance"], by_neighbours)
        self.lit: Mask = (self.irradiance >= LIT) & sweeps.steady
        self.cloud[~self.lit] = 0.0
        # With no datasheet, the brightest sweep so far may itself have been barely lit.
        brightest = 1.2 if sweeps.datasheet else BRIGHTEST / LIT
        self.most[CURRENT] = self.most[GROUP] = np.log(brightest * self.full_sun / sweeps.current)
        # Cells in the sun are above freezing, but with no datasheet their temperature is only a guess.
        warmth = ratings["curve_temperature"] - (0.0 if sweeps.datasheet else COLDEST)
        self.most[VOLTAGE] = -np.log(np.clip(1 + sweeps.plate.beta * warmth, 1e-4, 1))
        self.shaped: Mask = self.lit & np.isfinite(self.shared[SHAPE])

    def _compare_voltage(self, near: Neighbours, heat: Array, light: Array, offsets: Array) -> None:
        heat, loose = np.where(self.shaped, heat, np.nan), self.layout.loose
        # Neighbours under a cloud have had time to cool.
        shaded = np.nan_to_num(np.clip(light[:, None] - near.table(light) - DIP, 0, 1))
        table = near.table(heat) - offsets - _SELF_HEATING * shaded
        level, noise = self._against_line(near, table, heat, _VOLTAGE)
        read = np.where(self.shaped, self.shared[VOLTAGE], np.nan)
        compared = np.isfinite(level - heat) & ~(loose & self.has_thermometer)
        # Neighbours that have lost voltage too must not hide what the curve proves.
        usual = near.median(np.where(self.shaped, np.nan_to_num(read), np.nan))
        by_thermometers = np.where(self.has_thermometer[near.rows], table + read[near.rows], np.nan)
        usual = np.where(self.has_thermometer, np.nan_to_num(row_quantiles(by_thermometers) - level), usual)
        self.shared[VOLTAGE] = np.where(compared, np.where(np.abs(usual) > 1e-6, usual, np.nan), read)
        self.behind[VOLTAGE] = np.where(compared, np.maximum(level - heat, -DIP - np.fmax(usual, 0)), np.nan)
        self.error[VOLTAGE, compared] = np.where(loose, 2 * self.error[VOLTAGE], 2 * noise)[compared]

    def _compare_shape(self) -> None:
        sweeps, near = self.sweeps, self.layout.neighbours
        suns = sweeps.current / self.full_sun
        cable_loss = sweeps.cable * (sweeps.plate.imp / sweeps.plate.isc * sweeps.current) ** 2
        fill = np.log((sweeps.power + cable_loss) / (sweeps.current * sweeps.voltage)) + _FILL_PER_SUN * suns
        fill = np.where(self.shaped, fill + np.log(sweeps.ratings["to_stc"]), np.nan)
        alone = self.shared[SHAPE] - (0.0 if sweeps.datasheet else _FILL_PER_SUN * (suns - 1))
        # By itself a curve takes lost voltage for heat, which would excuse a lower fill factor too.
        plate, for_heat = sweeps.plate, np.fmax(self.behind[VOLTAGE], 0) * ~self.has_thermometer
        alone += for_heat * ((plate.gamma - plate.alpha) / plate.beta - 1)
        alone = np.where(self.shaped, alone, np.nan)
        level, noise = self._against_line(near, near.table(fill), fill, _SHAPE)
        usual, compared = near.median(alone + fill) - level, np.isfinite(level - fill) & ~self.layout.loose
        held_back = np.fmax(
            alone - usual,
            np.log(self.full_sun * np.minimum(near.median(suns), 1) / sweeps.current) + level - fill,
        )
        self.behind[SHAPE] = np.where(compared, np.where(self.straight, held_back, level - fill), np.nan)
        self.shared[SHAPE] = np.where(compared, usual, alone)
        self.error[SHAPE, compared] = 2 * noise[compared]
        # The edge of a cloud draws a step or a slope too, and in its depth any curve is poor.
        at_edge = ((sweeps.steps > 0) | (self.cloud > 0)) & self.broken & compared
        repeated = no_cloud(sweeps, self.layout, self.behind[SHAPE], np.full(len(sweeps), BROKEN))
        in_depth = (self.cloud > 0) & (self.irradiance * np.exp(-self.cloud) < LIT)
        self.least[in_depth] = np.nan
        by_cloud = np.where((at_edge & ~repeated) | in_depth, ALL, PER_LIGHT * self.cloud)
        self.unproven[SHAPE] = np.clip(np.nan_to_num(self.behind[SHAPE]), 0, by_cloud)

    def _compare_lone_sweeps(self) -> None:
        """Hold a sweep that has no neighbours against those that its string had last."""
        for behind, shared in zip(self.behind, self.shared, strict=True):
            last = latest(np.isfinite(behind), self.sweeps.first)
            alone = np.isnan(behind) & np.isfinite(shared) & (last >= 0)
            usual = np.nan_to_num(shared[last])[alone]
            behind[alone], shared[alone] = shared[alone] - usual, usual

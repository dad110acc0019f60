"""From raw readings to calibrated, absolute SI values. Live scans and stored ones go the same way."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from numpy.typing import NDArray

from common.units import difference_of, dimension_of, is_gauge, linear
from daq.calibrations.kinds import kind_of
from daq.conversion import flow_meters
from daq.errors import FileProblems, Problem
from daq.records import CALIBRATED, Calibration, Column, Floats, Status
from daq.rig import Channel, Rig, transducers
from daq.rig.routes import Route, RouteError, route
from daq.rig.sensors import FlowMeter
from reduction.arrays import NAN, Real, anywhere, where
from reduction.formulas.arithmetic import Formula
from reduction.properties.fluids import ATMOSPHERE

Statuses = NDArray[np.uint8]


@dataclass
class _Sheet:
    """Scans on their way through conversion, by channel: an array of many, or a scalar of one."""

    values: Floats
    statuses: Statuses
    share_of_scale: dict[int, Real] = field(default_factory=dict)

    def mark(self, index: int, bad: Real, status: Status) -> None:
        """The first fault found in a reading is the one that is kept."""
        if anywhere(bad):
            self.statuses[index] = where(
                bad & (self.statuses[index] == 0), status.value, self.statuses[index]
            )
            self.values[index] = where(bad, NAN, self.values[index])


_Stage = Callable[[_Sheet], None]


class Converter:
    """Converts scans that have these columns. Channels with no column come out missing.

    With `indicated` it stops before a barometer is added or a flow meter's equation is applied, and a column
    that is past those already comes out missing.
    """

    def __init__(
        self,
        rig: Rig,
        columns: Sequence[Column],
        calibrations: Iterable[Calibration] = (),
        *,
        indicated: bool = False,
    ) -> None:
        self._rig, self._indicated = rig, indicated
        self._stored = {calibration.kind: calibration.data for calibration in calibrations}
        count = len(rig.channels)
        self._scale, self._offset = np.ones(count), np.zeros(count)
        self._stages: list[_Stage] = []
        places = {column.name: place for place, column in enumerate(columns)}
        self._present = np.array([rig.index[name] for name in rig.channels if name in places], dtype=int)
        self._sources = np.array([places[name] for name in rig.channels if name in places], dtype=int)
        problems = []
        for name in rig.conversion_order():
            channel, column = rig.channels[name], columns[places[name]] if name in places else None
            try:
                self._plan(channel, column)
            except ValueError as error:
                problems.append(_problem(channel, column, error))
        if problems:
            raise FileProblems(rig.source, problems)
        if "pickup" in self._stored:
            self._stages.append(self._remove_pickup)

    def convert(self, raw: Floats, statuses: Statuses | None = None) -> tuple[Floats, Statuses]:
        """(values, statuses), with a column for each of the rig's channels. A bad value is NaN."""
        shape = (len(raw), len(self._scale))
        values, codes = np.full(shape, np.nan), np.zeros(shape, dtype=np.uint8)
        rows = 0 if len(raw) == 1 else slice(None)
        sheet = _Sheet(values[rows].T, codes[rows].T)
        sheet.values[self._present] = raw[rows].T[self._sources]
        if statuses is not None:
            sheet.statuses[self._present] = statuses[rows].T[self._sources]
            values[codes != 0] = np.nan
        with np.errstate(all="ignore"):
            values *= self._scale
            values += self._offset
            for stage in self._stages:
                stage(sheet)
        if not (good := np.isfinite(values)).all():
            values[~good] = np.nan
            codes[~good & (codes == 0)] = Status.MISSING.value
        return values, codes

    def _plan(self, channel: Channel, column: Column | None) -> None:
        index = self._rig.index[channel.name]
        if channel.is_constant:
            self._plan_constant(index, channel.constant())
        elif column and _holds_final_value(channel, column):
            self._plan_final_value(index, channel, column)
            if self._indicated:
                self._plan_constant(index, np.nan)
        elif channel.is_computed:
            if channel.formula:
                self._plan_formula(index, Formula(channel.formula))
            else:
                self._plan_bank(index, channel.bank or ())
            self._keep_within(index, channel.range_in(transducers.si_unit(channel.dimension)))
        elif column:
            from_instrument = column.instrument == channel.instrument
            steps = route(channel, column.unit or channel.unit or "", from_instrument)
            self._plan_reading(index, channel, steps)
            self._plan_value(index, channel, steps)

    def _plan_final_value(self, index: int, channel: Channel, column: Column) -> None:
        is_ours = column.instrument == CALIBRATED or channel.is_computed
        unit = column.unit if is_ours else column.unit or channel.unit
        if not unit or channel.dimension == "number":
            return
        was_gauge = not is_ours and channel.is_gauge(channel.reading_unit or "")
        gauge = channel.dimension == "pressure" and transducers.pressure_mark(unit) != "absolute"
        gauge &= was_gauge or is_gauge(unit)
        dimension = "pressure_difference" if gauge else channel.dimension
        self._scale[index], self._offset[index] = linear(unit, dimension)
        if gauge:
            self._add_barometer(index, channel, unit)

    def _add_barometer(self, index: int, channel: Channel, unit: str) -> None:
        barometers = [name for name in self._rig.with_role("ambient_pressure") if name != channel.name]
        if not barometers:
            raise ValueError(f"it reads gauge ({unit}), and no channel is the ambient_pressure")
        self._map(index, np.add, barometers[0])

    def _plan_reading(self, index: int, channel: Channel, steps: Route) -> None:
        """Signal to reading, in SI."""
        # While no stage has touched the column, steps that are linear fold into one multiplication.
        first_stage = len(self._stages)

        def rescale(scale: float, offset: float) -> None:
            if len(self._stages) == first_stage:
                self._scale[index] *= scale
                self._offset[index] = self._offset[index] * scale + offset
            elif (scale, offset) != (1.0, 0.0):
                self._map(index, lambda column: column * scale + offset)

        self._keep_within(index, steps.signal_range)
        rescale(*steps.to_signal)
        if transmitter := channel.transmitter:
            self._stages.append(lambda sheet: _mark_loop_faults(sheet, index, channel))
            (low, high), (bottom, top) = transmitter.signal_ends, transmitter.ends
            rescale((top - bottom) / (high - low), bottom - low * (top - bottom) / (high - low))
        elif channel.thermocouple:
            self._plan_thermocouple(index, channel.thermocouple.type, channel.thermocouple.cold_junction)
        self._keep_within(index, steps.reading_range)
        if channel.calibration and steps.correct:
            rescale(*steps.to_calibration)
            if table := channel.calibration.table:
                self._keep_within(index, (table[0][0], table[-1][0]))
            self._map(index, steps.correct)
        rescale(*steps.to_si)
        for name, data in self._stored.items():
            stored = kind_of(name).by_channel
            if stored and (entry := data.get(stored.key, {}).get(channel.name)):
                if stored.is_offset:
                    rescale(1.0, -entry)
                elif stored.correct:
                    self._map(index, partial(stored.correct, entry))

    def _plan_value(self, index: int, channel: Channel, steps: Route) -> None:
        """Reading to value."""
        unit = steps.unit
        if self._indicated and not channel.rotameter:
            return
        if channel.is_gauge(unit):
            self._add_barometer(index, channel, unit)
        elif channel.relative_to:
            self._map(index, np.add, channel.relative_to)
        elif channel.rotameter:
            self._plan_rotameter(index, channel, steps)
        elif element := channel.orifice or channel.pitot:
            self._meter(index, flow_meters.head_meter(element, self._rig.fluid), element)
        elif channel.standard and channel.reading_dimension(unit) == "volume_flow":
            density = self._rig.fluid.standard_density(
                channel.standard.temperature, channel.standard.pressure
            )
            self._map(index, lambda volume: volume * density)
        # A home-made instrument may give -999 for no reading. Those that give kelvins know better.
        is_absolute = channel.dimension == "temperature" or (channel.dimension == "pressure" and channel.role)
        if is_absolute and channel.instrument_unit != "K":
            self._keep_within(index, (0.0, np.inf))

    def _plan_rotameter(self, index: int, channel: Channel, steps: Route) -> None:
        meter = channel.rotameter
        assert meter
        if top := steps.top_of_scale:
            self._stages.append(lambda sheet: sheet.share_of_scale.update({index: sheet.values[index] / top}))
        if channel.reading_dimension(steps.unit) == "volume_flow":
            density = meter.density_of_a_volume(self._rig.fluid, channel.standard)
            self._map(index, lambda volume: volume * density)
        if not self._indicated:
            self._meter(index, partial(flow_meters.rotameter, meter, self._rig.fluid), meter)

    def _meter(self, index: int, flow: Callable[[Floats, Floats, Floats], Floats], meter: FlowMeter) -> None:
        """`flow` takes the reading, the pressure and the temperature."""
        if meter.pressure:
            self._map(index, flow, meter.pressure, meter.temperature)
            return
        fluid = self._rig.fluid

        def of_a_liquid(reading: Floats, temperature: Floats) -> Floats:
            return flow(reading, fluid.nearest(temperature, ATMOSPHERE)[1], temperature)

        self._map(index, of_a_liquid, meter.temperature)

    def _plan_thermocouple(self, index: int, letter: str, cold_junction: str | None) -> None:
        def convert(sheet: _Sheet) -> None:
            volts = sheet.values[index].copy()
            junction = sheet.values[self._rig.index[cold_junction]] if cold_junction else volts * 0 + 273.15
            sheet.values[index] = transducers.thermocouple(letter, volts, junction)
            sheet.mark(
                index, np.isnan(sheet.values[index]) & ~np.isnan(volts + junction), Status.OUT_OF_RANGE
            )

        self._stages.append(convert)

    def _plan_constant(self, index: int, value: float) -> None:
        def fill(sheet: _Sheet) -> None:
            sheet.values[index], sheet.statuses[index] = value, Status.GOOD.value

        self._stages.append(fill)

    def _plan_formula(self, index: int, formula: Formula) -> None:
        places = {name: self._rig.index[name] for name in formula.names}

        def compute(sheet: _Sheet) -> None:
            sheet.values[index] = formula({name: sheet.values[place] for name, place in places.items()})
            sheet.statuses[index] = Status.GOOD.value

        self._stages.append(compute)

    def _plan_bank(self, index: int, members: Sequence[str]) -> None:
        places = [self._rig.index[name] for name in members]

        def choose(sheet: _Sheet) -> None:
            flows = [sheet.values[place] for place in places]
            # Members that came in as final values have no scale; the largest of them is taken.
            shares = [sheet.share_of_scale.get(place, sheet.values[place] * 1e-9) for place in places]
            sheet.values[index] = flow_meters.choose_from_bank(flows, shares)
            sheet.statuses[index] = Status.GOOD.value

        self._stages.append(choose)

    def _remove_pickup(self, sheet: _Sheet) -> None:
        """Pickup on a thermocouple welded to a live tube goes as its voltage, so as the root of its power."""
        columns = {role: self._rig.with_role(f"heater_{role}") for role in ("power", "voltage", "current")}
        reading = {role: sheet.values[self._rig.index[names[0]]] for role, names in columns.items() if names}
        power = (
            reading["power"]
            if "power" in reading
            else reading.get("voltage", 0.0) * reading.get("current", 0.0)
        )
        root = np.sqrt(np.maximum(np.nan_to_num(power), 0.0))
        for name, per_root_watt in self._stored["pickup"]["per_root_watt"].items():
            if name in self._rig.index:
                sheet.values[self._rig.index[name]] -= per_root_watt * root

    def _keep_within(self, index: int, ends: tuple[float, float] | None) -> None:
        if ends is None:
            return
        # A reading at the very end must not fall outside for having been through a change of unit.
        low, high = ends[0] - 1e-9 * (abs(ends[0]) + 1), ends[1] + 1e-9 * (abs(ends[1]) + 1)

        def stage(sheet: _Sheet) -> None:
            column = sheet.values[index]
            sheet.mark(index, (column < low) | (column > high), Status.OUT_OF_RANGE)

        self._stages.append(stage)

    def _map(self, index: int, function: Callable[..., Floats], *others: str) -> None:
        places = [index, *(self._rig.index[name] for name in others)]

        def stage(sheet: _Sheet) -> None:
            sheet.values[index] = function(*map(sheet.values.__getitem__, places))

        self._stages.append(stage)


def _problem(channel: Channel, column: Column | None, error: ValueError) -> Problem:
    key = ("channels", channel.name)
    if column and not column.instrument and column.unit not in ("", channel.unit):
        return Problem(key, f"the table's header gives it in {column.unit!r}, and {error}")
    return Problem((*key, *(error.key if isinstance(error, RouteError) else ())), str(error))


def _holds_final_value(channel: Channel, column: Column) -> bool:
    """As in heatrig's own exports, or where another logger has already scaled a transmitter."""
    if column.instrument == CALIBRATED or channel.is_computed:
        return True
    scaled = (
        channel.transmitter
        or channel.thermocouple
        or channel.shunt
        or channel.orifice
        or channel.pitot
        or channel.pulse_meter
    )
    found = dimension_of(column.unit or channel.unit or "") or ""
    is_signal = found == "voltage" or (found == "current" and not channel.shunt)
    return bool(scaled) and not is_signal and difference_of(found) == difference_of(channel.dimension)


def _mark_loop_faults(sheet: _Sheet, index: int, channel: Channel) -> None:
    assert channel.transmitter
    for bad, status in transducers.transmitter_faults(channel.transmitter, sheet.values[index]):
        sheet.mark(index, bad, status)

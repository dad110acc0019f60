"""From raw readings to calibrated, absolute SI values. Live scans and stored ones go the same way."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from daq import meters, signals
from daq.errors import FileProblems, Problem
from daq.formula import Formula
from daq.records import CALIBRATED, Calibration, Column, Floats, Status
from daq.rig import Channel, Rig
from reduction import air
from reduction.units import dimension_of, linear, split_quantity

Statuses = NDArray[np.uint8]


@dataclass
class _Sheet:
    """Scans on their way through conversion, a column per channel."""

    values: Floats
    statuses: Statuses
    share_of_scale: dict[int, Floats] = field(default_factory=dict)

    def mark(self, index: int, where: NDArray[np.bool_], status: Status) -> None:
        """The first fault found in a reading is the one that is kept."""
        if where.any():
            self.statuses[where & (self.statuses[:, index] == 0), index] = status
            self.values[where, index] = np.nan


_Stage = Callable[[_Sheet], None]


class Converter:
    """Converts scans that have these columns. Channels with no column come out missing."""

    def __init__(self, rig: Rig, columns: Sequence[Column], calibrations: Iterable[Calibration] = ()) -> None:
        self._rig = rig
        self._stored = {calibration.kind: calibration.data for calibration in calibrations}
        count = len(rig.channels)
        self._scale, self._offset = np.ones(count), np.zeros(count)
        self._stages: list[_Stage] = []
        places = {column.name: place for place, column in enumerate(columns)}
        self._present = np.array([rig.index[name] for name in rig.channels if name in places], dtype=int)
        self._sources = np.array([places[name] for name in rig.channels if name in places], dtype=int)
        problems = []
        for name in rig.conversion_order():
            try:
                self._plan(rig.channels[name], columns[places[name]] if name in places else None)
            except ValueError as error:
                problems.append(Problem(("channels", name), str(error)))
        if problems:
            raise FileProblems(rig.source, problems)
        if "pickup" in self._stored:
            self._stages.append(self._remove_pickup)

    def convert(self, raw: Floats, statuses: Statuses | None = None) -> tuple[Floats, Statuses]:
        """(values, statuses), with a column for each of the rig's channels. A bad value is NaN."""
        shape = (len(raw), len(self._scale))
        sheet = _Sheet(np.full(shape, np.nan), np.zeros(shape, dtype=np.uint8))
        sheet.values[:, self._present] = raw[:, self._sources]
        if statuses is not None:
            sheet.statuses[:, self._present] = statuses[:, self._sources]
            sheet.values[sheet.statuses != 0] = np.nan
        with np.errstate(all="ignore"):
            sheet.values *= self._scale
            sheet.values += self._offset
            for stage in self._stages:
                stage(sheet)
        bad = ~np.isfinite(sheet.values)
        if bad.any():
            sheet.values[bad] = np.nan
            sheet.statuses[bad & (sheet.statuses == 0)] = Status.MISSING
        return sheet.values, sheet.statuses

    def _plan(self, channel: Channel, column: Column | None) -> None:
        index = self._rig.index[channel.name]
        if column and _holds_final_value(channel, column):
            if column.unit and channel.dimension != "number":
                self._scale[index], self._offset[index] = linear(column.unit, channel.dimension)
        elif channel.formula:
            self._plan_formula(index, channel, Formula(channel.formula))
        elif channel.bank:
            self._plan_bank(index, channel.bank)
        elif column:
            unit = self._plan_reading(index, channel, column.unit or channel.unit or "")
            self._plan_value(index, channel, unit)

    def _plan_reading(self, index: int, channel: Channel, unit: str) -> str:
        """Signal to reading, in SI. Returns the unit that the reading had."""
        # While no stage has touched the column, steps that are linear fold into one multiplication.
        first_stage = len(self._stages)

        def rescale(scale: float, offset: float) -> None:
            if len(self._stages) > first_stage:
                self._map(index, lambda column: column * scale + offset)
            else:
                self._scale[index] *= scale
                self._offset[index] = self._offset[index] * scale + offset

        if transmitter := channel.transmitter:
            as_voltage = transmitter.shunt is not None
            scale, _ = linear(unit, "voltage" if as_voltage else transmitter.signal_dimension)
            rescale(scale / (transmitter.shunt or 1.0), 0.0)
            self._stages.append(lambda sheet: _mark_loop_faults(sheet, index, channel))
            (low, high), (bottom, top) = transmitter.signal_ends, transmitter.ends
            rescale((top - bottom) / (high - low), bottom - low * (top - bottom) / (high - low))
            unit = transmitter.unit
        elif channel.thermocouple:
            rescale(*linear(unit, "voltage"))
            self._plan_thermocouple(index, channel.thermocouple.type, channel.thermocouple.cold_junction)
            unit = "K"
        elif channel.shunt:
            rescale(linear(unit, "voltage")[0] / channel.shunt, 0.0)
            unit = "A"
        if ends := channel.range_in(unit):
            self._stages.append(lambda sheet: _mark_outside(sheet, index, *ends))
        if calibration := channel.calibration:
            result_unit = calibration.unit if calibration.unit is not None else channel.reading_unit or unit
            input_unit = calibration.input_unit or (unit if calibration.unit is not None else result_unit)
            if calibration.input_unit is None and dimension_of(result_unit) == dimension_of(unit):
                input_unit = result_unit
            rescale(*signals.between(unit, input_unit, difference=bool(channel.relative_to)))
            if calibration.table:
                ends_of_table = calibration.table[0][0], calibration.table[-1][0]
                self._stages.append(lambda sheet: _mark_outside(sheet, index, *ends_of_table))
            self._map(index, signals.correction(calibration, result_unit))
            unit = result_unit
        scale, offset = channel.reading_to_si(unit)
        zero = self._stored.get("pressure_zero", {}).get("offsets", {}).get(channel.name, 0.0)
        zero += self._stored.get("thermocouple_offsets", {}).get("offsets", {}).get(channel.name, 0.0)
        rescale(scale, offset - zero)
        return unit

    def _plan_value(self, index: int, channel: Channel, unit: str) -> None:
        """Reading to value."""
        if channel.is_gauge(unit):
            barometers = [name for name in self._rig.with_role("ambient_pressure") if name != channel.name]
            if not barometers:
                raise ValueError(f"it reads gauge ({unit}), and no channel is the ambient_pressure")
            self._map(index, np.add, barometers[0])
        elif channel.relative_to:
            self._map(index, np.add, channel.relative_to)
        elif channel.rotameter:
            self._plan_rotameter(index, channel, unit)
        elif element := channel.orifice or channel.pitot:
            self._map(index, meters.head_meter(element), element.pressure, element.temperature)
        elif channel.standard and channel.reading_dimension(unit) == "volume_flow":
            density = air.density(channel.standard.temperature, channel.standard.pressure)
            self._map(index, lambda volume: volume * density)
        if channel.dimension in ("temperature", "pressure") and not channel.instrument:
            self._stages.append(lambda sheet: _mark_outside(sheet, index, 0.0, np.inf))

    def _plan_rotameter(self, index: int, channel: Channel, unit: str) -> None:
        meter = channel.rotameter
        assert meter
        if top := _top_of_scale(channel, unit):
            self._stages.append(
                lambda sheet: sheet.share_of_scale.update({index: sheet.values[:, index] / top})
            )
        to_mass = 1.0
        if channel.reading_dimension(unit) == "volume_flow":
            standard = channel.standard
            conditions = (standard.temperature, standard.pressure) if standard else None
            to_mass = air.density(*(conditions or (meter.scale_temperature, meter.scale_pressure)))
        self._map(
            index,
            lambda reading, pressure, temperature: meters.rotameter(
                meter, reading * to_mass, pressure, temperature
            ),
            meter.pressure,
            meter.temperature,
        )

    def _plan_thermocouple(self, index: int, letter: str, cold_junction: str | None) -> None:
        def convert(sheet: _Sheet) -> None:
            volts = sheet.values[:, index].copy()
            junction = (
                sheet.values[:, self._rig.index[cold_junction]] if cold_junction else volts * 0 + 273.15
            )
            sheet.values[:, index] = signals.thermocouple(letter, volts, junction)
            sheet.mark(
                index, np.isnan(sheet.values[:, index]) & ~np.isnan(volts + junction), Status.OUT_OF_RANGE
            )

        self._stages.append(convert)

    def _plan_formula(self, index: int, channel: Channel, formula: Formula) -> None:
        places = {name: self._rig.index[name] for name in formula.names}

        def compute(sheet: _Sheet) -> None:
            sheet.values[:, index] = formula({name: sheet.values[:, place] for name, place in places.items()})
            sheet.statuses[:, index] = Status.GOOD

        self._stages.append(compute)
        if channel.range and (ends := channel.range_in(signals.si_unit(channel.dimension))):
            self._stages.append(lambda sheet: _mark_outside(sheet, index, *ends))

    def _plan_bank(self, index: int, members: Sequence[str]) -> None:
        places = [self._rig.index[name] for name in members]

        def choose(sheet: _Sheet) -> None:
            flows = sheet.values[:, places]
            # Members that came in as final values have no scale; the largest of them is taken.
            shares = np.column_stack([sheet.share_of_scale.get(p, sheet.values[:, p] * 1e-9) for p in places])
            sheet.values[:, index] = meters.choose_from_bank(flows, shares)
            sheet.statuses[:, index] = Status.GOOD

        self._stages.append(choose)

    def _remove_pickup(self, sheet: _Sheet) -> None:
        """Pickup on a couple welded to a live tube goes as the tube's voltage, so as the root of its power."""
        columns = {role: self._rig.with_role(f"heater_{role}") for role in ("power", "voltage", "current")}
        reading = {
            role: sheet.values[:, self._rig.index[names[0]]] for role, names in columns.items() if names
        }
        power = (
            reading["power"]
            if "power" in reading
            else reading.get("voltage", 0.0) * reading.get("current", 0.0)
        )
        root = np.sqrt(np.maximum(np.nan_to_num(power), 0.0))
        for name, per_root_watt in self._stored["pickup"]["per_root_watt"].items():
            if name in self._rig.index:
                sheet.values[:, self._rig.index[name]] -= per_root_watt * root

    def _map(self, index: int, function: Callable[..., Floats], *others: str) -> None:
        places = [index, *(self._rig.index[name] for name in others)]

        def stage(sheet: _Sheet) -> None:
            sheet.values[:, index] = function(*(sheet.values[:, place] for place in places))

        self._stages.append(stage)


def _holds_final_value(channel: Channel, column: Column) -> bool:
    """As in heatrig's own exports, or where another logger has already scaled a transmitter."""
    if column.instrument == CALIBRATED or channel.is_computed:
        return True
    scaled = channel.transmitter or channel.thermocouple or channel.shunt or channel.orifice or channel.pitot
    signal = dimension_of(column.unit) in ("voltage", "current") and not channel.shunt
    return (
        bool(scaled)
        and not signal
        and column.unit != channel.unit
        and dimension_of(column.unit) == channel.dimension
    )


def _top_of_scale(channel: Channel, unit: str) -> float | None:
    """A rotameter's full scale, in the SI of its reading."""
    if channel.rotameter and channel.rotameter.full_scale:
        top, unit = split_quantity(channel.rotameter.full_scale)
    elif channel.calibration and channel.calibration.table:
        top = max(value for _, value in channel.calibration.table)
    elif channel.transmitter:
        top = max(channel.transmitter.ends)
    elif ends := channel.range_in(unit):
        top = ends[1]
    else:
        return None
    return top * channel.reading_to_si(unit)[0]


def _mark_outside(sheet: _Sheet, index: int, low: float, high: float) -> None:
    column = sheet.values[:, index]
    sheet.mark(index, (column < low) | (column > high), Status.OUT_OF_RANGE)


def _mark_loop_faults(sheet: _Sheet, index: int, channel: Channel) -> None:
    assert channel.transmitter
    for where, status in signals.transmitter_faults(channel.transmitter, sheet.values[:, index].copy()):
        sheet.mark(index, where, status)

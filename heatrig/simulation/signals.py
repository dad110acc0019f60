"""A channel's path from the true quantity to the signal at its instrument, as its rig file describes it."""

import math
from collections.abc import Callable

from common.units import difference_of, dimension_of, linear, parse_quantity
from daq.rig import Channel
from daq.rig.sensors import ChannelCalibration
from reduction.properties.fluids import Fluid
from simulators import transducers

Truth = Callable[[], float]
_Stage = Callable[[float], float]


def is_gauge(channel: Channel) -> bool:
    return channel.is_gauge(channel.reading_unit or "")


def signal_path(
    channel: Channel, terminal_unit: str, truth_of: Callable[[str], Truth], barometer: Truth, fluid: Fluid
) -> _Stage:
    """From the channel's value in SI (a difference, if it reads one) to a number in `terminal_unit`."""
    own_unit = terminal_unit
    if channel.transmitter:
        own_unit = channel.transmitter.unit
    elif channel.pulse_meter:
        own_unit = channel.pulse_meter.unit
    elif channel.thermocouple or channel.shunt:
        own_unit = "K" if channel.thermocouple else "A"
    reading_unit = (channel.reading_unit if channel.calibration else None) or own_unit

    stages = _to_reading(channel, reading_unit, truth_of, barometer, fluid)
    if is_gauge(channel) or channel.relative_to:
        scale, offset = linear(reading_unit, difference_of(channel.dimension))
    else:
        scale, offset = channel.reading_to_si(reading_unit)
    if (scale, offset) != (1.0, 0.0):
        stages.append(lambda si: (si - offset) / scale)
    if calibration := channel.calibration:
        like = dimension_of(own_unit) == dimension_of(reading_unit) or calibration.unit is None
        uncorrected_unit = calibration.input_unit or (reading_unit if like else own_unit)
        stages.append(_uncorrect(calibration, reading_unit))
        stages.append(_convert(uncorrected_unit, own_unit, bool(channel.relative_to)))
    stages += _to_terminals(channel, terminal_unit, truth_of)

    def path(value: float) -> float:
        for stage in stages:
            value = stage(value)
        return value

    return path


def _to_reading(
    channel: Channel, unit: str, truth_of: Callable[[str], Truth], barometer: Truth, fluid: Fluid
) -> list[_Stage]:
    """Still in SI: a gauge pressure, a float's height, a meter's head or a standard volume."""
    if is_gauge(channel):
        return [lambda absolute: absolute - barometer()]
    stages: list[_Stage] = []
    standard = channel.standard
    volume_density = fluid.standard_density(standard.temperature, standard.pressure) if standard else 0
    if meter := channel.meter:
        pressure = truth_of(meter.pressure) if meter.pressure else barometer
        temperature = truth_of(meter.temperature)

    def density() -> float:
        return float(fluid.density(*fluid.nearest(temperature(), pressure())))

    if rotameter := channel.rotameter:
        printed, heavy = rotameter.printed_density(fluid), rotameter.float_density or math.inf
        volume_density = rotameter.density_of_a_volume(fluid, standard)
        stages.append(lambda flow: transducers.float_reading(flow, density(), printed, heavy))
    elif (orifice := channel.orifice) and orifice.discharge_coefficient:
        jet = orifice.discharge_coefficient * math.pi / 4 * orifice.bore**2
        return [lambda flow: transducers.velocity_head(flow, density(), jet) * (1 - orifice.beta**4)]
    elif orifice:
        element = (orifice.pipe_diameter or math.inf, orifice.bore, orifice.type != "orifice", orifice.taps)
        return [lambda flow: transducers.orifice_head(flow, pressure(), temperature(), *element, fluid)]
    elif pitot := channel.pitot:
        probe = (pitot.pipe_diameter, pitot.coefficient)
        return [lambda flow: transducers.pitot_head(flow, pressure(), temperature(), *probe, fluid)]
    if channel.dimension == "mass_flow" and channel.reading_dimension(unit) == "volume_flow":
        stages.append(lambda flow: flow / volume_density)
    return stages


def _uncorrect(calibration: ChannelCalibration, unit: str) -> _Stage:
    if table := calibration.table:
        return lambda true: transducers.before_table(true, table)
    if polynomial := calibration.polynomial:
        return lambda true: transducers.before_polynomial(true, polynomial)
    if isinstance(calibration.offset, str):
        dimension = difference_of(dimension_of(unit) or "number")
        offset = parse_quantity(calibration.offset, dimension) / linear(unit, dimension)[0]
    else:
        offset = calibration.offset
    return lambda true: (true - offset) / calibration.scale


def _to_terminals(channel: Channel, unit: str, truth_of: Callable[[str], Truth]) -> list[_Stage]:
    if transmitter := channel.transmitter:
        ends, signal_ends, shunt = transmitter.ends, transmitter.signal_ends, transmitter.shunt
        return [
            lambda reading: transducers.transmitter_signal(reading, ends, signal_ends) * (shunt or 1.0),
            _convert("V" if shunt or transmitter.signal_dimension == "voltage" else "A", unit),
        ]
    if thermocouple := channel.thermocouple:
        cold = (
            truth_of(thermocouple.cold_junction)
            if thermocouple.cold_junction
            else lambda: transducers.ICE_POINT
        )
        return [
            lambda hot: transducers.thermocouple_volts(thermocouple.type, hot, cold()),
            _convert("V", unit),
        ]
    if meter := channel.pulse_meter:
        per_hertz = {"kHz": 1e-3, "1/min": 60.0}.get(unit, 1.0)
        return [lambda volume: volume * meter.k_factor * per_hertz]
    if resistance := channel.shunt:
        return [lambda current: current * resistance, _convert("V", unit)]
    return []


def _convert(unit: str, to_unit: str, difference: bool = False) -> _Stage:
    dimension = dimension_of(unit)
    if unit == to_unit or not to_unit or dimension is None:
        return lambda number: number
    if difference or dimension == "pressure":
        dimension = difference_of(dimension)
    (scale, offset), (to_scale, to_offset) = linear(unit, dimension), linear(to_unit, dimension)
    return lambda number: (number * scale + offset - to_offset) / to_scale

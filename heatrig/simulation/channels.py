"""The simulated sensor behind each channel of a rig."""

import math
import random
from collections.abc import Mapping
from functools import partial
from typing import Any

from common.units import UnitError, dimension_of, linear, parse_quantity
from daq.errors import FileProblems, Problem
from daq.rig import Channel, Rig
from daq.rig.transducers import si_unit
from heatrig.simulation.faults import OF_CONTACT, Fault
from heatrig.simulation.settings import SimulationSettings
from heatrig.simulation.signals import Truth, signal_path
from reduction.inputs.roles import ROLES
from simulators.bench import Bench
from simulators.flaws import Spells
from simulators.mishaps import Peeling, Probe
from simulators.models.base import Place
from simulators.sensors import TYPICAL, SensorError, Typical

_FLOWS = ("mass_flow", "volume_flow")
_SHORTEST_SPELL = 0.1
_DRIFT = -2 / 60
_BY_DIMENSION = {
    "temperature": "ambient_temperature",
    "pressure": "ambient_pressure",
    "mass_flow": "mass_flow",
    "volume_flow": "volume_flow",
}
_TOUCH_KELVINS, _TOUCH_SECONDS = 8.0, 10.0
_BURNT_OUT_VOLTS = 0.1
"""What a voltage input's burn-out current drives an open thermocouple to."""


class Sensors:
    """`units` names the channels that can be read, and the unit in which each one's signal is wanted."""

    def __init__(
        self, rig: Rig, bench: Bench, settings: SimulationSettings, units: Mapping[str, str], seed: int
    ) -> None:
        self._rig, self._bench, self._settings, self._seed = rig, bench, settings, seed
        self.units = dict(units)
        self._touches: dict[str, tuple[float, float]] = {}
        self.broken: set[str] = set()
        """Transmitters and millivolt thermocouples whose wire is open."""
        channels = {name: _with_unit(channel, units.get(name, "")) for name, channel in rig.channels.items()}
        self._truths = {name: self._truth(channel) for name, channel in channels.items()}
        self._errors = {name: self._error(channel) for name, channel in channels.items()}
        self._within_limits = {
            sensor.name: (sensor, self._draw("accuracy", sensor.name).uniform(-1, 1))
            for sensor in map(rig.sensor, rig.channels.values())
            if sensor.accuracy and settings.errors == "stated"
        }
        self._probes = {
            name: Probe(settings.sensor_lag * channel.traits.on_section) for name, channel in channels.items()
        }
        self._swapped: dict[str, str] = {}
        self._banks = {
            member: name for name, channel in rig.channels.items() for member in channel.bank or ()
        }
        self._pickups = {
            name: settings.pickup * self._draw("pickup", name).gauss(0.0, 1.0)
            for name, channel in rig.channels.items()
            if settings.pickup and channel.traits.on_wall
        }
        self._bubbles = Spells(settings.bubbles, f"{seed}:bubbles", settings.bubble_time)
        self._bubbly = {
            name
            for name, each in rig.channels.items()
            if settings.bubbles and each.dimension in _FLOWS and (each.traits.meters_flow or not each.role)
        }
        self._references = {name: each.relative_to for name, each in channels.items() if each.relative_to}
        thermometers = [name for name, each in channels.items() if each.dimension == "temperature"]
        self._spikes = {name: self._draw("spikes", name) for name in thermometers if settings.spikes}
        self._steps = dict.fromkeys(thermometers, settings.resolution)
        self._sweeps = dict.fromkeys(thermometers, settings.sweep_time)
        barometer = partial(bench.true_value, "ambient_pressure", Place())
        self._paths, problems = {}, []
        for name, unit in units.items():
            try:
                self._paths[name] = signal_path(
                    channels[name], unit, self._truths.__getitem__, barometer, rig.fluid
                )
            except ValueError as error:
                problems.append(Problem(("channels", name), str(error)))
        if problems:
            raise FileProblems(rig.source, problems)

    def true_value(self, name: str) -> float:
        return self._truths[name]()

    def signal(self, name: str) -> float:
        """Call with the bench's lock held."""
        if name in self.broken:
            is_thermocouple = self._rig.channels[name].thermocouple
            return _BURNT_OUT_VOLTS / linear(self.units[name], "voltage")[0] if is_thermocouple else 0.0
        probe = self._probes[name]
        sweep = self._bench.elapsed // period if (period := self._sweeps.get(name)) else math.nan
        if not (probe.frozen or sweep == probe.sweep) or math.isnan(probe.last_signal):
            probe.last_signal, probe.sweep = self._paths[name](self._reading(name, probe)), sweep
        return probe.last_signal

    def targets(self, fault: str) -> list[str]:
        """The channels among which a fault of one sensor may choose."""
        return [
            name
            for name, channel in self._rig.channels.items()
            if (channel.traits.is_meter if "meter" in fault else channel.traits.on_wall) and self._read(name)
        ]

    def strike(self, struck: Fault) -> None:
        """Start one of SENSOR_FAULTS."""
        channels, fault, now = self._rig.channels, struck.name, self._bench.elapsed
        if fault == "inlet-outlet-swapped":
            inlets, outlets = (self._rig.with_role(f"{end}_temperature") for end in ("inlet", "outlet"))
            self._swapped = {
                name: other[0]
                for own, other in ((inlets, outlets), (outlets, inlets))
                for name in own
                if other
            }
            return
        if struck.target:
            names = self._read(struck.target)
        elif fault == "inlet-probe-falls-out":
            names = list(self._rig.with_role("inlet_temperature"))
        elif fault == "readings-freeze":
            names = [name for name in channels if channels[name].dimension == "temperature"]
        else:
            names = [name for name in channels if channels[name].traits.on_section]
        # Those that one fault strikes come and go together, as under one clamp.
        seed = f"{self._seed}:contact:{struck.target}"
        spells = Spells(max(struck.every, _SHORTEST_SPELL), seed) if struck.every else None
        for probe in (self._probes[name] for name in names):
            match fault:
                case _ if fault in OF_CONTACT:
                    probe.peeling = Peeling(now, struck.contact, struck.over, spells)
                case "reversed-thermocouple" | "thermocouples-reversed":
                    probe.reversed = True
                case "drifting-thermocouple":
                    probe.drift, probe.drifts_from = _DRIFT, now
                case "frozen-thermocouple" | "readings-freeze" | "stuck-meter":
                    probe.frozen = True
                case _:
                    probe.ratio = {"dead-meter": 0.0, "meter-reads-double": 2.0, "meter-reads-half": 0.5}[
                        fault
                    ]

    def swap(self, one: str, other: str) -> None:
        self._swapped |= {one: self._swapped.get(other, other), other: self._swapped.get(one, one)}

    def touch(self, name: str, seconds: float | None) -> None:
        now = self._bench.elapsed
        self._touches = {each: (start, min(end, now)) for each, (start, end) in self._touches.items()}
        self._touches[name] = now, now + (seconds or _TOUCH_SECONDS)

    def _warmth(self, name: str) -> float:
        """What a finger adds: the bead follows it with a lag, and cools more slowly when it is let go."""
        (start, end), now = self._touches[name], self._bench.elapsed
        return -_TOUCH_KELVINS * math.expm1((start - min(now, end)) / 1.5) * math.exp(min(end - now, 0) / 6)

    def mend(self) -> None:
        self.broken.clear()
        self._swapped = {}
        for probe in self._probes.values():
            probe.mend()

    def _read(self, name: str) -> list[str]:
        """The channels that an instrument reads for it: itself, or the meters of its bank."""
        return [each for each in self._rig.channels[name].bank or (name,) if each in self.units]

    def _reading(self, name: str, probe: Probe) -> float:
        room = self._bench.model.conditions.room_temperature
        bead = self._swapped.get(name, name)
        truth = self._truths[bead]() + (self._warmth(bead) if bead in self._touches else 0.0)
        value = probe.feel(truth, room, self._bench.elapsed)
        if name in self._bubbly:
            value *= not self._bubbles.is_on(self._bench.elapsed)
        if name in self._spikes and (draw := self._spikes[name]).random() < self._settings.spikes:
            value += self._settings.spike_size * draw.uniform(-1, 1)
        if name in self._references:
            value -= self._truths[self._references[name]]()
        if name in self._banks:
            value = self._errors[self._banks[name]].steady(value)
        if name in self._pickups:
            heater = self._bench.fittings.heaters[0]
            value += (
                self._pickups[name]
                * heater.voltage(self._bench.model.resistance_ratio())
                / heater.max_voltage
            )
        if name in self._within_limits:
            sensor, share = self._within_limits[name]
            value += share * sensor.limit(value)
        value = self._errors[name].noisy(value)
        return round(value / step) * step if (step := self._steps.get(name)) else value

    def _draw(self, purpose: str, name: str) -> random.Random:
        return random.Random(f"{self._seed}:{purpose}:{name}")

    def _truth(self, channel: Channel) -> Truth:
        for role, source in (("heater", "zone_power"), ("preheater", "preheater_power")):
            for part, output in enumerate(self._rig.outputs_with_role(role)):
                if output.meter == channel.name:
                    return partial(self._bench.true_value, source, Place(part=part))
        guards = self._rig.outputs_with_role("guard_heater")
        supplies = [guard.instrument for guard in guards]
        meter = channel.wiring.get("input")
        if not channel.role and meter in ("voltage", "current") and channel.instrument in supplies:
            return partial(
                self._bench.true_value, f"guard_{meter}", Place(part=supplies.index(channel.instrument))
            )
        followed = self._settings.channels.get(channel.name, channel.role or self._guess_role(channel))
        if isinstance(followed, str) and followed in ROLES:
            ring = (number for number, guard in enumerate(guards) if channel.name in guard.senses)
            alike = self._rig.with_role(followed)
            part = next(ring, alike.index(channel.name) if channel.name in alike else 0)
            return partial(
                self._bench.true_value, followed, Place(channel.x, channel.angle, channel.radius, part)
            )
        try:
            steady = (
                _middle_of_range(channel) if followed is None else parse_quantity(followed, channel.dimension)
            )
        except UnitError as error:
            problem = Problem(
                ("simulation", "channels", channel.name), f"should be a role or a value: {error}"
            )
            raise FileProblems(self._rig.source, [problem]) from None
        return lambda: steady

    def _guess_role(self, channel: Channel) -> str | None:
        """What a channel with no role most likely measures, from the use that the rig makes of it."""
        others = self._rig.channels.values()
        if any(
            other.meter and channel.name in (other.meter.pressure, other.meter.temperature)
            for other in others
        ):
            return f"meter_{channel.dimension}"
        if channel.dimension in ("power", "voltage", "current") and (
            channel.wiring.get("input") == channel.dimension
            or any(other.formula and channel.name in other.depends_on for other in others)
        ):
            return f"heater_{channel.dimension}"
        return _BY_DIMENSION.get(channel.dimension)

    def _error(self, channel: Channel) -> SensorError:
        draw = self._draw("sensor", channel.name)
        if self._settings.errors == "none":
            return SensorError(draw)
        typical = TYPICAL.get(channel.dimension, Typical())
        flow_noise, temperature_noise = self._settings.flow_noise, self._settings.temperature_noise
        if channel.dimension == "temperature" and temperature_noise is not None:
            typical = typical._replace(noise=temperature_noise)
        elif flow_noise is not None and (
            channel.dimension in (*_FLOWS, "speed") or channel.traits.meters_flow
        ):
            typical = typical._replace(relative_noise=flow_noise * (channel.traits.meters_flow or 1))
        error = SensorError(draw, noise=typical.noise, relative_noise=typical.relative_noise)
        if self._settings.errors == "typical":
            error.offset = draw.gauss(0.0, typical.offset)
            return error
        absolute, relative = channel.errors
        error.offset, error.gain = draw.gauss(0.0, absolute), draw.gauss(0.0, relative)
        if channel.dimension == "temperature" and not channel.relative_to:
            unit = channel.reading_unit or ""
            error.zero = linear(unit if dimension_of(unit) == "temperature" else "degC", "temperature")[1]
            if channel.instrument:
                shared = self._rig.instruments[channel.instrument].shared_uncertainty
                error.offset += self._draw("instrument", channel.instrument).gauss(0.0, shared)
        return error


def _with_unit(channel: Channel, terminal_unit: str) -> Channel:
    """Where the rig file does not say what a channel measures, its instrument may."""
    if channel.dimension != "number" or channel.reading_unit or not terminal_unit:
        return channel
    # A plain copy would keep the dimension that the channel has cached.
    fields: dict[str, Any] = dict(channel) | {"unit": terminal_unit}
    return Channel.model_construct(**{key: fields[key] for key in Channel.model_fields})


def _middle_of_range(channel: Channel) -> float:
    unit = channel.reading_unit or si_unit(channel.dimension)
    ends = channel.range_in(unit) or (channel.transmitter.ends if channel.transmitter else None)
    if ends is None:
        return 0.0
    scale, offset = channel.reading_to_si(unit)
    return sum(ends) / 2 * scale + offset

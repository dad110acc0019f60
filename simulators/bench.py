"""A model with its heaters, air supply and room, kept up with a clock."""

import heapq
import math
import threading
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import count

from instruments.clock import Clock
from simulators.actuators import BACK_PRESSURE_LAG, FAN_LAG, STEAM_LAG, AirSupply, Heater, Lag
from simulators.conditioners import Bath, Preheater
from simulators.flaws import Flaws, HeatPath
from simulators.models import gas
from simulators.models.base import STEAM_TEMPERATURE, Conditions, Place, ThermalModel
from simulators.room import Room

_CALM_STEP, _CALM_INPUTS, _CALM_WALL = 1.4, 0.01, 0.001
"""Seconds between steps, while the flow, the powers and the wall's rise change by less than these shares."""
_CALM_INLET = 0.005
"""K/s."""


@dataclass
class Fittings:
    """What a rig has round its test section. A `*_level` is where that part has been told to go."""

    heaters: list[Heater]
    air: AirSupply
    guard_heaters: list[Heater] = field(default_factory=list)
    max_speed: float = 0.0
    fan_level: float = 0.0
    steam_level: float = 0.0
    back_pressure_level: float | None = None
    zone_ends: tuple[float, ...] = ()
    """Where each of several heaters ends along a duct."""
    conditioner: Preheater | Bath | None = None
    specific_heat: float = 1007.0
    """Of the stream, for a preheater."""
    flaws: Flaws = field(default_factory=Flaws)

    def all_heaters(self) -> list[Heater]:
        preheaters = [self.conditioner.heater] if isinstance(self.conditioner, Preheater) else []
        return self.heaters + self.guard_heaters + preheaters


class Bench:
    """Time passes only when someone looks or turns a knob, and never backwards.

    Flow and power follow the clock exactly. The heat equation is stepped once `model.resolution` has gone
    by, with their means over the step, so that no energy is lost and temperatures are at most that old.
    A calm rig waits for `_CALM_STEP`.
    """

    def __init__(self, model: ThermalModel, fittings: Fittings, room: Room, clock: Clock) -> None:
        self.model, self.fittings = model, fittings
        self.lock = threading.RLock()
        self._room, self._clock = room, clock
        self._start = clock.now()
        self.elapsed = self._stepped_at = 0.0
        self.peak_wall = self._hottest = model.hottest_wall()
        self._speed = Lag(FAN_LAG, fittings.fan_level * fittings.max_speed)
        self._steam = Lag(STEAM_LAG)
        self._back_pressure = Lag(BACK_PRESSURE_LAG)
        self._resistance_to_air = 0.0
        heaters = fittings.heaters + fittings.guard_heaters
        self._paths = [
            (
                heater,
                HeatPath(fittings.flaws.heater_lag, fittings.flaws.dead_time),
                place < len(fittings.heaters),
            )
            for place, heater in enumerate(heaters)
        ]
        self._sums = [0.0] * (2 + len(heaters))
        self._calm_step = max(model.resolution, _CALM_STEP)
        self._calm_rates: list[float] = []
        """Those of the last step, for as long as nothing has moved since."""
        self._due: list[tuple[float, int, Callable[[], None]]] = []
        self._tickets = count()

    def schedule(self, elapsed: float, action: Callable[[], None]) -> None:
        """Do something at that many seconds from the start, even if nobody looks until later."""
        with self.lock:
            heapq.heappush(self._due, (elapsed, next(self._tickets), action))

    def catch_up(self, exactly: bool = False) -> None:
        """Call with the lock held. `exactly` brings the temperatures right up to the present too."""
        now, began = self._clock.now() - self._start, self.elapsed
        while True:
            while self._due and self._due[0][0] <= self.elapsed:
                heapq.heappop(self._due)[2]()
                began, self._calm_rates = self.elapsed, []
            if self.elapsed >= now:
                break
            until = now
            if self._due or now - self._stepped_at > self.model.resolution:
                # Nothing was changed during a long wait, so its later steps can grow.
                longest = max(1.6 * self._step, 0.03 * (self.elapsed - began))
                until = min(now, self._stepped_at + longest, self._due[0][0] if self._due else math.inf)
            self._run_fittings(until - self.elapsed)
            self.elapsed = until
            if until - self._stepped_at >= self._step:
                self._step_model()
        if exactly and self.elapsed - self._stepped_at > 1e-6:
            self._step_model()

    @property
    def _step(self) -> float:
        return self._calm_step if self._calm_rates else self.model.resolution

    def _run_fittings(self, dt: float) -> None:
        parts, air, speed, calm = self.fittings, self.fittings.air, self._speed.value, self._calm_rates
        if parts.conditioner:
            parts.conditioner.step(dt, air.flow * parts.specific_heat)
        if (parts.max_speed or speed) and (air.lost or not air.stuck):
            speed = self._speed.follow(0.0 if air.lost else parts.fan_level * parts.max_speed, dt)
        rates = [air.advance(dt, self.model.conditions.room_pressure, self._resistance_to_air), speed]
        ratio = self.model.resistance_ratio()
        for heater, path, is_main in self._paths:
            rates.append(path.carry(heater.power(ratio if is_main else 1.0), dt))
        for place, rate in enumerate(rates):
            self._sums[place] += rate * dt
            if calm and abs(rate - calm[place]) > _CALM_INPUTS * calm[place]:
                self._calm_rates = []

    def _step_model(self) -> None:
        dt = self.elapsed - self._stepped_at
        self._steam.follow(self.fittings.steam_level, dt)
        self._back_pressure.follow(self.fittings.back_pressure_level or 0.0, dt)
        flow, speed, *powers = rates = [total / dt for total in self._sums]
        flaws = self.fittings.flaws
        acting = self._conditions(powers, flow, speed, flaws.slug_ratio(self.elapsed))
        inlet_moved = abs(acting.inlet_temperature - self.model.conditions.inlet_temperature)
        # To the heat equation, more heat capacity everywhere is the same as less time.
        self.model.step(dt / flaws.capacity_ratio, acting)
        flaws.mains.advance(dt)
        flaws.supply.advance(dt)
        self._stepped_at, self._sums = self.elapsed, [0.0] * len(self._sums)
        before, self._hottest = self._hottest, self.model.hottest_wall()
        self.peak_wall, rise = max(self.peak_wall, self._hottest), self._hottest - acting.inlet_temperature
        is_calm = abs(self._hottest - before) * _CALM_STEP < _CALM_WALL * abs(rise) * dt
        self._calm_rates = rates if is_calm and inlet_moved < _CALM_INLET * dt else []
        self._resistance_to_air = self.model.resistance_to_air()

    def _conditions(self, powers: list[float], flow: float, speed: float, slug: float = 1.0) -> Conditions:
        """`powers` are the heaters', and then the guards'."""
        parts, room = self.fittings, self._room.temperature(self.elapsed)
        heaters, supply = powers[: len(parts.heaters)], self._supply_temperature()
        power = sum(heaters)
        zones = zip(parts.zone_ends, heaters, strict=False) if parts.zone_ends and power else None
        return Conditions(
            power=power,
            guard_powers=tuple(powers[len(heaters) :]),
            zones=tuple((end, each / power) for end, each in zones) if zones else (),
            h_ratio=parts.flaws.h_ratio * slug,
            steam=self._steam.value,
            flow=flow,
            speed=speed,
            back_pressure_level=None
            if self.fittings.back_pressure_level is None
            else self._back_pressure.value,
            inlet_temperature=parts.conditioner.outlet(supply) if parts.conditioner else supply,
            room_temperature=room,
            room_pressure=self._room.pressure(self.elapsed),
        )

    def conditions(self) -> Conditions:
        """At this instant, with the film coefficient at its mean."""
        return self._conditions(self._powers(), self.fittings.air.flow, self._speed.value)

    def _powers(self) -> list[float]:
        ratio = self.model.resistance_ratio()
        return [heater.power(ratio if is_main else 1.0) for heater, _, is_main in self._paths]

    def _supply_temperature(self) -> float:
        source = self._room.temperature if self.model.in_tunnel else self._room.supply_temperature
        return source(self.elapsed) + self.fittings.flaws.inlet.offset(self.elapsed)

    def heater_power(self) -> float:
        ratio = self.model.resistance_ratio()
        return sum(heater.power(ratio) for heater in self.fittings.heaters)

    def jump_to_steady(self, conditions: Conditions, wall_temperature: float | None = None) -> None:
        """Put the model in a steady state at once, and set every fitting to match it."""
        parts = self.fittings
        self.model = self.model.settled(conditions, wall_temperature)
        self.peak_wall = max(self.peak_wall, self.model.hottest_wall())
        steady = self.model.conditions
        ratio = self.model.resistance_ratio()
        for heater in parts.heaters:
            heater.set_power(steady.power / len(parts.heaters), ratio)
        for heater, power in zip(parts.guard_heaters, steady.guard_powers, strict=False):
            heater.set_power(power)
        for (_, path, _), power in zip(self._paths, self._powers(), strict=True):
            path.jump(power)
        self._resistance_to_air = self.model.resistance_to_air()
        parts.air.start_at(steady.flow, steady.room_pressure, self._resistance_to_air)
        self._speed.value = steady.speed
        parts.fan_level = steady.speed / parts.max_speed if parts.max_speed else 0.0
        self._steam.value = parts.steam_level = steady.steam
        parts.back_pressure_level = steady.back_pressure_level
        self._back_pressure.value = steady.back_pressure_level or 0.0
        self._stepped_at, self._sums = self.elapsed, [0.0] * len(self._sums)

    def true_value(self, role: str, place: Place) -> float:
        """What a perfect sensor of that role shows. NaN for a role that means nothing here."""
        own = self.model.read(role, place)
        if own is not None:
            return own
        now, parts = self.model.conditions, self.fittings
        match role:
            case "mass_flow":
                return parts.air.flow
            case "volume_flow":
                fluid, at_meter = self.model.fluid, self.true_value("meter_temperature", place)
                return parts.air.flow / float(
                    fluid.density(*fluid.nearest(at_meter, self.model.inlet_pressure()))
                )
            case "heater_power":
                return self.heater_power()
            case "heater_voltage":
                return parts.heaters[0].voltage(self.model.resistance_ratio())
            case "heater_current":
                volts = self.true_value("heater_voltage", place)
                return self.heater_power() / volts if volts else 0.0
            case "guard_power":
                return sum(heater.power() for heater in parts.guard_heaters)
            case "guard_voltage":
                return parts.guard_heaters[place.part].voltage()
            case "guard_current":
                guard = parts.guard_heaters[place.part]
                return guard.voltage() / guard.resistance()
            case "inlet_temperature" if self.model.open_jet:
                return self._throat().recovery_temperature
            case "meter_temperature" if parts.conditioner:
                return self._supply_temperature()
            case "zone_power":
                return parts.heaters[place.part].power(self.model.resistance_ratio())
            case "preheater_power" if isinstance(parts.conditioner, Preheater):
                return parts.conditioner.heater.power()
            case "inlet_temperature" | "outlet_temperature" | "meter_temperature":
                return now.inlet_temperature
            case "ambient_temperature":
                return now.room_temperature
            case "steam_temperature":
                reach = min(20 * now.steam, 1.0)
                return reach * STEAM_TEMPERATURE + (1 - reach) * self.model.mean_wall()
            case "meter_pressure":
                return parts.air.pressure(now.room_pressure)
            case "ambient_pressure":
                return now.room_pressure
            case "plenum_pressure":
                return self._throat().total_pressure
            case "inlet_pressure" | "outlet_pressure":
                return self._throat().pressure
            case "pitot_head":
                throat = self._throat()
                return throat.total_pressure - throat.pressure
            case "air_speed":
                return self._speed.value
            case "relative_humidity":
                return now.humidity
            case "pressure_drop" | "condensate_flow":
                return 0.0
        return self.model.mean_wall() if role.endswith("_temperature") else math.nan

    def _throat(self) -> gas.Throat:
        return gas.throat(replace(self.model.conditions, speed=self._speed.value), self.model.open_jet)

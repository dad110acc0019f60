"""All of a rig's loops together: targets and observations in, output levels out. No I/O and no clock."""

import math
from collections.abc import Mapping

from daq.control.air import AirLoop, BackPressureLoop
from daq.control.heat import GuardLoop, Plant, Stall, WallLoop
from daq.control.offset import Offset
from daq.control.targets import Targets
from daq.observation import Observation
from daq.rig import AIR_ROLES, Output, Rig
from reduction.reducer import Reducer

_ROOM = 295.0
_FASTEST_RISE = 25.0
_UNKNOWN_CAPACITY = 500.0
_SLOWEST_WALL = 3000.0
_AIR_TOLERANCE = 0.015
_POWER_TOLERANCE = 0.01
_WALL_TOLERANCE = 0.005
_REYNOLDS_TOLERANCE = 0.02


class Controller:
    def __init__(self, rig: Rig, reducer: Reducer, levels: Mapping[str, float]) -> None:
        self._rig, self._reducer = rig, reducer
        self.heater = rig.output_with_role("heater")
        self.air_output = rig.output_with_role(*AIR_ROLES)
        self.air = (
            AirLoop(self.air_output, levels.get(self.air_output.name, 0.0)) if self.air_output else None
        )
        valve = rig.output_with_role("back_pressure_valve")
        self._back = {valve.name: BackPressureLoop(valve, levels.get(valve.name, 0.0))} if valve else {}
        main_size = self.heater.max_power if self.heater else None
        self._guards = {
            guard.name: GuardLoop((guard.max_power or 1.0) / (main_size or guard.max_power or 1.0))
            for guard in rig.outputs_with_role("guard_heater")
        }
        self._wall, self._stall = WallLoop(), Stall()
        own = self.heater.heat_capacity if self.heater else None
        self._capacity = own or (rig.section.heat_capacity() if rig.section else None) or _UNKNOWN_CAPACITY
        self._fastest = min(
            [_FASTEST_RISE, *(0.4 * level for level in _upper_levels(rig, "temperature", True))]
        )
        self._power_limit = min([math.inf, *(0.97 * level for level in _upper_levels(rig, "power", False))])
        self._air_measured = rig.reads_by_itself(rig.air_channels)
        self._power_measured = rig.reads_by_itself(rig.power_channels)
        self.targets = Targets()
        self.air_target = 0.0
        self.heat_on = False
        self.power = 0.0
        """What the heater is asked for, in W."""
        self._delivered = 1.0
        """The heater's measured power over its nominal one."""
        self._conductance = 1.0
        self._offsets: dict[str, Offset] = {}
        self._before: Observation | None = None
        self._at_most = False
        self.still_air = False
        """Whether heat is going into still air, and so is held under `no_flow_power`."""

    def aim(self, targets: Targets, seen: Observation, still_air: bool = False) -> None:
        """Go for new targets. The air moves at once; the heat only while `heat_on` is set."""
        self.targets = targets
        self._offsets.clear()
        self._wall.restart()
        self._stall = Stall()
        self.still_air = still_air
        air = targets.flow or targets.speed or 0.0
        if targets.reynolds:
            air = self._reducer.flow_for_reynolds(
                targets.reynolds,
                targets.reynolds_basis,
                _inlet(seen),
                targets.wall_temperature,
                targets.power,
            )
        self._aim_air(air, seen)

    def heat_off(self) -> None:
        self.heat_on = self.still_air = False

    def learn(self, seen: Observation) -> None:
        """The rig is steady: let the points to come start from what it took."""
        if self.air:
            self.air.learn(seen.air)
        excess, power = seen.wall - _inlet(seen), seen.power if math.isfinite(seen.power) else self.power
        if self.heater and self.heater.manual and excess > 1 and power > 0:
            self._wall.correction = power / excess / self._conductance
            self._delivered = power / max(self.heater.power(self.heater_level()), 1e-9)

    def trim_reynolds(self, seen: Observation) -> bool:
        """Move the flow if the live Reynolds number is off its target. Returns whether it moved."""
        share = seen.result(f"Re_{self.targets.reynolds_basis}") / (self.targets.reynolds or math.nan)
        if not (self.air and self._air_measured and _REYNOLDS_TOLERANCE < abs(share - 1) < 0.5):
            return False
        if self.air.wide_open and share < 1:
            return False
        self.air.learn(seen.air)
        self._aim_air(seen.air / share, seen)
        return True

    @property
    def off_target(self) -> str | None:
        """What has not yet reached its target, and can still do so."""
        held = self.shortfalls
        waiting = [name for name, offset in self._offsets.items() if offset.side and name not in held]
        if not all(loop.settled for loop in self._back.values()):
            waiting.append("back pressure")
        return waiting[0] if waiting else None

    @property
    def shortfalls(self) -> dict[str, str]:
        """The targets that are out of reach, each with the reason."""
        reasons, sides = {}, {name: offset.side for name, offset in self._offsets.items()}
        if self.air and self.air.wide_open and sides.get("air") == 1:
            reasons["air"] = "the air supply cannot reach the target"
        if self._at_most and sides.get("power") == 1:
            reasons["power"] = "the heater cannot reach the target power"
        if self.heat_on and self._stall.found and (side := sides.get("wall temperature")):
            reasons["wall temperature"] = (
                "the heater cannot reach the target wall temperature"
                if side == 1
                else "the wall is above its target with the heater off"
            )
        return reasons

    def suggested_power(self, seen: Observation) -> float:
        """The steady power for the targets, by what the points so far have shown."""
        if self.targets.wall_temperature is None:
            return min(self.targets.power or 0.0, self._most_power())
        excess = max(self.targets.wall_temperature - _inlet(seen), 0.0)
        return min(self._wall.correction * self._conductance * excess, self._most_power())

    def heater_level(self) -> float:
        return self.heater.level_for(self.power / self._delivered) if self.heater else 0.0

    def update(self, seen: Observation, seconds: float) -> dict[str, float]:
        """The level for each output that an instrument drives."""
        levels = {}
        if self.air and self.air_output and not self.air_output.manual:
            if self._air_measured and self.air_target:
                self.air.update(seen.air, seconds)
                self._note("air", (1 - seen.air / self.air_target) / _AIR_TOLERANCE, seconds)
            levels[self.air_output.name] = self.air.level
        for name, loop in self._back.items():
            if self._rig.outputs[name].instrument:
                loop.update(seen.result("mach_exit") if self.air_target else 0.0, seconds)
                levels[name] = loop.level
        if self.heater and not self.heater.manual:
            self.power = self._heater_power(self.heater, seen, seconds) if self.heat_on else 0.0
            levels[self.heater.name] = self.heater_level()
        for name, guard in self._guards.items():
            output = self._rig.outputs[name]
            levels[name] = self._guard_level(output, guard, seen, seconds) if self.heat_on else 0.0
        if steam := self._rig.output_with_role("steam_valve"):
            levels[steam.name] = float(self.heat_on and self.targets.steam)
        self._before = seen
        return levels

    def _aim_air(self, air: float, seen: Observation) -> None:
        self.air_target = air if math.isfinite(air) else 0.0
        if self.air:
            self.air.aim(self.air_target)
        flow = self.air_target if self.air else (seen.air if seen.air > 0 else 0.0)
        wall = self.targets.wall_temperature or _inlet(seen) + 100
        expected = (
            self._reducer.expected_conductance(flow, wall, _inlet(seen)) if self._rig.section else math.nan
        )
        least = self._capacity / _SLOWEST_WALL
        self._conductance = max(expected, least) if math.isfinite(expected) else self._capacity / 100

    def _plant(self, seen: Observation) -> Plant:
        conductance = self._wall.correction * self._conductance
        # While the air is on its way to a new flow, the wall loses heat by the flow that there is.
        share = seen.air / self.air_target if self.air_target and self._air_measured else math.nan
        if abs(share - 1) > 0.03:
            conductance *= max(share, 0.05) ** 0.8
        return Plant(self._capacity, conductance, self._rig.scan.interval)

    def _most_power(self) -> float:
        assert self.heater
        most = min(self.heater.power(1.0) * self._delivered, self._power_limit)
        return min(most, self.heater.no_flow_cap) if self.still_air else most

    def _heater_power(self, heater: Output, seen: Observation, seconds: float) -> float:
        self._trim_delivery(heater, seen, seconds)
        most, target = self._most_power(), self.targets.wall_temperature
        if target is None:
            wanted = self.targets.power or 0.0
            if wanted and self._power_measured:
                self._note("power", (1 - seen.power / wanted) / _POWER_TOLERANCE, seconds)
            self._at_most = wanted > most and self.power >= 0.99 * most
            return min(wanted, most, self._power_for_fastest_rise(seen, seconds))
        if math.isnan(seen.wall):
            return self.power
        inlet = _inlet(seen)
        self._note(
            "wall temperature", (target - seen.wall) / max(_WALL_TOLERANCE * (target - inlet), 0.3), seconds
        )
        power = self._wall.power(self._plant(seen), target, seen.wall, inlet, seconds, most, self._fastest)
        self._stall.update(not 0 < power < 0.95 * most, target - seen.wall, seconds)
        return power

    def _power_for_fastest_rise(self, seen: Observation, seconds: float) -> float:
        """A step of 12 kW would heat a thin tube at 100 K/s, and look to the limits like a loss of air."""
        if not self._rig.with_role("wall_temperature"):
            return math.inf
        rise = (seen.wall - self._before.wall) / seconds if self._before else 0.0
        if math.isnan(rise):
            return self.power
        return max(self.power + 0.4 * self._capacity * (self._fastest - rise) * min(seconds, 1.0), 0.0)

    def _trim_delivery(self, heater: Output, seen: Observation, seconds: float) -> None:
        """Learn the heater's true power for its level, while the measured power is at rest."""
        before = self._before.power if self._before else math.nan
        # The meter's zero spoils a very low reading, but a power that was asked for must still be reached.
        least = 0.0 if self.targets.power else 1e-3 * heater.power(1.0)
        if self._power_measured and self.power > least and abs(seen.power - before) < 0.02 * before:
            ratio = min(max(seen.power / self.power, 0.8), 1.25)
            self._delivered = min(max(self._delivered * ratio ** (0.5 * seconds / (seconds + 3)), 0.4), 2.5)

    def _guard_level(self, output: Output, loop: GuardLoop, seen: Observation, seconds: float) -> float:
        names = output.senses or self._rig.with_role("guard_temperature")
        good = [value for name in names if math.isfinite(value := seen.values[self._rig.index[name]])]
        error = seen.wall - sum(good) / len(good) if good else math.nan
        if output.instrument and self.targets.heats:
            self._note(output.name, error / max(_WALL_TOLERANCE * (seen.wall - _inlet(seen)), 0.3), seconds)
        most = output.no_flow_cap if self.still_air else output.power(1.0)
        return output.level_for(loop.power(self._plant(seen), self.power, error, seconds, most))

    def _note(self, name: str, error: float, seconds: float) -> None:
        """`error` is the target less the value, in tolerances."""
        if math.isfinite(error):
            self._offsets.setdefault(name, Offset(error)).add(error, seconds)


def _inlet(seen: Observation) -> float:
    return seen.inlet if math.isfinite(seen.inlet) else _ROOM


def _upper_levels(rig: Rig, dimension: str, rate: bool) -> list[float]:
    """The trip levels that control must stay clear of."""
    return [
        limit.trip_above
        for limit in rig.limits.values()
        if (limit.dimension, limit.rate) == (dimension, rate)
        and limit.trip_above is not None
        and not any(rig.channels[name].role == "guard_power" for name in limit.channels)
    ]

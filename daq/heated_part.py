"""What the rig file leads one to expect of the part that a heater warms.

Control and protection start from it.
"""

import math

from daq.observation import Observation
from daq.rig import Output, Rig
from daq.rig.checks import protects_the_wall, trip_level
from reduction.reducer import Reducer

ROOM = 295.0
_UNKNOWN_CAPACITY = 500.0
_PREHEATER_SECONDS_PER_KELVIN = 0.1
"""A preheater's heat capacity over its greatest power: bare, it would warm by 10 K/s."""
_SLOWEST = 6000.0
"""Seconds. No part is taken to lose its heat more slowly than this."""
_USUAL_RANGE = 300.0


class HeatedPart:
    """One lump: capacity dT/dt = power - conductance (T - surroundings), in J/K, W and W/K."""

    def __init__(self, rig: Rig, reducer: Reducer, output: Output) -> None:
        self.output, self._reducer, self.fluid = output, reducer, reducer.fluid
        limited = [
            name for each in rig.limits.values() if protects_the_wall(rig, each) for name in each.channels
        ]
        self.senses = rig.senses(output) or limited
        self.places = [rig.index[name] for name in self.senses]
        self.trip_level = trip_level(rig, self.senses)
        self.on_section = not output.traits.heats_inlet
        """Whether it is cooled by the stream that comes in. A preheater makes that stream."""
        self.is_described = bool(rig.section or not self.on_section)
        """Whether the file gives enough to say how hot a power will make it."""
        self.is_alone = output.traits.is_main_heater and len(rig.outputs_with_role("heater")) == 1
        main_power = sum(each.power(1.0) for each in rig.outputs_with_role("heater"))
        self.share = output.power(1.0) / (main_power or output.power(1.0))
        """Its size over that of the whole section."""
        self._holds_mean_wall = (
            output.traits.is_main_heater and not output.senses and bool(rig.senses(output))
        )
        whole = rig.section.heat_capacity() if rig.section else _UNKNOWN_CAPACITY
        usual = self.share * whole if self.on_section else _PREHEATER_SECONDS_PER_KELVIN * output.power(1.0)
        self.capacity = output.heat_capacity or usual
        self._known = (math.nan, math.nan, math.nan)

    def temperature(self, seen: Observation) -> float:
        if self._holds_mean_wall:
            return seen.wall
        return seen.mean(self.places)

    def conductance(self, flow: float, temperature: float, inlet: float) -> float:
        """At a mass flow or a speed. Between calls at like conditions it goes as flow^0.8."""
        if not self.is_described:
            return self.output.power(1.0) / min(self.trip_level - ROOM, _USUAL_RANGE)
        flow = max(flow, 0.0)
        known_flow, known_temperature, known = self._known
        if not (abs(flow - known_flow) <= 0.1 * flow and abs(temperature - known_temperature) < 5):
            if self.on_section:
                known = self.share * self._reducer.expected_conductance(flow, temperature, inlet)
            else:
                known = flow * float(self.fluid.cp(inlet))
            known_flow = flow
            self._known = (flow, temperature, known)
        expected = known * (flow / known_flow) ** 0.8 if flow else known
        return max(self.capacity / _SLOWEST, expected if math.isfinite(expected) else self.capacity / 100)

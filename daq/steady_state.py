"""What a rig should read at its set-points, by its section's correlations. There is no simulation in time.

The reduction is run backwards: the readings are moved until it gives the correlation's h and f. So each
kind of section, with its wall drop and its losses, needs no second model here.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from daq.heated_part import ROOM
from daq.records import Floats
from daq.rig import Rig
from daq.targets import HEAT_KEYS, Targets
from reduction.arrays import Real, State, first_known, where
from reduction.inputs.case import Case, Layout
from reduction.inputs.roles import Sensor, with_role
from reduction.physics.correlations import Correlation
from reduction.properties.fluids import ATMOSPHERE
from reduction.properties.steam import latent_heat
from reduction.reducer import Reducer

Places = NDArray[np.int_]
_STEAM = 373.15
_MOST_ROUNDS, _CLOSE_ENOUGH, _DAMPING = 40, 1e-4, 0.8
_FREE_ROUNDS = 8
"""After these, a point does not go back to a correlation that it has left: at an edge it would swing."""
_FIRST_RISE = 10.0
"""Kelvins, which boil no liquid."""
_CHOKING = 0.85
"""The exit's Mach number, beyond which its pressure rises above the room's."""
_HEATER_OHMS = 10.0
"""Only to share the power between a voltage and a current, where the file tells no better."""
_ALWAYS = (
    "inlet_temperature",
    "ambient_temperature",
    "ambient_pressure",
    "back_temperature",
    "insulation_inner_temperature",
    "insulation_outer_temperature",
)


class Steady(NamedTuple):
    """Each has an entry for each point, in SI."""

    readings: Floats
    """(points, the rig's channels). NaN for one that no set-point decides."""
    by_role: Mapping[str, Floats]
    """Also for the roles that the rig has no channel of."""
    correlations: list[Correlation | None]
    """What the heat transfer rests on. None is a rough guess, where no correlation covers the point."""


class SteadyState:
    def __init__(self, rig: Rig, reducer: Reducer) -> None:
        self._rig, self._section = rig, reducer.section
        self._sensors, self._steam = reducer.sensors, getattr(reducer.section, "steam", False)
        stream = (
            ("air_speed",)
            if self._section.air_is_speed
            else ("mass_flow", "outlet_pressure", "pressure_drop")
        )
        supply = ("condensate_flow", "steam_temperature") if self._steam else ("heater_power",)
        walls = with_role(self._sensors, "wall_temperature") or [Sensor("wall", "wall_temperature")]
        corners = with_role(self._sensors, "corner_temperature")
        sensors = [Sensor(each.name, each.role, each.x, each.angle) for each in (*walls, *corners)]
        sensors += [Sensor(f" {role}", role) for role in (*_ALWAYS, *stream, *supply)]
        options = reducer.options.model_copy(update={"heat_basis": "electric", "least_difference": 0.0})
        self._model = Reducer(self._section, options, sensors, fluid=rig.fluid)
        # Those made for one regime go before the others.
        known = [each for each in self._model.section_correlations if not each.is_floor]
        known = [each for each in known[::-1] if each.regime] + [each for each in known if not each.regime]
        self._of_heat, self._of_friction = (
            [each for each in known if each.y.startswith("f_") == friction] for friction in (False, True)
        )
        self._layout = Layout(sensors, rig.fluid)
        self._constants = {
            each.role: each.constant() for each in rig.channels.values() if each.role and each.is_constant
        }

    def plain(self, points: Sequence[Targets], inlet: float = ROOM) -> list[Targets]:
        """Each with the power or the wall temperature that its heat flux, rise or difference comes to."""
        found = self.solve(points, inlet).by_role
        return [
            replace(each.unheated, wall_temperature=wall)
            if each.wall_to_fluid
            else replace(each.unheated, power=power)
            for each, wall, power in zip(
                points, found["wall_temperature"].tolist(), found["heater_power"].tolist(), strict=True
            )
        ]

    def net_heat(self, targets: Targets, inlet: float) -> float:
        """The power less its losses, in W."""
        return self.solve([targets], inlet).by_role["net_heat"].item()

    def solve(
        self, points: Sequence[Targets], inlet: float | None = None, pressure: float | None = None
    ) -> Steady:
        """`inlet` serves the points that set none. `pressure` is the outlet's, by default the room's."""
        constants, count = self._constants, len(points)
        room, barometer = (
            constants.get("ambient_temperature", ROOM),
            constants.get("ambient_pressure", ATMOSPHERE),
        )
        inlet = inlet or constants.get("inlet_temperature", room)
        pressure = pressure or constants.get("outlet_pressure", constants.get("inlet_pressure", barometer))
        inlets = np.array([each.inlet_temperature or inlet for each in points])
        wanted = {key: np.array([getattr(each, key) or math.nan for each in points]) for key in HEAT_KEYS}
        wanted["wall_temperature"] = np.array([_wall(each) for each in points]) - inlets
        heated = np.isfinite(list(wanted.values())).any(axis=0)
        reynolds = np.array([each.reynolds or math.nan for each in points])
        flow = np.array([each.flow or each.speed or 0.0 for each in points])
        if np.isfinite(reynolds).any():
            flow = np.fmax(flow, reynolds * self._model.flow_for_reynolds(1e4, T_inlet=inlet) / 1e4)
        rise, warming, corners = np.where(heated, _FIRST_RISE, 0.0), np.zeros(count), np.zeros(count)
        chosen = np.zeros(count, dtype=int)
        power = rise * self._rough_conductance(flow, inlets + rise, inlets, heated)
        drop, outlet = np.full(count, math.nan), np.full(count, pressure)
        valve = self._rig.output_with_role("back_pressure_valve")
        for number in range(_MOST_ROUNDS):
            roles = self._by_role(inlets, rise, flow, power, room, barometer)
            roles |= {"pressure_drop": drop, "outlet_pressure": outlet}
            roles["corner_temperature"] = inlets + rise + corners
            with np.errstate(all="ignore"):
                rows = self._readings(self._model.sensors, roles, warming)
                state = self._model.compute(Case(self._layout, self._model.options, rows))
                off, chosen = _deviation(state, self._of_heat, chosen * (number > _FREE_ROUNDS))
                off = (1 + off) / self._section.expected_share() - 1
                corners = np.nan_to_num(self._section.expected_corner_excess(state)) + np.zeros(count)
                rough = heated & np.isnan(off)
                change = _DAMPING * np.clip(off, -0.5, 2.0) * _get(state, "dT")
                guess = power / self._rough_conductance(flow, inlets + rise, inlets, rough)
                change = np.where(rough, guess - rise, np.nan_to_num(change))
                heat = np.fmin(_get(state, "Q_net"), power)
                warming = np.nan_to_num(_get(state, "T_outlet_used") - inlets)
                reached = {
                    "power": power,
                    "wall_temperature": _get(state, "T_wall") - inlets + change,
                    "heat_flux": heat / _get(state, "S" if "S" in state else "base_area"),
                    "temperature_rise": warming,
                    "wall_to_fluid": _get(state, "wall_excess") + change,
                }
                scale = _ratio(np.fmax.reduce([wanted[key] / reached[key] for key in HEAT_KEYS]))
                now = [_get(state, f"Re_{each.reynolds_basis}") + np.zeros(count) for each in points]
                more_flow = _ratio(reynolds / np.diagonal(now))
                before, drop = drop, self._next_drop(state, drop, count)
                choked = _ratio(_get(state, "mach_exit") / (valve.max_mach if valve else _CHOKING))
                moves = [change / rise, scale - 1, more_flow - 1, drop / before - 1]
            rise, power, flow = (rise + change) * scale, power * scale, flow * more_flow
            outlet = np.fmax(outlet * choked, pressure)
            if number and not (np.abs(moves) > _CLOSE_ENOUGH).any():
                break
        roles |= self._other_roles(roles, state)
        readings = self._readings(self._sensors, roles | constants, warming)
        inside = [each.applies(state) & np.ones(count, dtype=bool) for each in self._of_heat]
        used = [
            self._of_heat[which] if which < len(inside) and inside[which][place] else None
            for place, which in enumerate(chosen.tolist())
        ]
        mean = first_known(where(heated, _get(state, "T_wall")), roles["wall_temperature"])
        return Steady(readings, roles | {"wall_temperature": mean}, used)

    def _rough_conductance(self, flow: Floats, wall: Floats, inlet: Floats, needed: Real) -> Floats:
        points = zip(flow.tolist(), wall.tolist(), inlet.tolist(), needed.tolist(), strict=True)
        return np.array(
            [self._model.expected_conductance(*each) if is_needed else 1.0 for *each, is_needed in points]
        )

    def _next_drop(self, state: State, drop: Floats, count: int) -> Floats:
        """A duct's. Between the ranges of its correlations, f is Blasius's or 16/Re, whichever is more."""
        if "dp_friction" not in state:
            return drop
        off, _ = _deviation(state, self._of_friction, np.zeros(count, dtype=int))
        usual = np.fmax(0.079 * state["Re_bulk"] ** -0.25, 16 / state["Re_bulk"])
        off = np.where(np.isnan(off), state["f_bulk"] / usual - 1, off)
        dynamic = state["G"] ** 2 / self._rig.fluid.density(state["T1"], state["p"])
        start = np.fmax(np.fmin(2 * drop, 10 * state["p"]), dynamic)
        moved: Floats = np.where(np.isnan(off), start, drop - state["dp_friction"] * off / (1 + off))
        return np.where(state["G"] > 0, np.fmax(moved, drop / 3), 0.0)

    def _by_role(
        self, inlet: Floats, rise: Floats, flow: Floats, power: Floats, room: float, barometer: float
    ) -> dict[str, Floats]:
        """Insulation is taken to span the whole difference from the wall to the room."""
        wall, ones = inlet + rise, np.ones(len(inlet))
        hot = ("wall_temperature", "guard_temperature", "insulation_inner_temperature")
        return {
            **dict.fromkeys(hot, wall),
            **dict.fromkeys(("inlet_temperature", "meter_temperature", "reference_temperature"), inlet),
            **dict.fromkeys(
                ("ambient_temperature", "back_temperature", "insulation_outer_temperature"), room * ones
            ),
            **dict.fromkeys(("mass_flow", "air_speed"), flow),
            "ambient_pressure": barometer * ones,
            "steam_temperature": wall,
            "heater_power": power,
            "condensate_flow": power / latent_heat(wall),
        }

    def _other_roles(self, roles: Mapping[str, Floats], state: State) -> dict[str, Floats]:
        """Those that follow from the state. They do not change it."""
        fluid, inlet, wall = self._rig.fluid, roles["inlet_temperature"], roles["wall_temperature"]
        ones, heater = np.ones(len(inlet)), self._rig.output_with_role("heater")
        ohms = (
            heater.signal(1.0) ** 2 / heater.power(1.0)
            if heater and "current_limit" in heater.wiring
            else _HEATER_OHMS
        )
        stream = _get(state, "T_air") * ones
        with np.errstate(all="ignore"):
            upstream = np.fmax(_get(state, "p1"), _get(state, "p")) * ones
            density = fluid.density(inlet, upstream)
            head = _get(state, "head") if "head" in state else _get(state, "G") ** 2 / (2 * density)
            tank = _get(state, "T_outlet_used") - roles["ambient_temperature"]
            tank *= getattr(self._section, "tank_conductance", 0.0) / (
                roles["mass_flow"] * fluid.cp(inlet, upstream)
            )
        return {
            "outlet_temperature": np.maximum(_get(state, "T_outlet_used") - np.nan_to_num(tank), inlet),
            "fin_temperature": stream
            + (wall - stream) * np.nan_to_num(_get(state, "fin_efficiency"), nan=1.0),
            "net_heat": _get(state, "Q_net") * ones,
            "margin_temperature": wall,
            "volume_flow": roles["mass_flow"] / density,
            "heater_voltage": np.sqrt(roles["heater_power"] * ohms),
            "heater_current": np.sqrt(roles["heater_power"] / ohms),
            "guard_power": 0 * ones,
            "relative_humidity": 0 * ones,
            "inlet_pressure": upstream,
            "meter_pressure": upstream,
            "plenum_pressure": upstream + head,
            "pitot_head": head * ones,
        }

    def _readings(
        self, sensors: Sequence[Sensor], roles: Mapping[str, Floats | float], warming: Floats
    ) -> Floats:
        """At an even heat flux, the wall rises along the section as the fluid does."""
        span, columns = self._section.heated_span(), []
        for sensor in sensors:
            column = roles.get(sensor.role or "", math.nan) + 0 * warming
            if span and sensor.traits.on_wall and sensor.x is not None and not self._steam:
                column += warming * ((sensor.x - span[0]) / (span[1] - span[0]) - 0.5)
            columns.append(column)
        return np.array(columns).reshape(len(sensors), len(warming)).T


def _deviation(state: State, known: Sequence[Correlation], first: Places) -> tuple[Floats, Places]:
    """From the first correlation that serves each point, from its `first` on, and the place of that one."""
    off, chosen = np.full(len(first), math.nan), np.full(len(first), len(known))
    for place, each in enumerate(known):
        found = state[each.result_key]
        if each.needed:
            found = where(each.needed(state), state[each.y] / each.curve(state[each.x], state) - 1, found)
        taken = np.isnan(off) & np.isfinite(found) & (first <= place)
        off, chosen = np.where(taken, found, off), np.where(taken, place, chosen)
    return off, chosen


def _wall(targets: Targets) -> float:
    zones = [temperature for _, temperature in targets.zones]
    return (
        _STEAM
        if targets.steam
        else targets.wall_temperature or (sum(zones) / len(zones) if zones else math.nan)
    )


def _get(state: State, key: str) -> Floats:
    """A kind of section need not have every result."""
    return np.asarray(state.get(key, math.nan), dtype=float)


def _ratio(ratio: Floats) -> Floats:
    """Held to a step that the next round can still reduce. What is not known does not move."""
    return np.where(ratio > 0, np.clip(ratio, 0.3, 3.0), 1.0)

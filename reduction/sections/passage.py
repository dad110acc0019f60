"""What ducts and muffs share: metered air through a heated passage, and its heat balance."""

import math
from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from reduction.arrays import NAN, Real, State, anywhere, first_known, known, unknown, where
from reduction.case import Case
from reduction.flags import (
    POWER,
    Flag,
    Need,
    difference_flags,
    loss_flags,
    need,
    property_flags,
)
from reduction.properties import air
from reduction.results import ResultInfo, describe
from reduction.sections.base import Section
from reduction.units.message import Quantity, message

TURBULENT = 10_000.0
_SHARE_OF_WALL = {"bulk": 0.0, "film": 0.5, "surface": 1.0}
_SUPPLY_ROLES = ("heater_power", "heater_voltage", "heater_current", "condensate_flow")
_LAMINAR = 2300.0
_HOTTEST_WALL = 1500.0
_STILL = 10.0
"""Below this Reynolds number the air counts as standing still."""
_LEAST_RISE = 0.2
"""Kelvin. Heat that could not warm the air by this much counts as none."""


class Passage(Section):
    """A section through which all the metered air flows."""

    baseline_axis: ClassVar[str] = "Re_bulk"
    distrusts_slow_outlet: ClassVar[bool] = False
    """Whether heat_basis = "auto" takes the heater's heat below Re 10,000."""

    @property
    def steam(self) -> bool:
        raise NotImplementedError

    def _passage(self) -> tuple[float, float]:
        """The flow area and the hydraulic diameter."""
        raise NotImplementedError

    def _surface_conductance(self, h: float) -> float:
        """W/K from the measured wall to the air beside it."""
        raise NotImplementedError

    @property
    def h_key(self) -> str:
        return "h"

    def describe(self) -> dict[str, ResultInfo]:
        return (
            describe("ratio", balance=("Heat balance", "balance"))
            | describe(
                "power",
                Q=("Heat that counts", "Q"),
                Q_air=("Heat taken by the air", "Q_air"),
                Q_net=("Heat supplied less loss", "Q_net"),
                Q_loss=("Heat lost to the room", "Q_loss"),
            )
            | super().describe()
            | describe(
                "temperature",
                T_bulk=("Bulk air temperature", "T_b"),
                T_outlet_used=("Outlet temperature that counts", "T₂"),
            )
            | describe("temperature_difference", wall_excess=("Wall less air", "ΔT"))
        )

    def balance(self, case: Case, wall: Real, area: Real, diameter: Real) -> State:
        """Q_air = W cp (T2 - T1) against Q_net = supplied - loss, and the heat Q that counts.

        Where Q is Q_net, T2 is solved from it (NACA RM E53J07). `wall` is the mean outer wall.
        """
        state = _pressures(case)
        p, T1, measured = state["p"], case.mean("inlet_temperature"), case.mean("outlet_temperature")
        supplied = self._supplied(case, wall)
        loss = self.loss(case, wall)
        net = supplied - loss
        flow = case.positive("mass_flow")
        still = case.decide(flow * diameter / (area * 1.8e-5) < _STILL)
        W = where(still, NAN, flow)
        cp, mu, _, _ = air.properties((T1 + measured) / 2, p)
        Q_air = W * cp * (measured - T1)
        off = case.decide((supplied <= 0) | (net < _LEAST_RISE * 1000 * W))
        if not case.has("outlet_temperature"):
            cold_rig = not case.has("wall_temperature", "steam_temperature", *_SUPPLY_ROLES)
            measured = where(off | cold_rig, T1)

        basis = case.options.heat_basis
        electric: Real = basis == "electric"
        if basis == "auto" and self.distrusts_slow_outlet and (not self.steam or case.has("condensate_flow")):
            electric = case.decide(W * diameter / (area * mu) < TURBULENT)
        T2, Q, overheated = measured, Q_air, False
        if anywhere(electric):
            solved = T1 + net / (W * 1010.0)
            for _ in range(6):
                solved = T1 + net / (W * air.cp((T1 + solved) / 2, p))
            # Far from steady, or with next to no flow, the heater's heat would put the air above the wall.
            too_hot = case.decide((T1 + solved) / 2 > first_known(wall, _HOTTEST_WALL))
            overheated = electric & too_hot
            refused = too_hot | off | case.decide(unknown(solved))
            T2 = where(electric, where(refused, first_known(measured, where(off, T1)), solved), measured)
            Q = where(electric, where(refused, NAN, net), Q_air)
        T_bulk = (T1 + T2) / 2
        return state | {
            "T_wall": wall,
            "wall_above_room": wall - case.mean("ambient_temperature"),
            "T_wall_max": first_known(case.hottest(), wall),
            "T_air": first_known(T_bulk, T1),
            "T_bulk": T_bulk,
            "T1": T1,
            "T2_measured": measured,
            "T_outlet_used": T2,
            "T_room": case.mean("ambient_temperature"),
            "W": W,
            "G": W / area,
            "cp_measured": cp,
            "Q_supplied": supplied,
            "Q_loss": loss,
            "Q_net": net,
            "Q_air": Q_air,
            "Q": where(off, NAN, Q),
            "balance": where(off, NAN, Q_air / net - 1),
            "still": still,
            "off": off,
            "electric": electric,
            "overheated": overheated,
        }

    def _supplied(self, case: Case, wall: Real) -> Real:
        if not self.steam:
            return case.power()
        return case.mean("condensate_flow") * air.latent_heat(
            first_known(case.mean("steam_temperature"), wall)
        )

    def wall_or_steam(self, case: Case, wall: Real) -> Real:
        return case.mean("steam_temperature") if self.steam and not case.has("wall_temperature") else wall

    def differences(self, case: Case, state: State, surface: Real) -> State:
        """The inlet, arithmetic and logarithmic differences (NACA ARR 4F28, appendix B), and `dT`, the one
        that h is on: logarithmic with steam. Each is empty where it cannot carry the heat Q."""
        inlet, outlet = surface - state["T1"], surface - state["T_outlet_used"]
        excess = (inlet + outlet) / 2
        usable = (excess >= case.options.least_difference) & (state["Q"] > 0)
        rise = inlet - outlet
        logarithmic = where(usable & (outlet > 0), rise / np.log1p(rise / outlet))
        arithmetic = where(usable, excess)
        return {
            "wall_excess": excess,
            "dT_inlet": where(usable, inlet),
            "dT_arithmetic": arithmetic,
            "dT_log": logarithmic,
            "dT": logarithmic if self.steam else arithmetic,
        }

    def needs(self, case: Case) -> list[Need]:
        electric = case.options.heat_basis == "electric"
        supply = ("condensate_flow",) if self.steam else POWER
        walls = ("wall_temperature", "steam_temperature") if self.steam else ("wall_temperature",)
        needs = [
            need("h, Re or f", "mass_flow"),
            need("h, Re or f", "inlet_temperature"),
            need("heat balance" if electric else "h or heat balance", "outlet_temperature"),
            need("h", *(walls[:1] if case.has("wall_temperature") else walls)),
            need("h or heat balance" if electric else "heat balance", *supply),
            need("friction factor", "inlet_pressure+outlet_pressure", "pressure_drop"),
        ]
        if self.loss_curve or self.loss_conductance:
            needs.append(need("heat loss or heat balance", "ambient_temperature"))
        return needs

    def flags(self, case: Case, state: State) -> Iterator[Flag]:
        if state["still"]:
            yield "No h, Re or f: there is no flow."
            return
        if state["off"]:
            yield "No h: the section is unheated, or loses all its heat to the room."
        elif state["overheated"] and not state["wall_excess"] < 0:
            yield "No h: this much heat would put the air above the wall. Check the flow, or let it settle."
        else:
            yield from self._heat_flags(case, state)
        if _LAMINAR <= state["Re_bulk"] < TURBULENT:
            template = "Transition flow: Re_bulk is {reynolds}, between 2,300 and 10,000."
            yield message("transition", template, reynolds=round(float(state["Re_bulk"])))
        if state["dp"] <= 0:
            yield "No friction factor: the pressure does not fall along the section."
        elif known(state["dp"]) and state["pressure_assumed"]:
            yield "No static pressure is measured, so the air is taken to be at the room's."
        yield from property_flags((state["T_bulk"], state["T_wall"]), state["p"])
        yield from loss_flags(case, self.loss_curve, state["T_wall"])

    def _heat_flags(self, case: Case, state: State) -> Iterator[Flag]:
        yield from difference_flags(case, state["wall_excess"])
        if state["electric"] and unknown(state["Q_net"]) and case.options.heat_basis == "auto":
            yield 'No h: below Re 10,000 it needs the heat supplied. heat_basis = "air" does without.'
        if state["Q"] <= 0:
            yield "No h: the air leaves no warmer than it came in."
        elif self.steam and known(state["dT_arithmetic"]) and unknown(state["dT_log"]):
            yield "No h: the outlet air is as hot as the wall, so there is no logarithmic difference."
        if abs(state["balance"]) > case.options.balance_tolerance:
            more = "more" if state["balance"] > 0 else "less"
            counted = " h rests on the supply." if state["electric"] else ""
            template = "Poor heat balance: the air takes {share} {more} than the net supply." + counted
            yield message(
                "poor_balance", template, share=Quantity(float(abs(state["balance"])), "ratio", 3), more=more
            )

    def expected_conductance(self, flow: float, wall: float, inlet: float) -> float:
        """From Nu = 0.023 Re^0.8 Pr^0.4 on the surface basis, or 4.4 if that is more."""
        area, diameter = self._passage()
        cp, mu, k, Pr = air.properties(wall)
        bulk, to_air = inlet, 0.0
        for _ in range(3 if flow > 0 else 0):
            Re = flow * diameter / (area * mu) * bulk / wall
            surface = self._surface_conductance(max(0.023 * Re**0.8 * Pr**0.4, 4.4) * k / diameter)
            to_air = min(1 / (1 / surface + 1 / (2 * flow * cp)), flow * cp)
            bulk = inlet + to_air * (wall - inlet) / (2 * flow * cp)
        return max(float(to_air + self.loss_per_kelvin(wall - inlet)), 1e-3)

    def flow_for_reynolds(
        self, Re: float, basis: str, inlet: float, wall: float | None, power: float | None, pressure: float
    ) -> float:
        if basis not in _SHARE_OF_WALL:
            raise ValueError(f"{basis!r} is not a basis of the Reynolds number; use bulk, film or surface")
        area, diameter = self._passage()
        flow = Re * air.viscosity(inlet, pressure) * area / diameter
        surface = inlet if wall is None else wall
        for _ in range(20 if flow > 0 else 0):
            conductance = self.expected_conductance(flow, surface, inlet)
            if wall is None:
                surface = min(inlet + (power or 0.0) / conductance, air.TEMPERATURE_RANGE[1])
            heat = (conductance - self.loss_per_kelvin(surface - inlet)) * (surface - inlet)
            bulk = inlet + heat / (2 * flow * air.cp(inlet, pressure))
            T = bulk + _SHARE_OF_WALL[basis] * (surface - bulk)
            flow = math.sqrt(flow * Re * air.viscosity(T, pressure) * area / diameter * T / bulk)
        return float(flow)


def _pressures(case: Case) -> State:
    """A pressure_drop channel gives p1 - p2, and with one static pressure it gives the other.

    With no static pressure, properties are at the room's, and a duct is taken to discharge into it.
    """
    p1, p2, drop = case.mean("inlet_pressure"), case.mean("outlet_pressure"), case.mean("pressure_drop")
    room = first_known(case.mean("ambient_pressure"), np.float64(air.ATMOSPHERE))
    assumed = not case.has("inlet_pressure", "outlet_pressure")
    p2 = room + 0 * drop if assumed else first_known(p2, where(p1 > drop, p1 - drop))
    p1 = first_known(p1, p2 + drop)
    return {
        "p1": p1,
        "p2": p2,
        "dp": first_known(drop, p1 - p2),
        "p": room if assumed else first_known((p1 + p2) / 2, p1, p2, room),
        "pressure_assumed": assumed,
    }


def other_conductivity_ratio(T: Real, p: Real, k: Real, *, sqrt_k: bool) -> Real:
    """The conductivity `k` that is in use, over the other law's at the same state."""
    return k / (air.conductivity(T, p) if sqrt_k else air.conductivity(300.0, p) * np.sqrt(T / 300.0))

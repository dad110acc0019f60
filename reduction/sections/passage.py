"""What ducts and muffs share: a metered fluid through a heated passage, and its heat balance."""

import math
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import Field

from common.file_tables import Conductance
from common.message import Message, Quantity
from reduction.arrays import NAN, Real, State, anywhere, at_least, first_known, known, unknown, where
from reduction.checks import POWER, Need, difference_flags, loss_flags, need, property_flags
from reduction.flags import Flag
from reduction.inputs.case import Case
from reduction.properties import air, steam
from reduction.properties.fluids import ATMOSPHERE, Fluid, Properties
from reduction.results import Reduced, ResultInfo, describe
from reduction.sections.base import Section

LAMINAR, TURBULENT = 2300.0, 10_000.0
_SHARE_OF_WALL = {"bulk": 0.0, "film": 0.5, "surface": 1.0}
_SUPPLY_ROLES = ("heater_power", "heater_voltage", "heater_current", "condensate_flow")
_HOTTEST_WALL = 1500.0
_STILL = 10.0
"""Below this Reynolds number the fluid counts as standing still."""
_LEAST_HEAT = 200.0
"""J/kg. Less heat than this, which would warm air by 0.2 K, counts as none."""


class Passage(Section):
    """A section through which all the metered fluid flows."""

    tank_conductance: Annotated[Conductance, Field(ge=0)] = 0.0
    """Heat lost on the way to the outlet sensor, for each degree that the outlet is above the room."""

    uncertain: ClassVar[Mapping[str, str]] = {**Section.uncertain, "tank_conductance": "conductance"}
    baseline_axis: ClassVar[str] = "Re_bulk"
    distrusts_slow_outlet: ClassVar[bool] = False
    """Whether heat_basis = "auto" takes a gas's heat from the heater below Re 10,000."""

    @property
    def steam(self) -> bool:
        raise NotImplementedError

    def _passage(self) -> tuple[float, float]:
        """The flow area and the hydraulic diameter."""
        raise NotImplementedError

    def _volume(self) -> float:
        """Of the fluid beside the heated wall, where it can store heat that matters."""
        return 0.0

    def _surface_conductance(self, h: float) -> float:
        """W/K from the measured wall to the fluid beside it."""
        raise NotImplementedError

    @property
    def h_key(self) -> str:
        return "h"

    def calibrated(self, stored: Mapping[str, Mapping[str, Any]]) -> Self:
        section = super().calibrated(stored)
        if data := stored.get("tank_loss"):
            return section._with("tank_conductance", data["conductance"], data["relative_uncertainty"])
        return section

    def other_losses(self) -> dict[str, tuple[str, str]]:
        tank = {"Q_tank": ("Heat lost from the outlet tank, counted as the {fluid}'s", "Q_tank")}
        return tank if self.tank_conductance else {}

    def is_logarithmic(self, case: Case) -> bool:
        """Whether h is on the logarithmic mean difference."""
        return case.options.mean_difference == "logarithmic" or (
            case.options.mean_difference == "auto" and self.steam
        )

    def describe(self, case: Case) -> dict[str, ResultInfo]:
        return (
            describe("ratio", balance=("Heat balance", "balance"))
            | describe(
                "power",
                Q=("Heat that counts", "Q"),
                Q_air=("Heat taken by the {fluid}", "Q_{fluid}"),
                Q_net=("Heat supplied less loss", "Q_net"),
                Q_loss=("Heat lost to the room", "Q_loss"),
                Q_stored=("Heat stored in the metal", "Q_st"),
            )
            | self.losses()
            | super().describe(case)
            | describe(
                "temperature",
                T_bulk=("Bulk {fluid} temperature", "T_b"),
                T_outlet_used=("Outlet temperature that counts", "T₂"),
            )
            | describe("temperature_difference", wall_excess=("Wall less {fluid}", "ΔT"))
        )

    def balance(self, case: Case, wall: Real, area: Real, diameter: Real, **losses: Real) -> State:
        """Q_air = W cp (T2 - T1) against Q_net = supplied - losses, and the heat Q that counts.

        Where Q is Q_net, T2 is solved from it (NACA RM E53J07). `wall` is the mean outer wall, and `losses`
        are those beside the loss to the room. What the outlet tank loses is put back into T2.
        While the inlet drifts, what the metal stores is not in Q_net, and what the fluid stores is in Q_air.
        """
        state, fluid = _pressures(case), case.fluid
        p, T1, reading = state["p"], case.mean("inlet_temperature"), case.mean("outlet_temperature")
        supplied = self._supplied(case, wall)
        losses["Q_room"] = self.room_loss(case, wall)
        loss, stored = sum(losses.values()), self.stored_heat(case)
        net = supplied - loss - stored
        flow = case.mass_flow()
        still = case.decide(flow * diameter / (area * 1.8e-5) < _STILL)
        W = where(still, NAN, flow)
        measured = reading
        if self.tank_conductance:
            excess = reading - case.mean("ambient_temperature")
            state["Q_tank"] = case.vary("tank_conductance", self.tank_conductance) * excess
            measured = first_known(
                reading + state["Q_tank"] / (W * fluid.cp(reading, p)), where(unknown(W), reading)
            )
        if not fluid.is_air:
            W = where(_lacks_properties(fluid, state, T1, measured), NAN, W)
        cp, mu, _, _ = fluid.properties((T1 + measured) / 2, p)
        kept: Real = 0.0
        if (rate := case.warming.get("fluid")) is not None:
            kept = self._volume() * fluid.density(T1, p) * fluid.cp(T1, p) * rate
        Q_air = W * cp * (measured - T1) + kept
        off = case.decide((supplied <= 0) | (net < _LEAST_HEAT * W))
        if not case.has("outlet_temperature"):
            cold_rig = not case.has("wall_temperature", "steam_temperature", *_SUPPLY_ROLES)
            measured = where(off | cold_rig, T1)

        electric: Real = self._rests_on_supply(case)
        knows_supply = not self.steam or case.has("condensate_flow")
        if (
            case.options.heat_basis == "auto"
            and self.distrusts_slow_outlet
            and knows_supply
            and not (electric or fluid.is_liquid)
        ):
            electric = case.decide(W * diameter / (area * mu) < TURBULENT)
        T2, Q, overheated, solved = measured, Q_air, False, NAN
        if anywhere(electric):
            solved = T1
            for _ in range(7):
                solved = T1 + (net - kept) / (W * fluid.cp(*fluid.nearest((T1 + solved) / 2, p)))
            # Far from steady, or with next to no flow, the heater's heat would put the fluid above the wall.
            too_hot = case.decide((T1 + solved) / 2 > first_known(wall, _HOTTEST_WALL))
            overheated = electric & too_hot
            refused = too_hot | off | case.decide(unknown(solved))
            if not fluid.is_air:
                refused = refused | case.decide(_lacks_properties(fluid, state, T1, solved))
            T2 = where(electric, where(refused, first_known(measured, where(off, T1)), solved), measured)
            Q = where(electric, where(refused, NAN, net), Q_air)
        T_bulk = (T1 + T2) / 2
        return (
            state
            | losses
            | {
                "T_wall": wall,
                "wall_above_room": wall - case.mean("ambient_temperature"),
                "T_wall_max": first_known(case.hottest(), wall),
                "T_air": first_known(T_bulk, T1),
                "T_bulk": T_bulk,
                "T1": T1,
                "T2_reading": reading,
                "T2_measured": measured,
                "T2_solved": solved,
                "T_outlet_used": T2,
                "T_room": case.mean("ambient_temperature"),
                "W": W,
                "G": W / area,
                "cp_measured": cp,
                "Q_supplied": supplied,
                "Q_loss": loss,
                "Q_stored": stored,
                "Q_kept": kept,
                "Q_net": net,
                "Q_air": Q_air,
                "Q": where(off, NAN, Q),
                "balance": where(off, NAN, Q_air / net - 1),
                "still": still,
                "off": off,
                "electric": electric,
                "overheated": overheated,
            }
        )

    def _rests_on_supply(self, case: Case) -> bool:
        """Whether the heat supplied counts at every flow."""
        if case.options.heat_basis == "auto" and not case.has("outlet_temperature"):
            return case.has("condensate_flow") if self.steam else case.has(*_SUPPLY_ROLES)
        return case.options.heat_basis == "electric"

    def _supplied(self, case: Case, wall: Real) -> Real:
        if not self.steam:
            return case.power()
        return case.mean("condensate_flow") * steam.latent_heat(
            first_known(case.mean("steam_temperature"), wall)
        )

    def wall_or_steam(self, case: Case, wall: Real) -> Real:
        return case.mean("steam_temperature") if self.steam and not case.has("wall_temperature") else wall

    def differences(self, case: Case, state: State, surface: Real) -> State:
        """The inlet, arithmetic and logarithmic differences (NACA ARR 4F28, appendix B), and `dT`, the one
        that h is on. Each is empty where it cannot carry the heat Q."""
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
            "dT": logarithmic if self.is_logarithmic(case) else arithmetic,
        }

    def needs(self, case: Case) -> list[Need]:
        electric = self._rests_on_supply(case)
        supply = ("condensate_flow",) if self.steam else POWER
        walls = ("wall_temperature", "steam_temperature") if self.steam else ("wall_temperature",)
        needs = [
            need(
                "h, Re or f",
                "mass_flow",
                *(["volume_flow"] if case.has("volume_flow") or case.fluid.is_liquid else []),
            ),
            need("h, Re or f", "inlet_temperature"),
            need("heat balance" if electric else "h or heat balance", "outlet_temperature"),
            need("h", *(walls[:1] if case.has("wall_temperature") else walls)),
            need("h or heat balance" if electric else "heat balance", *supply),
            need("friction factor", "inlet_pressure+outlet_pressure", "pressure_drop"),
        ]
        if self.loses_to_room or {"Q_tank", "Q_ends"} & self.other_losses().keys():
            needs.append(need("heat loss or heat balance", "ambient_temperature"))
        return needs

    def flags(self, case: Case, state: State) -> Iterator[Message]:
        if state["still"]:
            yield Flag.no_flow(results="h, Re or f")
            return
        fluid = case.fluid.noun
        if objections := list(_objections(case, state)):
            yield from objections
        elif state["off"]:
            yield Flag.unheated(part="section", where="to the room")
        elif state["overheated"] and not state["wall_excess"] < 0:
            yield Flag.overheated(fluid=fluid)
        else:
            yield from self._heat_flags(case, state)
        if LAMINAR <= state["Re_bulk"] < TURBULENT:
            yield Flag.transition(reynolds=round(float(state["Re_bulk"])))
        if state["dp"] + state.get("dp_head", 0.0) <= 0:
            yield Flag.no_pressure_drop()
        elif known(state["dp"]) and state["pressure_assumed"]:
            yield Flag.room_pressure_assumed(fluid=fluid)
        yield from property_flags(case, (state["T_bulk"], state["T_wall"]), state["p"])
        yield from loss_flags(case, self.loss_curve, state["T_wall"])

    def _heat_flags(self, case: Case, state: State) -> Iterator[Message]:
        fluid = case.fluid.noun
        yield from difference_flags(case, state["wall_excess"])
        if state["electric"] and unknown(state["Q_net"]) and not self._rests_on_supply(case):
            yield Flag.supply_unknown(basis="air" if case.fluid.is_air else "fluid")
        if state["Q"] <= 0:
            yield Flag.fluid_not_warmed(fluid=fluid)
        elif self.is_logarithmic(case) and known(state["dT_arithmetic"]) and unknown(state["dT_log"]):
            yield Flag.outlet_at_wall(fluid=fluid)
        if abs(state["balance"]) > case.options.balance_tolerance:
            more = "more" if state["balance"] > 0 else "less"
            counted = " h rests on the supply." if state["electric"] else ""
            share = Quantity(float(abs(state["balance"])), "ratio", 3)
            yield Flag.poor_balance(share=share, more=more, fluid=fluid, counted=counted)

    def expected_conductance(self, fluid: Fluid, flow: float, wall: float, inlet: float) -> float:
        """From Nu = 0.023 Re^0.8 Pr^0.4, or 4.4 if that is more. A gas is on the surface basis."""
        area, diameter = self._passage()
        cp, mu, k, Pr = fluid.properties(*fluid.nearest(inlet if fluid.is_liquid else wall, ATMOSPHERE))
        bulk, to_fluid = inlet, 0.0
        for _ in range(3 if flow > 0 else 0):
            Re = flow * diameter / (area * mu) * density_ratio(fluid, bulk, wall)
            surface = self._surface_conductance(max(0.023 * Re**0.8 * Pr**0.4, 4.4) * k / diameter)
            to_fluid = min(1 / (1 / surface + 1 / (2 * flow * cp)), flow * cp)
            bulk = inlet + to_fluid * (wall - inlet) / (2 * flow * cp)
        return max(float(to_fluid + self.loss_per_kelvin(wall - inlet)), 1e-3)

    def flow_for_reynolds(
        self,
        fluid: Fluid,
        Re: float,
        basis: str,
        inlet: float,
        wall: float | None,
        power: float | None,
        pressure: float,
    ) -> float:
        if basis not in _SHARE_OF_WALL:
            raise ValueError(f"{basis!r} is not a basis of the Reynolds number; use bulk, film or surface")
        area, diameter = self._passage()
        cp, mu, _, _ = fluid.properties(*fluid.nearest(inlet, pressure))
        flow = Re * mu * area / diameter
        surface = inlet if wall is None else wall
        for _ in range(20 if flow > 0 else 0):
            conductance = self.expected_conductance(fluid, flow, surface, inlet)
            if wall is None:
                surface = min(inlet + (power or 0.0) / conductance, air.TEMPERATURE_RANGE[1])
            heat = (conductance - self.loss_per_kelvin(surface - inlet)) * (surface - inlet)
            bulk = inlet + heat / (2 * flow * cp)
            T = bulk + _SHARE_OF_WALL[basis] * (surface - bulk)
            mu = fluid.viscosity(*fluid.nearest(T, pressure))
            before, flow = flow, math.sqrt(flow * Re * mu * area / diameter / density_ratio(fluid, bulk, T))
            if abs(flow - before) < 1e-4 * flow:
                break
        return float(flow)


def regime(point: Reduced) -> str:
    """Laminar, transition or turbulent, from inlet to outlet. Empty with no Reynolds number."""
    if not (Re := point.results.get("Re_bulk")):
        return ""
    if LAMINAR <= Re < TURBULENT or Flag.local_transition.name in getattr(point, "flag_codes", ()):
        return "transition"
    return "laminar" if Re < LAMINAR else "turbulent"


def density_ratio(fluid: Fluid, bulk: Real, T: Real) -> Real:
    """The factor that makes a gas's Reynolds number at T the reports' modified one. A liquid has none."""
    return 1.0 if fluid.is_liquid else bulk / T


def _end_pressures(state: State) -> tuple[Real, Real]:
    return first_known(state["p1"], state["p"]), first_known(state["p2"], state["p"])


def _lacks_properties(fluid: Fluid, state: State, inlet: Real, outlet: Real) -> Real:
    """Whether the fluid is boiling, frozen or beyond its table at either end."""
    p1, p2 = _end_pressures(state)
    return (known(inlet) & unknown(fluid.cp(inlet, p1))) | (known(outlet) & unknown(fluid.cp(outlet, p2)))


def _objections(case: Case, state: State) -> Iterator[Message]:
    p1, p2 = _end_pressures(state)
    for results, where_it_is, T, p in (
        ("h, Re or f", "at the inlet", state["T1"], p1),
        ("h, Re or f", "at the outlet", state["T2_measured"], p2),
        ("h", "at the outlet, by the heat supplied,", state["T2_solved"], p2),
    ):
        if objection := case.layout.fluid.objection(T, p):
            yield Flag.no_properties(results=results, where=where_it_is, why=objection)
            return


def _pressures(case: Case) -> State:
    """A pressure_drop channel gives p1 - p2, and with one static pressure it gives the other.

    With no static pressure, properties are at the room's, and a duct is taken to discharge into it.
    """
    p1, p2, drop = case.mean("inlet_pressure"), case.mean("outlet_pressure"), case.mean("pressure_drop")
    room = case.barometer()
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


def properties_at(case: Case, T: Real, p: Real) -> tuple[Properties, Real]:
    """The fluid's properties, with air's conductivity by the chosen law; and that over the other law's."""
    found = case.fluid.properties(T, p)
    if not case.fluid.is_air:
        return found, 1.0
    cp, mu, modern, _ = found
    root = case.fluid.conductivity(300.0, p) * np.sqrt(at_least(T, 100.0) / 300.0)
    if case.options.air == "sqrt-k":
        return Properties(cp, mu, root, cp * mu / root), root / modern
    return found, modern / root

"""What specimens in a wind tunnel share: the stream's speed, temperature and density, and electric heat."""

from collections.abc import Iterator
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from reduction.arrays import NAN, Real, State, first_known, known, unknown, where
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
from reduction.units.parsing import Area, Ratio

_STILL = 0.5
"""Below this many m/s the air counts as standing still."""


class Tunnel(Section):
    """A specimen in a wind tunnel."""

    air_measured_in: Literal["stream", "room"] = "stream"
    """Where inlet_temperature is taken. From the room, the air cools as it expands into the throat."""
    friction_heating: Annotated[Ratio, Field(ge=0, le=1)] = 0.0
    """With air measured in the room: the share of that cooling which friction gives back."""
    throat_area: Annotated[Area, Field(gt=0)] | None = None
    """The tunnel's open cross-section, from which the pitot head gives a mass flow."""

    baseline_axis: ClassVar[str] = "speed"

    @model_validator(mode="after")
    def _friction_needs_room(self) -> Self:
        if self.friction_heating and self.air_measured_in != "room":
            raise ValueError('friction_heating only applies with air_measured_in = "room"')
        return self

    def describe(self) -> dict[str, ResultInfo]:
        return (
            describe("speed", speed=("Air speed", "V"))
            | describe("density", air_density=("Density of the air", "ρ"))
            | describe("number", mach=("Mach number", "M"))
            | (describe("mass_flow", tunnel_flow=("Mass flow", "W")) if self.throat_area else {})
            | describe("temperature_difference", wall_excess=("Base less air", "ΔT"))
            | describe("power", Q_net=("Heat supplied less loss", "Q_net"), Q_loss=("Heat lost", "Q_loss"))
            | super().describe()
        )

    def stream(self, case: Case) -> State:
        """The air in the throat, and the heat supplied.

        M² = 2/(gamma - 1) [(1 + head/p)^(1 - 1/gamma) - 1] and V = M sqrt(gamma p/rho), below Mach 1. The
        static pressure p is inlet_pressure; or plenum_pressure less the head; or the barometer, less the
        head if the air is drawn from the room. Room air cools by T0 (1 - 1/(1 + (gamma - 1) M²/2)).
        """
        measured, room = case.mean("inlet_temperature"), self.air_measured_in == "room"
        barometer = first_known(case.mean("ambient_pressure"), np.float64(air.ATMOSPHERE))
        gamma = air.gamma(measured, barometer)
        exponent = 1 - 1 / gamma
        head, given = case.positive("pitot_head"), case.positive("air_speed")
        if case.has("air_speed"):
            kinetic = given**2 * exponent / (2 * air.R * measured)
            share = 1 - (1 - kinetic) ** (1 / exponent) if room else (1 + kinetic) ** (1 / exponent) - 1
            head = first_known(head, barometer * share)
        outside = barometer - first_known(head, 0.0) if room else barometer
        p = first_known(case.mean("inlet_pressure"), case.mean("plenum_pressure") - head, outside)
        p = where(p > 0, p)
        expansion = (1 + head / p) ** exponent
        mach = np.sqrt(2 * (expansion - 1) / (gamma - 1))
        supersonic = (mach >= 1) | unknown(p)
        mach, expansion = where(supersonic, NAN, mach), where(supersonic, NAN, expansion)
        T = measured * (1 - (1 - self.friction_heating) * (1 - 1 / expansion)) if room else measured
        # Humidity is read beside the thermometer, and the vapour's share of the air is kept in expansion.
        humidity = first_known(case.mean("relative_humidity"), 0.0)
        at = barometer if room else p
        density = air.density(T, p) * air.moist_density(measured, at, humidity) / air.density(measured, at)
        speed = first_known(
            where(known(case.mean("pitot_head")), NAN, given), mach * np.sqrt(gamma * p / density)
        )
        wall, supplied = case.mean("wall_temperature"), case.power()
        loss = self.loss(case, wall)
        return {
            "T_wall": wall,
            "wall_above_room": wall - case.mean("ambient_temperature"),
            "T_wall_max": case.hottest(),
            "T_air": T,
            "T_measured": measured,
            "wall_excess": wall - T,
            "p": p,
            "vapour": (p - density * air.R * T) / 0.378,
            "head": head,
            "gamma": gamma,
            "mach": mach,
            "supersonic": supersonic,
            "speed": speed,
            "air_density": density,
            "tunnel_flow": density * speed * case.vary("throat_area", self.throat_area or NAN),
            "Q_supplied": supplied,
            "Q_loss": loss,
            "Q_net": supplied - loss,
        }

    def difference(self, case: Case, state: State, heat: Real) -> Real:
        """Base less air, where that and the heat can give a coefficient of forced convection."""
        usable = (
            (state["wall_excess"] >= case.options.least_difference) & (heat > 0) & (state["Q_supplied"] > 0)
        )
        return where(
            (state["speed"] < _STILL) | state["supersonic"], NAN, where(usable, state["wall_excess"])
        )

    def needs(self, case: Case) -> list[Need]:
        needs = [
            need("h", "wall_temperature"),
            need("h or speed", "inlet_temperature"),
            need("h", *POWER),
            need("h or speed" if self.air_measured_in == "room" else "speed", "pitot_head", "air_speed"),
        ]
        if self.loss_curve or self.loss_conductance:
            needs.append(need("heat loss or h", "ambient_temperature"))
        return needs

    def flags(self, case: Case, state: State) -> Iterator[Flag]:
        if state["supersonic"]:
            yield "No h or speed: the pitot head is too large for a subsonic stream. Check its unit."
        if state["speed"] < _STILL:
            yield "No h: there is no flow."
        elif state["Q_supplied"] <= 0 or state["Q"] <= 0:
            yield "No h: the specimen is unheated, or loses all its heat elsewhere."
        else:
            yield from difference_flags(case, state["wall_excess"])
        if not any(known(case.mean(f"{place}_pressure")) for place in ("inlet", "plenum", "ambient")):
            template = "No pressure is measured, so the density is that at {assumed}."
            yield message("pressure_assumed", template, assumed=Quantity(101_325.0, "pressure"))
        yield from property_flags((state["T_air"],), state["p"])
        yield from loss_flags(case, self.loss_curve, state["T_wall"])

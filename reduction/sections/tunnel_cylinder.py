"""A finned cylinder between guard rings in a wind tunnel (NACA Report 511)."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from reduction.arrays import NAN, Real, State, fill_gaps, known, per_row, where
from reduction.case import Case
from reduction.flags import Flag, kelvins
from reduction.geometry import FinnedCylinderGeometry
from reduction.properties import air
from reduction.results import ResultInfo, describe
from reduction.roles import Sensor
from reduction.sections.annular_fins import FIN_RESULTS, UNCERTAIN_FINS, AnnularFins, rear_wall
from reduction.sections.base import Size, check_places
from reduction.sections.metal import ConductivityTable, MaterialName, MetalConductivity
from reduction.sections.tunnel import Tunnel
from reduction.units.message import message
from reduction.units.parsing import Length

STANDARD_DENSITY = air.density(299.8167, 101_320.8)
"""At 29.92 inHg and 80 F."""
_RESULTS = (
    describe("heat_transfer_coefficient", h_surface=("h from the fins' temperatures", "q"))
    | describe("speed", speed_corrected=("Speed at standard density", "V ρ/ρ₀"))
    | describe("number", Re_bulk=("Reynolds number on the base diameter", "Re"))
    | describe(
        "temperature_difference",
        rear_excess=("Rear wall less air", "ΔT_rear"),
        surface_excess=("Mean surface less air", "ΔT_m"),
        guard_mismatch=("Guard rings less base", "ΔT_guard"),
    )
    | describe("number", rear_excess_ratio=("Rear excess over mean base excess", "ΔT_rear/ΔT"))
    | describe("heat_flux", heat_flux=("Heat per base area", "Q/A_b"))
)


class TunnelCylinder(Tunnel):
    """A finned cylinder in a wind tunnel. The guard rings' power is not counted."""

    kind: Literal["tunnel_cylinder"] = "tunnel_cylinder"
    """The kind of test section."""
    base_diameter: Size
    """At the root of the fins."""
    height: Size
    """Of the finned, heated part, along the axis."""
    fin_width: Size
    """From root to tip."""
    fin_thickness: Size
    """The mean from root to tip."""
    fin_tip_thickness: Annotated[Length, Field(ge=0)] | None = None
    """Zero for a triangular fin. Without it the fin has no taper."""
    fin_spacing: Size
    """The mean gap between fins: the pitch less the mean thickness."""
    fin_material: MaterialName | None = None
    """A metal by name, whose conductivity is taken at the base temperature."""
    fin_conductivity: MetalConductivity | None = None
    """A constant conductivity of the fins."""
    fin_conductivity_table: ConductivityTable | None = None
    """Rows of [temperature, conductivity]."""
    base_thickness: Size = 0.006
    """Of the wall under the fins. It only serves the first guess for control."""

    uncertain: ClassVar[Mapping[str, str]] = {**Tunnel.uncertain, **UNCERTAIN_FINS, "throat_area": "area"}
    headline: ClassVar[tuple[str, ...]] = ("h", "U", "speed", "wall_excess", "rear_excess")
    baseline_axis: ClassVar[str] = "speed_corrected"
    baseline_keys: ClassVar[tuple[str, ...]] = ("h", "h_surface", "U", "rear_excess")

    @model_validator(mode="after")
    def _possible_fins(self) -> Self:
        self.fins.validate()
        return self

    @property
    def fins(self) -> AnnularFins:
        return AnnularFins(vars(self))

    def _estimate_heat_capacity(self) -> float:
        return self.fins.heat_capacity()

    @property
    def h_key(self) -> str:
        return "h"

    def describe(self) -> dict[str, ResultInfo]:
        return FIN_RESULTS | _RESULTS | super().describe()

    def compute(self, case: Case) -> State:
        """U = Q/(Ab (T_base - air)) and h from it; h_surface = Q/(total area x mean surface excess)."""
        shape = self.fins.geometry(case)
        state = self.stream(case)
        Q, base, T_air = state["Q_net"], state["T_wall"], state["T_air"]
        dT = self.difference(case, state, Q)
        state |= self.fins.surface_coefficients(case, shape, Q / (shape.base_area * dT), base)
        surface_excess = self._mean_surface(case, shape, base) - T_air
        rear_excess = rear_wall(case) - T_air
        mass_velocity = state["speed"] * state["air_density"]
        usable = known(dT) & (surface_excess >= case.options.least_difference)
        return state | {
            "Q": Q,
            "dT": dT,
            "heat_flux": Q / shape.base_area,
            "surface_excess": surface_excess,
            "h_surface": where(usable, Q / (shape.total_area * surface_excess)),
            "rear_excess": rear_excess,
            "rear_excess_ratio": rear_excess / dT,
            "guard_mismatch": case.mean("guard_temperature") - base,
            "speed_corrected": mass_velocity / STANDARD_DENSITY,
            "Re_bulk": mass_velocity * shape.base_diameter / air.viscosity(T_air, state["p"]),
        }

    def _mean_surface(self, case: Case, shape: FinnedCylinderGeometry, base: Real) -> Real:
        """By area: averaged over angle, straight from the base through each radius, then level to the tip."""
        radii, means = case.stations("fin_temperature", "radius")
        if not len(radii):
            return NAN
        nodes = np.concatenate([per_row(base) + np.zeros_like(means[..., :1]), means], axis=-1)
        temperatures = fill_gaps(np.concatenate([[self.base_diameter / 2], radii]), nodes).T
        inner, tip = shape.base_radius, shape.base_radius + shape.fin_width
        total = inner * shape.root_spacing * base
        for i, outer in enumerate(radii):
            pair = (2 * inner + outer) * temperatures[i] + (inner + 2 * outer) * temperatures[i + 1]
            total, inner = total + (outer - inner) * pair / 3, outer
        total = total + (tip**2 - inner**2 + tip * shape.fin_tip_thickness) * temperatures[-1]
        area = shape.base_radius * (shape.fin_surface + shape.root_spacing)
        return where(known(case.mean("fin_temperature")), total / area)

    def flags(self, case: Case, state: State) -> Iterator[Flag]:
        yield from super().flags(case, state)
        yield from self.fins.metal.flags(state["T_base"])
        mismatch = state["guard_mismatch"]
        if known(state["dT"]) and abs(mismatch) > max(2.0, 0.02 * state["dT"]):
            side = "hotter" if mismatch > 0 else "colder"
            template = "Heat crosses the cylinder's ends: the guard rings are {by} {side}."
            yield message("guard_mismatch", template, by=kelvins(abs(mismatch)), side=side)
        if known(state["dT"]) and not known(case.mean("fin_temperature")):
            yield "No h_surface: there is no good reading of fin_temperature."
        if known(state["dT"]) and not known(state["rear_excess"]):
            yield "No rear_excess: no good wall sensor has an angle behind 90 degrees."

    def check(self, sensors: Sequence[Sensor]) -> None:
        root = self.base_diameter / 2
        check_places(sensors, "fin_temperature", "radius", (root, root + self.fin_width), required=True)

    def expected_conductance(self, flow: float, wall: float, inlet: float) -> float:
        """From the unbaffled cylinder of NACA Report 511: h = 79 W/(m² K) at 25 m/s, going as speed^0.85."""
        h = max(79 * (flow / 25) ** 0.85, 5.0)
        return self.fins.surface_conductance(h) + float(self.loss_per_kelvin(wall - inlet))

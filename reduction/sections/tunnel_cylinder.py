"""A finned cylinder between guard rings in a wind tunnel (NACA Report 511)."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import ClassVar, Literal

import numpy as np

from reduction.arrays import NAN, Real, State, fill_gaps, known, where
from reduction.case import Case
from reduction.geometry import FinnedCylinderGeometry
from reduction.presentation.drawing import Axis, Curve, Figure, Sketch
from reduction.presentation.plotting import Plotter, per_row, profile
from reduction.presentation.sketches import cylinder_sketch
from reduction.presentation.worked import Working
from reduction.properties import air
from reduction.results import Reduced, ResultInfo, describe
from reduction.roles import Sensor
from reduction.sections.base import check_places
from reduction.sections.finned_cylinder import FIN_RESULTS, FinnedCylinder
from reduction.sections.tunnel import Tunnel
from reduction.uncertainty import Batch

_STANDARD_DENSITY = air.density(299.8167, 101_320.8)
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


class TunnelCylinder(FinnedCylinder, Tunnel):
    """A finned cylinder in a wind tunnel. The guard rings' power is not counted."""

    kind: Literal["tunnel_cylinder"] = "tunnel_cylinder"
    """The kind of test section."""

    uncertain: ClassVar[Mapping[str, str]] = {**FinnedCylinder.uncertain, "throat_area": "area"}
    headline: ClassVar[tuple[str, ...]] = ("h", "U", "speed", "wall_excess", "rear_excess")
    baseline_axis: ClassVar[str] = "speed_corrected"
    baseline_keys: ClassVar[tuple[str, ...]] = ("h", "h_surface", "U", "rear_excess")

    @property
    def h_key(self) -> str:
        return "h"

    def describe(self) -> dict[str, ResultInfo]:
        return FIN_RESULTS | _RESULTS | super().describe()

    def compute(self, case: Case) -> State:
        """U = Q/(Ab (T_base - air)) and h from it; h_surface = Q/(total area x mean surface excess)."""
        shape = self.geometry(case)
        state = self.stream(case)
        Q, base, T_air = state["Q_net"], state["T_wall"], state["T_air"]
        dT = self.difference(case, state, Q)
        state |= self.surface_coefficients(case, shape, Q / (shape.base_area * dT), base)
        surface_excess = self._mean_surface(case, shape, base) - T_air
        rear_excess = self.rear_wall(case) - T_air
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
            "speed_corrected": mass_velocity / _STANDARD_DENSITY,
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

    def flags(self, case: Case, state: State) -> Iterator[str]:
        yield from super().flags(case, state)
        yield from self.metal.flags(state["T_base"])
        mismatch = state["guard_mismatch"]
        if known(state["dT"]) and abs(mismatch) > max(2.0, 0.02 * state["dT"]):
            side = "hotter" if mismatch > 0 else "colder"
            yield f"Heat crosses the cylinder's ends: the guard rings are {abs(mismatch):.1f} K {side}."
        if known(state["dT"]) and not known(case.mean("fin_temperature")):
            yield "No h_surface: there is no good reading of fin_temperature."
        if known(state["dT"]) and not known(state["rear_excess"]):
            yield "No rear_excess: no good wall sensor has an angle behind 90 degrees."

    def check(self, sensors: Sequence[Sensor]) -> None:
        root = self.base_diameter / 2
        check_places(sensors, "fin_temperature", "radius", (root, root + self.fin_width), required=True)

    def figures(self, points: Sequence[Reduced], air: str) -> list[Figure]:
        plotter = Plotter(points, {})
        speed = ("speed_corrected", Axis("Speed at standard density", "speed", log=True))
        found = []
        for key, symbol, caption in (
            ("h", "h", "From U and the fins' efficiency."),
            ("h_surface", "q", "From the fins' measured temperatures: Schey and Rollin's q."),
            ("U", "U", "On the base area and the base's temperature."),
        ):
            figure = plotter.figure(
                f"{key}_speed",
                f"Heat transfer against speed, {symbol}",
                speed,
                (key, Axis(symbol, "heat_transfer_coefficient", log=True)),
                fit_from=0,
                caption=caption,
                group="Heat transfer",
                variant=symbol,
            )
            found.append(figure if key == "U" else _with_scheys_slope(figure))
        rear = ("rear_excess_ratio", Axis("(rear wall − air)/(mean base − air)"))
        return [
            *found,
            plotter.figure("rear_excess", "Rear hot spot", (speed[0], speed[1]._replace(log=False)), rear),
        ]

    def profiles(self, batch: Batch, state: State) -> list[Figure]:
        found = [self.wall_profile(batch)]
        radii, means = batch.case.stations("fin_temperature", "radius")
        if len(radii):
            nodes = np.column_stack([np.broadcast_to(state["T_base"], batch.rows), means])
            series = profile(
                batch, "mean over angle", np.concatenate([[self.base_diameter / 2], radii]), nodes
            )
            axes = Axis("Radius", "length"), Axis("Temperature", "temperature")
            found.append(Figure("fin_profile", "Temperature from root to tip", *axes, series))
        return found

    def work(self, working: Working, case: Case) -> None:
        self.work_stream(working, case)
        working.derive("speed_corrected", f"{{speed}} × {{air_density}}/{_STANDARD_DENSITY:.6g}")
        working.derive("Q", "{Q_net}", ("Heat that counts", "Q", "power"))
        self.work_fins(working)
        working.given("surface_excess", "base and fin sensors, weighted by area")
        working.derive("h_surface", "{Q}/({total_area} × {surface_excess})")

    def sketch(self, sensors: Sequence[Sensor]) -> Sketch:
        return cylinder_sketch(sensors, self.base_diameter / 2, self.fin_width, jacket=False)

    def expected_conductance(self, flow: float, wall: float, inlet: float) -> float:
        """From the unbaffled cylinder of NACA Report 511: h = 79 W/(m² K) at 25 m/s, going as speed^0.85."""
        h = max(79 * (flow / 25) ** 0.85, 5.0)
        return self._surface_conductance(h) + float(self.loss_per_kelvin(wall - inlet))


def _with_scheys_slope(figure: Figure) -> Figure:
    kept = [series for series in figure.series if not series.excluded]
    if not kept:
        return figure
    x, y = kept[0].x, kept[0].y
    ends = np.array([x.min() / 1.25, x.max() * 1.25])
    slope = Curve("Schey's slope, 0.85", ends, np.exp(np.log(y / x**0.85).mean()) * ends**0.85)
    return replace(figure, curves=(slope, *figure.curves))

"""A heated straight duct: round, square, triangular or rectangular."""

from collections.abc import Iterator, Mapping, Sequence
from math import pi
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from reduction.arrays import NAN, Real, State, fill_gaps, first_known, known, unknown, where
from reduction.case import Case
from reduction.correlations import CORRELATIONS, Correlation
from reduction.flags import Flag
from reduction.geometry import DuctGeometry, Shape
from reduction.properties import air
from reduction.results import ResultInfo
from reduction.roles import Sensor
from reduction.sections.base import Section, Size, check_places
from reduction.sections.duct.friction import friction, friction_flags
from reduction.sections.duct.results import CORNER_RESULTS, LEADING_RESULTS, RESULTS
from reduction.sections.metal import ConductivityTable, MaterialName, Metal, MetalConductivity
from reduction.sections.passage import Passage, other_conductivity_ratio
from reduction.units.parsing import KeyFault, Number

BASES = ("bulk", "film", "surface")
_SIZE_KEYS = {
    "round": ("diameter",),
    "square": ("side",),
    "triangle": ("side",),
    "rectangle": ("width", "gap"),
}
_LENGTHS = ("diameter", "side", "width", "gap", "heated_length", "tap_distance", "wall_thickness")
_FLAT = 4.0
"""The ratio of a rectangle's sides from which Drexel's correlations for flat ducts are offered."""


class Duct(Passage):
    """A heated straight duct. Its dimensions are inside ones."""

    kind: Literal["duct"] = "duct"
    """The kind of test section."""
    shape: Shape = "round"
    """The cross-section. A triangle is equilateral."""
    diameter: Size | None = None
    """Of a round duct."""
    side: Size | None = None
    """Of a square or triangular duct."""
    width: Size | None = None
    """The long side of a rectangular duct."""
    gap: Size | None = None
    """The short side of a rectangular duct."""
    heated_length: Size
    """The length over which the wall is heated."""
    tap_distance: Size | None = None
    """Between the pressure taps, if that is not the heated length."""
    heating: Literal["wall", "outside", "steam"] = "wall"
    """Current through the wall itself, a heater wrapped round it, or a steam jacket."""
    wall_thickness: Size | None = None
    """Needed for the drop of temperature through the wall."""
    wall_material: MaterialName | None = None
    """A metal by name, whose conductivity follows its temperature."""
    wall_conductivity: MetalConductivity | None = None
    """A constant conductivity of the wall."""
    wall_conductivity_table: ConductivityTable | None = None
    """Rows of [temperature, conductivity]."""
    corner_share: Annotated[Number, Field(ge=0, le=1)] = 0.5
    """How much of the corners' excess over the midwall counts in the mean wall. NACA RM E53J07 takes half."""

    uncertain: ClassVar[Mapping[str, str]] = {
        **Section.uncertain,
        **dict.fromkeys(_LENGTHS, "length"),
        "wall_conductivity": "conductivity",
        "corner_share": "number",
    }
    headline: ClassVar[tuple[str, ...]] = ("h", "f_bulk", "Re_bulk", "Nu_bulk", "balance")
    baseline_keys: ClassVar[tuple[str, ...]] = ("h", "f_bulk")
    distrusts_slow_outlet: ClassVar[bool] = True

    @model_validator(mode="after")
    def _complete(self) -> Self:
        wanted = _SIZE_KEYS[self.shape]
        for key in _LENGTHS[:4]:
            if key in wanted and getattr(self, key) is None:
                raise KeyFault(key, f'shape = "{self.shape}" needs {" and ".join(wanted)}', absent=True)
        for key in _LENGTHS[:4]:
            if key not in wanted and (getattr(self, key) or key in self.uncertainty):
                raise KeyFault(key, f'shape = "{self.shape}" takes {" and ".join(wanted)}, not {key}')
        self.metal.validate(required=False)
        if self.metal.given and self.wall_thickness is None:
            raise ValueError("a wall's conductivity or material needs its wall_thickness")
        return self

    @property
    def metal(self) -> Metal:
        return Metal("wall", self.wall_conductivity, self.wall_conductivity_table, self.wall_material)

    @property
    def steam(self) -> bool:
        return self.heating == "steam"

    def geometry(self, case: Case | None = None) -> DuctGeometry:
        """As the rig file gives it, or with the errors of a case's rows."""

        def size(key: str) -> Real:
            nominal = getattr(self, key) or 0.0
            return case.vary(key, nominal) if case and nominal else nominal

        main = size(_SIZE_KEYS[self.shape][0])
        return DuctGeometry(self.shape, main, size("heated_length"), size("wall_thickness"), size("gap"))

    def describe(self) -> dict[str, ResultInfo]:
        corners = CORNER_RESULTS if self.shape != "round" else {}
        return LEADING_RESULTS | super().describe() | RESULTS | corners

    def compute(self, case: Case) -> State:
        duct = self.geometry(case)
        D = duct.hydraulic_diameter
        midwall, corner_excess = self._outer_wall(case, duct.length)
        outer = midwall + first_known(corner_excess, 0.0) * case.vary("corner_share", self.corner_share)
        state = self.balance(case, outer, duct.area, D)
        k_wall = case.vary("wall_conductivity", self.metal.conductivity(outer))
        drop: Real = 0.0
        if case.options.wall_correction and self.metal.given:
            drop = where(state["off"], 0.0, state["Q"]) * self.wall_resistance(duct) / k_wall
        surface = where(abs(drop) < outer / 2, outer - drop)
        state |= self.differences(case, state, outer - first_known(drop, 0.0))
        flux = state["Q"] / duct.surface
        h = flux / state["dT"]
        state |= {
            "A": duct.area,
            "D": D,
            "S": duct.surface,
            "length_ratio": duct.length / D,
            "k_wall": k_wall,
            "midwall": midwall,
            "T_surface": surface,
            "temperature_ratio": first_known(surface / state["T_bulk"], outer / state["T_bulk"], 1.0),
            "heat_flux": flux,
            "h": h,
            "h_inlet": flux / state["dT_inlet"],
            "h_log": flux / state["dT_log"],
            "corner_excess": corner_excess,
        }
        self._groups(case, state)
        if self.shape != "round":
            # Nu/(s* k*) of NACA RM E53J07's figure 7, in which the air's conductivity cancels.
            excess = where(known(h), midwall - state["T_bulk"])
            state["corner_ratio"] = where(excess > 0, corner_excess / excess)
            state["corner_parameter"] = where(
                excess > 0, flux / excess * D**2 / (duct.wall_thickness * k_wall)
            )
        taps = case.vary("tap_distance", self.tap_distance or duct.length)
        return state | friction(case, state, taps)

    def _outer_wall(self, case: Case, length: Real) -> tuple[Real, Real]:
        """The midwall's mean by trapezoids, with the end stations held out to the ends of the heated
        length, and the corners' mean excess over it."""
        x, means = case.stations("wall_temperature", "x")
        if not len(x):
            midwall = self.wall_or_steam(case, case.mean("wall_temperature"))
            return midwall, case.mean("corner_temperature") - midwall
        filled = fill_gaps(x, means)
        edges = np.concatenate([[0.0], (x[1:] + x[:-1]) / 2, [self.heated_length]])
        midwall = filled @ (edges[1:] - edges[:-1]) + filled.T[-1] * (length - self.heated_length)
        if not case.has("corner_temperature"):
            return midwall / length, NAN
        corner_x, corners = case.stations("corner_temperature", "x")
        excess = corners - filled @ case.layout.interpolation(x, corner_x)
        return midwall / length, np.nansum(excess, axis=-1) / known(excess).sum(axis=-1)

    def wall_resistance(self, duct: DuctGeometry) -> Real:
        """(outer - inner wall) k/Q, in 1/m.

        Heat made in the wall, insulated outside: [ro²/(ro² - ri²) ln(ro/ri) - 1/2]/(2 pi L) if round,
        and otherwise t/(2 S). Heat from outside: ln(ro/ri)/(2 pi L), or t/S.
        """
        if self.shape != "round":
            return duct.wall_thickness / duct.surface / (2 if self.heating == "wall" else 1)
        ratio = 1 + 2 * duct.wall_thickness / duct.size
        factor = np.log(ratio) / (1 - ratio**-2) - 0.5 if self.heating == "wall" else np.log(ratio)
        return factor / (2 * pi * duct.length)

    def _groups(self, case: Case, state: State) -> None:
        """At each basis's temperature T: Nu = h D/k, Re = (G D/mu)(T_bulk/T), St = h/(cp G T_bulk/T)."""
        h, G, D, p, bulk = (state[key] for key in ("h", "G", "D", "p", "T_bulk"))
        sqrt_k = case.options.air == "sqrt-k"
        state["T_film"] = (bulk + state["T_surface"]) / 2
        for basis in BASES:
            T = state[f"T_{basis}"]
            cp, mu, k, Pr = air.properties(T, p, sqrt_k=sqrt_k)
            Re, Nu = G * D / mu, h * D / k
            state[f"Re_{basis}_conventional"], state[f"Re_{basis}"] = Re, Re * bulk / T
            state[f"Nu_{basis}"], state[f"Pr_{basis}"], state[f"Nu_Pr_{basis}"] = Nu, Pr, Nu / Pr**0.4
            state[f"St_{basis}"] = h * T / (cp * G * bulk)
            state[f"cp_{basis}"], state[f"mu_{basis}"], state[f"k_{basis}"] = cp, mu, k
            state[f"k_ratio_{basis}"] = other_conductivity_ratio(T, p, k, sqrt_k=sqrt_k)
        state["St_log"] = state["h_log"] / (state["cp_bulk"] * G)
        state["j"] = state["St_bulk"] * state["Pr_bulk"] ** (2 / 3)
        state["St_Pr_surface"] = state["St_surface"] * state["Pr_surface"] ** 0.6
        state["viscosity_ratio"] = state["mu_bulk"] / state["mu_film"]
        kinematic = state["mu_film"] / air.density(state["T_film"], p)
        state["Gr"] = 9.80665 * state["dT_arithmetic"] / state["T_film"] * D**3 / kinematic**2

    def other_air(self, state: State) -> State:
        bulk, film, surface = (state[f"k_ratio_{basis}"] for basis in BASES)
        return {
            "Pr_bulk": state["Pr_bulk"] * bulk,
            "Nu_Pr_bulk": state["Nu_Pr_bulk"] * bulk**0.6,
            "Nu_Pr_film": state["Nu_Pr_film"] * film**0.6,
            "Nu_Pr_surface": state["Nu_Pr_surface"] * surface**0.6,
            "Nu_surface": state["Nu_surface"] * surface,
            "St_Pr_surface": state["St_Pr_surface"] * surface**0.6,
        }

    def correlations(self) -> tuple[Correlation, ...]:
        sides = sorted((self.width or 1.0, self.gap or 1.0))
        flat, tube = sides[1] >= _FLAT * sides[0], self.shape == "round"
        if self.steam:
            keys = ["drexel_6", "drexel_2"]
            keys += ["drexel_3", "drexel_5_round"] * tube + ["drexel_4", "drexel_5_flat"] * flat
        elif tube:
            keys = ["grele_12", "grele_13", "grele_14", "grele_15", "weiland", "weiland_4", "drexel_6"]
        else:
            keys = ["weiland", "weiland_4", "drexel_6"] + ["drexel_7"] * flat
        keys += ["dittus_boelter", "gnielinski", "colebrook"] + ["poiseuille"] * tube
        return tuple(CORRELATIONS[key] for key in keys)

    def flags(self, case: Case, state: State) -> Iterator[Flag]:
        yield from super().flags(case, state)
        yield from friction_flags(state)
        if case.options.wall_correction:
            yield from self.metal.flags(state["T_wall"])
        if self.shape != "round" and known(state["corner_ratio"]) and unknown(state["corner_parameter"]):
            yield "No corner_parameter: it needs the wall's thickness and its conductivity or material."

    def check(self, sensors: Sequence[Sensor]) -> None:
        span = (0.0, self.heated_length)
        check_places(sensors, "wall_temperature", "x", span, required=False)
        placed = any(sensor.role == "wall_temperature" and sensor.x is not None for sensor in sensors)
        check_places(sensors, "corner_temperature", "x", span, required=placed)

    def _estimate_heat_capacity(self) -> float:
        duct = self.geometry()
        metal = duct.wall_area or duct.perimeter * duct.hydraulic_diameter / 10
        return float(metal * duct.length * self.metal.heat_per_volume())

    def _passage(self) -> tuple[float, float]:
        duct = self.geometry()
        return duct.area, duct.hydraulic_diameter

    def _surface_conductance(self, h: float) -> float:
        return float(h * self.geometry().surface)

"""A heated straight duct: round, square, triangular, rectangular or annular."""

from collections.abc import Iterator, Mapping, Sequence
from math import pi
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from common.file_tables import Conductance, KeyFault, Number
from common.message import Message, Quantity
from reduction.arrays import (
    NAN,
    Real,
    State,
    anywhere,
    at_least,
    fill_gaps,
    first_known,
    known,
    per_row,
    station_lengths,
    unknown,
    where,
)
from reduction.checks import Need, need
from reduction.flags import Flag
from reduction.inputs.case import Case
from reduction.inputs.roles import Sensor, with_role
from reduction.physics.correlations import CORRELATIONS, Correlation, corner_ratio
from reduction.physics.geometry import DuctGeometry, Shape
from reduction.results import LOCAL_RESULTS, ResultInfo
from reduction.sections.base import Size, check_places
from reduction.sections.duct.friction import GRAVITY, friction, friction_flags, head_flags
from reduction.sections.duct.local import local_values
from reduction.sections.duct.losses import EndCooling, Insulation, end_cooling
from reduction.sections.duct.regime import regime_flags
from reduction.sections.duct.results import (
    CORNER_RESULTS,
    DEVELOPED_RESULTS,
    HEAD_RESULTS,
    LEADING_RESULTS,
    LIQUID_NAMES,
    POINT_RESULTS,
    RESULTS,
)
from reduction.sections.metal import ConductivityTable, MaterialName, Metal, MetalConductivity
from reduction.sections.passage import Passage, density_ratio, properties_at

BASES = ("bulk", "film", "surface")
_SIZE_KEYS = {
    "round": ("diameter",),
    "square": ("side",),
    "triangle": ("side",),
    "rectangle": ("width", "gap"),
    "annulus": ("diameter", "inner_diameter"),
}
_UPWARDS = {"up": 1, "down": -1}
_SEEN = 0.1 + 1e-9
"""An end is seen by a station within this share of the heated length."""
_LENGTHS = (
    "diameter",
    "inner_diameter",
    "side",
    "width",
    "gap",
    "heated_length",
    "tap_distance",
    "wall_thickness",
)
_FLAT = 4.0
"""The ratio of a rectangle's sides from which Drexel's correlations for flat ducts are offered."""
_LARGEST_CORNER_RATIO = {"square": 0.05, "triangle": 0.20, "rectangle": 0.25}
"""Of NACA RM E53J07, whose rectangle is 5:1."""


class Duct(Passage):
    """A heated straight duct. Its dimensions are inside ones."""

    kind: Literal["duct"] = "duct"
    """The kind of test section."""
    shape: Shape = "round"
    """The cross-section. A triangle is equilateral."""
    diameter: Size | None = None
    """Of a round duct, or the bore of an annulus's outer wall."""
    inner_diameter: Size | None = None
    """The outside diameter of an annulus's inner wall."""
    heated_wall: Literal["inner", "outer"] | None = None
    """Which wall of an annulus is heated and carries the wall sensors."""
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
    orientation: Literal["horizontal", "up", "down"] | None = None
    """Of the flow. With a liquid, an upright duct's friction allows for the head of its gauge lines."""
    heating: Literal["wall", "outside", "steam"] = "wall"
    """Current through the wall itself, a heater on its dry side, or a steam jacket."""
    wall_thickness: Size | None = None
    """Needed for the drop of temperature through the wall."""
    wall_material: MaterialName | None = None
    """A metal by name, whose conductivity follows its temperature."""
    wall_conductivity: MetalConductivity | None = None
    """A constant conductivity of the wall."""
    wall_conductivity_table: ConductivityTable | None = None
    """Rows of [temperature, conductivity]."""
    corner_share: Annotated[Number, Field(ge=0, le=1)] = 0.5
    """How much of the corners' rise over the midwall counts in the mean wall. NACA RM E53J07 takes half."""
    insulation: Insulation | None = None
    """Measures the loss through the insulation, from thermocouples in it."""
    end_conductance: Annotated[Conductance, Field(ge=0)] = 0.0
    """Heat conducted out of each end of the wall, for each degree that the end is above the room."""

    uncertain: ClassVar[Mapping[str, str]] = {
        **Passage.uncertain,
        **dict.fromkeys(_LENGTHS, "length"),
        "wall_conductivity": "conductivity",
        "corner_share": "number",
        "insulation": "",
        "end_conductance": "conductance",
    }
    headline: ClassVar[tuple[str, ...]] = ("h", "f_bulk", "Re_bulk", "Nu_bulk", "balance")
    baseline_keys: ClassVar[tuple[str, ...]] = ("h", "f_bulk")
    equal_costs: ClassVar[Mapping[str, tuple[str, str]]] = {
        "pressure_drop": ("Nu_bulk", "f_bulk * Re_bulk^2"),
        "pumping_power": ("Nu_bulk", "f_bulk * Re_bulk^3"),
    }
    takes_inserts: ClassVar[bool] = True
    distrusts_slow_outlet: ClassVar[bool] = True

    @model_validator(mode="after")
    def _complete(self) -> Self:
        wanted = _SIZE_KEYS[self.shape]
        for key in _LENGTHS[:5]:
            if key in wanted and getattr(self, key) is None:
                raise KeyFault(key, f'shape = "{self.shape}" needs {" and ".join(wanted)}', absent=True)
        for key in _LENGTHS[:5]:
            if key not in wanted and (getattr(self, key) or key in self.uncertainty):
                raise KeyFault(key, f'shape = "{self.shape}" takes {" and ".join(wanted)}, not {key}')
        self.metal.validate(required=False)
        if self.metal.given and self.wall_thickness is None:
            raise KeyFault(
                "wall_thickness", "a wall's conductivity or material needs its wall_thickness", absent=True
            )
        if (self.shape == "annulus") != bool(self.heated_wall):
            fault = 'an annulus needs heated_wall = "inner" or "outer", and no other shape takes it'
            raise KeyFault("heated_wall", fault, absent=not self.heated_wall)
        if (self.inner_diameter or 0.0) >= (self.diameter or 1.0):
            raise KeyFault(
                "inner_diameter", "inner_diameter must be less than diameter, the bore of the outer wall"
            )
        if self.heated_wall == "inner" and self.geometry().radius_ratio <= 1e-6:
            raise KeyFault(
                "wall_thickness",
                "the wall_thickness of an inner wall must be less than half its inner_diameter",
            )
        if self.end_conductance and (self.steam or not self.metal.given):
            raise KeyFault(
                "end_conductance",
                "end_conductance needs electric heating, and the wall's conductivity or material",
            )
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
        return DuctGeometry(
            self.shape,
            main,
            size("heated_length"),
            size("wall_thickness"),
            size("gap"),
            size("inner_diameter"),
            self.heated_wall == "inner",
        )

    @property
    def has_corners(self) -> bool:
        return self.shape not in ("round", "annulus")

    def calibrated(self, stored: Mapping[str, Mapping[str, Any]]) -> Self:
        section = super().calibrated(stored)
        if "heat_loss" not in stored:
            return section
        data = stored["heat_loss"]
        if "end_conductance" in data and self.metal.given:
            return section._with("end_conductance", data["end_conductance"], data["end_uncertainty"])
        # A curve that was found by itself holds the ends' loss too.
        return section.model_copy(update={"end_conductance": 0.0})

    def other_losses(self) -> dict[str, tuple[str, str]]:
        insulation = (
            {"Q_insulation": ("Heat lost through the insulation", "Q_ins")} if self.insulation else {}
        )
        ends = {"Q_ends": ("Heat lost out of the ends", "Q_ends")} if self.end_conductance else {}
        return insulation | ends | super().other_losses()

    def describe(self, case: Case) -> dict[str, ResultInfo]:
        results = LEADING_RESULTS | super().describe(case) | RESULTS | POINT_RESULTS
        if self._has_stations(case):
            top, bottom = case.layout.sides("wall_temperature")
            paired = (top.any(axis=0) & bottom.any(axis=0)).any()
            results |= DEVELOPED_RESULTS | (
                {"top_to_bottom": LOCAL_RESULTS["top_to_bottom"]} if paired else {}
            )
        if case.fluid.is_liquid and self.orientation in _UPWARDS:
            results |= HEAD_RESULTS
        return (
            results
            | (CORNER_RESULTS if self.has_corners else {})
            | (LIQUID_NAMES if case.fluid.is_liquid else {})
        )

    def compute(self, case: Case) -> State:
        duct = self.geometry(case)
        D = duct.hydraulic_diameter
        midwall, corner_excess = self._outer_wall(case, duct.length)
        outer = midwall + first_known(corner_excess, 0.0) * case.vary("corner_share", self.corner_share)
        k_wall = case.vary("wall_conductivity", self.metal.conductivity(outer))
        losses = {"Q_insulation": self.insulation.loss(case, duct.length)} if self.insulation else {}
        ends = EndCooling((0.0, 0.0), 0.0)
        if self.end_conductance:
            ends = self._end_cooling(case, outer, k_wall * duct.wall_area)
            losses["Q_ends"] = sum(ends.heats)
        state = self.balance(case, outer, duct.area, D, **losses)
        drop: Real = 0.0
        if case.options.wall_correction and self.metal.given:
            drop = where(state["off"], 0.0, state["Q"]) * self.wall_resistance(duct) / k_wall
        beyond = self._beyond_the_stations(case, state)
        dry = outer - ends.unseen + beyond
        surface = where(abs(drop) < outer / 2, dry - drop)
        state |= self.differences(case, state, dry - first_known(drop, 0.0))
        flux = state["Q"] / duct.surface
        h = flux / state["dT"]
        state |= {
            "A": duct.area,
            "D": D,
            "S": duct.surface,
            "length_ratio": duct.length / D,
            "k_wall": k_wall,
            "wall_drop": drop,
            "unseen_dip": ends.unseen,
            "unseen_rise": beyond,
            "Q_upstream": ends.heats[0],
            "Q_downstream": ends.heats[1],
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
        if self.has_corners:
            # Nu/(s* k*) of NACA RM E53J07's figure 7, in which the fluid's conductivity cancels.
            excess = where(known(h), midwall - state["T_bulk"])
            state["corner_ratio"] = where(excess > 0, corner_excess / excess)
            state["corner_parameter"] = where(
                excess > 0, flux / excess * D**2 / (duct.wall_thickness * k_wall)
            )
        taps = case.vary("tap_distance", self.tap_distance or duct.length)
        return state | friction(case, state, taps, _UPWARDS.get(self.orientation or "", 0))

    def compute_point(self, case: Case, state: State) -> State:
        fluid, p, T, D = case.fluid, state["p"], state["T_bulk"], state["D"]
        buoyancy = GRAVITY * fluid.expansion(T, p) * state["dT_arithmetic"]
        return {
            "Gr_bulk": buoyancy * D**3 * (fluid.density(T, p) / state["mu_bulk"]) ** 2,
            "Re_inlet": state["G"] * D / fluid.viscosity(state["T1"], p),
            "Re_outlet": state["G"] * D / fluid.viscosity(state["T_outlet_used"], p),
        } | (local_values(self, case, state) if self._has_stations(case) else {})

    def expected_share(self) -> float:
        """The triangle of NACA RM E53J07 lies 5 to 15 % below the correlation of round tubes."""
        return 0.9 if self.shape == "triangle" else 1.0

    def expected_corner_excess(self, state: State) -> Real:
        """A rectangle squarer than the report's lies between that and the square."""
        if not self.has_corners:
            return 0.0
        largest = _LARGEST_CORNER_RATIO[self.shape]
        if self.shape == "rectangle":
            largest = float(np.interp(self._aspect, (1, 5), (_LARGEST_CORNER_RATIO["square"], largest)))
        return corner_ratio(state["corner_parameter"], largest) * (state["midwall"] - state["T_bulk"])

    @property
    def _aspect(self) -> float:
        short, long = sorted((self.width or 1.0, self.gap or 1.0))
        return long / short

    def _has_stations(self, case: Case) -> bool:
        """Whether it has local values. With steam the local flux is unknown."""
        return not self.steam and len(case.layout.stations("wall_temperature", "x")[0]) > 0

    def _unseen_ends(self, case: Case) -> tuple[Real, Real]:
        """The share of the length from each end to the nearest good station, or 0 if that sees the end."""
        if not self._has_stations(case):
            return 0.0, 0.0
        x = case.layout.stations("wall_temperature", "x")[0]
        first, last = x[0], x[-1]
        if not case.all_good:
            good = known(case.stations("wall_temperature", "x")[1])
            first, last = x[good.argmax(axis=-1)], x[-1 - good[..., ::-1].argmax(axis=-1)]
        upstream, downstream = first / self.heated_length, 1 - last / self.heated_length
        return upstream * (upstream > _SEEN), downstream * (downstream > _SEEN)

    def _beyond_the_stations(self, case: Case, state: State) -> Real:
        """K by which the mean wall is above the stations' mean, where they miss an end.

        At even flux the wall there keeps its difference from the bulk, which warms evenly. Over a share s of
        the length, that adds (T2 - T1) s²/2 downstream, and takes off as much upstream.
        """
        upstream, downstream = self._unseen_ends(case)
        if not anywhere(upstream != downstream):
            return 0.0
        return first_known((state["T_outlet_used"] - state["T1"]) * (downstream**2 - upstream**2) / 2, 0.0)

    def _outer_wall(self, case: Case, length: Real) -> tuple[Real, Real]:
        """The midwall's mean by trapezoids, with the end stations held out to the ends of the heated
        length, and the corners' mean excess over it."""
        x, means = case.stations("wall_temperature", "x")
        if not len(x):
            midwall = self.wall_or_steam(case, case.mean("wall_temperature"))
            return midwall, case.mean("corner_temperature") - midwall
        filled = fill_gaps(x, means)
        midwall = filled @ station_lengths(x, self.heated_length) + filled.T[-1] * (
            length - self.heated_length
        )
        if not case.has("corner_temperature"):
            return midwall / length, NAN
        corner_x, corners = case.stations("corner_temperature", "x")
        excess = corners - filled @ case.layout.interpolation(x, corner_x)
        return midwall / length, np.nansum(excess, axis=-1) / known(excess).sum(axis=-1)

    def _end_cooling(self, case: Case, wall: Real, along: Real) -> EndCooling:
        """The wall's cooling is the power over its excess above the fluid or, with no flow, the room."""
        room, inlet, power = case.mean("ambient_temperature"), case.mean("inlet_temperature"), case.power()
        conductance = case.vary("end_conductance", self.end_conductance)
        x, means = case.stations("wall_temperature", "x")
        if not len(x):
            return EndCooling((conductance * (wall - room),) * 2, 0.0)
        flow, fluid, outlet = case.mass_flow(), case.fluid, case.mean("outlet_temperature")
        if anywhere(unknown(outlet)):
            cp = fluid.cp(*fluid.nearest(inlet, case.barometer()))
            outlet = first_known(outlet, inlet + power / (flow * cp))
        bulk = (inlet + outlet) / 2
        excess = at_least(wall - where(case.decide((flow > 0) & (bulk < wall)), bulk, room), 1.0)
        # With the heater off, the ends' loss still has a value: that of a wall which is hardly cooled.
        cooling = at_least(first_known(power / excess, 0.0), 1e-3) / self.heated_length
        ends = end_cooling(x, means - per_row(room), self.heated_length, along, cooling, conductance)
        return ends._replace(unseen=first_known(ends.unseen, 0.0))

    def wall_resistance(self, duct: DuctGeometry) -> Real:
        """(dry - wetted side of the wall) k/Q, in 1/m. r is the dry side's radius over the wetted side's.

        Heat made in the wall, whose dry side is insulated: |r²/(r² - 1) ln r - 1/2|/(2 pi L) if circular, and
        otherwise t/(2 S). Heat from the dry side: |ln r|/(2 pi L), or t/S.
        """
        if self.has_corners:
            return duct.wall_thickness / duct.surface / (2 if self.heating == "wall" else 1)
        ratio = duct.radius_ratio
        factor = np.log(ratio) / (1 - ratio**-2) - 0.5 if self.heating == "wall" else np.log(ratio)
        return abs(factor) / (2 * pi * duct.length)

    def _groups(self, case: Case, state: State) -> None:
        """At each basis's temperature T: Nu = h D/k, Re = (G D/mu)(T_bulk/T), St = h/(cp G T_bulk/T).

        A liquid goes without T_bulk/T. Gr = g beta dT D³/nu² at the film, Ri = Gr/Re_bulk²,
        Ra = Gr Pr and, on the flux, Gr* = g beta q D⁴/(k nu²).
        """
        h, G, D, p, bulk = (state[key] for key in ("h", "G", "D", "p", "T_bulk"))
        fluid = case.fluid
        state["T_film"] = (bulk + state["T_surface"]) / 2
        for basis in BASES:
            T = state[f"T_{basis}"]
            (cp, mu, k, Pr), state[f"k_ratio_{basis}"] = properties_at(case, T, p)
            modified = density_ratio(fluid, bulk, T)
            Re, Nu = G * D / mu, h * D / k
            state[f"Re_{basis}_conventional"], state[f"Re_{basis}"] = Re, Re * modified
            state[f"Nu_{basis}"], state[f"Pr_{basis}"], state[f"Nu_Pr_{basis}"] = Nu, Pr, Nu / Pr**0.4
            state[f"St_{basis}"] = h / (cp * G * modified)
            state[f"cp_{basis}"], state[f"mu_{basis}"], state[f"k_{basis}"] = cp, mu, k
        state["St_log"] = state["h_log"] / (state["cp_bulk"] * G)
        state["j"] = state["St_bulk"] * state["Pr_bulk"] ** (2 / 3)
        state["St_Pr_surface"] = state["St_surface"] * state["Pr_surface"] ** 0.6
        state["viscosity_ratio"] = state["mu_bulk"] / state["mu_surface"]
        state["film_viscosity_ratio"] = state["mu_bulk"] / state["mu_film"]
        kinematic = state["mu_film"] / fluid.density(state["T_film"], p)
        buoyancy = GRAVITY * fluid.expansion(state["T_film"], p) * state["dT_arithmetic"]
        state["Gr"] = buoyancy * D**3 / kinematic**2
        state["Ri"] = state["Gr"] / state["Re_bulk"] ** 2
        state["Ra"] = state["Gr"] * state["Pr_film"]
        state["Gr_modified"] = state["Gr"] / state["dT_arithmetic"] * state["heat_flux"] * D / state["k_film"]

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

    def correlations(self, case: Case) -> tuple[Correlation, ...]:
        flat, tube = self._aspect >= _FLAT, self.shape == "round"
        laminar = ["sieder_tate_laminar" if self.steam else "shah"] * tube
        if case.fluid.is_liquid:
            keys = ["gnielinski_liquid", "petukhov", "sieder_tate", *laminar]
            if tube and not self.steam:
                keys += ["gnielinski_transition"] + ["ghajar_tam"] * (self.orientation not in _UPWARDS)
        elif not case.fluid.is_air or self.shape == "annulus":
            keys = ["grele_12", "grele_14"] if tube else ["gnielinski"]
            keys += ["weiland_4", *laminar]
        elif self.steam:
            keys = ["drexel_6", "drexel_2"]
            keys += ["drexel_3", "drexel_5_round"] * tube + ["drexel_4", "drexel_5_flat"] * flat
        elif tube:
            keys = ["grele_12", "grele_13", "grele_14", "grele_15", "weiland", "weiland_4", "drexel_6"]
        else:
            keys = ["weiland", "weiland_4", "drexel_6"] + ["drexel_7"] * flat
        keys += ["dittus_boelter", "gnielinski", "colebrook"] + ["poiseuille"] * tube
        return tuple(CORRELATIONS[key] for key in dict.fromkeys(keys))

    def needs(self, case: Case) -> list[Need]:
        both = "insulation_inner_temperature+insulation_outer_temperature"
        return super().needs(case) + [need("heat loss or heat balance", both)] * bool(self.insulation)

    def flags(self, case: Case, state: State) -> Iterator[Message]:
        yield from super().flags(case, state)
        yield from friction_flags(case, state)
        if known(state["h"]) and (objection := case.layout.fluid.objection(state["T_surface"], state["p"])):
            yield Flag.no_wall_properties(why=objection)
        yield from head_flags(case, state, self.orientation)
        yield from regime_flags(case, state, upright=self.orientation in _UPWARDS)
        if known(state["h"]) and self._has_stations(case):
            ends = zip(("the inlet", "the outlet"), self._unseen_ends(case), strict=True)
            if unseen := [end for end, share in ends if share]:
                yield Flag.end_unseen(end=" or ".join(unseen), fluid=case.fluid.noun)
            if unknown(state["h_developed"]):
                yield Flag.no_developed(start=Quantity(state["developed_from"], "length", 3))
        if case.options.wall_correction:
            yield from self.metal.flags(state["T_wall"])
        if self.has_corners and known(state["corner_ratio"]) and unknown(state["corner_parameter"]):
            yield Flag.no_corner_parameter()

    def check(self, sensors: Sequence[Sensor]) -> None:
        span = (0.0, self.heated_length)
        check_places(sensors, "wall_temperature", "x", span, required=False)
        placed = any(sensor.x is not None for sensor in with_role(sensors, "wall_temperature"))
        check_places(sensors, "corner_temperature", "x", span, required=placed)

    def heated_span(self) -> tuple[float, float]:
        return 0.0, self.heated_length

    def _estimate_heat_capacity(self) -> float:
        duct = self.geometry()
        metal = duct.wall_area or duct.perimeter * duct.hydraulic_diameter / 10
        return float(metal * duct.length * self.metal.heat_per_volume())

    def _passage(self) -> tuple[float, float]:
        duct = self.geometry()
        return duct.area, duct.hydraulic_diameter

    def _volume(self) -> float:
        return float(self.geometry().area * self.heated_length)

    def _surface_conductance(self, h: float) -> float:
        return float(h * self.geometry().surface)

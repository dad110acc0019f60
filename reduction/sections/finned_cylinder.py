"""What a muff in a jacket and a cylinder in a wind tunnel share: the fins, and h from U."""

from collections.abc import Mapping
from math import pi
from typing import Annotated, ClassVar, Self

from pydantic import Field, model_validator

from reduction import fins
from reduction.arrays import NAN, Real, State, fill_gaps
from reduction.case import Case
from reduction.geometry import FinnedCylinderGeometry
from reduction.presentation.drawing import Axis, Figure
from reduction.presentation.plotting import profile
from reduction.presentation.worked import Working
from reduction.results import ResultInfo, describe
from reduction.sections.base import Section, Size
from reduction.sections.metal import ConductivityTable, MaterialName, Metal, MetalConductivity
from reduction.uncertainty import Batch
from reduction.units.parsing import Length

_LENGTHS = ("base_diameter", "height", "fin_width", "fin_thickness", "fin_tip_thickness", "fin_spacing")

FIN_RESULTS = (
    describe(
        "heat_transfer_coefficient",
        h=("Surface heat-transfer coefficient", "h"),
        U=("Coefficient on the base area", "U"),
        h_simple=("h from the straight-fin formula", "h_simple"),
    )
    | describe("number", fin_efficiency=("Fin efficiency", "η"))
    | describe("temperature", T_base=("Mean base temperature", "T_base"))
)

_SIZES = {
    "base_radius": ("Radius at the fins' root", "R_b"),
    "height": ("Finned height", "H"),
    "fin_width": ("Fin width", "w"),
    "fin_thickness": ("Mean fin thickness", "t"),
    "fin_tip_thickness": ("Thickness at the tip", "t_t"),
    "fin_spacing": ("Mean gap between fins", "s"),
}
_DERIVED_SIZES = {
    "base_area": ("2 × π × {base_radius} × {height}", "Base area", "A_b", "area"),
    "pitch": ("{fin_spacing} + {fin_thickness}", "Fin pitch", "pitch", "length"),
    "root_spacing": (
        "{fin_spacing} − ({fin_thickness} − {fin_tip_thickness})",
        "Gap at the root",
        "s_b",
        "length",
    ),
    "effective_width": ("{fin_width} + {fin_tip_thickness}/2", "Fin width with the tip", "w′", "length"),
    "fin_surface": (
        "2 × {effective_width} + {fin_width} × ({effective_width} + {fin_tip_thickness}/2)/{base_radius}",
        "Fin surface per length of root",
        "F",
        "length",
    ),
    "total_area": ("{base_area} × ({fin_surface} + {root_spacing})/{pitch}", "Total area", "A_t", "area"),
}


class FinnedCylinder(Section):
    """A cylinder with annular fins."""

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

    uncertain: ClassVar[Mapping[str, str]] = {
        **Section.uncertain,
        **dict.fromkeys(_LENGTHS, "length"),
        "fin_conductivity": "conductivity",
    }

    @model_validator(mode="after")
    def _possible_fins(self) -> Self:
        self.metal.validate(required=True)
        shape = self.geometry()
        if shape.fin_tip_thickness > self.fin_thickness * (1 + 1e-9):
            raise ValueError("fin_tip_thickness is more than fin_thickness, the mean: a fin tapers outwards")
        if shape.root_spacing < 0:
            raise ValueError("the fins overlap at their roots: check fin_spacing and fin_tip_thickness")
        return self

    @property
    def metal(self) -> Metal:
        return Metal("fin", self.fin_conductivity, self.fin_conductivity_table, self.fin_material)

    def geometry(self, case: Case | None = None) -> FinnedCylinderGeometry:
        """As the rig file gives it, or with the errors of a case's rows."""
        sizes: dict[str, Real] = {}
        for key in _LENGTHS:
            nominal = getattr(self, key)
            nominal = sizes["fin_thickness"] if nominal is None else nominal
            sizes[key] = case.vary(key, nominal) if case else nominal
        return FinnedCylinderGeometry(**sizes)

    def surface_coefficients(self, case: Case, shape: FinnedCylinderGeometry, U: Real, base: Real) -> State:
        k = case.vary("fin_conductivity", self.metal.conductivity(base))
        simple = fins.simple_h(shape, U, k)
        h, efficiency = fins.exact_h(shape, U, k, simple)
        return {"U": U, "h": h, "h_simple": simple, "fin_efficiency": efficiency, "T_base": base, "k_fin": k}

    def rear_wall(self, case: Case) -> Real:
        """The good wall reading nearest to 180 degrees, if the rig has any behind the sides."""
        angles, means = case.stations("wall_temperature", "angle_from_front")
        rear = angles > pi / 2 + 1e-6
        return fill_gaps(angles[rear], means[..., rear]).T[-1] if rear.any() else NAN

    def wall_profile(self, batch: Batch) -> Figure:
        series = profile(batch, "base", *batch.case.stations("wall_temperature", "angle"))
        axes = Axis("Angle from the front", "angle"), Axis("Temperature", "temperature")
        return Figure("wall_profile", "Wall temperature round the cylinder", *axes, series)

    def work_fins(self, working: Working) -> None:
        """From Q and the temperature difference dT to h."""
        shape = self.geometry()
        for key, (label, symbol) in _SIZES.items():
            working.state[key] = getattr(shape, key)
            working.given(key, "from the rig file", (label, symbol, "length"))
        for key, (formula, *name) in _DERIVED_SIZES.items():
            working.state[key] = getattr(shape, key)
            working.derive(key, formula, ResultInfo(*name))
        working.derive("U", "{Q}/({base_area} × {dT})")
        working.given("k_fin", self.metal.source, ("Conductivity of the fins", "k_fin", "conductivity"))
        working.given(
            "fin_efficiency", "of the tapered annular fin with a cooled tip, solved together with h"
        )
        working.derive("h", "{U} × {pitch}/({fin_surface} × {fin_efficiency} + {root_spacing})")
        working.given(
            "h_simple", "solves U = h/(s + t) [(2/a)(1 + w/(2 R_b)) tanh(a w′) + s_b], a = √(2h/(k_fin t))"
        )

    def _surface_conductance(self, h: float) -> float:
        shape = self.geometry()
        efficiency = fins.annular_efficiency(shape, h, self.metal.conductivity(400.0))
        return float(
            h * shape.base_area * (shape.fin_surface * efficiency + shape.root_spacing) / shape.pitch
        )

    def _estimate_heat_capacity(self) -> float:
        shape = self.geometry()
        return float(
            (shape.fin_volume + shape.base_area * self.base_thickness) * self.metal.heat_per_volume()
        )

"""What the views of the two finned cylinders share."""

from reduction.presentation.drawing import Axis, Figure
from reduction.presentation.plotting import profile
from reduction.presentation.worked import Working
from reduction.results import ResultInfo
from reduction.sections.annular_fins import AnnularFins
from reduction.uncertainty import Batch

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


def wall_profile(batch: Batch) -> Figure:
    series = profile(batch, "base", *batch.case.stations("wall_temperature", "angle"))
    axes = Axis("Angle from the front", "angle"), Axis("Temperature", "temperature")
    return Figure("wall_profile", "Wall temperature round the cylinder", *axes, series)


def work_fins(fins: AnnularFins, working: Working) -> None:
    """From Q and the temperature difference dT to h."""
    shape = fins.geometry()
    for key, (label, symbol) in _SIZES.items():
        working.state[key] = getattr(shape, key)
        working.given(key, "from the rig file", (label, symbol, "length"))
    for key, (formula, *name) in _DERIVED_SIZES.items():
        working.state[key] = getattr(shape, key)
        working.derive(key, formula, ResultInfo(*name))
    working.derive("U", "{Q}/({base_area} × {dT})")
    working.given("k_fin", fins.metal.source, ("Conductivity of the fins", "k_fin", "conductivity"))
    working.given("fin_efficiency", "of the tapered annular fin with a cooled tip, solved together with h")
    working.derive("h", "{U} × {pitch}/({fin_surface} × {fin_efficiency} + {root_spacing})")
    working.given(
        "h_simple", "solves U = h/(s + t) [(2/a)(1 + w/(2 R_b)) tanh(a w′) + s_b], a = √(2h/(k_fin t))"
    )

"""The figures of Lowdermilk and Grele, of NACA RM E53J07 and of ARR 4F28 for a duct."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from reduction.arrays import State
from reduction.correlations import LINES, Line
from reduction.presentation.drawing import Axis, Curve, Figure
from reduction.presentation.plotting import Plotter, profile
from reduction.results import Reduced
from reduction.sections.duct.local_h import local_values
from reduction.sections.passage import TURBULENT
from reduction.uncertainty import Batch

if TYPE_CHECKING:
    from reduction.sections.duct.model import Duct

# The basis's name, the temperature of its properties, and its Reynolds number's key and label.
_BASES = (
    ("modified surface", "surface", "Re_surface", "Modified Reynolds number, surface"),
    ("modified film", "film", "Re_film", "Modified Reynolds number, film"),
    ("bulk", "bulk", "Re_bulk", "Reynolds number, bulk"),
    ("film", "film", "Re_film_conventional", "Reynolds number GD/μ, film"),
    ("surface", "surface", "Re_surface_conventional", "Reynolds number GD/μ, surface"),
)
_AIR = {"modern": "modern values", "sqrt-k": "k(300 K) √(T/300 K)"}
_CORNER_LIMITS = {"square": 0.05, "rectangle": 0.25, "triangle": 0.20}


def figures(duct: "Duct", points: Sequence[Reduced], air: str) -> list[Figure]:
    geometry = duct.geometry()
    constants = {"length_ratio": geometry.length / geometry.hydraulic_diameter, "Pr_bulk": 0.705}
    plotter = Plotter(points, constants, by_wall=True)
    lines = [line for line in duct.lines() if not line.key.startswith("drexel_5")]
    # The basis of the report's own line comes first.
    bases = sorted(_BASES, key=lambda basis: basis[2] != lines[0].x)
    found = [_nusselt(plotter, basis, lines, air) for basis in bases]
    found += [_friction(plotter, basis, lines) for basis in bases if "conventional" not in basis[2]]
    found.append(plotter.heat_balance())
    found.append(
        plotter.figure(
            "stanton",
            "Stanton number",
            ("Re_bulk", Axis("Reynolds number, bulk", log=True)),
            ("St_log", Axis("St on the logarithmic difference", log=True)),
            lines=[line for line in lines if line.y == "St_log"],
            fit_from=TURBULENT,
            caption="As Drexel and McAdams plot it, with bulk properties.",
        )
    )
    found.append(
        plotter.figure(
            "analogy",
            "Friction and heat transfer",
            ("St_Pr_surface", Axis("St Pr^0.6, surface", log=True)),
            ("f_surface", Axis("f/2, surface (Fanning)", log=True)),
            lines=[LINES["grele_15"]],
            span=(1e-3, 5e-3),
            scale=0.5,
            caption=f"On the line, f/2 = St Pr^0.6. Conductivity of air: {_AIR[air]}.",
        )
    )
    if duct.shape != "round":
        found.append(_corners(plotter, duct.shape))
    return found


def _nusselt(plotter: Plotter, basis: tuple[str, str, str, str], lines: Sequence[Line], air: str) -> Figure:
    name, at, reynolds, label = basis
    own = [line for line in lines if (line.x, line.y) == (reynolds, f"Nu_Pr_{at}")]
    if not any(line.key in ("grele_12", "dittus_boelter") or line.air == air for line in own):
        own.append(replace(LINES["dittus_boelter"], label="0.023 Re^0.8"))
    shown = [
        line if line.air == air else replace(line, label=f"{line.label} ({line.air} air)") for line in own
    ]
    return plotter.figure(
        f"nusselt_{name.replace(' ', '_')}",
        f"Heat transfer, {name} basis",
        (reynolds, Axis(label, log=True)),
        (f"Nu_Pr_{at}", Axis(f"Nu/Pr^0.4, {at}", log=True)),
        lines=shown,
        fit_from=TURBULENT,
        caption=f"Properties at the {at} temperature. Conductivity of air: {_AIR[air]}. "
        "The fit takes the points from Re 10,000 up.",
        group="Heat transfer",
        variant=name,
    )


def _friction(plotter: Plotter, basis: tuple[str, str, str, str], lines: Sequence[Line]) -> Figure:
    name, at, reynolds, label = basis
    own = [line for line in lines if (line.x, line.y) == (reynolds, f"f_{at}")]
    return plotter.figure(
        f"friction_{at}",
        f"Friction, {name} basis",
        (reynolds, Axis(label, log=True)),
        (f"f_{at}", Axis(f"f/2, {at} (Fanning)", log=True)),
        lines=own or [LINES["colebrook"]],
        scale=0.5,
        fit_from=TURBULENT,
        caption=f"Half of Fanning's factor, with the density at the {at} temperature. Darcy's factor is 4 f.",
        group="Friction",
        variant=name,
    )


def _corners(plotter: Plotter, shape: str) -> Figure:
    parameter = bool(np.isfinite(plotter.column("corner_parameter")).any()) or not plotter.points
    figure = plotter.figure(
        "corners",
        "Corner temperatures",
        ("corner_parameter", Axis("Nu/(s* k*)")) if parameter else ("Re_bulk", Axis("Reynolds number, bulk")),
        ("corner_ratio", Axis("(corner − midwall)/(midwall − bulk)")),
        caption="NACA RM E53J07, figure 7: s* is wall thickness over D, k* wall conductivity over air's.",
    )
    ends = np.array([0.0, 1.1 * max((float(series.x.max()) for series in figure.series), default=5.0)])
    return replace(figure, curves=(Curve("the report's largest", ends, np.full(2, _CORNER_LIMITS[shape])),))


def profiles(duct: "Duct", batch: Batch, state: State) -> list[Figure]:
    case = batch.case
    distance = Axis("Distance from the start of heating", "length")
    series = profile(batch, "outer wall", *case.stations("wall_temperature", "x"))
    series += profile(batch, "corner", *case.stations("corner_temperature", "x"))
    local = local_values(duct, case, state)
    if local:
        series += profile(batch, "bulk air", local.x, local.bulk)
    found = [Figure("wall_profile", "Wall temperature", distance, Axis("Temperature", "temperature"), series)]
    if not duct.steam:
        h = float(np.ravel(state["h"])[0])
        mean = Curve("h of the whole duct", np.array([0.0, duct.heated_length]), np.full(2, h))
        found.append(
            Figure(
                "local_h",
                "Local heat-transfer coefficient",
                distance,
                Axis("Local h", "heat_transfer_coefficient"),
                profile(batch, "local h", local.x, local.h) if local else (),
                (mean,) if np.isfinite(h) else (),
                "From the local flux, less conduction along the wall. Heat that leaves through the ends is "
                "not measured, so an end station within its reach is left out if the metal is known.",
            )
        )
    return found

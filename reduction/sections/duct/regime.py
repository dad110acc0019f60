"""The flags that say when a duct's point is not plain, developed forced convection in one regime."""

from collections.abc import Iterator

import numpy as np

from common.message import Message, Quantity
from reduction.arrays import State, known
from reduction.flags import Flag
from reduction.inputs.case import Case
from reduction.physics.correlations import MIXED, buoyancy_gain
from reduction.sections.passage import LAMINAR, TURBULENT

_INTERMITTENT_TO = 4000.0
"""Below this local Reynolds number a flow may be laminar for part of the time."""
_STRATIFIED = 0.8
"""h on top over h below."""
_TURBULENT_ENTRY = 30.0
"""Diameters. In a shorter duct the entrance adds over a tenth to the mean Nu, by Hausen's 1 + (D/L)^(2/3)."""


def regime_flags(case: Case, state: State, *, upright: bool) -> Iterator[Message]:
    Re, (low, high) = state["Re_bulk"], sorted((state["Re_inlet"], state["Re_outlet"]))
    if (Re < LAMINAR <= high) or (Re >= TURBULENT and low < _INTERMITTENT_TO):
        yield Flag.local_transition(inlet=round(state["Re_inlet"]), outlet=round(state["Re_outlet"]))
    if not known(state["h"]):
        return
    # The thermal entry length of laminar flow is 0.05 Re Pr diameters.
    entry = 0.05 * Re * state["Pr_bulk"] if Re < LAMINAR else _TURBULENT_ENTRY
    if state["length_ratio"] < entry:
        yield Flag.short_section(length=round(state["length_ratio"]), entry=round(entry))
    if abs(state["Ri"]) > MIXED:
        yield Flag.mixed_convection(Ri=_number(state["Ri"]))
    elif not upright and low < LAMINAR and (gain := buoyancy_gain(state)) > MIXED:
        yield Flag.buoyant_laminar(Ra=_number(state["Ra"]), gain=Quantity(float(gain), "ratio", 2))
    if not upright and "local_x" in state and known(state["top_to_bottom"]):
        yield from _stratification(case, state)


def _stratification(case: Case, state: State) -> Iterator[Message]:
    """The top must be the hotter by three standard uncertainties of the two sensors' difference."""
    read = zip(case.layout.sensors, case.values.tolist(), case.good, strict=True)
    error = max(each.standard(T) for each, T, good in read if good and each.role == "wall_temperature")
    top, bottom = case.sides("wall_temperature")
    ratios = np.where(top - bottom > 3 * np.sqrt(2) * error, state["local_top_to_bottom"], np.nan)
    if (ratios < _STRATIFIED).any():
        worst = int(np.nanargmin(ratios))
        place = Quantity(float(state["local_x"][worst]), "length", 3)
        yield Flag.stratified(ratio=_number(ratios[worst]), x=place)


def _number(value: float) -> Quantity:
    return Quantity(float(f"{value:.2g}"), "number", 2)

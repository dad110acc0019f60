"""Local values along an electrically heated duct, and their means where the flow is developed."""

from collections.abc import Iterable
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from reduction.arrays import Floats, Real, State, per_row
from reduction.inputs.case import Case
from reduction.physics.geometry import DuctGeometry
from reduction.properties.metals import MATERIALS
from reduction.results import LOCAL_RESULTS
from reduction.sections.duct.losses import Insulation
from reduction.sections.metal import Metal
from reduction.sections.passage import properties_at

_AT_THE_START = 1e-3
"""A station within this share of the length of `developed_from` is there."""
_END_REACH = 3.0
"""In decay lengths: beyond this, a twentieth of an end's cooling is left."""


class Duct(Protocol):
    """What the march needs of one."""

    @property
    def heated_length(self) -> float: ...
    @property
    def heating(self) -> str: ...
    @property
    def insulation(self) -> Insulation | None: ...
    @property
    def end_conductance(self) -> float: ...
    @property
    def metal(self) -> Metal: ...
    def geometry(self, case: Case) -> DuctGeometry: ...
    def room_loss(self, case: Case, wall: Real) -> Real: ...
    def wall_resistance(self, duct: DuctGeometry) -> Real: ...


def local_values(duct: Duct, case: Case, state: State) -> State:
    """Each of `LOCAL_RESULTS` as "local_KEY", with the stations along the last axis; and the developed means.

    Nu = h D/k, Re = G D/mu and Pr are at the local bulk temperature, and Gz = Re Pr D/x. `top_to_bottom` is
    h on top over h below, at one flux. A station counts as developed from `developed_from` on, unless an
    end's loss reaches it.
    """
    x, means = case.stations("wall_temperature", "x")
    h, inner, bulk, clear = _march_over_good(duct, case, state, x, means)
    D = per_row(state["D"])
    (_, mu, k, Pr), _ = properties_at(case, bulk.T, state["p"])
    Re, ratio = per_row(state["G"]) * D / mu.T, x / D + 0 * means
    top, bottom = (side - means + inner - bulk for side in case.sides("wall_temperature"))
    start = duct.heated_length / 2 if case.options.developed_from is None else case.options.developed_from
    local = {
        "x": x + np.zeros_like(means),
        "x_over_D": ratio,
        "Gz": Re * Pr.T / ratio,
        "h": h,
        "Nu": h * D / k.T,
        "Re": Re,
        "Pr": Pr.T,
        "T_surface": inner,
        "T_bulk": bulk,
        "top_to_bottom": np.where((top > 0) & np.isfinite(h), bottom / top, np.nan),
    }
    developed = case.decide(np.isfinite(h) & (clear == 1) & (x > start - _AT_THE_START * duct.heated_length))
    local["developed"] = developed + np.zeros_like(means)
    paired = np.isfinite(local["top_to_bottom"])
    return (
        {f"local_{key}": local[key] for key in LOCAL_RESULTS}
        | {f"{key}_developed": _mean(local[key], developed) for key in ("h", "Nu", "Re", "Pr")}
        | {"top_to_bottom": _mean(bottom, paired) / _mean(top, paired), "developed_from": start}
    )


def _mean(values: Floats, chosen: NDArray[np.bool_]) -> Real:
    return np.where(chosen, values, 0.0).sum(axis=-1) / chosen.sum(axis=-1)


def _march_over_good(duct: Duct, case: Case, state: State, x: Floats, means: Floats) -> Iterable[Real]:
    """`_march`, once for each set of good stations that some row has. It is NaN at the others."""
    if (good := np.isfinite(means)).all():
        return _march(duct, case, state, x, means)
    found = np.full((4, *means.shape), np.nan)
    for pattern in np.unique(good.reshape(-1, len(x)), axis=0):
        if pattern.any():
            part = _march(duct, case, state, x[pattern], means[..., pattern])
            alike = (good == pattern).all(axis=-1, keepdims=True)
            found[..., pattern] = np.where(alike, np.stack(np.broadcast_arrays(*part)), found[..., pattern])
    return found


def _march(duct: Duct, case: Case, state: State, x: Floats, outer: Floats) -> tuple[Real, Real, Real, Real]:
    """h(x) = q'/(P (inner wall - bulk)), that wall, that bulk, and whether a station is clear of the ends.

    The heat to the fluid per metre is q' = g rho(T) - loss(T)/L + d/dx(k A dT/dx). The generation follows
    the wall's resistivity where that is known, and g makes q' add up to the heat Q that counts. The bulk
    enthalpy is marched along x from q'.

    Heat that leaves through the ends bends the wall's profile over a length sqrt(k A/(h P)), and
    the first or last station gets no h if it is within three of those from an end.
    """
    # The corners' excess grows with the flux as the midwall's does, so its mean is added throughout.
    outer = outer + per_row(state["T_wall"] - state["midwall"])
    geometry = duct.geometry(case)
    edges = np.concatenate([[0.0], (x[1:] + x[:-1]) / 2, [duct.heated_length]])
    # The stations are placed from the start, so an error in the length is all in the last cell.
    cells = np.diff(edges) + per_row(geometry.length - duct.heated_length) * (x == x[-1])
    k = case.vary("wall_conductivity", duct.metal.conductivity(outer.T) + 0 * outer.T).T

    side = -np.nan_to_num(duct.room_loss(case, outer.T).T) / per_row(geometry.length) + 0 * outer
    if duct.insulation:
        # It is measured as a whole, and shared out by the wall's excess over the insulation's outside.
        excess = outer - per_row(case.mean("insulation_outer_temperature"))
        side = side - np.nan_to_num(per_row(state["Q_insulation"] / (excess * cells).sum(axis=-1)) * excess)
    if duct.metal.given and len(x) > 2:
        along = per_row(geometry.wall_area) * (k[..., 1:] + k[..., :-1]) / 2 * np.diff(outer) / np.diff(x)
        if duct.end_conductance:
            out = [
                np.nan_to_num(per_row(state[key])) + 0 * along[..., :1]
                for key in ("Q_upstream", "Q_downstream")
            ]
            side = side + np.diff(np.concatenate([out[0], along, -out[1]], axis=-1)) / cells
        else:
            # What leaves through the ends is not known, so each end station takes its neighbour's value.
            side = side + (np.diff(along) / cells[..., 1:-1])[..., [0, *range(len(x) - 2), -1]]
    made = np.ones_like(outer)
    if duct.heating == "wall" and duct.metal.name and MATERIALS[duct.metal.name].resistivities:
        made = MATERIALS[duct.metal.name].resistivity(outer)
    Q = per_row(state["Q"])
    to_fluid = side + made * (Q - per_row((side * cells).sum(axis=-1))) / per_row((made * cells).sum(axis=-1))

    taken = np.cumsum(to_fluid * cells, axis=-1) - to_fluid * (cells - (x - edges[:-1]))
    fluid = case.layout.fluid
    T1, T2, p = (per_row(state[key]) for key in ("T1", "T_outlet_used", "p"))
    enthalpy = fluid.enthalpy(T1, p) + taken / Q * (fluid.enthalpy(T2, p) - fluid.enthalpy(T1, p))
    bulk = T1 + taken / Q * (T2 - T1)
    bulk = bulk + (enthalpy - fluid.enthalpy(bulk, p)) / fluid.cp(bulk, p)
    inner = outer
    if case.options.wall_correction and duct.metal.given:
        inner = outer - to_fluid * per_row(geometry.length * duct.wall_resistance(geometry)) / k
    usable = (
        (inner - bulk >= case.options.least_difference) & (to_fluid > 0) & np.isfinite(per_row(state["h"]))
    )
    clear = np.ones(len(x), dtype=bool)
    if duct.metal.given:
        decay = np.sqrt(k * per_row(geometry.wall_area / (state["h"] * geometry.perimeter)))
        clear = case.decide(np.minimum(x, duct.heated_length - x) > _END_REACH * decay)
        usable[..., [0, -1]] &= clear[..., [0, -1]]
    h = np.where(usable, to_fluid / (per_row(geometry.perimeter) * (inner - bulk)), np.nan)
    return h, inner, bulk, clear

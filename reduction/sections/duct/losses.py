"""Heat that a duct loses through its insulation and out of its ends."""

from math import log, pi
from typing import Annotated, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from common.file_tables import Conductivity, KeyFault, Table
from reduction.arrays import Floats, Real, fill_gaps, per_row, station_lengths
from reduction.inputs.case import Case
from reduction.sections.base import Size

_ENDS = np.array([0, -1])


class Insulation(Table):
    """Insulation with thermocouples at two diameters, whose difference measures the heat that crosses it."""

    conductivity: Annotated[Conductivity, Field(gt=0)]
    """Of the insulation."""
    inner_diameter: Size
    """Where the insulation_inner_temperature sensors are."""
    outer_diameter: Size
    """Where the insulation_outer_temperature sensors are."""

    @model_validator(mode="after")
    def _has_a_thickness(self) -> Self:
        if self.outer_diameter <= self.inner_diameter:
            raise KeyFault("outer_diameter", "outer_diameter must be more than inner_diameter")
        return self

    def conductance(self, length: Real) -> Real:
        """2 pi k L/ln(Do/Di), W/K."""
        return 2 * pi * self.conductivity * length / log(self.outer_diameter / self.inner_diameter)

    def loss(self, case: Case, length: Real) -> Real:
        across = case.mean("insulation_inner_temperature") - case.mean("insulation_outer_temperature")
        return case.vary("insulation", self.conductance(length)) * across


class EndCooling(NamedTuple):
    heats: tuple[Real, Real]
    """W, out of the upstream and the downstream end."""
    unseen: Real
    """K by which the true mean wall is below the stations' mean, because they miss part of the ends' dip."""


def end_cooling(
    x: Floats, excess: Floats, length: float, along: Real, cooling: Real, conductance: Real
) -> EndCooling:
    """Each end of the wall is a fin's root, held by `conductance` (W/K) to the room.

    `excess` is the wall less the room at the stations x. `along` is k A of the wall (W m/K) and `cooling` the
    conductance from each metre of it (W/(m K)), so a dip fades inwards as exp(-m x), m = sqrt(cooling/(k A)).
    The dip at an end is K/(K + k A m tanh(m L/2)) of the excess that the wall would have had there, and the
    nearest good station gives that excess.
    """
    m = np.sqrt(cooling / along)
    reach = np.tanh(m * length / 2) / m
    dip = conductance / (conductance + cooling * reach)
    # The share of each end's dip that is left at each station. It is bridged where the readings are.
    fading = (
        np.exp(-per_row(m)[..., None] * np.array([x, length - x]))
        / per_row(1 + np.exp(-m * length))[..., None]
    )
    if np.isnan(excess).any():
        fading, excess = fill_gaps(x, fading + 0 * excess[..., None, :]), fill_gaps(x, excess)
    undisturbed = (excess / (1 - per_row(dip) * fading.sum(axis=-2))).take(_ENDS, axis=-1)
    missed = per_row(reach) - fading @ station_lengths(x, length)
    upstream, downstream = (undisturbed * per_row(conductance * (1 - dip))).T
    return EndCooling((upstream, downstream), (undisturbed * missed).sum(axis=-1) * dip / length)

"""Finite volumes joined by conductances, stepped by the implicit Euler method."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]


class Network:
    """`joints` lists pairs of node-number arrays. Number neighbours closely: cost grows with the band."""

    def __init__(self, size: int, joints: Sequence[tuple[ArrayLike, ArrayLike]]) -> None:
        from scipy.linalg.lapack import dpbsv

        self._solve = dpbsv
        self.size = size
        pairs = [np.broadcast_arrays(np.asarray(one), np.asarray(other)) for one, other in joints]
        first = np.concatenate([one.ravel() for one, _ in pairs]).astype(np.intp)
        second = np.concatenate([other.ravel() for _, other in pairs]).astype(np.intp)
        apart = np.abs(first - second)
        self._band = int(apart.max()) + 1
        # Each joint adds to two diagonal entries and takes from one below it. A node adds to its own.
        below = np.minimum(first, second) * self._band + apart
        self._slots = np.concatenate(
            [first * self._band, second * self._band, below, np.arange(size) * self._band]
        )

    def step(
        self, start: Array, dt: float, capacity: Array, links: Sequence[Array], sink: Array, source: Array
    ) -> Array:
        """Solve C (T - start)/dt = source - sink T + conduction. An infinite `dt` gives the steady state.

        `links` holds the joints' conductances (W/K) in their order. A conductance g to a fluid at Tf
        enters as g in `sink` and g Tf in `source`.
        """
        conductances = np.concatenate([link.ravel() for link in links])
        inertia = capacity * (1 / dt)
        weights = np.concatenate([conductances, conductances, -conductances, inertia + sink])
        bands = np.bincount(self._slots, weights, self.size * self._band).reshape(self.size, self._band)
        _, end, failure = self._solve(bands.T, source + inertia * start, lower=1, overwrite_ab=1)
        if failure:
            raise ArithmeticError("the model's heat equation has no solution")
        return np.asarray(end)


def cell_edges(nodes: Array) -> Array:
    """Faces halfway between the nodes, with the first and last nodes on the boundary."""
    return np.concatenate([nodes[:1], (nodes[:-1] + nodes[1:]) / 2, nodes[-1:]])


def march_air(inlet: float, surfaces: Array, effectiveness: Array) -> Array:
    """Air temperature at every face of a row of cells, each of which takes it part way to its surface's."""
    faces = [inlet]
    for surface, share in zip(surfaces.tolist(), effectiveness.tolist(), strict=True):
        inlet += share * (surface - inlet)
        faces.append(inlet)
    return np.array(faces)

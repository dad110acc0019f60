"""Every shape under every colour and level of noise, factorised once so that weighing them is cheap.

For a shape of covariance K and noise of covariance r²R, the bins y are Gaussian with covariance K + r²R.
K and R are diagonalised together, so the likelihood of each r, and the future given y, are sums over the
eigenvalues λ of z²/(λ + r²) and g z/(λ + r²), where z is y in that basis.
"""

from functools import cache

import numpy as np

from daq.equilibrium.shapes import BINS, FUTURE, all_shapes, creeps
from daq.records import Floats

COLOURS = {0.0: 0.5, 0.6: 0.3, 0.9: 0.2}
"""The noise's correlation from one bin to the next, and the prior weight of each."""
LEVELS = 3e-5 * 1.6 ** np.arange(22)
"""The noise's size r, as a share of the response's range."""


def _within(value: Floats, low: float, high: float) -> Floats:
    """A log prior that is flat in log(value) from low to high, and falls away softly outside."""
    logs = np.log(value)
    outside: Floats = np.maximum(np.log(low) - logs, 0) + np.maximum(logs - np.log(high), 0)
    return -(outside**2)


class Hypotheses:
    """Arrays with a row for each hypothesis, which is one shape with one colour of noise."""

    def __init__(self) -> None:
        shapes = all_shapes()
        covariance = np.array([shape.covariance for shape in shapes])
        # The future is wanted as the level now, and each later value less that level.
        change = np.eye(len(FUTURE))
        change[0, 1:] = -1
        cross = covariance[:, :BINS, BINS:] @ change
        prior = ((covariance[:, BINS:, BINS:] @ change) * change).sum(axis=1)
        lags = np.abs(np.arange(BINS)[:, None] - np.arange(BINS))
        projections, eigenvalues, gains, volumes, wanders = [], [], [], [], []
        for correlation in COLOURS:
            # Scaled so that half the mean square step between bins is 1 for every colour.
            noise = 0.25 * np.eye(BINS) + 0.75 * correlation**lags / (1 - correlation)
            factor = np.linalg.cholesky(noise)
            whiten = np.linalg.inv(factor)
            values, vectors = np.linalg.eigh(whiten @ covariance[:, :BINS, :BINS] @ whiten.T)
            projections.append(vectors.transpose(0, 2, 1) @ whiten)
            eigenvalues.append(np.maximum(values, 0))
            gains.append(projections[-1] @ cross)
            volumes.append(np.log(np.diag(factor)).sum())
            wanders.append(np.sqrt(noise[0, 0]))
        projection, gain = np.concatenate(projections), np.concatenate(gains)
        precision = 1 / (np.concatenate(eigenvalues)[:, None, :] + LEVELS[:, None] ** 2)
        variance = np.tile(prior, (len(COLOURS), 1))[:, None, :] - precision @ gain**2
        normaliser = np.log(precision).sum(axis=2) / 2 - np.repeat(volumes, len(shapes))[:, None]

        self.shapes = len(shapes)
        self.projection = projection.reshape(-1, BINS).astype(np.float32)
        """Turns bins into every hypothesis's z."""
        self.precision = precision.astype(np.float32)
        """1/(λ + r²), by hypothesis, level and mode."""
        self.gain = gain.astype(np.float32)
        """g, by hypothesis, mode and future time."""
        self.variance = np.maximum(variance, 0).astype(np.float32)
        """What the bins leave unknown, by hypothesis, level and future time."""
        self.normaliser = normaliser.astype(np.float32)
        """The part of the log likelihood that does not depend on the bins."""
        self.wander = np.array(wanders)[:, None] * LEVELS
        """The noise's standard deviation, by colour and level."""
        self.creep_modes = (projection @ creeps()[:, :BINS].T).transpose(0, 2, 1)
        self.creep_future = creeps()[:, BINS:] @ change
        weight, self._main, self._slow, ramp, cycle, size, self.creep = np.array(
            [shape[1:] for shape in shapes]
        ).T
        self.ramp, self.cycle = ramp > 0, cycle > 0
        self._log_weight = np.log(weight)
        self._log_size = np.log(np.where((size > 0) & ~self.ramp & ~self.cycle, size, np.inf))

    def shape_prior(self, duration: float, tolerance: float) -> Floats:
        """Log weights, for a record of so many seconds; `tolerance` is a share of the response's range."""
        prior: Floats = self._log_weight + _within(self._main * duration, 10.0, 3600.0)
        # A small movement is more often the start of a large step than the whole of a small one.
        prior += np.clip(self._log_size - np.log(8 * tolerance), -2.0, 0.0)
        return prior + _within(np.maximum(self._slow * duration, 1.0), 1.0, 7200.0)

    def noise_prior(self, noise: float, tolerance: float) -> Floats:
        """Log weights by colour and level; `noise` and `tolerance` are shares of the response's range."""
        above = np.log(LEVELS / max(noise, LEVELS[0]))
        by_level = -8 * np.minimum(above, 0) ** 2 - np.maximum(above - 0.5, 0)
        too_large = np.maximum(np.log(self.wander / max(tolerance / 3, 1.5 * noise)), 0)
        prior: Floats = np.log(list(COLOURS.values()))[:, None] + by_level - 2 * too_large
        return prior


hypotheses = cache(Hypotheses)

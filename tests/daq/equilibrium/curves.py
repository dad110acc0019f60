"""Responses whose end value and earliest right call are known in closed form."""

import numpy as np

from daq.equilibrium import first_detections

TOLERANCE = 0.5


def lag(times, step=50.0, tau=200.0, start=20.0):
    return start + step * (1 - np.exp(-np.maximum(times, 0) / tau))


def earliest(step=50.0, tau=200.0):
    return tau * np.log(abs(step) / TOLERANCE)


def noisy(values, size=0.05, seed=0):
    return values + np.random.default_rng(seed).normal(0, size, np.shape(values))


def call(times, values, tolerance=TOLERANCE):
    return first_detections(times, values[:, None], tolerance)[0]

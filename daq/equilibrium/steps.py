"""Finding, in a channel's readings, where its latest response began."""

import numpy as np

from daq.equilibrium.history import Trace, running_median

LEAST_READINGS = 12
_WIDEST_RANGE = 1000.0
"""In tolerances. No shape is true to a finer share of the range than this needs."""


def latest_response(trace: Trace, tolerance: float) -> tuple[Trace, bool]:
    """The trace without any wait before its step, and whether there has been a step.

    A start that is very far from the present value is left out too: h, for one, starts from infinity.
    """
    start, moved = _onset(trace, tolerance)
    late = trace.value[min(int(trace.time.searchsorted((start + trace.time[-1]) / 2)), len(trace.time) - 2) :]
    far = np.flatnonzero(np.abs(trace.value - late[-1]) > max(_WIDEST_RANGE * tolerance, 100 * np.ptp(late)))
    if len(far):
        start = max(start, trace.time[far[-1] + 1])
    return trace.since(min(start, trace.time[-LEAST_READINGS])), moved


def _onset(trace: Trace, tolerance: float) -> tuple[float, bool]:
    """When the trace left its first level, and whether it has.

    The line through the first crossings of 10 % and 30 % of its travel is followed back to that level.
    """
    values = running_median(trace.value)
    travel = np.abs(values - values[: max(3, len(values) // 50)].mean())
    furthest = travel.max()
    noise = float(np.sqrt(trace.jitter[len(values) // 2 :].mean()))
    if furthest < max(2 * tolerance, 6 * noise):
        return float(trace.time[0]), False
    far = int((travel > max(0.3 * furthest, 1.5 * tolerance)).argmax())
    near = int(np.flatnonzero(np.append(True, travel[:far] < travel[far] / 3))[-1])
    start = trace.time[near] - 0.5 * (trace.time[far + 1] - trace.time[near])
    return max(float(trace.time[0]), float(start)), True


def fresh_step(trace: Trace, tolerance: float) -> float | None:
    """A time just before a new step, if the last fifth has moved far more than the half before it."""
    start, end = trace.time[0], trace.time[-1]
    calm_from, calm_to = trace.time.searchsorted([start + 0.4 * (end - start), start + 0.8 * (end - start)])
    if calm_to - calm_from < 6 or calm_to == len(trace.time):
        return None
    calm = running_median(trace.value[calm_from:calm_to])
    away = np.abs(running_median(trace.value[calm_to - 2 :]) - calm[-1])
    if away[-1] < max(4 * tolerance, 4 * (calm.max() - calm.min())):
        return None
    near = np.flatnonzero(np.append(True, away < away[-1] / 8))[-1]
    return float(trace.time[max(calm_to + near - 8, calm_from)])


def recent_change(trace: Trace) -> float:
    """The change over the last eighth of the trace: a cheap way to tell that it is far from steady."""
    start, end = trace.time[0], trace.time[-1]
    first = min(int(trace.time.searchsorted(end - (end - start) / 8)), len(trace.time) - 4)
    half = (len(trace.time) - first) // 2
    return 2 * abs(float(trace.value[-half:].mean() - trace.value[first : first + half].mean()))

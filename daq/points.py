"""A window of scans becomes a point. The engine, import and recompute all do it here."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from daq.equilibrium.averaging import mean_and_error
from daq.records import Evidence, Floats, Point, ScanBlock
from daq.rig import Rig
from reduction.reducer import Reducer

_LEAST_GOOD_SHARE = 0.5


def make_point(
    rig: Rig,
    reducer: Reducer,
    block: ScanBlock,
    values: Floats,
    step: int,
    *,
    label: str = "",
    targets: Mapping[str, float] | None = None,
    drift: Mapping[str, float] | None = None,
    evidence: Evidence | None = None,
) -> Point:
    """`values` are the block's calibrated values. The texts in `evidence.flags` become flags too.

    A channel that was bad for most of the window is left out.
    """
    means, errors = mean_and_error(values)
    means = np.where(np.isfinite(values).mean(axis=0) >= _LEAST_GOOD_SHARE, means, np.nan)
    errors = np.nan_to_num(errors)
    drift, evidence = dict(drift or {}), evidence or Evidence()
    evaluation = reducer.evaluate(means, errors, np.array([drift.get(name, 0.0) for name in rig.channels]))
    own = (each for each in evidence.flag_messages if each.text() in evidence.flags)
    time = float(block.time[-1])
    return Point(
        step=step,
        first_scan=int(block.numbers[0]),
        last_scan=int(block.numbers[-1]),
        elapsed=float(block.elapsed[-1]),
        time=time if math.isfinite(time) else None,
        readings={
            name: mean if math.isfinite(mean) else None
            for name, mean in zip(rig.channels, means.tolist(), strict=True)
        },
        scatter=dict(zip(rig.channels, errors.tolist(), strict=True)),
        results=dict(evaluation.results),
        uncertainties=dict(evaluation.uncertainties),
        budget={key: dict(parts) for key, parts in evaluation.budget.items()},
        flags=(*evidence.flags, *evaluation.flags),
        label=label,
        targets=dict(targets or {}),
        drift=drift,
        evidence=replace(evidence, flag_messages=(*own, *evaluation.flag_messages)),
    )

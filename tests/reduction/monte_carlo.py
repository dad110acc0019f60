"""Draws a rig's errors at random, as a check on their first-order propagation."""

import numpy as np

from tests.reduction.rigs import ALL

_DIMENSIONS = {
    "duct": {"heated_length": "0.5 mm", "wall_conductivity": "5 %", "loss_conductance": "10 %"},
    "muff": {"fin_thickness": "0.001 in", "fin_spacing": "0.002 in", "fin_conductivity": "4 %"},
    "tunnel_cylinder": {"fin_width": "0.003 in", "base_diameter": "0.01 in", "fin_conductivity": "4 %"},
    "plate": {"margin_curve": "10 %", "fin_depth": "0.01 in", "length": "0.02 in"},
}


def uncertain_rig(name):
    bench = ALL[name]
    size = {key: "0.03 mm" for key in ("diameter", "side") if key in bench.section}
    return bench.uncertain().built(uncertainty=_DIMENSIONS[bench.section["kind"]] | size)


def draw(bench, count, seed=1):
    """Each result, for `count` rigs whose sensors and dimensions err as the bench says that they may."""
    random = np.random.default_rng(seed)
    cold_junction = random.normal(size=count)
    columns = [
        value
        + sensor.absolute * random.normal(size=count)
        + sensor.relative * (value - sensor.zero) * random.normal(size=count)
        + sensor.shared.get("scanner", 0.0) * cold_junction
        for sensor, value in bench.channels
    ]
    errors = {key: random.normal(size=count) for key in bench.section["uncertainty"]}
    return bench.reducer().reduce(np.column_stack(columns), errors)

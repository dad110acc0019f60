"""Draws a rig's errors at random, as a check on their first-order propagation."""

import numpy as np

from scripts.sample_rigs import ALL

_UNCERTAINTIES = {
    "diameter": "0.03 mm",
    "inner_diameter": "0.03 mm",
    "side": "0.03 mm",
    "heated_length": "0.5 mm",
    "loss_conductance": "10 %",
    "insulation": "10 %",
    "end_conductance": "20 %",
    "tank_conductance": "30 %",
    "base_diameter": "0.01 in",
    "fin_width": "0.003 in",
    "fin_thickness": "0.001 in",
    "fin_spacing": "0.002 in",
    "fin_conductivity": "4 %",
    "fin_depth": "0.01 in",
    "length": "0.02 in",
    "margin_curve": "10 %",
    "back_conductance": "10 %",
    "emissivity": "0.03",
}
_PROPERTIES = {"density": "0.2 %", "specific_heat": "0.5 %", "viscosity": "1 %", "conductivity": "1 %"}


def uncertain_rig(name):
    bench = ALL[name]
    stated = {key: size for key, size in _UNCERTAINTIES.items() if key in bench.section}
    if "wall_thickness" in bench.section:
        stated["wall_conductivity"] = "5 %"
    if bench.fluid:
        bench = bench.flowing(**bench.fluid, uncertainty=_PROPERTIES)
    return bench.uncertain().built(uncertainty=stated)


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
    properties = [f"fluid.{key}" for key in (bench.fluid or {}).get("uncertainty", ())]
    errors = {key: random.normal(size=count) for key in (*bench.section["uncertainty"], *properties)}
    return bench.reducer().reduce(np.column_stack(columns), errors)

"""Constants, fluids, and the results and correlations that a rig file defines."""

import json

import numpy as np
import pytest
from pytest import approx

from daq.rig import parse_rig
from reduction.presentation.presenter import Presenter
from scripts.sample_rigs import WATER_ROWS
from tests.daq.wiring import convert, faults_of, rig_of, rig_text

WATER = f'[fluid]\nname = "water"\ntable = {json.dumps(WATER_ROWS)}\nboiling_point = "373 K"\n'
TUBE = """
[section]
kind = "duct"
diameter = "10 mm"
heated_length = "1 m"
uncertainty = { diameter = "1 %" }
[channels]
T1 = { role = "inlet_temperature" }
T2 = { role = "outlet_temperature" }
wall = { role = "wall_temperature" }
flow = { role = "mass_flow", uncertainty = "2 %" }
fan = { unit = "W", uncertainty = "3 %" }
"""
READINGS = np.array([300.0, 350.0, 400.0, 0.005, 50.0])
HEATER = """
[outputs.heater]
role = "heater"
manual = true
max_power = "1 kW"
[limits.wall]
of = "wall_temperature"
trip_above = "500 K"
"""


def test_a_constant_needs_no_reading_and_serves_other_channels():
    rig = rig_of(
        'room = { role = "ambient_pressure", value = "760 mmHg" }',
        'p = { role = "inlet_pressure", unit = "kPa(g)" }',
        'ice = { value = "0 degC" }',
        'bath = { value = 20, unit = "degC" }',
        "nothing = { value = 0 }",
    )
    assert convert(rig, p=10) == approx(
        {"room": 101325, "p": 111325, "ice": 273.15, "bath": 293.15, "nothing": 0}
    )
    assert rig.channels["ice"].dimension == "temperature"


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ('role = "ambient_pressure", value = 101.3', "needs a unit"),
        ('role = "ambient_pressure", value = "3 K"', "not a unit of pressure"),
        ('role = "inlet_pressure", value = "3 psig"', "gauge"),
        ('value = "1 W", manual = true, unit = "W"', "manual and value cannot go together"),
    ],
)
def test_a_constant_that_cannot_serve_is_refused(keys, words):
    assert words in faults_of(rig_text(f"c = {{ {keys} }}"))[0]


def test_a_limit_on_a_constant_protects_nothing():
    text = rig_text('wall = { role = "wall_temperature", value = "350 K" }', rest=HEATER)
    assert "needs a temperature limit" in faults_of(text)[0]


def test_a_heated_liquid_gets_a_limit_before_boiling_unless_it_has_its_own():
    limit = parse_rig(TUBE + WATER + HEATER).limits["boiling"]
    assert (limit.of, limit.trip_below) == ("boiling_margin", 10)
    own = '[limits.mine]\nof = "boiling_margin"\ntrip_below = "9 degF"'
    assert {
        name: each.trip_below for name, each in parse_rig(TUBE + WATER + HEATER + own).limits.items()
    } == {"wall": None, "mine": approx(5)}
    assert list(parse_rig(TUBE + HEATER).limits) == ["wall"]


def test_a_fault_in_the_fluid_is_named():
    assert faults_of(TUBE + '[fluid]\nname = "watter"') == [
        "fluid.name: unknown fluid 'watter'; did you mean 'water'?"
    ]
    assert "reduction.air" in faults_of(TUBE + WATER + '[reduction]\nair = "sqrt-k"')[0]


OWN = """
[results]
doubled = { formula = "2 * colburn" }
colburn = { formula = "St_bulk * Pr_bulk^(2/3)" }
D = { formula = "Q / fan / diameter", dimension = "number", label = "Odd {one}" }
[correlations.ours]
of = "Nu_bulk"
formula = "0.021 * Re_bulk^0.8 * Pr_bulk^0.5"
range = { Re_bulk = [1e4, 1e5] }
[limits.low]
of = "colburn"
warn_below = 0.001
"""


def test_own_results_are_like_the_built_in_ones():
    rig = parse_rig(TUBE + OWN)
    reducer = rig.reducer()
    point = reducer.evaluate(READINGS)
    results, errors = point.results, point.uncertainties
    assert (results["doubled"], errors["doubled"]) == approx((2 * results["j"], 2 * errors["j"]))
    assert results["D"] == approx(results["Q"] / 0.5)
    assert {name: part / results["D"] for name, part in point.budget["D"].items()} == approx(
        {"fan": 0.03, "flow": 0.02, "section.diameter": 0.01}
    )
    assert reducer.reduce_row(READINGS, deviations=False)["colburn"] == approx(results["j"])
    assert "colburn" in reducer.headline
    assert rig.limits["low"].of == "colburn"
    steps = {step.title: step.value for step in Presenter(reducer).worked(READINGS)}
    assert (steps["Hydraulic diameter"], steps["Odd {one}"]) == approx((0.01, results["D"]))
    assert "No D: it needs fan." in reducer.evaluate(READINGS * [1, 1, 1, 1, np.nan]).flags


def test_an_own_correlation_gives_a_deviation_and_a_curve_within_its_range():
    reducer = parse_rig(TUBE + OWN).reducer()
    points = [reducer.evaluate(READINGS * [1, 1, 1, factor, 1]) for factor in (2, 1, 10)]
    expected = [0.021 * each.results["Re_bulk"] ** 0.8 * each.results["Pr_bulk"] ** 0.5 for each in points]
    assert points[1].results["deviation_ours"] == approx(points[1].results["Nu_bulk"] / expected[1] - 1)
    assert points[2].results["deviation_ours"] is None
    figures = {figure.key: figure for figure in Presenter(reducer).figures(points)}
    assert figures["correlation_ours"].curves[0].y == approx(expected[1::-1])
    assert figures["result_colburn"].series[0].y == approx([each.results["j"] for each in points])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('results.a = { formula = "Re_blk" }', "results.a.formula: no result, channel or dimension"),
        ('results.h = { formula = "2" }', "in use already"),
        ('results.u_x = { formula = "2" }', "in use already"),
        ('results.wall = { formula = "2" }', "in use already"),
        ('results."a b" = { formula = "2" }', "letters, digits"),
        ('results.a = { formula = "b" }\nresults.b = { formula = "a" }', "depends on itself"),
        ('results.a = { formula = "open(h)" }', "not allowed"),
        ('results.a = { formula = "h", dimension = "powr" }', "did you mean 'power'"),
        ('correlations.a = { of = "Nu", formula = "4.36" }', "correlations.a.of"),
        ('correlations.a = { of = "h", formula = "4", range = { T_bulk = [1, 2] } }', "needs a unit"),
        ('correlations.a = { of = "h", formula = "4", range = { j = [2, 1] } }', "least value goes first"),
    ],
)
def test_a_bad_formula_is_refused_at_its_key(text, words):
    (fault,) = faults_of(text + TUBE)
    assert words in fault

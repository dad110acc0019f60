import json
import math
from dataclasses import replace

import pytest
from CoolProp.CoolProp import PropsSI
from fluids.friction import Colebrook
from ht.conv_internal import turbulent_Gnielinski

from daq.errors import InputError
from daq.rig import load_rig, parse_rig
from heatrig import examples
from heatrig.cli import main
from heatrig.simulation import Simulation
from heatrig.simulation.steady import settled_point
from instruments.clock import VirtualClock
from procedures.plans.forecast import advice, forecast
from procedures.plans.model import load_plan, parse_plan
from reduction.uncertainty import kinds

WATER = """
fluid.name = "water"
reduction.heat_basis = "electric"
[section]
kind = "duct"
diameter = "8 mm"
heated_length = "2 m"
[channels]
TW1 = { role = "wall_temperature", x = "0 m", unit = "K", uncertainty = "0.1 K" }
TW2 = { role = "wall_temperature", x = "2 m", unit = "K", uncertainty = "0.1 K" }
T_in = { role = "inlet_temperature", unit = "K" }
T_out = { role = "outlet_temperature", unit = "K", uncertainty = "0.5 K" }
power = { role = "heater_power", unit = "W", uncertainty = "3 %" }
flow = { role = "mass_flow", transmitter = { range = ["0 g/s", "200 g/s"] } }
p = { role = "outlet_pressure", value = "300 kPa" }
[limits.wall]
of = "wall_temperature"
trip_above = "330 K"
"""


def foreseen(step, rig=WATER, **options):
    return forecast(parse_rig(rig), parse_plan(f"[[steps]]\n{step}"), **options)


def test_a_water_tube_is_forecast_as_a_calculation_by_hand_has_it():
    (point,) = foreseen('flow = "100 g/s"\npower = "2 kW"', inlet=300.0)
    rise = 2000 / (0.1 * 4180)
    mu, k, Pr, rho = (
        PropsSI(key, "T", 300 + rise / 2, "P", 3e5, "water") for key in ("V", "L", "Prandtl", "D")
    )
    Re = 4 * 0.1 / (math.pi * 0.008 * mu)
    darcy = Colebrook(Re, 0.0)
    difference = 2000 / (math.pi * 0.008 * 2) / (turbulent_Gnielinski(Re, Pr, darcy) * k / 0.008)
    assert point.expected["outlet_temperature"] == pytest.approx(300 + rise, abs=0.01)
    # The wall's lower viscosity adds about 1 % to h.
    assert point.evaluation.results["wall_excess"] == pytest.approx(difference, rel=0.02)
    speed = 0.1 / (rho * math.pi * 0.004**2)
    assert point.expected["pressure_drop"] == pytest.approx(darcy * 250 * rho * speed**2 / 2, rel=0.01)
    assert point.margins["wall"].si == pytest.approx(330 - 300 - rise - difference, abs=0.15)
    assert next(iter(point.inputs["h"])) == "power"


@pytest.mark.parametrize(
    ("heat", "watts"),
    [('heat_flux = "40 kW/m^2"', 40e3 * math.pi * 0.016), ('temperature_rise = "9 degF"', 5 * 0.1 * 4181)],
)
def test_a_heat_flux_and_a_rise_come_to_their_power(heat, watts):
    assert foreseen(f'flow = "100 g/s"\n{heat}')[0].expected["power"] == pytest.approx(watts, rel=0.002)


def test_a_wall_to_fluid_difference_is_even_over_a_sweep_of_reynolds_numbers():
    points = foreseen('reynolds = [1000, 5000, 30000]\nwall_to_fluid = "10 K"')
    found = [(each.evaluation.results["Re_bulk"], each.evaluation.results["wall_excess"]) for each in points]
    assert found == [pytest.approx((Re, 10), rel=0.005) for Re in (1000, 5000, 30000)]


@pytest.mark.parametrize(
    ("step", "code"),
    [
        ('flow = "15 g/s"\npower = "200 W"', "bottom_of_scale"),
        ('flow = "250 g/s"\npower = "2 kW"', "beyond_scale"),
        ('flow = "100 g/s"\npower = "9 kW"', "would_trip"),
    ],
)
def test_what_will_go_wrong_is_flagged(step, code):
    foresight = {"bottom_of_scale", "beyond_scale", "would_trip"}
    assert foresight.intersection(foreseen(step)[0].evaluation.flag_codes) == {code}


@pytest.mark.parametrize(("flow", "better"), [("100 g/s", False), ("30 g/s", True)])
def test_the_advice_follows_from_the_numbers(flow, better):
    """The fluid's heat is good to 0.5 K in its rise of 7 or 24 K, and the heater's to 3 %."""
    points = foreseen(f'flow = "{flow}"\npower = "3 kW"')
    halving, *_, basis = advice(parse_rig(WATER), points)
    gain = halving.values["gains"][0].values
    assert halving.values["name"] == "power" and 0.5 < gain["then"].si / gain["now"].si < 0.56
    assert ("would be better" in basis.text()) == better


def settled(simulation, targets):
    """With its Reynolds number trimmed, as a run does."""
    found = settled_point(simulation, targets, 3).evaluation
    if not targets.reynolds:
        return found
    trimmed = replace(targets, reynolds=targets.reynolds**2 / found.results["Re_bulk"])
    return settled_point(simulation, trimmed, 3).evaluation


OFF_THEIR_CORRELATION = {"finned-plate": {1}, "water-tube": {3, 4}, "research-loop": {2}}
"""Steps whose simulated h is 16 to 30 % below the published one. Only as a share of h is u_h met there."""


@pytest.mark.parametrize("name", examples.NAMES)
def test_every_point_of_an_example_is_close_to_its_simulated_rig_or_is_flagged(name):
    rig, plan = load_rig(examples.rig_path(name)), load_plan(examples.plan_path(name))
    simulation, missed = Simulation(rig, VirtualClock()), set()
    for point in forecast(rig, plan):
        foretold, found = point.evaluation, settled(simulation, point.step.targets)
        assert ("no_correlation" in foretold.flag_codes) == (point.correlation is None)
        ratio = foretold.uncertainties["h"] / kinds(found.budget["h"]).systematic
        assert foretold.results["wall_excess"] == pytest.approx(found.results["wall_excess"], rel=0.15)
        assert ratio * found.results["h"] / foretold.results["h"] == pytest.approx(1, rel=0.25)
        if point.correlation and abs(ratio - 1) > 0.25:
            missed.add(point.step.number)
    assert missed <= OFF_THEIR_CORRELATION.get(name, set())


def test_buoyancy_counts_beyond_its_correlations_range_and_the_point_is_flagged():
    """Warm water's Pr is under Ghajar and Tam's 5. Forced convection alone would give Nu 5.5."""
    cool, warm = foreseen('reynolds = 1000\nwall_to_fluid = "10 K"\ninlet_temperature = ["283 K", "310 K"]')
    assert (cool.correlation, warm.correlation) == ("ghajar_tam", None)
    assert "no_correlation" in warm.evaluation.flag_codes
    results = warm.evaluation.results
    developed = 1.24 * (0.025 * (results["Gr_bulk"] * results["Pr_bulk"]) ** 0.75) ** (1 / 3)
    assert 1 < results["Nu_bulk"] / developed < 1.2


def test_a_point_at_the_edge_of_a_range_comes_to_its_set_points():
    """In one correlation's range it would have the other's Re, and the other way round."""
    points = foreseen('flow = { from = "8 g/s", to = "12 g/s", count = 30 }\nwall_temperature = "330 K"')
    assert {each.correlation for each in points} >= {"gnielinski_transition", "ghajar_tam"}
    for each in points:
        assert each.evaluation.results["T_wall"] == pytest.approx(330, abs=0.05)
        if each.correlation:
            assert each.evaluation.results[f"deviation_{each.correlation}"] == pytest.approx(0, abs=0.002)


@pytest.mark.parametrize(("name", "largest"), [("square-duct", 0.05), ("rectangle-duct", 0.25)])
def test_the_corners_reach_the_reports_largest_excess_at_its_highest_flow(name, largest):
    plan = parse_plan('[[steps]]\nreynolds = 330000\nwall_temperature = "550 K"')
    (point,) = forecast(load_rig(examples.rig_path(name)), plan)
    assert point.evaluation.results["corner_ratio"] == pytest.approx(largest, rel=0.1)
    assert point.expected["wall_temperature"] == pytest.approx(550, abs=0.1)


def test_a_meter_whose_pressure_is_not_known_is_said_to_be_off_scale_only_at_the_sections(capsys):
    paths = (str(path("manual-tube")) for path in (examples.rig_path, examples.plan_path))
    assert main(["forecast", *paths, "--format", "json"]) == 0
    assert json.loads(capsys.readouterr().out)[0]["flag_codes"] == ["beyond_scale_at"]


def test_the_command_prints_in_the_readers_units_and_names_bad_input(tmp_path, capsys):
    (rig := tmp_path / "rig.toml").write_text(WATER, encoding="utf-8")
    (plan := tmp_path / "plan.toml").write_text('[[steps]]\nflow = "0.1 kg/s"\n', encoding="utf-8")
    assert main(["forecast", str(rig), str(plan), "--inlet", "104 degF", "--units", "metric"]) == 0
    assert " 40.0 °C" in capsys.readouterr().out
    assert main(["forecast", str(rig), str(plan), "--inlet", "3 kg"]) == 2
    assert "--inlet" in capsys.readouterr().err
    with pytest.raises(InputError, match="this section takes flow or reynolds"):
        foreseen('speed = "3 m/s"')

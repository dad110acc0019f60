"""Rigs beyond the reports, simulated with perfect sensors: the reduction must recover each model's h."""

import json

import pytest

from daq.control import Targets
from daq.errors import InputError
from daq.rig import parse_rig
from heatrig.simulation import Simulation
from heatrig.simulation.steady import settled_point
from instruments.clock import VirtualClock
from scripts.sample_rigs import WATER_ROWS

WATER = f'fluid = {{ name = "water", table = {json.dumps(WATER_ROWS)}, boiling_point = "373 K" }}'
HELIUM = 'fluid = { name = "helium" }'
TUBE = 'kind = "duct", heated_length = "1 m", wall_thickness = "1 mm", wall_material = "stainless-304"'
ROUND = f'{TUBE}, diameter = "10 mm"'
ANNULUS = f'{TUBE}, shape = "annulus", diameter = "18 mm", inner_diameter = "10 mm", heated_wall = '
FINS = 'base_diameter = "0.1 m", height = "0.1 m", fin_width = "15 mm", fin_thickness = "1 mm"'
FINS += ', fin_spacing = "3 mm", fin_material = "copper"'
PLATE = 'kind = "plate", length = "1 m", width = "0.2 m", unheated_length = "0.1 m", emissivity = 0.9'
AT = 'temperature = "T_in", pressure = "p"'
MASS = 'role = "mass_flow", unit = "g/s"'
HEAD = 'role = "mass_flow", unit = "Pa"'
SPEED = 'role = "air_speed", unit = "m/s"'


def simulated(fluid, section, meter, start=0.0):
    along = [f"{start + x:.3f} m" for x in (0.005, 0.03, 0.08, 0.2, 0.4, 0.6, 0.8, 0.93, 0.98)]
    round_it = [f"{angle} deg" for angle in range(15, 180, 30)]
    places = f"angle = {json.dumps(round_it)}" if "base_diameter" in section else f"x = {json.dumps(along)}"
    roles = {"T_in": "inlet", "T_out": "outlet", "T_room": "ambient", "T_back": "back"}
    lines = [
        fluid,
        f"section = {{ {section} }}",
        '[[groups]]\nnames = "TW{}"\nrole = "wall_temperature"\nmanual = true\nunit = "K"',
        places,
        "[channels]",
        *(
            f'{name} = {{ role = "{at}_temperature", manual = true, unit = "K" }}'
            for name, at in roles.items()
        ),
        'p = { role = "meter_pressure", manual = true, unit = "Pa" }',
        'p_room = { role = "ambient_pressure", manual = true, unit = "Pa" }',
        'dp = { role = "pressure_drop", manual = true, unit = "Pa" }',
        'P = { role = "heater_power", manual = true, unit = "W" }',
        f"meter = {{ manual = true, {meter} }}",
    ]
    return Simulation(parse_rig("\n".join(lines)), VirtualClock(), errors="none")


@pytest.mark.parametrize(
    ("fluid", "section", "meter", "flow"),
    [
        (WATER, f'{ANNULUS}"inner"', 'role = "volume_flow", unit = "L/min"', 0.3),
        (WATER, f'{ANNULUS}"outer"', f'{MASS}, rotameter = {{ {AT}, float_density = "3 g/cm^3" }}', 0.02),
        (WATER, ROUND, f'{HEAD}, orifice = {{ {AT}, bore = "9 mm", pipe_diameter = "20 mm" }}', 0.2),
        (HELIUM, ROUND, f'{HEAD}, pitot = {{ {AT}, pipe_diameter = "9 mm" }}', 0.004),
        (HELIUM, f'kind = "muff", {FINS}', MASS, 0.01),
    ],
)
def test_a_passage_in_another_fluid(fluid, section, meter, flow):
    evaluation, true_h, _ = settled_point(
        simulated(fluid, section, meter), Targets(flow=flow, wall_temperature=330), 1
    )
    assert evaluation.results["h"] == pytest.approx(true_h, rel=0.02)


def test_turbulent_water_lands_on_gnielinski_and_colebrook():
    """The model has its own code for both."""
    simulation = simulated(WATER, ROUND, MASS)
    results = settled_point(simulation, Targets(flow=0.2, wall_temperature=305), 1).evaluation.results
    assert abs(results["deviation_gnielinski_liquid"]) < 0.04
    assert abs(results["deviation_colebrook"]) < 0.03


@pytest.mark.parametrize(
    "section",
    [
        f'{PLATE}, back_conductance = "1 W/K"',
        'kind = "tunnel_cylinder", base_diameter = "20 mm", height = "0.1 m", emissivity = 0.9',
        f'kind = "tunnel_cylinder", {FINS}, emissivity = 0.9',
    ],
)
def test_what_a_specimen_radiates_is_taken_off(section):
    simulation = simulated("", section, SPEED, start=0.1)
    evaluation, true_h, _ = settled_point(simulation, Targets(speed=8.0, wall_temperature=500), 1)
    assert evaluation.results["Q_radiation"] > 0.04 * evaluation.results["Q_supplied"]
    assert evaluation.results["h"] == pytest.approx(true_h, rel=0.015)


def test_a_water_tunnel_is_not_simulated_with_airs_laws():
    with pytest.raises(InputError, match="can be simulated only in air"):
        simulated(WATER, PLATE, SPEED)

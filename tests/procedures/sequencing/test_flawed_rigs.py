"""Rigs with ordinary flaws, and rigs with several heaters. benchmarks/flawed_rigs.py tries many more."""

import pytest

from benchmarks.flawed_rigs import flawed_campaign, settled_h, take
from procedures.events import Logged
from tests.procedures.rigs import RIG, plan_of, play

SLOW = RIG.replace('"1 s"', '"3 s"')
TOP = 'cooldown = { below = "2000 K" }\n'


# In the last, the flow rises elevenfold under a slow heater, and the wall falls as if its sensors were loose.
@pytest.mark.parametrize(("name", "seed"), [("muff", 4), ("finned-plate", 13), ("water-tube", 142)])
def test_a_healthy_rig_with_random_flaws_gives_its_point_with_no_alarm(name, seed):
    flawed, plain, plan = flawed_campaign(name, seed)
    found = take(flawed, plan, seed)
    assert (found.trips, found.accused, found.overshoot < 0.08) == ([], [], True)
    assert found.points[0].results["h"] == pytest.approx(settled_h(plain, found.state, seed), rel=0.01)


def test_heat_is_not_let_into_a_flow_that_is_only_passing_its_target_on_the_way_down(tmp_path):
    steps = (f'flow = "{flow} g/s"\npower = "300 W"' for flow in (75, 15))
    played = play(tmp_path, plan_of(*steps, top=TOP), rig=RIG + '[simulation]\ndead_zone = "18 %"')
    second = played.points[0].elapsed + 3
    assert min(played.between("mass_flow", second, played.points[1].elapsed)) < 0.004
    assert (played.trips, len(played.points)) == ([], 2)


def test_a_tolerance_out_of_reach_is_told_soon_and_the_steadiest_stretch_is_kept(tmp_path):
    plan = TOP + 'timeout = "9 min"\non_timeout = "record"\n[equilibrium]\ntemperature = "0.02 K"\n'
    plan += '[[steps]]\nflow = "30 g/s"\npower = "2 kW"'
    played = play(tmp_path, plan, rig=SLOW + '[simulation]\nmains_swing = "2 %"')
    (advice,) = [each.entry for each in played.of(Logged) if each.entry.code == "tolerance_out_of_reach"]
    assert (advice.elapsed < 360, advice.message.values["key"]) == (True, "temperature")
    (point,) = played.points
    assert (point.evidence.steady, point.flags[0][:22]) == (False, "Not steady in its time")
    assert point.readings["power"] == pytest.approx(2000, rel=0.02)

    advised = plan.replace("0.02 K", advice.message.values["value"]).replace("9 min", "30 min")
    (tmp_path / "advised").mkdir()
    (point,) = play(tmp_path / "advised", advised, rig=SLOW + '[simulation]\nmains_swing = "2 %"').points
    assert point.evidence.steady


def test_zones_and_a_bath_each_hold_their_own_temperature(tmp_path):
    rig = SLOW.replace('max_power = "15 kW"', 'max_power = "5 kW"\nsenses = ["TW1", "TW2"]')
    rig += """
[instruments.second]
driver = "scpi-supply"
resource = "TCPIP::127.0.0.1::5027::SOCKET"
[outputs.rear]
role = "heater"
instrument = "second"
range = ["0 V", "14.5 V"]
current_limit = "400 A"
max_power = "5 kW"
senses = ["TW3", "TW4"]
[instruments.circulator]
driver = "scpi-query"
resource = "TCPIP::127.0.0.1::5028::SOCKET"
[outputs.bath]
role = "bath"
instrument = "circulator"
command = "SP {value}"
query = "SP?"
range = ["15 degC", "80 degC"]
[limits.inlet]
of = "inlet_temperature"
trip_above = "90 degC"
"""
    step = (
        'flow = "20 g/s"\nwall_temperature = "450 K"\nzones = '
        '{ rear = "520 K" }\ninlet_temperature = "50 degC"'
    )
    played = play(tmp_path, plan_of(step, top=TOP + 'timeout = "40 min"'), rig=rig)
    readings = played.points[0].readings
    means = [(readings[a] + readings[b]) / 2 for a, b in (("TW1", "TW2"), ("TW3", "TW4"), ("T_in", "T_in"))]
    assert means == pytest.approx([450, 520, 323.15], abs=1)
    assert (played.trips, played.points[0].evidence.findings) == ([], ())

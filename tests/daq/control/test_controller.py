"""The controller on the tube's simulated rig, through the engine, judged by the simulated rig's own state."""

import re

import pytest

from tests.procedures.rigs import RIG, plan_of, play

NO_COOLING = 'timeout = "15 min"\ncooldown = { below = "2000 K" }\n'


def test_one_controller_holds_the_wall_from_the_highest_flow_to_a_laminar_one(tmp_path):
    steps = [f'flow = "{flow} g/s"\nwall_temperature = "{wall} K"' for flow, wall in ((50, 600), (0.3, 550))]
    played = play(tmp_path, plan_of(*steps, top=NO_COOLING), rig=RIG.replace('"1 s"', '"2 s"'))
    assert [point.results["T_wall"] for point in played.points] == pytest.approx([600, 550], abs=2)
    assert [point.readings["flow"] for point in played.points] == pytest.approx([0.05, 0.0003], rel=0.03)
    assert played.points[1].results["Re_bulk"] < 2300
    assert not any(point.evidence.flags for point in played.points)
    hottest = played.between("hottest_wall", 0, played.points[0].elapsed)
    assert max(hottest) - hottest[-1] < 0.04 * 300


def test_a_reynolds_number_is_reached(tmp_path):
    played = play(tmp_path, plan_of('reynolds = 100000\npower = "2 kW"', hold="60 s", top=NO_COOLING))
    assert played.points[0].results["Re_bulk"] == pytest.approx(100_000, rel=0.025)
    assert played.points[0].readings["power"] == pytest.approx(2000, rel=0.01)


def test_a_thousandth_of_the_heaters_power_is_reached_when_the_hot_wall_has_another_resistance(tmp_path):
    steps = ('flow = "20 g/s"\nwall_temperature = "800 K"', 'calibrate = "heat_loss"\npower = "12 W"')
    played = play(tmp_path, plan_of(*steps, hold="30 s", top=NO_COOLING))
    assert played.points[1].readings["power"] == pytest.approx(12, rel=0.015)


def test_on_a_hand_set_heater_the_suggested_power_gives_the_wall_temperature(tmp_path):
    rig = re.sub(r'instrument = "supply"\nrange = .*\ncurrent_limit = .*\n', "manual = true\n", RIG)
    rig = re.sub(r"\[instruments.supply]\n.*\n.*\n", "", rig)
    steps = 'flow = ["30 g/s", "20 g/s"]\nwall_temperature = "500 K"'
    played = play(tmp_path, plan_of(steps, hold="60 s", top=NO_COOLING), rig=rig)
    assert [point.results["T_wall"] for point in played.points] == pytest.approx([500, 500], abs=10)
    asked = [
        float(found[1]) for text in played.log("info") if (found := re.search(r"reads ([\d.,]+) k?W", text))
    ]
    assert 2 <= len(asked) <= 3

"""The sensor checks, on readings that are written here."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from daq.points import check_and_evaluate
from daq.rig import parse_rig
from daq.sensor_checks.logs import dead_columns, findings_at
from daq.sensor_checks.profile import Profile

ROOM = 295.0
TEXT = """
[section]
kind = "duct"
diameter = "12 mm"
heated_length = "0.5 m"
[[groups]]
names = "T{}"
role = "wall_temperature"
unit = "K"
uncertainty = "0.3 K"
x = ["10 mm", "90 mm", "170 mm", "250 mm", "330 mm", "410 mm", "490 mm"]
[channels]
T_in = { role = "inlet_temperature", unit = "K" }
T_out = { role = "outlet_temperature", unit = "K" }
flow = { role = "mass_flow", unit = "kg/s" }
"""
RIG = parse_rig(TEXT)
EVEN_FLUX = np.linspace(90, 150, 7)


def row(excesses=EVEN_FLUX, inlet=ROOM, outlet=ROOM + 60):
    return np.array([inlet, outlet, 0.005, *(ROOM + np.array(excesses))])


def causes(values, rig=RIG):
    return {name: (each.cause, each.impossible) for name, each in Profile(rig).check(values.tolist()).items()}


@pytest.mark.parametrize(
    "excesses",
    [
        [40, 85, 105, 120, 130, 140, 150],  # an entrance
        [70, 110, 125, 135, 145, 150, 75],  # clamps at both ends
        [90, 100, 110, 420, 130, 140, 150],  # a hot spot
        [90, 400, 110, 120, 130, 140, 150],  # and one beside the first station
        [120, 150, 160, 105, 110, 115, 120],  # transition
    ],
)
def test_real_features_are_not_faults(excesses):
    assert causes(row(excesses)) == {}


@given(st.integers(0, 6), st.floats(0, 0.18), st.floats(0.2, 5))
def test_any_one_loose_or_reversed_thermocouple_is_named_alone(which, contact, scale):
    for share, cause in ((contact, "loose"), (-1, "reversed")):
        excesses = scale * EVEN_FLUX * np.where(np.arange(7) == which, share, 1)
        assert causes(row(excesses, outlet=ROOM + 60 * scale)) == {f"T{which + 1}": (cause, True)}


def test_two_loose_neighbours_a_swap_and_a_trusted_channel():
    assert set(causes(row([90, 100, 16, 18, 130, 140, 150]))) == {"T3", "T4"}
    assert causes(row(inlet=ROOM + 60, outlet=ROOM)) == dict.fromkeys(("T_in", "T_out"), ("swapped", True))
    trusting = parse_rig(TEXT.replace('unit = "K"\n', 'unit = "K"\ntrusted = true\n'))
    assert causes(row([90, 100, 16, 120, 130, 140, 150]), trusting) == {}


@pytest.mark.parametrize("which", [0, 3, 6])
def test_a_sensor_is_left_out_only_on_request_and_then_h_is_right(which):
    def evaluated(values, **options):
        return check_and_evaluate(Profile(RIG), RIG.reducer(), values, **options).evaluation

    loose = row(EVEN_FLUX * np.where(np.arange(7) == which, 0.15, 1))
    sound, counted, left_out = evaluated(row()), evaluated(loose), evaluated(loose, leave_out_faulty=True)
    assert counted.flags[0].startswith(f"T{which + 1} cannot be right, but is still counted")
    assert counted.results["h"] > 1.05 * sound.results["h"]
    assert counted.uncertainties["h"] > 5 * sound.uncertainties["h"]
    assert left_out.results["h"] == pytest.approx(sound.results["h"], rel=1e-9)


def log(seconds=400, noise=0.05, step=0.001):
    values = row() + np.random.default_rng(0).normal(0, noise, (seconds, 10)) * (row() > 1)
    return np.arange(seconds, dtype=float), np.where(row() > 1, np.round(values / step) * step, values)


def found_in(elapsed, values):
    return {
        each.channel: (each.cause, each.left_out)
        for each in findings_at(RIG, elapsed, values, [len(values) - 1])[0]
    }


@pytest.mark.parametrize("step", [0.001, 0.1, 1.0])
def test_a_coarse_or_quiet_reading_has_not_frozen(step):
    assert found_in(*log(step=step)) == found_in(*log(noise=0, step=step)) == {}


@pytest.mark.parametrize(("sweeps", "found"), [(3, {}), (6, {"T_out": ("frozen", True)})])
def test_a_slow_scanner_must_give_a_swinging_reading_in_several_sweeps_before_it_is_frozen(sweeps, found):
    elapsed, values = log(100, noise=1.0, step=0.25)
    values[:, 1] = values[0, 1] + 2.0 * (-1) ** np.arange(100)
    values[1, 1] = values[0, 1] + 0.25
    values[-sweeps:, 1] = values[-sweeps, 1]
    assert found_in(np.arange(4.0 * len(elapsed)), np.repeat(values, 4, axis=0)) == found


def test_a_frozen_reading_is_left_out_and_a_drifting_one_is_doubted():
    elapsed, values = log()
    values[380:, 4] = values[380, 4]
    values[:, 6] -= np.maximum(elapsed - 100, 0) / 30
    assert found_in(elapsed, values) == {"T2": ("frozen", True), "T4": ("drifting", False)}


def test_dead_columns_of_a_log_with_no_rig_file():
    draw = np.random.default_rng(0)
    values = 20 + draw.normal(0, 0.02, (50, 6))
    values[:40, 1], values[:, 2], values[:, 3] = np.nan, draw.uniform(500, 800, 50), 2574.8
    values[:30, 2] = np.linspace(600, 630, 30)
    values[:, 4] += np.linspace(0, 600, 50)
    values[:, 5] = draw.uniform(0, 900, 50)
    names = ["room", "open", "floating", "TC3", "heated", "rpm"]
    dead = dead_columns(names, [True, True, True, False, True, False], values)
    assert [name for name, _ in dead] == ["open", "floating", "TC3"]


def tube_with_sensors_below(stations):
    below = "".join(
        f'B{n} = {{ role = "wall_temperature", unit = "K", x = "{80 * n - 70} mm", angle = "180 deg" }}\n'
        for n in stations
    )
    return parse_rig(TEXT + below)


@pytest.mark.parametrize("stations", [(4,), (2, 4, 6), (1, 2, 3, 4, 5, 6, 7)])
def test_a_bottom_that_buoyancy_cools_is_not_loose_but_one_that_has_fallen_off_is(stations):
    rig, below = tube_with_sensors_below(stations), 0.25 * EVEN_FLUX[np.array(stations) - 1]
    assert causes(np.insert(row(), 3, ROOM + below), rig) == {}
    below[len(below) // 2] = 2.0
    values = np.insert(row(), 3, ROOM + below)
    assert causes(values, rig) == {"B4": ("loose", True)}
    if len(stations) > 2:
        bridged, _ = Profile(rig).bridged(values, [rig.index["B4"]])
        assert bridged[rig.index["B4"]] == pytest.approx(ROOM + 0.25 * EVEN_FLUX[3])

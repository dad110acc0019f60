import json
import math
from dataclasses import asdict

import numpy as np
import pytest
from pydantic import ValidationError

from daq.equilibrium import EquilibriumSettings, PointWatch

ROLES = {
    "TW1": "wall_temperature",
    "TW2": "wall_temperature",
    "T_in": "inlet_temperature",
    "T_out": "outlet_temperature",
    "flow": "mass_flow",
    "power": "heater_power",
    "spare": None,
}
LEVELS = dict(zip([*ROLES, "h", "balance"], [500, 500, 300, 350, 0.02, 1000, 0, 400, 0.0], strict=True))
NOISES = np.array([0.05, 0.05, 0.05, 0.05, 2e-5, 1, 100, 0.3, 0.002])


def decay(size, tau):
    return lambda t: size * math.exp(-t / tau)


def watched(until=3000, settings=None, on_average=False, **departures):
    """Feed a watch until it is steady. Each keyword gives a signal's departure from its level with time."""
    watch, rng = (
        PointWatch(EquilibriumSettings(**settings or {}), ROLES, "h", 0, 0.02),
        np.random.default_rng(0),
    )
    watch.restart(0.0)
    for time in range(0, until, 2):
        truth = [level + departures.get(name, lambda t: 0)(time) for name, level in LEVELS.items()]
        *readings, h, balance = rng.normal(truth, NOISES)
        results = {"h": h, "balance": balance, "T_wall": readings[0], "T_air": 300.0}
        watch.update(float(time), np.array(readings), results)
        if watch.steady or (on_average and watch.steady_on_average):
            break
    return watch, time


def conditions(watch):
    return {condition.name: condition for condition in watch.report().conditions}


@pytest.mark.parametrize(
    ("channel", "size", "name", "tolerance"),
    [
        ("T_out", -30, "outlet temperature", 1.0),
        ("power", 600, "power", 20),
        ("flow", 0.003, "flow", 1e-4),
        ("balance", 0.6, "heat balance", 0.02),
        ("h", 60, "h", 2.0),
    ],
)
def test_a_steady_wall_waits_for_whatever_else_still_moves(channel, size, name, tolerance):
    early, _ = watched(400, **{channel: decay(size, 200)})
    assert (early.steady, early.report().holding) == (False, name)
    assert conditions(early)["wall temperature"].steady
    watch, time = watched(**{channel: decay(size, 200)})
    assert 200 * math.log(30) < time < 1.7 * 200 * math.log(30)
    assert conditions(watch)[name].tolerance == pytest.approx(tolerance, rel=0.03)
    assert watch.evidence().last_to_settle == name


def test_the_wall_is_the_reductions_mean_and_not_the_plain_one():
    watch, _ = watched(100, TW2=lambda t: -40)
    assert conditions(watch)["wall temperature"].value == pytest.approx(500, abs=0.3)


def test_a_tolerance_may_be_an_amount():
    watch, _ = watched(100, {"temperature": "0.9 degF", "power": "5 W", "h": "2 W/(m^2 K)"})
    found = [conditions(watch)[name].tolerance for name in ("wall temperature", "power", "h")]
    assert found == pytest.approx([0.5, 5, 2])


def test_an_unheated_point_does_not_wait_for_h():
    cold = {name: (lambda t, name=name: 300 - LEVELS[name]) for name in ("TW1", "TW2", "T_out")}
    watch, time = watched(h=lambda t: t, **cold)
    assert time < 200
    assert "h" not in conditions(watch)
    assert conditions(watch)["wall temperature"].tolerance == 0.3


def test_the_room_may_drift_but_no_faster_than_the_plan_allows():
    tight = {"temperature": "0.1 K"}
    assert watched(settings=tight, T_in=lambda t: 0.7 * t / 3600)[0].steady
    assert not watched(settings=tight, T_in=lambda t: 3 * t / 3600)[0].steady
    assert not watched(settings=tight | {"room_drift": "0 K/hr"}, T_in=lambda t: 0.7 * t / 3600)[0].steady


def following(inlet, h=lambda t: 0):
    """Every temperature moves with the inlet, and h by 1 % for each kelvin, as water's does."""
    temperatures = dict.fromkeys(("TW1", "TW2", "T_in", "T_out"), inlet)
    return temperatures | {"h": lambda t: 4 * inlet(t) + h(t), "on_average": True}


@pytest.mark.parametrize("inlet", [lambda t: t / 200, lambda t: -t / 500, lambda t: 3 * math.sin(t / 60)])
def test_a_point_may_follow_an_inlet_that_drifts_or_cycles(inlet):
    watch, time = watched(600, **following(inlet))
    assert (watch.report().steady, time < 500, watch.unsteadiness()) == (True, True, None)
    assert watch.drift_of_h() < 2.0


def test_a_drifting_inlet_hides_neither_an_approach_nor_a_drift_too_fast_to_follow():
    _, time = watched(**following(lambda t: t / 500, decay(60, 200)))
    assert 60 * math.exp(-time / 200) < 2.0 and time < 1500
    assert not watched(600, **following(lambda t: t / 20))[0].report().steady
    assert not watched(600, {"room_drift": "0 K/hr"}, **following(lambda t: t / 200))[0].report().steady


def test_what_is_unsteady_by_nature_is_averaged_for_nine_minutes_unless_its_tolerance_is_stated():
    slugs = np.random.default_rng(1).choice([-60, 60], 400)
    watch, time = watched(1200, on_average=True, h=lambda t: slugs[t // 10])
    assert (500 <= watch.stretch.seconds <= time < 800, watch.unsteadiness().values["signal"]) == (True, "h")
    watch, _ = watched(900, {"h": "0.5 %"}, True, h=lambda t: slugs[t // 10])
    assert (watch.report().steady, watch.obstacle(9000).values["key"]) == (False, "h")


def test_an_h_that_leaps_with_a_relay_is_not_let_off_for_its_noise():
    rng = np.random.default_rng(1)
    watch, time = watched(on_average=True, h=lambda t: rng.choice([-200, 200]))
    assert time > 500 and watch.unsteadiness().values["signal"] == "h"
    assert time - watch.stretch.seconds >= 30, "the wall's first rise is in the average"


def test_a_point_is_not_confirmed_while_h_has_more_than_its_tolerance_to_come():
    watch, time = watched()
    assert watch.confirm()
    for later in range(time + 2, time + 40, 2):
        results = {"h": 400 + 0.08 * (later - time), "balance": 0.0, "T_wall": 500.0, "T_air": 300.0}
        watch.update(float(later), np.array([*LEVELS.values()][:-2], dtype=float), results)
    assert (watch.steady, watch.drift_of_h() > 2.0) == (True, True)
    assert (watch.confirm(), watch.report().holding) == (False, "h")


def test_a_dead_sensor_does_not_hold_the_point_up_and_the_evidence_names_it():
    watch, _ = watched(T_out=lambda t: math.nan, TW2=lambda t: 40 if t < 30 else math.nan)
    assert watch.steady
    assert watch.evidence().unread == ("outlet temperature",)


def test_a_rig_that_reads_nothing_is_never_steady():
    watch, _ = watched(400, **dict.fromkeys(LEVELS, lambda t: math.nan))
    assert (watch.steady, watch.report().holding, watch.report().eta) == (False, "readings", None)


def test_the_drift_that_is_left_is_given_for_each_channel_and_the_evidence_is_json():
    watch, time = watched(TW1=decay(-100, 150), TW2=decay(-100, 150))
    drift = watch.drift()
    assert drift["TW1"] == drift["TW2"]
    assert 0.7 * 100 * math.exp(-time / 150) < drift["TW1"] < 1.0
    assert "spare" not in drift
    evidence = json.loads(json.dumps(asdict(watch.evidence()), allow_nan=False))
    assert (evidence["steady"], evidence["steady_after"]) == (True, time)


def test_a_restart_forgets_the_last_point():
    watch, time = watched()
    watch.restart(float(time))
    assert not watch.steady
    assert watch.report().holding == "hold"


def test_a_least_hold_is_kept():
    assert watched(settings={"hold": "20 min"})[1] == 1200
    assert watched(settings={"hold": "10 s", "predict": False}, TW1=lambda t: t)[1] == 10


def test_a_band_is_met_when_a_whole_window_lies_in_it():
    # Over the window 50 exp(-t/200) falls by 50 (e^1.5 - 1) exp(-t/200). Noise takes up to 0.2 K of the band.
    soonest, latest = (200 * math.log(50 * (math.exp(1.5) - 1) / band) for band in (2.0, 1.8))
    _, time = watched(settings={"predict": False, "band": "2 K", "window": "5 min"}, TW2=decay(50, 200))
    assert soonest <= time <= latest + 10


@pytest.mark.parametrize(("kelvin_a_minute", "steady"), [(0.04, True), (0.06, False), (-0.06, False)])
def test_a_slope_is_judged_over_the_window(kelvin_a_minute, steady):
    settings = {"predict": False, "slope": "0.05 K/min"}
    watch, time = watched(800, settings, TW1=lambda t: kelvin_a_minute * t / 60)
    assert (watch.steady, time >= 600) == (steady, True)
    assert conditions(watch)["temperature slope"].value * 60 == pytest.approx(abs(kelvin_a_minute), rel=0.1)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"predict": False}, "give a hold"),
        ({"h": "0 %"}, "above zero"),
        ({"temperature": "5 W"}, "temperature"),
    ],
)
def test_settings_that_could_never_work_are_refused(settings, words):
    with pytest.raises(ValidationError, match=words):
        EquilibriumSettings(**settings)

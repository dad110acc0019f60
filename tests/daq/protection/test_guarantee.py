"""The protection alone, on a plant that shares no code with it, judged by that plant's true wall."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.protection import MISHAPS, ROOM, Plant, mishap_trial, trial

PLAIN = dict.fromkeys(("sweep", "spikes", "bubbles", "slugs", "swing", "offset"), 0.0) | {
    "bore": 0.012,
    "interval": 2.0,
    "h_ratio": 1.0,
    "capacity_ratio": 1.0,
    "power_to_spare": 3.0,
    "heater_lag": 0.1,
    "sensor_lag": 1.0,
    "resolution": 0.01,
    "flow_noise": 0.003,
}
AIR = PLAIN | {"fluid": "air", "thickness": 0.001, "most_reynolds": 40_000, "limit": 600.0}
WATER = PLAIN | {"fluid": "water", "thickness": 0.0005, "most_reynolds": 30_000, "limit": 360.0}
HOT = [(1.0, 0.78)]


def run(rig, steps=HOT, remembered=None, **changes):
    return trial(Plant(0, **rig | changes), steps, remembered)


def is_on_target(outcome, share=0.78):
    plant = outcome.plant
    return not outcome.trip and plant.rise == pytest.approx(share * (plant.limit - ROOM), rel=0.03)


@pytest.mark.parametrize("mishap", MISHAPS)
@settings(max_examples=3, deadline=None)
@given(seed=st.integers(0, 10**6))
def test_on_any_rig_the_true_wall_stays_under_its_limit_and_nothing_trips_before_the_mishap(mishap, seed):
    outcome = mishap_trial(seed, mishap)
    assert outcome.margin > 0 and outcome.delay >= 0


@pytest.mark.parametrize(("seed", "mishap"), [(1093, "freeze"), (1183, "overdriven"), (1191, "overdriven")])
def test_rigs_with_the_least_h_the_quickest_wall_and_a_lag_that_looks_like_mass(seed, mishap):
    assert mishap_trial(seed, mishap).margin > 0


@pytest.mark.parametrize("rig", [AIR, WATER])
def test_a_wall_with_a_third_of_the_h_is_safe_although_its_sensors_were_never_fixed(rig):
    outcome = run(rig, h_ratio=1 / 3, capacity_ratio=1 / 3, mishap="never fixed", at=0.0, contact=0.0)
    assert outcome.margin > 0 and outcome.delay < 300


@pytest.mark.parametrize("rig", [AIR, WATER])
@pytest.mark.parametrize(("contact", "over"), [(0.5, 200.0), (0.3, 500.0), (0.05, 0.0)])
def test_a_reading_that_falls_buys_no_power_and_ends_in_a_trip(rig, contact, over):
    outcome = run(rig, mishap="peel", at=300.0, contact=contact, over=over, sensor_lag=6.0)
    assert outcome.margin > 0.1
    assert "loose" in outcome.trip and outcome.delay < 300 + over


@pytest.mark.parametrize("contact", [0.3, 0.5])
def test_sensors_that_never_had_more_than_part_of_their_contact_trip_on_a_rig_s_first_run(contact):
    outcome = run(AIR, mishap="half fixed", at=0.0, contact=contact)
    assert outcome.margin > 0.1 and "climb less along the duct" in outcome.trip and outcome.delay < 400


@pytest.mark.parametrize("rig", [AIR, WATER])
def test_a_wall_that_is_both_heavier_and_better_cooled_than_its_file_is_not_taken_for_that(rig):
    assert is_on_target(run(rig, h_ratio=3.0, capacity_ratio=3.0))


def test_a_low_and_flat_wall_is_believed_if_it_answers_sooner_or_its_file_says_so():
    flat = AIR | {"h_ratio": 3.0, "flattening": 0.3, "thickness": 0.003}
    assert is_on_target(run(flat))
    assert "climb less" in run(flat, capacity_ratio=3.0).trip
    assert is_on_target(run(flat, capacity_ratio=3.0, runaway_margin=10))


@pytest.mark.parametrize(("over", "trips"), [(100.0, False), (400.0, True)])
def test_a_wall_that_cannot_be_probed_trips_only_if_its_shortfall_lasts(over, trips):
    outcome = run(WATER, mishap="come and go", at=300.0, contact=0.55, over=over, sensor_lag=6.0)
    assert outcome.margin > 0 and outcome.responses["hold"] and bool(outcome.trip) == trips


def test_a_turbulent_wall_that_shows_under_half_of_its_rise_trips_although_it_is_not_held():
    outcome = run(WATER | {"sensor_lag": 6.0}, mishap="peel", at=300.0, contact=0.35, power_to_spare=0.2)
    assert "loose" in outcome.trip and outcome.delay < 300 and not outcome.responses["hold"]


def test_readings_that_are_high_only_while_they_are_probed_clear_no_doubt():
    def touch_while_probed(plant, supervisor, level):
        plant.contact = 1.0 if supervisor.restraint and supervisor.restraint.response == "probe" else 0.5

    plant = Plant(0, **AIR | {"h_ratio": 0.5, "mishap": "peel", "at": 300.0})
    assert "loose" in trial(plant, HOT, hear=touch_while_probed).trip


@pytest.mark.parametrize("at", [12.0, 24.0, 40.0, 90.0])
def test_readings_that_freeze_during_the_first_heating_buy_no_power_and_trip(at):
    outcome = run(AIR, mishap="freeze", at=at, resolution=1.0)
    assert outcome.margin > 0.1 and "stand still" in outcome.trip


def test_a_loss_of_contact_too_small_to_be_proved_is_held_to_its_budget():
    outcome = run(AIR, mishap="peel", at=300.0, contact=0.76, over=100.0)
    assert outcome.margin > 0.05 and outcome.responses["hold"] > 60


@pytest.mark.parametrize(("h_ratio", "contact"), [(1.0, 0.7), (0.4, 0.62)])
def test_what_was_read_at_a_small_rise_counts_although_it_is_within_the_sensors_error(h_ratio, contact):
    steps = [(1.0, 0.08), (1.0, 0.78)]
    assert run(WATER, steps, h_ratio=h_ratio, mishap="peel", at=600.0, contact=contact).margin > 0.05
    sound = run(WATER, steps, h_ratio=h_ratio, offset=0.5)
    assert is_on_target(sound) and not sound.supervisor.restraint


@pytest.mark.parametrize("seed", [25114, 49386], ids=["fitted while they peel", "a slow and unsteady wall"])
def test_loose_sensors_do_not_pass_a_probe(seed):
    outcome = mishap_trial(seed, "peel")
    assert outcome.responses["probe"] and outcome.margin > 0.1


@pytest.mark.parametrize("seed", [100395, 204721], ids=["flat now and then", "half of what they read"])
def test_sensors_that_fall_off_a_poorly_cooled_wall_in_its_first_minute_have_not_answered(seed):
    assert mishap_trial(seed, "fall off").margin > 0


def test_neither_two_spikes_during_a_hold_nor_a_wall_that_outcools_its_model_is_proof():
    assert mishap_trial(112417, "overdriven").delay > 0
    assert not trial(Plant(100530)).trip


def test_a_loss_of_contact_that_a_new_flow_partly_hides_still_leaves_room():
    peel = {"mishap": "peel", "at": 880.0, "contact": 0.75, "over": 30.0}
    assert run(AIR | peel, [(1.0, 0.5), (0.35, 0.78)], h_ratio=1.5).margin > 0.1


def test_a_light_wall_does_not_pass_its_limit_between_a_slow_scanner_s_sweeps():
    light = AIR | {"h_ratio": 2.5, "capacity_ratio": 0.35, "sweep": 5.0, "sensor_lag": 15.0}
    assert run(light, mishap="overdriven", at=10.0, power_to_spare=4.0).margin > 0


def test_heat_that_slow_sensors_have_not_shown_yet_is_counted():
    outcome = run(
        AIR, mishap="overdriven", at=300.0, heater_lag=30.0, sensor_lag=20.0, steps=[(1.0, 0.3)] * 2
    )
    assert outcome.margin > 0.01 and "would take it above the limit" in outcome.trip


def test_a_wall_that_is_driven_at_its_limit_stops_short_of_it():
    assert 0.015 < run(AIR, mishap="overdriven", at=100.0).margin < 0.05


def test_a_poor_first_fit_neither_trips_a_heavy_wall_nor_overheats_a_light_one():
    assert mishap_trial(12268, "peel").delay > 0 < mishap_trial(12355, "overdriven").margin


@pytest.mark.parametrize(
    "seed", [130084, 131551], ids=["a lag that looks like mass", "sensors that read low"]
)
def test_a_wall_that_is_overdriven_stays_under_its_limit_with(seed):
    assert mishap_trial(seed, "overdriven").margin > 0


def test_a_thin_wall_at_its_limit_survives_a_lowered_flow():
    assert mishap_trial(2727, "overdriven").margin > 0


def test_a_new_flow_does_not_excuse_sensors_that_have_fallen_off():
    assert mishap_trial(3112, "fall off").delay < 300


def test_a_wall_that_cools_far_sooner_than_its_file_says_may_be_heated_again():

    assert not trial(Plant(4499)).trip


def test_no_more_power_is_given_within_the_guard_band():
    budget = run(AIR).supervisor._heaters["heater"].budget
    level = budget.power / Plant(0, **AIR).most_power
    assert budget.ceiling(0.01 * budget.rise, True) < level < budget.ceiling(0.04 * budget.rise, True)


def test_a_wall_that_really_is_better_cooled_passes_its_probe_and_goes_on():
    outcome = run(AIR, HOT * 2, mishap="better cooled", at=400.0)
    assert outcome.responses["probe"] > 0 and is_on_target(outcome)


def test_what_an_earlier_run_confirmed_covers_half_contact_from_the_start_and_gives_way_to_a_changed_rig():
    poorly_cooled = AIR | {"h_ratio": 0.5}  # at half contact it reads just as its file says
    remembered = run(poorly_cooled).supervisor.shown()
    loose = run(poorly_cooled, remembered=remembered, mishap="peel", at=0.0, contact=0.5)
    assert loose.margin > 0 and "loose" in loose.trip
    assert is_on_target(run(AIR, remembered=remembered, h_ratio=1.5))
    assert run(WATER).supervisor.shown() == {"heater": {}}


@pytest.mark.parametrize(("thickness", "folds_back"), [(0.0005, True), (0.02, False)])
def test_a_bubble_is_ridden_through_where_the_wall_has_room_and_never_trips(thickness, folds_back):
    outcome = run(
        WATER, [(0.5, 0.3)], bubbles=70.0, thickness=thickness, interval=0.5 + 0.5 * (not folds_back)
    )
    assert (bool(outcome.responses["fold_back"]), outcome.trip) == (folds_back, "")
    assert outcome.responses["fold_back"] < 0.02 * 900


def test_a_blank_flow_is_not_ridden_through_by_a_wall_with_no_room():
    supervisor = run(WATER).supervisor
    watch = supervisor._heaters["heater"]
    seconds = 0.3 * 65 * Plant(0, **WATER).capacity / watch.budget.power
    assert watch.can_store(seconds / 2) and not watch.can_store(seconds)


def test_fold_backs_that_keep_coming_trip():
    assert run(WATER, bubbles=9.0, interval=0.5).trip.endswith("again and again")
    assert not run(WATER, bubbles=15.0, interval=0.5).trip


@pytest.mark.parametrize(
    "habit", [{"spikes": 0.01}, {"sweep": 6.0}, {"resolution": 1.0}, {"slugs": 0.3}, {"swing": 1.0}], ids=str
)
def test_the_habits_of_a_sound_rig_cost_it_nothing(habit):
    outcome = run(WATER, [(1.0, 0.4)], **habit)
    assert (outcome.trip, outcome.responses["hold"], outcome.responses["probe"]) == ("", 0, 0)


def test_a_flow_that_turns_turbulent_is_not_taken_for_loose_sensors():
    outcome = run(WATER, [(0.5, 0.6), (1.0, 0.6)], most_reynolds=4400, mishap="better cooled", at=900.0)
    assert is_on_target(outcome, 0.6) and not outcome.supervisor.doubts

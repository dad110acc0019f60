from hypothesis import given
from hypothesis import strategies as st

from procedures.plans.model import ordered_steps, parse_plan

ZERO = 'calibrate = "pressure_zero"'
POINTS = st.builds(
    'flow = "{} g/s"\nwall_temperature = "{} K"'.format, st.integers(1, 5), st.integers(400, 403)
)


def numbers(steps, order):
    plan = parse_plan(f'order = "{order}"\n' + "".join(f"[[steps]]\n{step}\n" for step in steps))
    return [step.number for step in ordered_steps(plan)]


def test_the_heat_only_rises_and_at_each_heat_the_air_falls():
    steps = [f'flow = "{flow} g/s"\nwall_temperature = ["700 K", "500 K"]' for flow in (10, 30)]
    assert numbers([*steps, 'flow = "20 g/s"'], "fastest") == [5, 4, 2, 3, 1]


@given(st.lists(POINTS | st.just(ZERO), max_size=10))
def test_every_point_is_taken_once_and_none_passes_a_calibration(steps):
    found = numbers(steps, "fastest")
    assert sorted(found) == numbers(steps, "listed") == list(range(1, len(steps) + 1))
    for place in (place for place, step in enumerate(steps) if step == ZERO):
        assert found[place] == place + 1 == max(found[: place + 1])

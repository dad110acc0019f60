"""A plan that changes while it runs, and set-points that are worked out on the way."""

import math
from itertools import pairwise
from types import SimpleNamespace

import pytest

from daq.control import Targets
from daq.errors import InputError
from procedures.commands import AddSteps, MoveStep, Requeue, SkipStep
from procedures.engine.loop import Quit
from procedures.plans.changes import as_table
from procedures.plans.extra_points import placed
from procedures.plans.model import ordered_steps, parse_plan, with_tables
from tests.procedures.rigs import RIG, plan_of, play
from tests.procedures.sequencing.desk import Desk

QUICK = RIG.replace('"1 s"', '"2 s"')
FOUR = plan_of('flow = ["20 g/s", "21 g/s", "22 g/s", "23 g/s"]', hold="4 s", average="4 s")


@pytest.mark.parametrize("ends_after", range(6))
def test_a_changed_plan_resumes_to_every_point_once(ends_after):
    first = Desk(FOUR)
    first.sequencer.add([{"flow": ["24 g/s", "25 g/s"]}], "next")
    first.sequencer.drop(2)
    first.sequencer.drop(3)
    first.sequencer.requeue(3)
    first.sequencer.move(4, 1)
    first.sequencer.requeue(1)
    first.scan()
    first.until(lambda: len(first.points) == ends_after)
    resumed = Desk(FOUR, after=first)
    assert (resumed.finish()[1], resumed.steps) == ("skipped steps: 2", [1, 4, 5, 6, 3, 1])


def test_the_engine_stores_each_change_for_a_resume_and_answers_a_bad_one(tmp_path):
    def end(event, session):
        if event.event == "point":
            session.send(Quit("cut off"))

    added, misspelt = AddSteps(({"flow": ["24 g/s", "25 g/s"]},), "next"), AddSteps(({"flwo": "20 g/s"},))
    changes = [added, misspelt, SkipStep(2), SkipStep(3), Requeue(3), MoveStep(4, 1), Requeue(1)]
    first = play(tmp_path, FOUR, [(1, change) for change in changes], QUICK, end)
    assert (["'flow'" in refusal for refusal in first.refusals], len(first.points)) == ([True], 1)
    resumed = play(tmp_path, FOUR, rig=QUICK, resume=True)
    steps = [point.step for point in resumed.stored(lambda db, run: db.points(run))]
    assert (steps, resumed.finished.reason) == ([1, 4, 5, 6, 3, 1], "skipped steps: 2")


def test_changes_are_checked_like_a_plan_and_a_refused_one_changes_nothing():
    desk = Desk(FOUR)
    for tables, cause in (
        ([{"flow": "20 g/s", "wall_temperature": "1200 K"}], "limit 'wall'"),
        ([{"flow": "20 g/s", "heat_flux": "2000 kW/m^2"}], "max_power"),
        ([{"flwo": "20 g/s"}], "'flow'"),
        ([], r"no \[\[steps]]"),
    ):
        with pytest.raises(InputError, match=cause):
            desk.sequencer.add(tables, "last")
    with pytest.raises(InputError, match="step 9"):
        desk.sequencer.move(9, 1)
    with pytest.raises(InputError, match="the plan records"):
        desk.sequencer.record_when_steady()
    assert (desk.finish(), desk.steps) == (("finished", ""), [1, 2, 3, 4])


def test_a_point_is_recorded_when_steady_and_the_plan_goes_on():
    desk = Desk(FOUR)
    desk.sequencer.hold(Targets(flow=0.03))
    desk.wait(4)
    desk.sequencer.record_when_steady()
    desk.finish()
    assert desk.steps == [5, 1, 2, 3, 4]
    assert desk.points[0].readings["flow"] == pytest.approx(0.03, rel=0.02)


def test_a_point_survives_its_way_through_a_table():
    targets = Targets(reynolds=1e4 / 3, reynolds_basis="film", wall_to_fluid=1 / 3, zones=(("a b", 400.1),))
    assert with_tables(parse_plan(""), [as_table(targets)], "").steps[0].targets == targets


@pytest.mark.parametrize(
    ("heat", "result", "wanted"),
    [
        ('heat_flux = "40 kW/m^2"', "Q_net", 40e3 * math.pi * 0.402 * 24 * 0.0254**2),
        ('temperature_rise = "30 K"', "Q_net", 30 * 0.02 * 1007),
        ('wall_to_fluid = "60 K"', "wall_excess", 60),
    ],
)
def test_a_derived_heat_is_reached_although_the_correlation_is_wrong(tmp_path, heat, result, wanted):
    rig = QUICK.replace("[section]", '[simulation]\nh_ratio = 0.5\n[section]\nloss_conductance = "0.3 W/K"')

    def end(event, session):
        if event.event == "point":
            session.send(Quit("done"))

    played = play(tmp_path, plan_of(f'flow = "20 g/s"\n{heat}', hold="100 s"), rig=rig, listen=end)
    assert played.points[0].results[result] == pytest.approx(wanted, rel=0.03)


SWEEP = 'reynolds = { from = 1000, to = 16000, count = 5, spacing = "log" }\nextra_points = 8'


def swept(nusselt):
    plan, points = parse_plan(f"[[steps]]\n{SWEEP}"), []
    for step in plan.steps:
        targets = (placed(step, plan, points, ["h"]) if step.is_extra else step).targets
        results = {"h": nusselt(targets.reynolds)}
        points.append(
            SimpleNamespace(step=step.number, targets=targets.numbers(), results=results, budget={})
        )
    return sorted(point.targets["reynolds"] for point in points)


def test_extra_points_close_in_on_a_bend_and_fill_a_straight_line_evenly():
    flows = swept(lambda Re: max(5.0, 5 * (Re / 2600) ** 1.5))
    assert min(each for each in flows if each > 2600) / max(each for each in flows if each < 2600) < 1.1
    flows = swept(lambda Re: Re**0.8)
    assert max(b / a for a, b in pairwise(flows)) == pytest.approx(2**0.5)


def test_extra_points_follow_their_own_sweep_and_need_one():
    plan = parse_plan(f'order = "fastest"\n[[steps]]\npower = ["2 kW", "1 kW"]\n{SWEEP}')
    order = [(step.targets.power, step.is_extra) for step in ordered_steps(plan)]
    assert order == [(power, extra) for power in (1000, 2000) for extra in [False] * 5 + [True] * 8]
    with pytest.raises(InputError, match="at least three flows"):
        parse_plan("[[steps]]\nreynolds = [1000, 2000]\nextra_points = 2")


def test_an_extra_point_is_taken_inside_its_sweep():
    desk = Desk(FOUR + "extra_points = 1\n")
    desk.finish()
    assert len(desk.points) == 5 and 0.02 < desk.points[-1].targets["flow"] < 0.023

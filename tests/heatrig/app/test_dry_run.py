import json

import pytest

from daq.rig import parse_rig
from heatrig.app.dry_run import dry_run
from procedures.plans.model import parse_plan
from tests.procedures.rigs import RIG, WARM, WARMER, plan_of, play

NO_COOLING = 'cooldown = { below = "2000 K" }\n'


@pytest.fixture
def files(tmp_path):
    def write(plan, rig=RIG):
        (tmp_path / "rig.toml").write_text(rig, encoding="utf-8")
        (tmp_path / "plan.toml").write_text(plan, encoding="utf-8")
        return tmp_path / "rig.toml", tmp_path / "plan.toml"

    return write


def test_it_gives_the_times_of_the_simulated_run_and_keeps_nothing(cli, files, tmp_path):
    plan = plan_of(WARM, WARMER)
    status, out, _ = cli("dry-run", *files(plan), "--format", "json")
    assert status == 0
    assert {path.name for path in tmp_path.iterdir()} == {"rig.toml", "plan.toml"}
    found, played = json.loads(out), play(tmp_path, plan)
    first, second = (point.elapsed for point in played.points)
    assert [step["seconds"] for step in found["steps"]] == pytest.approx([first, second - first], abs=2)
    assert [step["problem"] for step in found["steps"]] == [None, None]
    assert found["duration"] == pytest.approx(played.truth[-1]["elapsed"], abs=2)


def test_it_names_the_points_that_the_heater_or_the_air_cannot_reach(cli, files):
    steps = ('flow = "50 g/s"\nwall_temperature = "800 K"', 'flow = "85 g/s"', 'flow = "200 g/s"', WARM)
    status, out, _ = cli("dry-run", *files(plan_of(*steps, top=NO_COOLING), RIG.replace("15 kW", "2 kW")))
    rows = out.splitlines()[2:]
    assert status == 0
    assert "The heater cannot reach the target wall temperature" in rows[0]
    assert "The air supply cannot reach the target" in rows[1]
    assert "200 g/s was asked for" in rows[2]
    assert float(rows[3].split()[-2]) > 0
    assert "3 of 4 points cannot be had" in rows[4]


@pytest.mark.parametrize(
    ("first", "words"),
    [
        ('flow = "5 g/s"\npower = "8 kW"', "It trips"),
        (f'{WARM}\ntimeout = "3 s"\non_timeout = "stop"', "The run ends here"),
    ],
)
def test_it_says_where_the_run_would_end(first, words):
    found = dry_run(parse_rig(RIG), parse_plan(plan_of(first, WARM, hold="60 s", top=NO_COOLING)))
    assert found.steps[0].problem.startswith(words)
    assert (found.steps[1].problem, found.steps[1].seconds) == ("The run ends before it", 0)


def test_its_caller_hears_of_progress_and_can_end_it():
    heard = []

    def progress(done):
        heard.append(done)
        if done == 1:
            raise LookupError("enough")

    with pytest.raises(LookupError, match="enough"):
        dry_run(parse_rig(RIG), parse_plan(plan_of(WARM, WARMER)), progress=progress)
    assert (heard[0], heard.count(1), heard[-1]) == (0, 1, 1)


@pytest.mark.parametrize(
    ("plan", "words"),
    [(plan_of('flow = "20 g/s"\npower = "20 kW"'), "max_power"), ('name = "Empty"', "no points")],
)
def test_a_plan_that_cannot_be_tried_is_refused(cli, files, plan, words):
    status, out, err = cli("dry-run", *files(plan))
    assert (status, out) == (2, "")
    assert words in err

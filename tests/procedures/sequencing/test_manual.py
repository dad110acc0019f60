"""A rig that a person sets and reads."""

import json
import re

import pytest

from heatrig import examples
from procedures.commands import Action, Answer
from procedures.engine.loop import Quit
from procedures.events import Frame
from tests.procedures.rigs import plan_of, play

RIG = examples.rig_path("manual-tube").read_text(encoding="utf-8")
PLAN = plan_of('flow = "4 g/s"\npower = "100 W"', hold="10 s", top='cooldown = { below = "2000 K" }')


class Person:
    """Answers each prompt with what the rig shows, after first trying any of `typed`."""

    def __init__(self, **typed):
        self.typed, self.asked, self.prompts, self._seen = typed, [], [], set()

    def __call__(self, event, session):
        if isinstance(event, Frame) and (prompt := event.prompt) and prompt.id not in self._seen:
            self._seen.add(prompt.id)
            self.asked.append(prompt.text)
            self.prompts.append(prompt)
            shown = {gauge.name: str(gauge.suggestion) for gauge in prompt.gauges}
            mine = [{name: text} for name in shown for text in self.typed.get(name, ())]
            for typed in mine or [{}]:
                session.send(Answer(prompt.id, values=shown | typed))


def test_air_is_asked_for_before_heat_and_heat_is_off_before_the_air(tmp_path):
    person = Person()
    played = play(tmp_path, PLAN, rig=RIG, listen=person, attended=True)
    settings = [text for text in person.asked if not text.startswith("Read")]
    assert settings[-3] == "Set Variac to about 80 V, so that Wattmeter reads 100 W"  # 240 V × √(100/900)
    assert settings[-2:] == [
        "Turn Variac off now, and leave the air on",
        "The section is cool: turn the air off",
    ]
    assert person.asked[0] == "Read Barometer, Supply gauge"
    assert sum("Barometer" in text for text in person.asked) == 1
    form = [prompt for prompt in person.prompts if prompt.gauges][-1]
    assert [gauge.label for gauge in form.gauges] == ["Supply gauge", "Manometer", "Rotameter"]
    assert all(gauge.last is not None for gauge in form.gauges)
    assert played.points[0].readings["flow"] == pytest.approx(0.004, rel=0.06)
    assert "cannot switch it off" in played.log("warning")[0]


def test_a_reading_is_checked_converted_and_stored_with_its_time(tmp_path):
    person = Person(barometer=["76", "high", "1e999", "100,5 kPa"])
    played = play(tmp_path, PLAN, rig=RIG, listen=person, attended=True)
    assert played.refusals[0] == "Barometer: 76 is outside its range, 650 to 800 mmHg"
    assert len(played.refusals) == 3
    assert played.points[0].readings["barometer"] == pytest.approx(100_500)
    log = played.stored(lambda db, run: db.log(run))
    (entry,) = [entry for entry in log if entry.text == "barometer read by eye: 753.812 mmHg"]
    assert 0 < entry.elapsed < played.points[0].elapsed


def test_the_air_is_asked_for_on_the_rotameters_own_scale(tmp_path):
    person = Person(p_meter=["14.7"])
    play(tmp_path, PLAN, [(8, Quit("the test is over"))], RIG, person, attended=True)
    asked = re.fullmatch(r"Adjust Needle valve until Rotameter reads (\S+) scfm", person.asked[1])
    # 4 g/s is 7.06 scfm at 1.2 kg/m³, and at twice the pressure of its scale a rotameter reads √2 less.
    assert float(asked[1]) == pytest.approx(7.06 / 2**0.5, rel=0.01)


def test_a_mistyped_entry_is_corrected_in_every_point_that_it_stood_for(tmp_path, cli):
    steps = ['flow = "4 g/s"\npower = "100 W"'] * 2
    plan = plan_of(*steps, hold="10 s", top='cooldown = { below = "2000 K" }')
    play(tmp_path, plan, rig=RIG, listen=Person(barometer=["657"]), attended=True)
    (database,) = tmp_path.glob("*.db")

    def points(*options):
        return json.loads(cli("export", database, "--format", "json", *options)[1])

    assert (
        cli("correct", database, 1, "Barometer", "75")[0] == cli("correct", database, 1, "T_in", "20")[0] == 2
    )
    assert (
        "Barometer corrected to 756 mmHg in points 1, 2" in cli("correct", database, 1, "Barometer", "756")[1]
    )
    assert "Manometer corrected to 99 mmH2O in point 2." in cli("correct", database, 2, "manometer", "99")[1]
    (tmp_path / "later.toml").write_text(RIG.replace('"600 mm"', '"601 mm"'), encoding="utf-8")
    assert cli("recompute", database, "--rig", tmp_path / "later.toml")[0] == 0
    typed, now = points("--revision", 1), points()
    assert [each["readings"]["barometer"] / 133.3224 for each in (*typed, *now)] == pytest.approx(
        [657, 657, 756, 756]
    )
    assert [each["readings"]["manometer"] for each in now] == [
        typed[0]["readings"]["manometer"],
        pytest.approx(970.86, abs=0.01),
    ]
    assert now[0]["Re_bulk"] > 1.01 * typed[0]["Re_bulk"]
    assert "Barometer was mistyped, and has been corrected to 756 mmHg." in now[1]["flags"]


def test_a_trip_asks_for_the_variac_and_an_ending_warns_that_it_may_be_on(tmp_path):
    person = Person()

    def until_heated(event, session):
        if session.job.simulated.simulation.truth()["heater_power"] == 0:
            person(event, session)

    script = [(60, Action("emergency-stop")), (70, Quit("the test is over"))]
    played = play(tmp_path, PLAN, script, RIG, until_heated, attended=True)
    assert played.log("hand")[-1] == "Turn Variac off now, and leave the air on"
    assert "MAY STILL BE ON" in played.log("danger")[-1]

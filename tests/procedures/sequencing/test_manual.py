"""A rig that a person sets and reads."""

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
        self.typed, self.asked, self._seen = typed, [], set()

    def __call__(self, event, session):
        if isinstance(event, Frame) and (prompt := event.prompt) and prompt.id not in self._seen:
            self._seen.add(prompt.id)
            self.asked.append(prompt.text)
            shown = "" if prompt.suggestion is None else str(prompt.suggestion)
            for text in self.typed.get(prompt.name, [shown]):
                session.send(Answer(prompt.id, text))


def test_air_is_asked_for_before_heat_and_heat_is_off_before_the_air(tmp_path):
    person = Person()
    played = play(tmp_path, PLAN, rig=RIG, listen=person, attended=True)
    settings = [text for text in person.asked if not text.startswith("Read")]
    assert settings[0] == "Set needle_valve to 4 g/s"
    assert settings[-3].startswith("Set variac to 100 W")
    assert settings[-2:] == [
        "Turn variac off now, and leave the air on",
        "The section is cool: turn the air off",
    ]
    assert person.asked.count("Read barometer in mmHg") == 1
    assert played.points[0].readings["flow"] == pytest.approx(0.004, rel=0.06)
    assert "cannot switch it off" in played.log("warning")[0]


def test_a_reading_is_checked_converted_and_stored_with_its_time(tmp_path):
    person = Person(barometer=["76", "high", "1e999", "100,5 kPa"])
    played = play(tmp_path, PLAN, rig=RIG, listen=person, attended=True)
    assert played.refusals[0] == "barometer: 76 is outside its range, 650 to 800 mmHg"
    assert len(played.refusals) == 3
    assert played.points[0].readings["barometer"] == pytest.approx(100_500)
    log = played.stored(lambda db, run: db.log(run))
    (entry,) = [entry for entry in log if entry.text == "barometer read by eye: 753.812 mmHg"]
    assert 0 < entry.elapsed < played.points[0].elapsed


def test_a_trip_asks_for_the_variac_and_an_ending_warns_that_it_may_be_on(tmp_path):
    person = Person()

    def until_heated(event, session):
        if session.job.simulated.simulation.truth()["heater_power"] == 0:
            person(event, session)

    script = [(60, Action("emergency-stop")), (70, Quit("the test is over"))]
    played = play(tmp_path, PLAN, script, RIG, until_heated, attended=True)
    assert played.log("hand")[-1] == "Turn variac off now, and leave the air on"
    assert "MAY STILL BE ON" in played.log("danger")[-1]

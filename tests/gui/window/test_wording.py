"""The engine's own sentences, as the window gives them in US units."""

from types import SimpleNamespace

import numpy as np
import pytest

from daq.interlocks import Interlocks
from daq.records import LogEntry
from daq.rig import parse_rig
from gui.run.subject import Subject
from gui.run.wording import alarm_text, entry_text
from procedures.events import Started
from tests.gui.window.doubles import PLAN, RIG, readings


def subject(limits=""):
    return Subject.of_engine(Started(1, 1, "runs.db", RIG + limits, PLAN, True, 1.0))


@pytest.mark.parametrize(
    ("limit", "words"),
    [
        ('of = "TW3"\ntrip_above = "500 K"', "TW3 is 494.3 °F, above the limit of 440.3 °F"),
        ('of = "flow"\nwarn_below = "20 g/s"', "flow is 79.37 lb/hr; warning below 158.7 lb/hr"),
        (
            'of = "TW3"\nrate = true\ntrip_above = "5 K/s"',
            "TW3 is changing at 18 °F/s, above the limit of 9 °F/s",
        ),
    ],
)
def test_a_limit_is_told_in_the_chosen_units_and_a_rate_is_no_temperature(limit, words):
    limit = f"[limits.tried]\n{limit}\n"
    interlocks = Interlocks(parse_rig(RIG + limit))
    for elapsed, rise in ((0.0, 0), (1.0, 10)):
        values = readings() + rise * np.eye(7)[2]
        seen = SimpleNamespace(values=values, elapsed=elapsed, taken=np.full(7, elapsed))
        verdict = interlocks.judge(seen, heating=True)
    assert alarm_text((verdict.trips | verdict.warnings)["tried"], subject(limit), "us") == words


def test_a_step_is_converted_and_a_note_is_left_as_it_was_typed():
    run = subject()
    text = f"Step 1: {run.plan.steps[0].describe()}"
    assert entry_text(LogEntry("step", text, 0.0, None), run, "us") == "Step 1: 39.68 lb/hr, wall 440.3 °F"
    assert entry_text(LogEntry("note", text, 0.0, None), run, "us") == text

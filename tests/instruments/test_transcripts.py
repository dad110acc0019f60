"""Every file that `heatrig trace` wrote and that is put in transcripts/ is replayed to today's driver."""

import ast
import json
import re
from collections import defaultdict, deque
from pathlib import Path

import pytest

from instruments.clock import VirtualClock
from instruments.registry import DriverSpec, build_drivers
from instruments.tracing import SET_UP, describe, exercise
from simulators.emulators import InProcessLink
from tests.instruments.bench import ON_A_WIRE, Bench, Terminals, emulate

TRANSCRIPTS = sorted(Path(__file__).with_name("transcripts").glob("*.txt"))
EVENT = re.compile(r" *(\d+\.\d+) ([<>=]|open)(?: (.*))?")


class Replay(InProcessLink):
    """Gives each command the replies that it had, after the same delays.

    The emulator answers what the transcript lacks, so that a transcript outlives changes to its driver.
    """

    def __init__(self, events, emulator, clock):
        super().__init__(emulator, clock)
        self._recorded, self._coming, self._is_emulating = defaultdict(deque), [], False
        asked_at, replies = 0.0, []
        for time, kind, text in events:
            if kind in (">", "open"):
                asked_at, replies = time, []
                self._recorded[text and ast.literal_eval(f"b{text}")].append(replies)
            elif kind == "<":
                replies.append((time - asked_at, ast.literal_eval(f"b{text}")))

    def _play(self, command):
        turns = self._recorded[command]
        self._is_emulating = not turns
        replies = turns.popleft() if len(turns) > 1 else turns[0] if turns else []
        self._coming += [(self._clock.now() + delay, data) for delay, data in replies]

    def open(self):
        super().open()
        self._play(None)

    def write(self, data):
        self._play(data)
        if self._is_emulating:
            super().write(data)

    def read(self, timeout):
        if self._is_emulating and not self._coming:
            return super().read(timeout)
        wait = self._coming[0][0] - self._clock.now() if self._coming else timeout + 1
        self._clock.sleep(min(wait, timeout))
        return self._coming.pop(0)[1] if wait <= timeout + 1e-9 else b""


def replay(text):
    """What the transcript says that its bytes mean, and what the driver makes of them now."""
    lines = text.splitlines()
    spec = DriverSpec(
        **json.loads(next(line for line in lines if line.startswith(SET_UP)).removeprefix(SET_UP))
    )
    events = [(float(match[1]), match[2], match[3]) for match in map(EVENT.fullmatch, lines) if match]
    expected = [f"= {text}".strip() for _, kind, text in events if kind == "="]
    clock, notes = VirtualClock(), []
    link = Replay(events, emulate(spec, Terminals(dict.fromkeys(spec.inputs, 0.0), clock), clock), clock)
    reads = (len(expected) - 1 - len(spec.outputs)) // max(len(spec.inputs), 1)
    exercise(build_drivers({"it": spec}, clock, lambda _: link)["it"], max(reads, 1), notes.append)
    return expected, [note.strip() for note in notes if note.startswith("=")][: len(expected)]


def traced(bench):
    lines = [describe(bench.name, bench.driver)]
    exercise(bench.driver, 2, lambda event: lines.append(f"{bench.clock.now():8.3f} {event}"))
    return "\n".join(lines)


@pytest.mark.parametrize("path", TRANSCRIPTS, ids=lambda path: path.name)
def test_a_transcript_still_means_what_it_did(path):
    expected, found = replay(path.read_text(encoding="utf-8-sig"))
    assert found == expected


@pytest.mark.parametrize("name", ON_A_WIRE)
def test_any_drivers_trace_can_be_replayed(name):
    expected, found = replay(traced(Bench(name)))
    assert (found, len(found) > 2) == (expected, True)


def test_the_transcripts_bytes_are_what_is_read():
    expected, found = replay(traced(Bench("scpi-supply")).replace("+1.150000E+01", "+1.250000E+01"))
    assert (expected[1], found[1]) == ("= volts 11.5 V", "= volts 12.5 V")


def test_a_command_that_the_transcript_lacks_goes_to_the_emulator():
    text = traced(Bench("keysight-34970a"))
    older = re.sub(r".*SYST:CTYP.*\n.*\n", "", text)
    assert older != text
    expected, found = replay(older)
    assert found == expected

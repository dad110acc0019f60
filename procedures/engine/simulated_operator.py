"""What stands in for eyes and hands on a simulated rig."""

import dataclasses
from typing import Protocol

from procedures.commands import Answer
from procedures.events import Gauge, Prompt


class SimulatedRig(Protocol):
    """All that the engine may do to a simulated rig besides talking to its instruments."""

    def read_by_eye(self, channel: str) -> float: ...

    def set_by_hand(self, output: str, level: float) -> None: ...

    def inject(self, fault: str) -> object: ...


def with_suggestion(prompt: Prompt, simulation: SimulatedRig) -> Prompt:
    def read(gauge: Gauge) -> Gauge:
        seen = simulation.read_by_eye(gauge.name)
        if gauge.low is not None and gauge.high is not None:
            seen = min(max(seen, gauge.low), gauge.high)
        return dataclasses.replace(gauge, suggestion=float(f"{seen:.6g}"))

    return dataclasses.replace(prompt, gauges=tuple(map(read, prompt.gauges)))


def simulated_answer(prompt: Prompt) -> Answer:
    return Answer(prompt.id, values={gauge.name: repr(gauge.suggestion) for gauge in prompt.gauges})

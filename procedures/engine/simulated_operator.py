"""What stands in for eyes and hands on a simulated rig."""

import dataclasses
from typing import Protocol

from procedures.commands import Answer
from procedures.events import Prompt


class SimulatedRig(Protocol):
    """All that the engine may do to a simulated rig besides talking to its instruments."""

    def read_by_eye(self, channel: str) -> float: ...

    def set_by_hand(self, output: str, level: float) -> None: ...

    def inject(self, fault: str) -> object: ...


def with_suggestion(prompt: Prompt, simulation: SimulatedRig) -> Prompt:
    if prompt.kind == "set":
        return prompt
    seen = simulation.read_by_eye(prompt.name)
    if prompt.low is not None and prompt.high is not None:
        seen = min(max(seen, prompt.low), prompt.high)
    return dataclasses.replace(prompt, suggestion=float(f"{seen:.6g}"))


def simulated_answer(prompt: Prompt) -> Answer:
    return Answer(prompt.id, "" if prompt.suggestion is None else repr(prompt.suggestion))

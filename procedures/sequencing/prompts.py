"""Operator prompts: asking for a reading by eye, or for an output to be set by hand."""

import itertools
import math
from collections.abc import Callable, Generator, Iterable

from daq.conversion.transducers import between
from daq.errors import InputError
from daq.rig import Channel, Output, Rig
from procedures.commands import Refusal
from procedures.events import Prompt
from reduction.units.message import Message, message
from reduction.units.parsing import split_quantity

Steps = Generator[None, None, None]
"""A procedure that takes time. It yields to wait for the next scan."""


class OperatorPrompts:
    """Holds the one open prompt. `enter(channel, value)` is called with each accepted reading."""

    def __init__(
        self, rig: Rig, enter: Callable[[str, float], None], log: Callable[[str, Message], None]
    ) -> None:
        self._rig, self._enter, self._log = rig, enter, log
        self._ids = itertools.count(1)
        self.prompt: Prompt | None = None
        self.levels = {name: 0.0 for name, output in rig.outputs.items() if output.manual}
        """Where each manual output was last said to be."""
        self.readings: dict[str, float] = {}
        """The last that was typed for each channel, in the unit of its prompt."""
        self.channels = [channel for channel in rig.channels.values() if channel.manual]

    @property
    def heating(self) -> bool:
        return any(level > 0 and self._rig.outputs[name].heats for name, level in self.levels.items())

    def read(self, channels: Iterable[Channel]) -> Steps:
        for channel in channels:
            unit = channel.unit or ""
            low, high = channel.range_in(unit) or (None, None)
            text = f"Read {channel.name}" + (f" in {unit}" if unit else "")
            yield from self._ask(Prompt(next(self._ids), "read", channel.name, text, unit, low, high))

    def set(self, output: Output, level: float, text: str) -> Steps:
        # From the moment of asking, heat may be on before anyone says so.
        self.levels[output.name] = max(level, self.levels[output.name])
        yield from self._ask(Prompt(next(self._ids), "set", output.name, text, level=level))

    def withdraw(self) -> None:
        self.prompt = None

    def answer(self, prompt_id: int, typed: str) -> None:
        """Raises InputError, and leaves the prompt open, if the answer will not do."""
        prompt = self.prompt
        if prompt is None or prompt.id != prompt_id:
            raise Refusal(message("prompt_closed", "that question is no longer open"))
        if prompt.kind == "read":
            value = _typed_reading(prompt, typed)
            self._enter(prompt.name, value)
            self.readings[prompt.name] = value
            template = "{channel} read by eye: {value} {unit}"
            self._log(
                "info", message("read_by_eye", template, channel=prompt.name, value=value, unit=prompt.unit)
            )
        else:
            self.levels[prompt.name] = prompt.level or 0.0
            self._log(
                "info",
                message("set_by_hand", "Done by hand: {prompt}", output=prompt.name, prompt=prompt.text),
            )
        self.prompt = None

    def _ask(self, prompt: Prompt) -> Steps:
        self.prompt = prompt
        while self.prompt is prompt:
            yield


def _typed_reading(prompt: Prompt, typed: str) -> float:
    try:
        number, unit = split_quantity(typed)
        scale, offset = between(unit, prompt.unit)
    except ValueError as error:
        raise InputError(f"{prompt.name}: {error}") from None
    value = number * scale + offset
    low, high = (
        (-math.inf, math.inf) if prompt.low is None or prompt.high is None else (prompt.low, prompt.high)
    )
    if not low <= value <= high:
        raise InputError(f"{prompt.name}: {value:g} is outside its range, {low:g} to {high:g} {prompt.unit}")
    return value

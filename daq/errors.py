"""Errors that are shown to people as they are, with no traceback."""

from collections.abc import Sequence
from typing import NamedTuple

from daq.wording import some


class HeatrigError(Exception):
    """Something went wrong that is not the input's fault. Commands exit with status 1."""


class InputError(HeatrigError):
    """A file, option or value is wrong. Commands exit with status 2."""


class Problem(NamedTuple):
    """One fault in a rig or plan file. `key` is its path, such as ("channels", "TW01", "x")."""

    key: tuple[str | int, ...]
    message: str

    @property
    def path(self) -> str:
        parts = (f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in self.key)
        return "".join(parts).lstrip(".")

    def __str__(self) -> str:
        return f"{self.path}: {self.message}" if self.path else self.message


class FileProblems(InputError):
    """Every fault found in one rig or plan file, a line each. One that many keys share is told once."""

    def __init__(self, source: str, problems: Sequence[Problem]) -> None:
        alike: dict[str, list[Problem]] = {}
        for problem in problems:
            alike.setdefault(problem.message, []).append(problem)
        lines = (
            f"{first} (also at {some([other.path for other in others], 3)})" if others else str(first)
            for first, *others in alike.values()
        )
        super().__init__("\n".join(f"{source}: {line}" for line in lines))
        self.source = source
        self.problems = tuple(problems)

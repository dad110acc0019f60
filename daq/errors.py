"""Errors that are shown to people as they are, with no traceback."""

from collections.abc import Sequence
from typing import NamedTuple


class HeatrigError(Exception):
    """Something went wrong that is not the input's fault. Commands exit with status 1."""


class InputError(HeatrigError):
    """A file, option or value is wrong. Commands exit with status 2."""


class Problem(NamedTuple):
    """One fault in a rig or plan file. `key` is its path, such as ("channels", "TW01", "x")."""

    key: tuple[str | int, ...]
    message: str

    def __str__(self) -> str:
        path = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in self.key)
        return f"{path.lstrip('.')}: {self.message}" if path else self.message


class FileProblems(InputError):
    """Every fault found in one rig or plan file, a line each."""

    def __init__(self, source: str, problems: Sequence[Problem]) -> None:
        super().__init__("\n".join(f"{source}: {problem}" for problem in problems))
        self.source = source
        self.problems = tuple(problems)

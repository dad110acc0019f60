"""Phrases that many messages share."""

import os
from collections.abc import Sequence
from pathlib import Path


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def some(names: Sequence[str], most: int = 6) -> str:
    """The names, cut short if there are many."""
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def why_unreadable(path: str | Path, error: OSError) -> str:
    """The cause and the remedy, for a file that would not open."""
    # Windows reports a folder as a want of permission. Path.is_dir could itself raise one.
    if isinstance(error, IsADirectoryError | PermissionError) and os.path.isdir(path):  # noqa: PTH112
        return "it is a folder; name a file in it"
    if isinstance(error, FileNotFoundError | NotADirectoryError):
        return "there is no such file; check its name and its folder"
    if isinstance(error, PermissionError):
        return "permission was denied; check your rights to it, and close it in other programs"
    return error.strerror or str(error)

"""Writing a file so that it is either the old one or the whole new one."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from daq.errors import HeatrigError, InputError

_DATABASE_ENDINGS = ("", "-wal", "-shm")


@contextmanager
def replacing(path: str | os.PathLike[str], *, database: Path | None = None) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` once the block has ended without an error.

    `database` is the one being read, which a slip of the keyboard must not overwrite.
    """
    target = Path(path).expanduser()
    try:
        if target.is_dir():
            raise InputError(f"{path} is a folder. Name a file in it.")
        # A pipe or a device cannot be replaced, only written to.
        in_place = target.exists() and not target.is_file()
        if not in_place:
            target = Path(os.path.realpath(target))
            _check_replaceable(target, database)
        draft = target if in_place else target.with_name(f".{target.name[:40]}.{secrets.token_hex(4)}.part")
        file = draft.open("wb" if in_place else "xb")
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}. Choose another place.") from error
    try:
        with file:
            yield file
            if not in_place:
                file.flush()
                os.fsync(file.fileno())
        if not in_place:
            with suppress(OSError):
                shutil.copymode(target, draft)
            draft.replace(target)
    except BrokenPipeError:
        raise
    except OSError as error:
        advice = " Close it in the program that has it open." if isinstance(error, PermissionError) else ""
        raise HeatrigError(f"{path} was not written: {error.strerror or error}.{advice}") from error
    finally:
        if not in_place:
            draft.unlink(missing_ok=True)


def _check_replaceable(target: Path, database: Path | None) -> None:
    if not target.exists():
        return
    own_files = [Path(f"{database}{ending}") for ending in _DATABASE_ENDINGS] if database else []
    if any(own.exists() and own.samefile(target) for own in own_files):
        raise InputError(f"{target} is the database itself. Choose another name.")
    if not os.access(target, os.W_OK):
        raise InputError(f"{target} is read-only. Choose another name.")
    with target.open("rb") as file:
        if file.read(16) == b"SQLite format 3\0":
            raise InputError(f"{target} is a database, and would be lost. Choose another name.")

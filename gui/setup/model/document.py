"""A rig or plan file that is being edited. Its comments, order and spelling survive every change."""

import re
import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import pairwise
from pathlib import Path
from typing import Any

import tomlrt

from daq.errors import FileProblems, InputError
from daq.rig.toml import Key, parse_toml, read_text
from exchange.atomic import replacing

_MOST_UNDOS = 200
_HEX = re.compile(r"\b0x[0-9a-fA-F_]+")


class Hex(int):
    """A number that is written and shown in hexadecimal, as a manual gives a register."""

    def __repr__(self) -> str:
        return f"0x{int(self):02X}"


class Document:
    """The text is the truth, and `data` is what it says. Text that is not TOML has a `syntax_error`."""

    def __init__(self, text: str = "", path: Path | None = None) -> None:
        self.path = path
        self.warning = ""
        """Of the encoding in which its file was read."""
        self.listeners: list[Callable[[], None]] = []
        self._saved = text
        self._past: list[str] = []
        self._future: list[str] = []
        self._grouping = False
        self._take(text)

    @classmethod
    def open(cls, path: Path) -> "Document":
        doubts: list[str] = []
        document = cls(read_text(path, doubts.append), path)
        document.warning = "".join(doubts)
        return document

    @property
    def modified(self) -> bool:
        return self.text != self._saved

    def changed_on_disk(self) -> bool:
        """Whether another program has written the file since it was opened or saved."""
        return self.path is not None and self.path.exists() and read_text(self.path) != self._saved

    def save(self, path: Path | None = None) -> None:
        """The file is either the old one or the whole new one, and keeps its kind of line ending."""
        path = path or self.path
        assert path
        with replacing(path) as file:
            windows = path.is_file() and b"\r\n" in path.read_bytes().replace(b"\0", b"")
            file.write((self.text.replace("\n", "\r\n") if windows else self.text).encode())
        self.path, self._saved = path, self.text
        self._announce()

    def get(self, key: Key) -> Any:
        """The plain value at a path, or None."""
        found: Any = self.data
        for part in key:
            if isinstance(found, dict):
                found = found.get(part)
            elif isinstance(found, list) and isinstance(part, int) and part < len(found):
                found = found[part]
            else:
                return None
        return found

    def table(self, key: Key) -> dict[str, Any]:
        """The table at a path; an empty one if something else is there."""
        found = self.get(key)
        return found if isinstance(found, dict) else {}

    def entries(self, name: str) -> list[Key]:
        """The paths of the tables in [name.*] or [[name]]."""
        found = self.data.get(name)
        parts = range(len(found)) if isinstance(found, list) else found if isinstance(found, dict) else ()
        return [(name, part) for part in parts]

    def set_text(self, text: str) -> None:
        if text == self.text:
            return
        with self.together():
            self._take(text)

    def set(self, key: Key, value: object) -> None:
        """Write a value, making the tables on the way to it. None removes it."""
        if value is None:
            return self.remove(key)
        with self._editing(key) as parent:
            return _put(parent, key[-1], value)

    def add_table(self, key: Key, table: Mapping[str, Any]) -> None:
        """A table under its own header. For a [[table]], the key ends with the next index."""
        with self._editing(key) as parent:
            if _has_lines(parent):
                parent[key[-1]] = tomlrt.Table.section(table)
                # A new table lands at the file's end. Sorting gathers its kin, unless it changes no order.
                order = list(parent)
                parent.sort(key=order[::-1].index)
                parent.sort(key=order.index)
            else:
                _put(parent, key[-1], dict(table))

    def remove(self, key: Key) -> None:
        """tomlrt would take a key's comments too, which may be the only record of a figure's source."""
        if self.get(key) is None:
            return
        before, mark = self.text.split("\n"), uuid.uuid4().hex
        with self.together():
            with self._editing(key) as parent:
                old = parent[key[-1]]
                if _has_lines(parent) and not (_has_lines(old) or (old and isinstance(old, tomlrt.AoT))):
                    parent[key[-1]] = mark
                else:
                    del parent[key[-1]]
            above, found, below = self.text.partition(mark)
            if found:
                own = slice(above.count("\n"), len(before) - below.count("\n"))
                commented = "#" in below.partition("\n")[0] or any("#" in line for line in before[own][:-1])
                before[own] = [f"# {line}" for line in before[own] if commented]
                self.set_text("\n".join(before))
            elif len(key) == 2 and not self.get(key[:1]):
                self.remove(key[:1])

    def rename(self, key: Key, name: str) -> None:
        old = key[-1]
        if name == old:
            return
        if self.get((*key[:-1], name)) is not None:
            raise InputError(f"there is already one named {name!r}")
        with self._editing(key) as parent:
            order = [name if each == old else each for each in parent]
            parent[name] = parent[old]
            for comments in (parent.comments, parent.leading_block):
                if old in comments:
                    comments[name] = comments[old]
            del parent[old]
            parent.sort(key=order.index)

    def swap(self, name: str, first: int) -> None:
        """Exchange a [[table]] with the next one. Each takes its comments along."""
        with self._editing((name, first)) as tables:
            order = list(map(id, tables))
            order.insert(first, order.pop(first + 1))
            tables.sort(key=lambda table: order.index(id(table)))

    @contextmanager
    def together(self) -> Iterator[None]:
        """The changes made within are one step to undo, and none stays if one fails."""
        if self._grouping:
            yield
            return
        before, self._grouping = self.text, True
        try:
            yield
        except BaseException:
            self._take(before)
            raise
        finally:
            self._grouping = False
        if self.text != before:
            self._past = [*self._past[-_MOST_UNDOS:], before]
            self._future.clear()
            self._announce()

    @property
    def can_undo(self) -> bool:
        return bool(self._past)

    @property
    def can_redo(self) -> bool:
        return bool(self._future)

    def undo(self) -> None:
        self._travel(self._past, self._future)

    def redo(self) -> None:
        self._travel(self._future, self._past)

    def _travel(self, source: list[str], destination: list[str]) -> None:
        if source:
            destination.append(self.text)
            self._take(source.pop())
            self._announce()

    def _take(self, text: str) -> None:
        self.text = text
        try:
            self.data, self.syntax_error = _with_hex(text), ""
        except FileProblems as error:
            self.data, self.syntax_error = {}, error.problems[0].message

    def _announce(self) -> None:
        for listener in tuple(self.listeners):
            listener()

    @contextmanager
    def _editing(self, key: Key) -> Iterator[Any]:
        """The table or list that holds a key, made if need be. What is done to it becomes the text."""
        if self.syntax_error:
            raise InputError("mend the file's text first")
        whole = tomlrt.loads(self.text)
        parent: Any = whole
        try:
            for depth, (part, inner) in enumerate(pairwise(key), 1):
                if not isinstance(self.get(key[:depth]), list if isinstance(inner, int) else dict):
                    headed = tomlrt.AoT() if isinstance(inner, int) else tomlrt.Table.section()
                    _put(parent, part, headed if parent is whole else [] if isinstance(inner, int) else {})
                parent = parent[part]
            yield parent
        except tomlrt.TOMLError:
            raise InputError(
                "the way this part of the file is written allows no such change; edit its text"
            ) from None
        self.set_text(whole.render())


def _with_hex(text: str) -> dict[str, Any]:
    """tomlrt does not tell a number's spelling. So see which change when every 0x… is made a nought."""

    def marked(value: Any, other: Any) -> Any:
        if isinstance(value, dict):
            return {name: marked(each, other.get(name, each)) for name, each in value.items()}
        if isinstance(value, list):
            return list(map(marked, value, other))
        return Hex(value) if isinstance(value, int) and value != other else value

    data: dict[str, Any] = parse_toml(text, "The file")
    if _HEX.search(text):
        with suppress(FileProblems):  # two names differ only in such a number
            data = marked(data, parse_toml(_HEX.sub("0", text), "The file"))
    return data


def _has_lines(table: object) -> bool:
    """Whether it is a table with a line for each key, and not one in braces."""
    return isinstance(table, dict) and not getattr(table, "is_inline", False)


def _put(parent: Any, part: str | int, value: object) -> None:
    """What is unchanged within a table or a list keeps its spelling and its comments."""
    old = (dict(enumerate(parent)) if isinstance(parent, list) else parent).get(part)
    if isinstance(old, dict) and isinstance(value, dict):
        for name, inner in value.items():
            _put(old, name, inner)
        for name in old.keys() - value.keys():
            del old[name]
    elif isinstance(old, list) and isinstance(value, list):
        del old[len(value) :]
        for place, inner in enumerate(value):
            _put(old, place, inner)
    elif old is None and isinstance(parent, list):
        parent.append(value)
    elif repr(old) != repr(value) and not (isinstance(value, Hex) and old == value):
        parent[part] = value

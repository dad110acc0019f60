"""A rig or plan file that is being edited. Its comments, order and spelling survive every change."""

import copy
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from daq.errors import FileProblems, InputError
from daq.rig.toml import Key, parse_toml, read_text
from exchange.atomic import replacing
from gui.setup.model.statements import Statement, dotted, header, inline, split

_MOST_UNDOS = 200


class Document:
    """The text is the truth, and `data` is what it says. Text that is not TOML has a `syntax_error`."""

    def __init__(self, text: str = "", path: Path | None = None) -> None:
        self.path = path
        self.listeners: list[Callable[[], None]] = []
        self._saved = text
        self._past: list[str] = []
        self._future: list[str] = []
        self._grouping = False
        self._take(text)

    @classmethod
    def open(cls, path: Path) -> "Document":
        return cls(read_text(path), path)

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
        statements = self._statements()
        if not self._set_within_a_value(statements, key, value):
            statements = _without(statements, key)
            _insert_value(statements, key, value)
        return self._commit(statements)

    def add_table(self, key: Key, table: Mapping[str, Any]) -> None:
        """A table under its own header. For a [[table]], the key ends with the next index."""
        statements = self._statements()
        if not self._set_within_a_value(statements, key, dict(table)):
            lines = "".join(f"{dotted((name,))} = {inline(value)}\n" for name, value in table.items())
            _insert_table(statements, key, lines)
        self._commit(statements)

    def remove(self, key: Key) -> None:
        if self.get(key) is None:
            return
        statements = self._statements()
        own = next((place for place, each in enumerate(statements) if each.key == key), None)
        if own is not None and (line := statements[own]).kind == "value" and line.comment:
            # The comment may be the only record of where the figure came from.
            statements[own] = Statement("remark", "".join(f"# {part}" for part in line.text.splitlines(True)))
        elif own is not None or not self._set_within_a_value(statements, key, None):
            statements = _without(statements, key)
        self._commit(statements)

    def rename(self, key: Key, name: str) -> None:
        new = (*key[:-1], name)
        if new == key:
            return
        if self.get(new) is not None:
            raise InputError(f"there is already one named {name!r}")
        statements = self._statements()
        renamed = {name if old == key[-1] else old: value for old, value in self.table(key[:-1]).items()}
        if not self._set_within_a_value(statements, key[:-1], renamed):
            statements = [
                each.with_key((*new, *each.key[len(key) :]))
                if each.is_under(key) and len(each.table) < len(key)
                else each
                for each in statements
            ]
        self._commit(statements)

    def swap(self, name: str, first: int) -> None:
        """Exchange a [[table]] with the next one. Each takes its comments along."""
        statements = self._statements()
        tables = list(self.data[name])
        tables[first : first + 2] = tables[first + 1], tables[first]
        if not self._set_within_a_value(statements, (name,), tables):
            upper, lower = (_span(statements, (name, place)) for place in (first, first + 1))
            above, below = statements[upper], statements[lower]
            statements[lower] = above
            statements[upper] = below
        self._commit(statements)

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
            self.data, self.syntax_error = parse_toml(text, "The file"), ""
        except FileProblems as error:
            self.data, self.syntax_error = {}, error.problems[0].message

    def _announce(self) -> None:
        for listener in tuple(self.listeners):
            listener()

    def _statements(self) -> list[Statement]:
        if self.syntax_error:
            raise InputError("mend the file's text first")
        return split(self.text)

    def _commit(self, statements: list[Statement]) -> None:
        with self.together():
            self._take("".join(each.text for each in statements))
            if self.syntax_error:
                raise InputError(
                    "the way this part of the file is written allows no such change; edit its text"
                )

    def _set_within_a_value(self, statements: list[Statement], key: Key, value: object) -> bool:
        for place, each in enumerate(statements):
            if each.kind == "value" and key[: len(each.key)] == each.key:
                whole = _put(copy.deepcopy(self.get(each.key)), key[len(each.key) :], value)
                statements[place] = each.with_value(whole)
                return True
        return False


def _put(container: Any, key: Key, value: object) -> object:
    if not key:
        return value
    first, rest = key[0], key[1:]
    if isinstance(first, int):
        listed = container if isinstance(container, list) else []
        inner = _put(listed[first] if first < len(listed) else None, rest, value)
        return [*listed[:first], *([] if inner is None else [inner]), *listed[first + 1 :]]
    table = container if isinstance(container, dict) else {}
    table[first] = _put(table.get(first), rest, value)
    return {name: inner for name, inner in table.items() if inner is not None}


def _lead(statements: list[Statement], place: int) -> int:
    """Where the comments right above a header begin. Those that open the file are the file's own."""
    start = place
    while start and statements[start - 1].is_comment:
        start -= 1
    return start or place


def _end(statements: list[Statement], place: int) -> int:
    """Where the table that holds this statement ends, short of the next one's comments and blank lines."""
    headers = (at for at in range(place + 1, len(statements)) if statements[at].kind == "header")
    following = next(headers, None)
    end = len(statements) if following is None else _lead(statements, following)
    while end > place + 1 and not statements[end - 1].text.strip():
        end -= 1
    return end


def _span(statements: list[Statement], key: Key) -> slice:
    places = [place for place, each in enumerate(statements) if each.is_under(key)]
    return slice(_lead(statements, places[0]), _end(statements, places[-1]))


def _without(statements: list[Statement], key: Key) -> list[Statement]:
    gone: set[int] = set()
    for place, each in enumerate(statements):
        if each.is_under(key) and each.kind == "header":
            start = _lead(statements, place)
            blank = start > 0 and not statements[start - 1].text.strip()
            gone.update(range(start - blank, _end(statements, place)))
        elif each.is_under(key):
            gone.add(place)
    return [each for place, each in enumerate(statements) if place not in gone]


def _insert_value(statements: list[Statement], key: Key, value: object) -> None:
    headers = [each.key for each in statements if each.kind == "header"]
    shared = max((_shared(key[:-1], each) for each in headers), default=0)
    table = key[:shared]
    neighbours = [
        place
        for place, each in enumerate(statements)
        if (each.table if each.kind == "value" else each.key) == table and each.kind != "remark"
    ]
    # A table that is written with dotted keys can only be added to with more of them.
    depth = max(shared, *(_shared(key[:-1], statements[place].key) for place in neighbours), 0)
    if depth == 0 and len(key) > 1:
        table, depth, neighbours = key[:1], 1, []
    line = f"{dotted(key[len(table) : depth + 1])} = {inline(_put(None, key[depth + 1 :], value))}\n"
    if table and not neighbours:
        _insert_table(statements, table, line)
    else:
        statements.insert(
            neighbours[-1] + 1 if neighbours else _end(statements, -1), Statement("value", line)
        )


def _insert_table(statements: list[Statement], key: Key, lines: str) -> None:
    kin = [(_shared(key, each.key), place) for place, each in enumerate(statements) if each.kind == "header"]
    shared, nearest = max(kin, default=(0, 0))
    place = _end(statements, nearest) if shared else len(statements)
    gap = "\n" if place and statements[place - 1].text.strip() else ""
    statements.insert(place, Statement("header", gap + header(key) + lines))


def _shared(first: Key, second: Key) -> int:
    differing = (place for place, (a, b) in enumerate(zip(first, second, strict=False)) if a != b)
    return next(differing, min(len(first), len(second)))

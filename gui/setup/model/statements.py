"""A TOML text as a list of statements, so that one can change while every other byte stays.

tomlkit spells the keys and values here. Its documents are not used for whole files, as they damage files that
people write: a comment above a header counts as the end of the table before, so removing or moving a table
takes the wrong comment along; [[tables]] with another table between them are gathered in one place, even
when nothing is changed; and a table cannot be renamed where it stands. test_document.py shows the first two.
"""

import re
import tomllib
from collections.abc import Iterator, Mapping
from typing import Any, Literal, NamedTuple

import tomlkit
from tomlkit.items import Array, Item

from daq.rig.toml import Key

_TOKEN = re.compile(
    r'"""(?:\\.|[^\\])*?"{3,5}|\'\'\'.*?\'{3,5}|"(?:\\.|[^"\\])*"|\'[^\']*\'|#[^\n]*|[\[\]{}=\n]', re.DOTALL
)


class Statement(NamedTuple):
    """A [header], a `key = value` with its comment, or a line that is blank or only a comment."""

    kind: Literal["header", "value", "remark"]
    text: str
    key: Key = ()
    """The whole path, with the index of each [[table]] on the way."""
    table: Key = ()
    """The path of the header that a value stands under."""

    @property
    def is_comment(self) -> bool:
        return self.kind == "remark" and bool(self.text.strip())

    @property
    def comment(self) -> str:
        """Its first comment, or nothing."""
        return next((token for token in _TOKEN.findall(self.text) if token.startswith("#")), "")

    def is_under(self, key: Key) -> bool:
        return self.kind != "remark" and self.key[: len(key)] == key

    def with_key(self, key: Key) -> "Statement":
        if self.kind == "header":
            brackets = isinstance(key[-1], int)
            text = header(key).rstrip() + self.text[_end_of_key(self.text) + 1 + brackets :]
        else:
            text = f"{dotted(key[len(self.table) :])} {self.text[_end_of_key(self.text) :]}"
        return self._replace(text=text, key=key)

    def with_value(self, value: object) -> "Statement":
        """What is unchanged within an inline table or an array keeps its spelling."""
        start = _end_of_key(self.text) + 1
        line: Any = tomlkit.parse(f"value ={self.text[start:]}")
        old = line.item("value")
        rest = self.text[start:].replace(old.as_string(), _rewritten(old, value), 1)
        return self._replace(text=self.text[:start] + rest)


def split(text: str) -> list[Statement]:
    """The statements of a valid TOML text."""
    statements = []
    table: Key = ()
    counts: dict[Key, int] = {}
    for line in _logical_lines(text if text.endswith("\n") or not text else text + "\n"):
        start = line.lstrip()
        if not start or start.startswith("#"):
            statements.append(Statement("remark", line))
        elif start.startswith("["):
            table = ()
            names = _names(start[: _end_of_key(start)].lstrip("["))
            for place, name in enumerate(names, 1):
                table = (*table, name)
                if place == len(names) and start.startswith("[["):
                    counts[table] = counts.get(table, -1) + 1
                if table in counts:
                    table = (*table, counts[table])
            statements.append(Statement("header", line, table))
        else:
            statements.append(Statement("value", line, (*table, *_names(line[: _end_of_key(line)])), table))
    return statements


def dotted(key: Key) -> str:
    return ".".join(tomlkit.key(part).as_string() for part in key if isinstance(part, str))


def header(key: Key) -> str:
    return f"[[{dotted(key)}]]\n" if isinstance(key[-1], int) else f"[{dotted(key)}]\n"


def inline(value: object) -> str:
    """A value on one line, spaced as people write it."""
    if isinstance(value, Mapping):
        return _braces([(key, inline(inner)) for key, inner in value.items()])
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(inline, value))}]"
    if isinstance(value, str):
        # tomlkit writes an escape character as \e, which TOML 1.0 does not have.
        return (
            '"' + r"\u001b".join(tomlkit.string(part).as_string()[1:-1] for part in value.split("\x1b")) + '"'
        )
    item: Item = tomlkit.item(value)
    return item.as_string()


def _rewritten(old: Any, value: object) -> str:
    if not isinstance(old, Item):
        return inline(value)
    if repr(old.unwrap()) == repr(value):
        return old.as_string()
    if isinstance(old, Mapping) and isinstance(value, Mapping):
        # A dotted key inside braces has no spelling of its own to keep.
        kept = {key: inner for key, inner in old.items() if not isinstance(inner, Mapping)}
        return _braces([(key, _rewritten(kept.get(key), inner)) for key, inner in value.items()])
    if isinstance(old, Array) and isinstance(value, list) and "\n" in old.as_string():
        del old[len(value) :]
        for place, inner in enumerate(value):
            if place == len(old):
                old.append(tomlkit.value(inline(inner)))
            elif old[place] != inner:
                old[place] = tomlkit.value(inline(inner))
        return old.as_string()
    return inline(value)


def _braces(pairs: list[tuple[str, str]]) -> str:
    return "{ " + ", ".join(f"{dotted((key,))} = {text}" for key, text in pairs) + " }" if pairs else "{}"


def _logical_lines(text: str) -> Iterator[str]:
    depth = start = 0
    for token in _TOKEN.finditer(text):
        depth += (token[0] in "[{") - (token[0] in "]}")
        if token[0] == "\n" and not depth:
            yield text[start : token.end()]
            start = token.end()


def _end_of_key(line: str) -> int:
    return next(token.start() for token in _TOKEN.finditer(line) if token[0] in "=]")


def _names(written: str) -> list[str]:
    names = []
    table: Any = tomllib.loads(f"{written} = 0")
    while isinstance(table, dict):
        ((name, table),) = table.items()
        names.append(name)
    return names

"""SCPI as instruments parse it: short and long headers, compound commands and an error queue."""

import math
import re
from collections.abc import Callable
from functools import cache, lru_cache
from typing import Any, TypeVar

from simulators.emulators.base import Emulator, Reply, Work

_Handler = TypeVar("_Handler", bound=Callable[..., Reply])
_NUMBER = re.compile(r"([+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:E[+-]?[0-9]+)?) ?(M?)[VAWS]?")
_ARGUMENT = re.compile(r"""(?:\([^)]*\)|"[^"]*"|'[^']*'|[^,])+""")
_STATEMENT = re.compile(r"""(?:"[^"]*"|'[^']*'|[^;])+""")


class ScpiError(Exception):
    def __init__(self, code: int, text: str) -> None:
        self.code, self.text = code, text


def out_of_range() -> ScpiError:
    return ScpiError(-222, "Data out of range")


def conflict() -> ScpiError:
    return ScpiError(-221, "Settings conflict")


def undefined() -> ScpiError:
    return ScpiError(-113, "Undefined header")


def handles(*headers: str) -> Callable[[_Handler], _Handler]:
    """Mark a method as obeying headers written as in a manual: "[SENSe:]VOLTage[:DC]:NPLC", "ITEM#".

    Its parameters are the command's, in upper case, after what stands for "#" or for "(A|B)".
    """

    def mark(method: _Handler) -> _Handler:
        method.headers = headers  # type: ignore[attr-defined]
        return method

    return mark


def number(text: str, low: float = -math.inf, high: float = math.inf) -> float:
    if text in ("MIN", "MAX") and math.isfinite(limit := low if text == "MIN" else high):
        return limit
    if not (match := _NUMBER.fullmatch(text)):
        raise ScpiError(-104, "Data type error")
    value = float(match[1]) / (1000 if match[2] else 1)
    if not (low <= value <= high and math.isfinite(value)):
        raise out_of_range()
    return value


def choice(text: str, *options: str) -> str:
    """The short form of the option that `text` spells."""
    for option in options:
        short = re.sub("[a-z]", "", option)
        if text in (short, option.upper()):
            return short
    raise ScpiError(-224, "Illegal parameter value")


def switch(text: str) -> bool:
    return choice(text, "ON", "OFF", "1", "0") in ("ON", "1")


@cache
def _table(kind: type) -> list[tuple[re.Pattern[str], str]]:
    table = []
    for owner in kind.__mro__:
        for name, method in vars(owner).items():
            for header in getattr(method, "headers", ()):
                pattern = re.escape(header).replace(r"\[", "(?:").replace(r"\]", ")?")
                pattern = re.sub(r"\\([(|)])", r"\1", pattern)
                pattern = re.sub("[a-z]+", lambda tail: f"(?:{tail[0].upper()})?", pattern)
                table.append((re.compile(pattern.replace(r"\#", "([0-9]{1,3})")), name))
    return table


@lru_cache(maxsize=2048)
def _look_up(kind: type, header: str) -> tuple[str, tuple[str, ...], int, float]:
    """The handler's name, the header's numbers, and the least and most arguments that it takes."""
    for pattern, name in _table(kind):
        if match := pattern.fullmatch(header):
            method = getattr(kind, name)
            most = method.__code__.co_argcount - 1
            takes_any = method.__code__.co_flags & 0x04
            return (
                name,
                match.groups(),
                most - len(method.__defaults__ or ()),
                math.inf if takes_any else most,
            )
    raise undefined()


@lru_cache(maxsize=256)
def _parse(kind: type, statement: str) -> tuple[str, tuple[str, ...]]:
    """The handler's name and its arguments."""
    header, _, rest = statement.strip().upper().partition(" ")
    name, numbers, least, most = _look_up(kind, header.removeprefix(":"))
    arguments = (*numbers, *map(str.strip, _ARGUMENT.findall(rest)))
    if len(arguments) < least:
        raise ScpiError(-109, "Missing parameter")
    if len(arguments) > most:
        raise ScpiError(-108, "Parameter not allowed")
    return name, arguments


class ScpiEmulator(Emulator):
    identity = ""
    queue_length = 10
    no_error = '+0,"No error"'

    def power_on(self) -> None:
        self.errors: list[ScpiError] = []
        self.reset()

    def execute(self, command: str) -> Reply:
        if ";" in command:
            return self._compound(command)
        return self._statement(command) if command.strip() else None

    def on_command(self) -> None:
        """A valid header has arrived."""

    def report(self, error: ScpiError) -> None:
        if len(self.errors) < self.queue_length:
            self.errors.append(error)
        else:
            self.errors[-1] = ScpiError(-350, "Error queue overflow")

    def _statement(self, statement: str) -> Reply:
        try:
            name, arguments = _parse(type(self), statement)
            self.on_command()
            reply: Reply = getattr(self, name)(*arguments)
        except ScpiError as error:
            self.report(error)
            return None
        return reply

    def _compound(self, command: str) -> Work:
        replies, path = [], ""
        for statement in filter(None, map(str.strip, _STATEMENT.findall(command))):
            if statement[0] != "*":
                statement = statement if statement[0] == ":" else path + statement
                path = "".join(statement.split()[0].rpartition(":")[:2])
            reply = self._statement(statement)
            if not (reply is None or isinstance(reply, str)):
                reply = yield from reply
            if reply is not None:
                replies.append(reply)
        return ";".join(replies) if replies else None

    @handles("*RST")
    def reset(self) -> None:
        pass

    @handles("*IDN?")
    def identify(self) -> str:
        return self.identity

    @handles("*CLS")
    def clear_status(self) -> None:
        self.errors.clear()

    @handles("*OPC?")
    def operation_complete(self) -> str:
        return "1"

    @handles("*OPC", "*WAI", "*ESE", "*SRE")
    def ignore(self, *_: Any) -> None:
        pass

    @handles("SYSTem:ERRor[:NEXT]?")
    def next_error(self) -> str:
        return self.error_text(self.errors.pop(0)) if self.errors else self.no_error

    def error_text(self, error: ScpiError) -> str:
        return f'{error.code:+d},"{error.text}"'

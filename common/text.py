"""Text with subscripts and exponents. A plain `str` is shown as it stands: people's words are not markup."""

import re
from typing import Literal, NamedTuple


class Span(NamedTuple):
    text: str
    style: Literal["", "sub", "sup", "b"] = ""
    """The name of its tag in HTML."""


Text = str | tuple[Span, ...]

_SCRIPT = re.compile(r"(?<=[^\s_])_([A-Za-z0-9]+(?:_[A-Za-z0-9]+)*)|\^(?:\(([^()]*)\)|([-−]?\d+(?:\.\d+)?))")
_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def spans(text: Text) -> tuple[Span, ...]:
    """Without control characters, which neither XML nor a font can hold."""
    parts = (Span(text),) if isinstance(text, str) else text
    return tuple(Span(printable(part.text), part.style) for part in parts if part.text)


def printable(text: str) -> str:
    return _UNPRINTABLE.sub(" ", text.replace("\r\n", "\n")).expandtabs(4)


def plain(text: Text) -> str:
    return "".join({"sub": "_", "sup": "^"}.get(span.style, "") + span.text for span in spans(text))


def join(*parts: Text) -> Text:
    return tuple(span for part in parts for span in spans(part))


def bold(text: str) -> Text:
    return (Span(text, "b"),)


def notation(formula: str) -> Text:
    """The reduction's own symbols, such as "Nu_s/Pr_s^0.4", with their subscripts and exponents set."""
    parts, done = [], 0
    for match in _SCRIPT.finditer(formula):
        parts.append(Span(formula[done : match.start()]))
        if match[1]:
            parts.append(Span(match[1].replace("_", ","), "sub"))
        else:
            parts.append(Span((match[2] or match[3] or "").replace("-", "−").replace(" ", "\u00a0"), "sup"))
        done = match.end()
    return (*parts, Span(formula[done:])) if parts else formula


def shortened(text: str, most: int) -> str:
    """On one line, for a legend or a page's margin."""
    line = " ".join(printable(text).split())
    return line if len(line) <= most else line[: most - 1] + "…"


def words(key: str) -> str:
    """ "heated_length" gives "Heated length"."""
    return key[:1].upper() + key[1:].replace("_", " ")

"""Collects the warnings of one reading, so that a thousand like faults make one line."""

from collections.abc import Iterable

_MOST_SPANS = 5


class Notes:
    def __init__(self) -> None:
        self._texts: dict[str, None] = {}
        self._lines: dict[str, list[int]] = {}
        self._examples: dict[str, str] = {}

    def add(self, text: str) -> None:
        self._texts[text] = None

    def at(self, lines: Iterable[int], text: str, example: str = "") -> None:
        """Say this of these lines. Only the first example is kept."""
        if numbers := [int(line) for line in lines]:
            self._lines.setdefault(text, []).extend(numbers)
            self._examples.setdefault(text, example)

    def all(self) -> tuple[str, ...]:
        by_line = [
            f"{_spans(lines)}: {text}" + (f" ({example[:60]!r})" if (example := self._examples[text]) else "")
            for text, lines in self._lines.items()
        ]
        return (*self._texts, *by_line)


def _spans(lines: list[int]) -> str:
    """ "line 4", or "lines 4, 7-9"."""
    ordered = sorted(set(lines))
    spans = [[ordered[0], ordered[0]]]
    for line in ordered[1:]:
        if line == spans[-1][1] + 1:
            spans[-1][1] = line
        else:
            spans.append([line, line])
    text = ", ".join(
        str(first) if first == last else f"{first}-{last}" for first, last in spans[:_MOST_SPANS]
    )
    if len(spans) > _MOST_SPANS:
        text += f" and others, {len(ordered)} in all"
    return f"line {text}" if len(ordered) == 1 else f"lines {text}"

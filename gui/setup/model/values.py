"""The values of a file as a field shows them, in the window's units, and back as it spells them."""

import datetime
import re
from collections.abc import Callable
from typing import Any

import tomlrt

from common.display import UnitSystem, chosen_unit, display, format_quantity, split_system
from common.units import DIMENSIONS, UnitError, linear, parse_number, split_quantity
from gui.setup.model.document import Hex
from gui.setup.model.keys import KeyInfo, Shape

_SEPARATOR = re.compile(r"[;\t\n]|,(?!\d)|(?<![\d\s]),")
_DECIMAL_COMMA = re.compile(r"^([-+]?\d*),(?=\d)")
_BARE = re.compile(r"[\d.,]+")
_SPANS = re.compile(r"(?=.*[:-])[\d\s,;:-]+")
_LARGEST_INTEGER = 2**53
_US_UNIT = re.compile(
    r'"|℉|(?<![a-z])(?:psi|inh|inwc|inch|(?:in|ft|feet|foot|thou|yd|lbm?|pound|oz|btu|hp|mph|fpm|pph|s?cfm'
    r"|(?:deg(?:rees?)?)?[fr]|fahrenheit|rankine)(?![a-z]))",
    re.IGNORECASE,
)


def to_text(value: object, shape: Shape) -> str:
    if value is None:
        return ""
    if isinstance(value, str):
        return value
    if isinstance(value, list) and not any(isinstance(each, dict) for each in value):
        if any(isinstance(each, list) for each in value):
            return "\n".join(to_text(each, shape) for each in value)
        texts = [to_text(each, shape) for each in value]
        unit = f" {unit_of(value)}"
        if shape.kind in ("each", "sweep") and all(text.endswith(unit) for text in texts):
            texts[:-1] = (text.removesuffix(unit) for text in texts[:-1])
        return "; ".join(texts)
    if isinstance(value, dict) and shape.kind == "sweep":
        first, last, count = (value.get(name, "?") for name in ("from", "to", "count"))
        return f"{first} to {last}, {count} {'log' if value.get('spacing') == 'log' else 'even'} steps"
    return inline(value)


def inline(value: object) -> str:
    """A value as a TOML file has it, on one line."""
    line = tomlrt.Document()
    line["value"] = value
    return line.render().removeprefix("value =").strip()


def from_text(text: str, shape: Shape, system: UnitSystem = "si", before: object = None) -> Any:
    """The value to write, or None for an empty field. Raises ValueError.

    A bare number takes the unit of the value `before` it, or else that of the unit system.
    """
    text = text.strip()
    if not text:
        return None
    match shape.kind:
        case "integer" | "number" | "any" if re.fullmatch(r"0[xX][0-9a-fA-F]{1,12}", text):
            return Hex(text, 16)
        case "quantity":
            return _quantity(text, unit_of(before) or usual_unit(shape, system))
        case "text" if shape.dimension and _BARE.fullmatch(text):
            return _quantity(text, unit_of(before).partition(" +")[0] or usual_unit(shape, system))
        case "number":
            return _number(text)
        case "integer":
            return _integer(text)
        case "date":
            return _date(text)
        case "boolean":
            return {"true": True, "yes": True, "false": False, "no": False}.get(text.lower(), text)
        case "choice":
            return next((each for each in shape.choices if str(each).lower() == text.lower()), text)
        case "span" if _SPANS.fullmatch(text):
            return text.replace(";", ",")
        case "span":
            return [_any(part.strip(), "") for part in re.split("[;,]", text) if part.strip()]
        case "list" | "row" | "each" | "sweep":
            return _listed(text, shape, system, before)
        case "table":
            return _toml(text)
        case "any":
            return _any(text, unit_of(before))
    return text


def usual_unit(shape: Shape, system: UnitSystem) -> str:
    return display(shape.dimension, system).label if shape.dimension in DIMENSIONS else ""


def unit_of(value: object) -> str:
    """The unit of a written quantity, or of the last in a list or a sweep."""
    if isinstance(value, list) and value:
        return unit_of(value[-1])
    if isinstance(value, dict):
        return unit_of(value.get("to") or value.get("from"))
    try:
        return split_quantity(value)[1] if isinstance(value, str) else ""
    except UnitError:
        return ""


def default_text(key: KeyInfo, system: UnitSystem = "si") -> str:
    """What holds when the key is left out, as a person would write it. Empty if nothing does."""
    default = key.default
    if isinstance(default, dict):
        return ""
    if key.shape.kind == "quantity" and isinstance(default, int | float):
        if key.shape.dimension == "time":
            size, unit = next(
                each for each in ((3600, "h"), (60, "min"), (1, "s")) if _fits(default, each[0])
            )
            return f"{default / size:g} {unit}"
        return format_quantity(default, key.shape.dimension, system, digits=6)
    return f"{default:g}" if isinstance(default, float) else to_text(default, key.shape)


def placeholder(key: KeyInfo, system: UnitSystem) -> str:
    """What an empty field shows: its default, or the form of what goes in it."""
    return default_text(key, system) or _pattern(key.shape, system)


def is_rows(shape: Shape) -> bool:
    """Whether it is a list of lists, which is typed a row to a line."""
    return shape.kind == "list" and shape.items[0].kind in ("row", "list")


def _fits(seconds: float, size: int) -> bool:
    return size == 1 or (seconds > size and seconds % size == 0)


def _pattern(shape: Shape, system: UnitSystem) -> str:
    unit = f"… {usual_unit(shape, system)}".strip()
    if is_rows(shape):
        return f"{_pattern(shape.items[0], system)}   (a row to a line)"
    if shape.kind == "row":
        return "; ".join(_pattern(each, system) or "…" for each in shape.items)
    if shape.kind in ("list", "each"):
        return f"…; {_pattern(shape.items[0], system) or '…'}"
    if shape.kind == "sweep":
        return f"…; {unit}"
    if shape.kind == "text" and shape.dimension:
        return f"{unit}, or … %"
    return "YYYY-MM-DD" if shape.kind == "date" else unit if shape.kind == "quantity" else ""


def _quantity(text: str, unit: str) -> str:
    _, given = split_quantity(text)
    pointed = _DECIMAL_COMMA.sub(r"\1.", text)
    return pointed if given or not unit else f"{pointed} {unit}"


def _number(text: str) -> int | float:
    number = parse_number(text)
    return int(number) if number.is_integer() and abs(number) < _LARGEST_INTEGER else number


def _integer(text: str) -> int:
    if not isinstance(number := _number(text), int):
        raise ValueError(f"{text[:40]!r} is not a whole number")
    return number


def _date(text: str) -> datetime.date:
    try:
        return datetime.date.fromisoformat(text)
    except ValueError:
        raise ValueError("write the date as year-month-day, such as 2031-03-28") from None


def _toml(text: str) -> Any:
    try:
        return tomlrt.loads(f"value = {text}").to_dict()["value"]
    except (ValueError, RecursionError):
        raise ValueError('write it as in the file, such as { name = "value" }') from None


def _any(text: str, unit: str) -> Any:
    if text.startswith(("[", "{")):
        return _toml(text)
    try:
        _, given = split_quantity(text)
    except UnitError:
        return text
    if given and not (given[0].isalpha() or given[0] in "%°"):
        return text
    return _quantity(text, unit) if given or unit else _number(text)


def _listed(text: str, shape: Shape, system: UnitSystem, before: object) -> Any:
    if text.startswith("["):
        return _toml(text)
    if is_rows(shape):
        last = before[-1] if isinstance(before, list) and before else None
        rows = []
        for line in filter(str.strip, text.splitlines()):
            rows.append(last := _listed(line, shape.items[0], system, last))
        return rows
    parts = [part.strip() for part in _SEPARATOR.split(text) if part.strip()]
    shapes = shape.items or (Shape("number" if shape.dimension == "number" else "quantity", shape.dimension),)
    if shape.kind == "row" and len(parts) != len(shapes):
        raise ValueError(f"give {len(shapes)} values, with a semicolon between")
    if len(set(shapes)) > 1:
        olds = before if isinstance(before, list) and len(before) == len(parts) else [None] * len(parts)
        return [
            from_text(part, each, system, old) for part, each, old in zip(parts, shapes, olds, strict=True)
        ]
    # In "1; 2 in; 70; 80 mm" each unit serves for the bare numbers before it.
    like = next((part for part in reversed(parts) if unit_of(part)), before)
    each = Shape("any") if shapes[0].kind == "text" and shape.kind == "row" and unit_of(like) else shapes[0]
    likes = [like := part if unit_of(part) else like for part in reversed(parts)]
    values = [from_text(part, each, system, old) for part, old in zip(parts, reversed(likes), strict=True)]
    return values[0] if shape.kind in ("each", "sweep") and len(values) == 1 else values or None


def in_system(value: Any, shape: Shape, system: UnitSystem) -> Any:
    """With each quantity of the other system converted. "15 kW" is metric and SI as it is."""
    return _mapped(value, shape, lambda text, dimension: _converted(text, dimension, system))


def as_written(edited: Any, before: Any, shape: Shape, system: UnitSystem) -> Any:
    """What was left as it was shown goes back to its spelling `before`, so that nothing is rounded."""
    spellings: dict[str, str] = {}
    _mapped(before, shape, lambda text, unit: spellings.setdefault(_converted(text, unit, system), text))
    return _mapped(edited, shape, lambda text, _: spellings.get(text, text))


def _mapped(value: Any, shape: Shape, change: Callable[[str, str], str]) -> Any:
    """`change` is given each text that stands for a quantity, and its dimension."""
    inner = shape.items or (shape,)
    if isinstance(value, list):
        return [_mapped(each, inner[min(at, len(inner) - 1)], change) for at, each in enumerate(value)]
    if isinstance(value, dict) and shape.kind == "sweep":
        return {name: _mapped(each, shape, change) for name, each in value.items()}
    if isinstance(value, str) and inner[0].kind in ("quantity", "sweep"):
        return change(value, inner[0].dimension)
    if isinstance(value, str) and shape.kind == "text" and shape.dimension:
        # An uncertainty, such as "0.3 K + 0.2 %".
        return " + ".join(change(term, shape.dimension) for term in value.split(" + "))
    return value


def _converted(text: str, dimension: str, system: UnitSystem) -> str:
    units = DIMENSIONS[dimension]
    try:
        number, unit = split_quantity(text)
        shown, (name, _) = display(dimension, system), split_system(system)
        of_this_system = units.si == units.us or bool(_US_UNIT.search(unit)) == (name == "us")
        insisted_on = chosen_unit(dimension, system) or (name, dimension) == ("metric", "temperature")
        if linear(unit, dimension) == shown[1:] or (of_this_system and not insisted_on):
            return text
        scale, offset = linear(unit, dimension)
    except UnitError:  # its fault is shown beside it, and names it as written
        return text
    rounded = float(f"{shown.to_user(number * scale + offset):.5g}")
    return f"{round(rounded, 10):z.12g} {shown.label}"

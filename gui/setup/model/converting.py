"""Quantities of a file as the window shows them, in SI or US units. The file keeps them as written."""

import re
from collections.abc import Callable
from typing import Any

from gui.setup.model.keys import Shape
from reduction.units.display import UnitSystem, display
from reduction.units.parsing import DIMENSIONS, UnitError, linear, split_quantity

_US_UNIT = re.compile(
    r'"|℉|(?<![a-z])(?:psi|inh|inwc|inch|(?:in|ft|feet|foot|thou|yd|lbm?|pound|oz|btu|hp|mph|fpm|pph|s?cfm'
    r"|(?:deg(?:rees?)?)?[fr]|fahrenheit|rankine)(?![a-z]))",
    re.IGNORECASE,
)


def in_system(value: Any, shape: Shape, system: UnitSystem) -> Any:
    """With each quantity of the other system converted. "15 kW" and "60 degC" are SI as they are."""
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
        if units.si == units.us or bool(_US_UNIT.search(unit)) == (system == "us"):
            return text
        scale, offset = linear(unit, dimension)
    except UnitError:  # its fault is shown beside it, and names it as written
        return text
    shown = display(dimension, system)
    rounded = float(f"{shown.to_user(number * scale + offset):.5g}")
    return f"{round(rounded, 10):z.12g} {shown.label}"

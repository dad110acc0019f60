"""Numbers as instruments write them."""

import math
import re

from instruments.errors import Refused
from instruments.readings import Reading, Status

NUMBER = r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]{1,3})?"
_NUMBER = re.compile(NUMBER)
_WORDS = {"NAN": Status.MISSING, "INF": Status.OVERLOAD, "OVF": Status.OVERLOAD}


def parse_reading(text: str) -> Reading:
    """One number, with SCPI's stand-ins for "no value" turned into statuses. Raises ValueError.

    It is stricter than `float`, which takes "1_0" and digits of any script.
    """
    text = text.strip(" \t")
    if _NUMBER.fullmatch(text):
        return as_reading(float(text))
    status = _WORDS.get(text.upper().lstrip("+-"))
    if status is None:
        raise ValueError(f"{text!r} is not a number")
    return Reading.bad(status)


def as_reading(value: float) -> Reading:
    """SCPI sends 9.9E37 for an overload and 9.91E37 for no data."""
    if abs(value) < 9e37:
        return Reading(value)
    no_data = math.isnan(value) or 9.905e37 < abs(value) < 9.92e37
    return Reading.bad(Status.MISSING if no_data else Status.OVERLOAD)


def decimal(value: float, places: int = 6) -> str:
    """A set-point in plain digits, which every instrument takes. SCPI would accept "inf" as its maximum."""
    if not abs(value) < 1e12:
        raise Refused(f"{value} cannot be sent as a set-point.")
    text = f"{value:.{places}f}"
    text = text.rstrip("0").rstrip(".") if "." in text else text
    return "0" if text == "-0" else text

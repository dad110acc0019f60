"""Units and ranges of pressure instruments."""

from instruments.readings import Reading, Status

PASCALS = {
    "pa": 1.0,
    "hpa": 100.0,
    "kpa": 1e3,
    "mpa": 1e6,
    "mbar": 100.0,
    "bar": 1e5,
    "psi": 6894.757293168,
    "atm": 101325.0,
    "torr": 101325 / 760,
    "mmhg": 133.322387,
    "inhg": 3386.389,
    "inh2o": 249.082,
    "inwc": 249.082,
    "cmh2o": 98.0638,
    "mmh2o": 9.80638,
}
"""By each unit's name in lower case. Water columns are at 4 C."""


def within_range(value: float, ends: tuple[float, float], scale: float) -> Reading:
    """A transducer that is not known to flag an overload is not trusted a tenth of its span outside it."""
    margin = 0.1 * (ends[1] - ends[0])
    return (
        Reading(value * scale)
        if ends[0] - margin <= value <= ends[1] + margin
        else Reading.bad(Status.OVERLOAD)
    )

"""The faults that a simulated rig can be given, and how they are written."""

import math
import re
from typing import NamedTuple

from daq.errors import InputError
from daq.rig.toml import suggest
from simulators.emulators import FAULTS as INSTRUMENT_FAULTS

RIG_FAULTS = {
    "loss-of-air": "the air supply or the fan fails",
    "loss-of-flow": "the same, for a pump",
    "stuck-valve": "the air valve or the fan stays where it is",
    "heater-stuck-on": "the heater's power can no longer be lowered, as with a shorted controller",
    "open-loop": "a transmitter's wire breaks",
}
SENSOR_FAULTS = {
    "loose-thermocouple": "a wall thermocouple comes away from the wall",
    "reversed-thermocouple": "a wall thermocouple's leads are the wrong way round",
    "frozen-thermocouple": "a wall thermocouple repeats its last reading",
    "drifting-thermocouple": "a wall thermocouple reads 2 K lower every minute",
    "thermocouples-fall-off": "every thermocouple on the section comes away",
    "thermocouples-reversed": "every thermocouple on the section is the wrong way round",
    "readings-freeze": "every temperature repeats its last reading",
    "inlet-outlet-swapped": "the inlet and outlet thermocouples change places",
    "stuck-meter": "a flow or power meter repeats its last reading",
    "dead-meter": "a flow or power meter reads zero",
    "meter-reads-double": "a flow or power meter reads twice the truth, as with a wrong ratio",
    "meter-reads-half": "a flow or power meter reads half the truth",
}
OF_ALL_SENSORS = (
    "thermocouples-fall-off",
    "thermocouples-reversed",
    "readings-freeze",
    "inlet-outlet-swapped",
)
FOR_COMMISSIONING = {
    "swapped-thermocouples": "two thermocouples, written like TW01+TW02, are on each other's inputs",
    "finger": "a finger warms a thermocouple, until it is put on another or has been there for a while",
}
FAULTS = RIG_FAULTS | SENSOR_FAULTS | FOR_COMMISSIONING | INSTRUMENT_FAULTS | {"repair": "every fault ends"}

_NAME = re.compile("|".join(name.replace("-", "[-_ ]") for name in FAULTS), re.IGNORECASE)


class Fault(NamedTuple):
    name: str
    target: str | None = None
    """A channel or an instrument."""
    seconds: float | None = None
    """How late a reply is, or how long a link or the power is out."""
    at: float | None = None
    """Seconds from the start of the simulation. None is now."""


def parse_fault(text: str) -> Fault:
    """NAME[:TARGET[:SECONDS]][@SECONDS], such as "dropped-link:scanner:5@600". A blank serves for a colon."""
    body, at_sign, moment = text.strip().partition("@")
    match = _NAME.match(body)
    if not match or body[match.end() : match.end() + 1] not in ("", " ", ":"):
        word = re.split("[: ]", body)[0][:40]
        raise InputError(f"there is no fault {word!r}; {suggest(word, FAULTS)}")
    rest = body[match.end() :].strip(" :")
    parts = [part.strip() for part in rest.split(":")] if ":" in rest else rest.split()
    if len(parts) > 2:
        raise InputError(f"{text[:80]!r} should read NAME[:TARGET[:SECONDS]][@SECONDS]")
    return Fault(
        re.sub("[_ ]", "-", match[0].lower()),
        parts[0] if parts else None,
        _seconds(parts[1]) if len(parts) == 2 else None,
        _seconds(moment) if at_sign else None,
    )


def _seconds(text: str) -> float:
    try:
        seconds = float(text.strip().removesuffix("s").replace(",", "."))
    except ValueError:
        seconds = math.nan
    if not 0 <= seconds < math.inf:
        raise InputError(f"{text[:40]!r} in a fault should be a number of seconds, zero or more")
    return seconds

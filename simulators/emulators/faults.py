"""The faults that every emulator can be told to have, and what they do to a reply."""

import random

FAULTS = {
    "open-thermocouple": "a thermocouple's wire breaks, until it is repaired",
    "late-reply": "the next reply comes after the driver has given up",
    "garbled-reply": "noise replaces a byte of the next reply",
    "partial-reply": "the next reply stops short and has no terminator",
    "lost-byte": "one byte of the next reply never arrives",
    "dropped-link": "the cable is out for a while; the instrument keeps its settings and outputs",
    "power-cycle": "the instrument is off for a while, and comes back with factory settings",
}

_NOISE = b"\x7f\xb5\xe6\xf8\xff~^&\r"


def damage(reply: bytes, fault: str, terminator_length: int, chance: random.Random) -> bytes:
    """The reply as it arrives under one of the three faults that spoil its bytes."""
    body = max(1, len(reply) - terminator_length)
    at = chance.randrange(body)
    if fault == "partial-reply":
        return reply[: max(1, at)]
    if fault == "lost-byte":
        return reply[:at] + reply[at + 1 :]
    noise = chance.choice([byte for byte in _NOISE if byte != reply[at]])
    return reply[:at] + bytes([noise]) + reply[at + 1 :]

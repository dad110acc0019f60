"""What can go wrong with an instrument. Each text says what happened and the likely cause."""


class InstrumentError(Exception):
    """An exchange failed. Connect and configure that instrument again before trusting it."""


class LinkLost(InstrumentError):
    """The port or socket could not be opened, or has gone."""


class Timeout(InstrumentError):
    """No whole reply came in time."""


class Interrupted(Timeout):
    """Another thread cut a reading short, to use the bus for something more urgent."""


class BadReply(InstrumentError):
    """A reply came that cannot be the answer to what was asked."""


class Refused(InstrumentError):
    """The instrument understood, and would not do it."""


class WrongInstrument(InstrumentError):
    """Something answers, but it is not the model, or lacks the card, that the rig file names."""


class SetupError(ValueError):
    """The rig file asks for a driver or a wiring that cannot exist. It is found with no I/O."""

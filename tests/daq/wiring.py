"""Small rig files, and what comes of them."""

import numpy as np
import pytest

from daq.conversion.converter import Converter
from daq.errors import FileProblems
from daq.records import Column, Status
from daq.rig import parse_rig

PSI = 6894.757
INSTRUMENTS = """
[instruments]
scanner = { driver = "keysight-34970a", resource = "COM1" }
module = { driver = "modbus", resource = "COM2" }
mensor = { driver = "mensor-cpt6100", resource = "COM3" }
omega = { driver = "omega-px409", resource = "COM4" }
supply = { driver = "scpi-supply", resource = "COM5" }
"""


def rig_text(*channels, rest=""):
    return INSTRUMENTS + "[channels]\n" + "\n".join(channels) + "\n" + rest


def rig_of(*channels, rest=""):
    return parse_rig(rig_text(*channels, rest=rest))


def faults_of(text):
    with pytest.raises(FileProblems) as refusal:
        parse_rig(text)
    return [str(problem) for problem in refusal.value.problems]


def convert(rig, units=None, calibrations=(), **signals):
    """One scan, which gives the same alone as among others. A bad value comes back as its status."""
    columns = []
    for name in signals:
        channel = rig.channels[name]
        unit = (units or {}).get(name) or channel.instrument_unit or channel.unit or ""
        columns.append(Column(name, unit, channel.instrument or ""))
    is_status = [isinstance(signal, Status) for signal in signals.values()]
    given = np.array([list(signals.values())], dtype=float)
    statuses = np.where(is_status, given, 0).astype(np.uint8)
    converter = Converter(rig, columns, calibrations)
    stored = converter.convert(given.repeat(2, axis=0), statuses.repeat(2, axis=0))
    values, statuses = converter.convert(given, statuses)
    for alone, together in zip((values, statuses), stored, strict=True):
        np.testing.assert_allclose(alone.repeat(2, axis=0), together, rtol=1e-12)
    assert (np.isnan(values) == (statuses != 0)).all()
    pairs = zip(rig.channels, values[0].tolist(), statuses[0], strict=True)
    return {name: Status(status) if status else value for name, value, status in pairs}

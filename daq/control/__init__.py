"""From targets to output levels: flow, back pressure, wall temperature and guard heaters."""

from daq.control.targets import Targets

__all__ = ["Targets"]

"""What every control loop offers, whatever it holds."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from common.display import UnitSystem, format_quantity
from daq.observation import Observation
from daq.rig import Output


class Situation(NamedTuple):
    """What a loop is given after each scan."""

    seen: Observation
    seconds: float
    """Since the scan before."""
    levels: Mapping[str, float]
    """Where each output has been since then, as read back."""
    flow: float
    """The mass flow or the speed, without its noise."""
    heat_on: bool
    still_air: bool
    folded_back: bool = False


@dataclass(frozen=True, slots=True)
class LoopStatus:
    """A loop as the displays show it. Numbers are SI, and None is unknown."""

    dimension: str
    set_point: float | None
    learned: dict[str, float] = field(default_factory=dict)
    """What it has found of the rig: see `describe_learned`."""


def describe_learned(learned: Mapping[str, float], flow_dimension: str, units: UnitSystem) -> str:
    """What a loop has found of the rig, in words."""
    parts = {
        "conductance_ratio": ("conductance {} times the expected", "number"),
        "capacity": ("heat capacity {}", "heat_capacity"),
        "slope": ("{} for the whole travel", flow_dimension),
        "dead_zone": ("dead zone {}", "ratio"),
        "backlash": ("backlash {}", "ratio"),
        "lag": ("lag {}", "time"),
        "second_lag": ("second lag {}", "time"),
        "dead_time": ("dead time {}", "time"),
    }
    least = {"ratio": 0.005, "time": 1.0}
    return ", ".join(
        words.format(format_quantity(learned[key], dimension, units, 2))
        for key, (words, dimension) in parts.items()
        if learned.get(key, 0.0) > least.get(dimension, 0.0)
    )


class Loop(Protocol):
    """Reads a sensor and moves one output, within that output's limits, to hold a set-point."""

    output: Output

    @property
    def quantity(self) -> str:
        """What it holds, in words."""

    @property
    def off_target(self) -> bool: ...

    @property
    def shortfall(self) -> str | None:
        """Why its set-point is out of reach, once that is known."""

    def status(self) -> LoopStatus: ...

    def update(self, now: Situation) -> float:
        """The level to go to, from 0 to 1."""

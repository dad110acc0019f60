"""What a point rests on: one signal for each role that matters, the heat balance and h, with tolerances."""

import math
from collections import deque
from collections.abc import Mapping
from typing import Literal, NamedTuple

import numpy as np

from daq.equilibrium.fluctuation import Inlet
from daq.equilibrium.history import median
from daq.equilibrium.settings import EquilibriumSettings
from daq.records import Floats
from reduction.arrays import first_known

Kind = Literal["temperature", "flow", "head", "power", "balance", "h"]

_BY_ROLE: dict[str, tuple[str, str, Kind]] = {
    "wall_temperature": ("wall temperature", "temperature", "temperature"),
    "corner_temperature": ("corner temperature", "temperature", "temperature"),
    "fin_temperature": ("fin temperature", "temperature", "temperature"),
    "guard_temperature": ("guard temperature", "temperature", "temperature"),
    "steam_temperature": ("steam temperature", "temperature", "temperature"),
    "inlet_temperature": ("inlet temperature", "temperature", "temperature"),
    "outlet_temperature": ("outlet temperature", "temperature", "temperature"),
    "mass_flow": ("flow", "mass_flow", "flow"),
    "volume_flow": ("flow", "volume_flow", "flow"),
    "air_speed": ("speed", "speed", "flow"),
    "pitot_head": ("pitot head", "pressure_difference", "head"),
    "condensate_flow": ("condensate flow", "mass_flow", "power"),
    "heater_power": ("power", "power", "power"),
    "heater_voltage": ("heater voltage", "voltage", "power"),
    "heater_current": ("heater current", "current", "power"),
}
_LEAST_SHARE_OF_NOISE = 0.5
"""A share is never taken as less than this much of one reading's noise: it may be a share of nothing."""
_MOST_WIDENING = 4.0
"""Of the tolerance of h, by its noise. A noisier h is averaged for longer."""
_HEATED = 1.0
"""K of the wall's excess, below which h and the balance mean nothing."""
_TINY = 1e-12


class Signal(NamedTuple):
    name: str
    dimension: str
    kind: Kind
    channels: tuple[str, ...] = ()

    @property
    def key(self) -> str:
        """That of its tolerance in [equilibrium]."""
        return "flow" if self.kind == "head" else self.kind


class Signals:
    """Turns each scan into the values of the signals."""

    def __init__(
        self, settings: EquilibriumSettings, roles: Mapping[str, str | None], h_key: str | None
    ) -> None:
        present = set(roles.values())
        if "heater_power" in present:
            present -= {"heater_voltage", "heater_current"}
        self.signals = [
            Signal(*described, tuple(name for name in roles if roles[name] == role))
            for role, described in _BY_ROLE.items()
            if role in present
        ]
        self._members = np.array([[name in s.channels for name in roles] for s in self.signals], dtype=float)
        self._members.shape = (len(self.signals), len(roles))
        self.signals += [
            Signal("heat balance", "ratio", "balance"),
            Signal("h", "heat_transfer_coefficient", "h"),
        ]
        self._has_wall = "wall_temperature" in present
        self._settings = settings
        self._h_key = h_key or ""
        self._held = np.zeros(len(roles))
        self._seen = np.zeros(len(roles), dtype=bool)
        self._good, self._counts = b"", np.full(len(self._members), np.nan)
        self._recent: deque[Floats] = deque(maxlen=24)
        self._excesses: deque[float] = deque(maxlen=5)

    def values(self, readings: Floats, results: Mapping[str, float | None]) -> Floats:
        """NaN for a signal that cannot be read.

        A dead thermocouple is held, so its role's mean does not jump.
        """
        good = np.isfinite(readings)
        np.putmask(self._held, good, readings)
        if good.tobytes() != self._good:
            self._good, self._seen = good.tobytes(), self._seen | good
            self._counts = np.where(self._members @ good > 0, self._members @ self._seen, np.nan)
        balance, h, wall, fluid = (
            value if (value := results.get(key)) is not None and math.isfinite(value) else math.nan
            for key in ("balance", self._h_key, "T_wall", "T_air")
        )
        values = np.array([*(self._members.dot(self._held) / self._counts).tolist(), balance, h])
        if self._has_wall and wall == wall:
            values[0] = wall  # the weighted mean, which is what the controller holds
        self._excesses.append(self._excess(values, wall - fluid))
        self._recent.append(values)
        return values

    def _excess(self, values: Floats, reduced: float) -> float:
        """The driving difference; without a reduction, the spread of the temperatures."""
        if reduced == reduced:
            return abs(reduced)
        read = [
            v
            for v, s in zip(values.tolist(), self.signals, strict=True)
            if s.kind == "temperature" and v == v
        ]
        return max(read) - min(read) if read else 0.0

    def demands(self) -> tuple[Floats, list[bool]]:
        """Each signal's tolerance now, and whether it applies to this point."""
        recent = np.array(self._recent).T
        levels = first_known(median(recent[:, -5:]), 0.0)
        # 0.6745 √6 turns the median second difference into white noise's standard deviation.
        noises = (
            first_known(median(np.abs(np.diff(recent, 2))), 0.0) / 1.65
            if len(self._recent) > 8
            else 0 * levels
        )
        excess = sorted(self._excesses)[len(self._excesses) // 2]
        described = list(zip(self.signals, levels.tolist(), noises.tolist(), strict=True))
        flows = [level > 10 * noise for signal, level, noise in described if signal.kind in ("flow", "head")]
        heated = excess > _HEATED
        convecting = heated and (any(flows) or not flows)
        tolerances = [self._tolerance(signal, level, noise, excess) for signal, level, noise in described]
        applies = [convecting or signal.kind not in ("balance", "h") for signal in self.signals]
        return np.maximum(tolerances, _TINY), applies

    def inlet(self, viscosity_slope: float) -> Inlet | None:
        """A temperature follows the inlet by up to a kelvin for each, and a held wall's power makes up for
        that. Besides, h rises and the flow may change, by no greater a share than the viscosity does."""
        names = [signal.name for signal in self.signals]
        if "inlet temperature" not in names or not self._settings.room_drift:
            return None
        levels = np.abs(first_known(median(np.array(self._recent).T), 0.0))
        excess = max(sorted(self._excesses)[len(self._excesses) // 2], _HEATED)
        shares = {"power": viscosity_slope + 1 / excess, "balance": 0.0}
        most = [
            1 + viscosity_slope * excess
            if signal.kind == "temperature"
            else level * shares.get(signal.kind, viscosity_slope)
            for signal, level in zip(self.signals, levels, strict=True)
        ]
        bounds = -np.array([*most[:-1], 0.0]), np.array(most)
        return Inlet(names.index("inlet temperature"), bounds, self._settings.room_drift)

    def _tolerance(self, signal: Signal, level: float, noise: float, excess: float) -> float:
        settings = self._settings
        if signal.kind == "temperature":
            asked = settings.temperature
            return max(asked.of(excess), settings.least_temperature) if asked.relative else asked.amount
        if signal.kind == "h" and not settings.h.relative:
            return settings.h.amount
        if signal.dimension == "power" and not settings.power.relative:
            return settings.power.amount
        power = settings.power.amount if settings.power.relative else settings.balance
        if signal.dimension in ("voltage", "current"):
            power /= 2
        shares = {"flow": settings.flow, "head": 2 * settings.flow, "power": power, "h": settings.h.amount}
        asked_for = settings.balance if signal.kind == "balance" else shares[signal.kind] * abs(level)
        most = _MOST_WIDENING * asked_for if signal.kind == "h" else math.inf
        return max(asked_for, min(_LEAST_SHARE_OF_NOISE * noise, most))

    def setting_for(self, index: int, factor: float) -> tuple[str, str]:
        """The key and value of [equilibrium] that would make this signal's tolerance so many times wider."""
        signal, (tolerances, _) = self.signals[index], self.demands()
        wanted = float(tolerances[index]) * factor
        if signal.kind == "temperature":
            return "temperature", f"{_rounded_up(wanted):g} K"
        level = (
            1.0 if signal.kind == "balance" else abs(float(np.nanmean([row[index] for row in self._recent])))
        )
        share = (
            wanted
            / max(level, _TINY)
            * (0.5 if signal.kind == "head" else 2 if signal.dimension in ("voltage", "current") else 1)
        )
        return signal.key, f"{_rounded_up(100 * share):g} %"


def _rounded_up(value: float) -> float:
    step = 10 ** math.floor(math.log10(value)) / 2
    return float(math.ceil(value / step) * step)

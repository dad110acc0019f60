"""One output of a DC supply, whatever language sets it."""

import math

from simulators.emulators.base import Emulator

UNITS = {"voltage": "V", "current": "A"}


class PowerStage:
    """It rises until it meets the first of its voltage, current and power settings, as a real one does."""

    def __init__(self, supply: Emulator, number: int, current_limit: float) -> None:
        self._terminals = supply.terminals
        self._output, self._program = "", "voltage"
        for name, wiring in supply.outputs.items():
            if (wiring.get("output") or 1) == number:
                self._output, self._program = name, wiring["program"]
        self._meters = {
            wiring["input"]: name
            for name, wiring in supply.inputs.items()
            if (wiring.get("output") or 1) == number
        }
        self.settings = {"voltage": 0.0, "current": current_limit}
        self.priority: str | None = None
        """On a supply with priority modes, the quantity that it regulates. The other obeys `limits`."""
        self.limits = dict(self.settings)
        self.is_on = False
        self.trips = 0
        """The protections that have latched, as status bits."""
        self._delivered = 0.0

    def _operating_point(self, quantity: str) -> float:
        bounds = (
            self.limits | {self.priority: self.settings[self.priority]} if self.priority else self.settings
        )
        if not self.is_on or self.trips or not all(bounds.values()):
            return 0.0
        ohms = self._terminals.load_resistance(self._output) if self._output else None
        if ohms is None:
            return bounds[quantity] if quantity == self._program else 0.0
        watts = bounds.get("power", math.inf)
        if quantity == "voltage":
            return min(bounds["voltage"], bounds["current"] * ohms, math.sqrt(watts * ohms))
        return min(bounds["current"], bounds["voltage"] / ohms, math.sqrt(watts / ohms))

    def apply(self) -> None:
        delivered = self._operating_point(self._program)
        if delivered != self._delivered and self._output:
            self._terminals.drive(self._output, delivered)
        self._delivered = delivered

    def set(self, quantity: str, value: float) -> None:
        self.settings[quantity] = value
        self.apply()

    def switch(self, on: bool) -> None:
        self.is_on = on
        self.apply()

    def trip(self, bits: int) -> None:
        """Latch these protections, or with 0 clear them all, which restores the state before."""
        self.trips = self.trips | bits if bits else 0
        self.apply()

    def measure(self, quantity: str) -> float:
        if quantity in self._meters:
            return round(self._terminals.sense(self._meters[quantity]), 15)
        return self._operating_point(quantity)

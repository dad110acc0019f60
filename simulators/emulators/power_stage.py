"""One output of a DC supply, whatever language sets it."""

from simulators.emulators.base import Emulator

UNITS = {"voltage": "V", "current": "A"}


class PowerStage:
    """It gives the programmed quantity, or nothing if another limit is zero. The load is the model's."""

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
        self.is_on = False
        self.trips = 0
        """The protections that have latched, as status bits."""
        self._delivered = 0.0

    def apply(self) -> None:
        flows = self.is_on and not self.trips and all(self.settings.values())
        delivered = self.settings[self._program] if flows else 0.0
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
        return self._delivered if quantity == self._program else 0.0

"""Delta Elektronika SM15K supplies. Their short forms are unusual, so commands are sent in full."""

from collections.abc import Mapping
from typing import ClassVar

from instruments.drivers.supply import ScpiSupplyBase, SupplyOutput
from instruments.errors import Refused
from instruments.settings import Watts

_WATCHDOG = "SYSTem:COMmunicate:WATchdog"
_RATED_POWER = 15000


class DeltaOutput(SupplyOutput):
    power_limit: Watts | None = None
    """The power limit. The default is to leave the supply's own."""


class DeltaSM15K(ScpiSupplyBase):
    """Delta Elektronika SM15K supply on TCP port 8462, with its watchdog"""

    Output = DeltaOutput
    model = r"DELTA ELEKTRONIKA[^,]*, *SM"
    has_watchdog = True
    error_query = "SYSTem:ERRor?"
    setting_headers: ClassVar[Mapping[str, str]] = {"voltage": "SOURce:VOLtage", "current": "SOURce:CURrent"}
    meter_queries: ClassVar[Mapping[str, str]] = {
        "voltage": "MEASure:VOLtage?",
        "current": "MEASure:CURrent?",
    }
    on_command, off_command, state_query = "OUTPut 1", "OUTPut 0", "OUTPut?"

    def make_ready(self, wiring: SupplyOutput) -> None:
        # Reading an expired watchdog clears it. The output stays off.
        self.query(f"{_WATCHDOG}?")

    def set_limits(self, wiring: SupplyOutput) -> None:
        super().set_limits(wiring)
        # No power flows while any of the three settings is zero, as they are after switching on.
        other = self.setting_headers["current" if wiring.program == "voltage" else "voltage"]
        if not (wiring.current_limit or wiring.voltage_limit) and self.query_number(f"{other}?") == 0:
            self.command(f"{other} {self.digits(self.query_number(f'{other}:MAXimum?'))}")
        power = getattr(wiring, "power_limit", None)
        if power or self.query_number("SOURce:POWer?") == 0:
            self.command(f"SOURce:POWer {self.digits(power or _RATED_POWER)}")

    def set_watchdog(self, seconds: float | None) -> None:
        if seconds is None:
            self.command(f"{_WATCHDOG} STOP")
            return
        milliseconds = min(max(round(seconds * 1000), 20), 10000)
        self.command(f"{_WATCHDOG} SET,{milliseconds}")
        if self.query_number(f"{_WATCHDOG} SET?") != milliseconds:
            raise Refused(f"{self.port.resource} did not arm its watchdog. Its firmware may be too old.")

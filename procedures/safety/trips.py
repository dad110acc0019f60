"""Everything that can trip the rig or raise an alarm, judged after each scan."""

import math
from collections.abc import Callable, Mapping

from daq.acquisition.devices import Device
from daq.control.actuators import LOST_CONTROL_AFTER, Actuators
from daq.interlocks import Interlocks
from daq.observation import Observation
from daq.records import Status
from daq.rig import Rig
from procedures.events import Alarm
from procedures.sequencing.steps import Bench
from reduction.units.parsing import format_quantity

_LEAST_SHARE_OF_AIR = 0.5
_BLIND_GRACE = 5.0
_UNCONFIRMED_AFTER = 2.0
_STUCK_AFTER = 5.0
_STUCK_ABOVE = 0.02
"""The share of a heater's greatest power that a meter may show when it is off."""


class Supervisor:
    def __init__(
        self, rig: Rig, devices: Mapping[str, Device], actuators: Actuators, log: Callable[[str, str], None]
    ) -> None:
        self._rig, self._devices, self._actuators, self._log = rig, devices, actuators, log
        self._interlocks = Interlocks(rig)
        self._heater = rig.output_with_role("heater")
        self._reported: dict[str, Alarm] = {}
        self._warnings: list[Alarm] = []
        self._lost: set[str] = set()
        self._air_seen_at = self._quiet_at = -math.inf
        self._stray_power = 0.0
        self.obstacle: str | None = None
        """Why a trip cannot be reset just now."""

    def judge(self, seen: Observation, bench: Bench) -> str | None:
        """The reason to trip, if there is one."""
        heating = self._actuators.may_be_heating or bench.prompts.heating
        verdict = self._interlocks.judge(seen, heating, no_flow_allowed=bench.still_air)
        reasons = [
            *verdict.trips.values(),
            self._loss_of_air(seen, bench.established_air if heating else 0.0),
            self._stuck_heater(seen, heating),
            *(
                f"{name} switched itself off: a watchdog, a protection or a power cut"
                for name in self._dropped()
            ),
            *self._lost_control(heating),
        ]
        self._warnings = [Alarm(name, "warning", text) for name, text in verdict.warnings.items()]
        self._note_gaps(seen)
        reason = next(filter(None, reasons), None)
        self.obstacle = reason or next(iter(verdict.unknown.values()), None)
        return reason

    @property
    def heat_is_off(self) -> bool:
        return self._actuators.heat_is_off and not self._stray_power

    def alarms(self) -> list[Alarm]:
        """Those that stand now, the gravest first. Each is logged as it comes and as it goes."""
        alarms = []
        if self._stray_power:
            power = format_quantity(self._stray_power, "power")
            alarms.append(
                Alarm("stuck", "danger", f"THE HEATER IS STILL ON, at {power}. Cut its power by hand.")
            )
        for name, fault in self._actuators.faults(_UNCONFIRMED_AFTER).items():
            if self._rig.outputs[name].heats and self._actuators.heat_is_cut:
                text = f"{name} IS NOT CONFIRMED OFF. Cut its power by hand. ({fault})"
                alarms.append(Alarm(f"{name} off", "danger", text))
            else:
                alarms.append(Alarm(f"{name} output", "warning", f"{name} is not following: {fault}"))
        alarms += self._warnings
        standing = {alarm.name: alarm for alarm in alarms}
        for name, alarm in standing.items():
            if name not in self._reported:
                self._log("danger" if alarm.level == "danger" else "warning", alarm.text)
        for name in self._reported.keys() - standing.keys():
            self._log("info", f"Cleared: {self._reported[name].text}")
        self._reported = standing
        return alarms

    def _dropped(self) -> list[str]:
        return [] if self._actuators.heat_is_cut else self._actuators.dropped_out()

    def _loss_of_air(self, seen: Observation, established: float) -> str | None:
        """Holds on every rig that measures its air, whatever its limits say."""
        if not established or math.isfinite(seen.air):
            self._air_seen_at = seen.elapsed
        if established and seen.air < _LEAST_SHARE_OF_AIR * established:
            now, before = (format_quantity(air, self._rig.air_dimension) for air in (seen.air, established))
            return f"loss of air: it fell from {before} to {now} while heating"
        if seen.elapsed - self._air_seen_at > _BLIND_GRACE:
            return f"the air has had no good reading for {_BLIND_GRACE:g} s while heating"
        return None

    def _stuck_heater(self, seen: Observation, heating: bool) -> str | None:
        heater = self._heater
        if not (heater and self._rig.reads_by_itself(self._rig.power_channels)):
            return None
        if heating or seen.power <= _STUCK_ABOVE * heater.power(1.0):
            self._quiet_at, self._stray_power = seen.elapsed, 0.0
        elif self._quiet_at == -math.inf:
            self._quiet_at = seen.elapsed
        elif (
            math.isfinite(seen.power)
            and seen.elapsed - self._quiet_at > _STUCK_AFTER + 2 * self._rig.scan.interval
        ):
            self._stray_power = seen.power
        return f"{heater.name} draws power although it is switched off" if self._stray_power else None

    def _lost_control(self, heating: bool) -> list[str]:
        faults = self._actuators.faults(LOST_CONTROL_AFTER) if heating else {}
        return [
            f"{name} is out of control: {fault}"
            for name, fault in faults.items()
            if self._rig.outputs[name].heats
        ]

    def _note_gaps(self, seen: Observation) -> None:
        lost = {name for name, device in self._devices.items() if device.fault}
        for name in sorted(lost):
            text = f"{name} is not being read: {self._devices[name].fault}"
            if name not in self._lost:
                self._log("gap", text)
        for name in sorted(self._lost - lost):
            self._log("gap", f"{name} is connected and set up again")
        self._lost = lost
        if not seen.statuses.any():
            return
        for channel, status in zip(self._rig.channels.values(), seen.statuses.tolist(), strict=True):
            # A meter of a bank is off its scale whenever another is in use.
            if status in (Status.OPEN, Status.OVERLOAD, Status.FAULT, Status.OUT_OF_RANGE) and channel.role:
                text = f"{channel.name} reads {Status(status).label}, and is left out"
                self._warnings.append(Alarm(f"{channel.name} reading", "warning", text))

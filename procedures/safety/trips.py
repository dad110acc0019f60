"""Everything that can trip the rig or raise an alarm, judged after each scan."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

from daq.acquisition.devices import Device
from daq.control.actuators import LOST_CONTROL_AFTER, Actuators
from daq.interlocks import Interlocks
from daq.observation import Observation
from daq.records import Status
from daq.rig import Rig
from procedures.events import Alarm
from procedures.safety.flow import FlowWatch
from reduction.units.message import Message, Quantity, message

_UNCONFIRMED_AFTER = 2.0
_STUCK_AFTER = 5.0
_STUCK_ABOVE = 0.02
"""The share of a heater's greatest power that a meter may show when it is off."""


class Demand(NamedTuple):
    """What the outputs are being asked for. Each default is the one under which a trip comes soonest."""

    flow: float = 0.0
    """The set-point of the flow or the speed, or 0 where there is none."""
    heated_by_hand: bool = False
    still_air: bool = False
    """Whether the heat is held under its cap for no flow."""


class Supervisor:
    def __init__(
        self,
        rig: Rig,
        devices: Mapping[str, Device],
        actuators: Actuators,
        log: Callable[[str, Message], None],
    ) -> None:
        self._rig, self._devices, self._actuators, self._log = rig, devices, actuators, log
        self._interlocks = Interlocks(rig)
        self._heater = rig.output_with_role("heater")
        self._reported: dict[str, Alarm] = {}
        self._warnings: list[Alarm] = []
        self._lost: set[str] = set()
        self._flow = FlowWatch(rig.air_dimension) if rig.air_channels else None
        self._quiet_at = -math.inf
        self._stray_power = 0.0
        self.obstacle: Message | None = None
        """Why a trip cannot be reset just now."""

    def judge(self, seen: Observation, demand: Demand) -> Message | None:
        """The reason to trip, if there is one."""
        heating = self._actuators.may_be_heating or demand.heated_by_hand
        verdict = self._interlocks.judge(seen, heating, no_flow_allowed=demand.still_air)
        needs_flow = heating and not demand.still_air
        dropped = "{output} switched itself off: a watchdog, a protection or a power cut"
        reasons = [
            *verdict.trips.values(),
            self._flow.judge(seen.elapsed, seen.air, demand.flow, needs_flow) if self._flow else None,
            self._stuck_heater(seen, heating),
            *(message("heater_dropped_out", dropped, output=name) for name in self._dropped()),
            *self._lost_control(heating),
        ]
        self._warnings = [Alarm(name, "warning", said) for name, said in verdict.warnings.items()]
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
            template = "THE HEATER IS STILL ON, at {power}. Cut its power by hand."
            power = Quantity(self._stray_power, "power")
            alarms.append(Alarm("stuck", "danger", message("heater_still_on", template, power=power)))
        for name, fault in self._actuators.faults(_UNCONFIRMED_AFTER).items():
            if self._rig.outputs[name].heats and self._actuators.heat_is_cut:
                template = "{output} IS NOT CONFIRMED OFF. Cut its power by hand. ({fault})"
                alarms.append(
                    Alarm(
                        f"{name} off",
                        "danger",
                        message("not_confirmed_off", template, output=name, fault=fault),
                    )
                )
            else:
                said = message(
                    "not_following", "{output} is not following: {fault}", output=name, fault=fault
                )
                alarms.append(Alarm(f"{name} output", "warning", said))
        alarms += self._warnings
        standing = {alarm.name: alarm for alarm in alarms}
        for name, alarm in standing.items():
            if name not in self._reported:
                self._log("danger" if alarm.level == "danger" else "warning", alarm.message)
        for name in self._reported.keys() - standing.keys():
            self._log("info", message("cleared", "Cleared: {alarm}", alarm=self._reported[name].message))
        self._reported = standing
        return alarms

    def _dropped(self) -> list[str]:
        return [] if self._actuators.heat_is_cut else self._actuators.dropped_out()

    def _stuck_heater(self, seen: Observation, heating: bool) -> Message | None:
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
        template = "{output} draws power although it is switched off"
        return message("heater_stuck_on", template, output=heater.name) if self._stray_power else None

    def _lost_control(self, heating: bool) -> list[Message]:
        faults = self._actuators.faults(LOST_CONTROL_AFTER) if heating else {}
        return [
            message("heater_out_of_control", "{output} is out of control: {fault}", output=name, fault=fault)
            for name, fault in faults.items()
            if self._rig.outputs[name].heats
        ]

    def _note_gaps(self, seen: Observation) -> None:
        lost = {name for name, device in self._devices.items() if device.fault}
        for name in sorted(lost - self._lost):
            template, fault = "{instrument} is not being read: {fault}", self._devices[name].fault
            self._log("gap", message("instrument_lost", template, instrument=name, fault=fault))
        for name in sorted(self._lost - lost):
            self._log(
                "gap",
                message("instrument_back", "{instrument} is connected and set up again", instrument=name),
            )
        self._lost = lost
        if not seen.statuses.any():
            return
        for channel, status in zip(self._rig.channels.values(), seen.statuses.tolist(), strict=True):
            # A meter of a bank is off its scale whenever another is in use.
            if status in (Status.OPEN, Status.OVERLOAD, Status.FAULT, Status.OUT_OF_RANGE) and channel.role:
                template = "{channel} reads {status}, and is left out"
                said = message("bad_reading", template, channel=channel.name, status=Status(status).label)
                self._warnings.append(Alarm(f"{channel.name} reading", "warning", said))

"""The answer to each scan: ride through, hold, fold back, probe or trip."""

import math
from collections import deque
from collections.abc import Mapping
from dataclasses import replace
from typing import Literal, NamedTuple

from common.message import Message, message
from daq.heated_part import HeatedPart
from daq.observation import Observation
from daq.protection.evidence import Concern, Evidence
from daq.protection.flow import FlowWatch
from daq.protection.heater import HeaterWatch
from daq.protection.limits import Limits, Verdict
from daq.protection.stuck import BathWatch, StuckWatch
from daq.rig import Rig
from reduction.reducer import Reducer

_MOST_FOLD_BACKS, _FOLD_BACK_SPAN = 12, 120.0
"""So many in these seconds are no hiccup. One that a good sample causes counts as two."""
Response = Literal["hold", "fold_back", "probe"]


class Restraint(NamedTuple):
    """The heat is less than was asked for, and the run goes on."""

    response: Response
    why: Message


class Demand(NamedTuple):
    """What the outputs are doing. Each default is the one under which a trip comes soonest."""

    levels: Mapping[str, float] = {}
    """As read back or, for a hand-set output, the least at which it can be."""
    heating: bool = True
    flow: float = 0.0
    """The set-point of the flow or the speed, or 0 where there is none."""
    still_air: bool = False
    """Whether the heat is held under its cap for no flow."""
    proving: str | None = None
    """The limit that commissioning wants to see trip."""


class Supervisor:
    """Each scan goes through `evidence.sift` and then `judge`, and the loops' levels through `capped`."""

    def __init__(self, rig: Rig, reducer: Reducer, remembered: Mapping[str, Mapping[str, float]]) -> None:
        self._rig, self.evidence = rig, Evidence(rig)
        self._limits, self._flow = Limits(rig, self.evidence), FlowWatch(rig, self.evidence)
        self._parts = [HeatedPart(rig, reducer, each) for each in rig.electric_heaters]
        self._heaters = {
            part.output.name: HeaterWatch(rig, part, self.evidence, remembered.get(part.output.name, {}))
            for part in self._parts
            if rig.reads_by_itself(part.senses)
        }
        baths = [each for each in rig.outputs.values() if each.traits.is_thermostat]
        self._baths = [BathWatch(rig, each) for each in baths if each.runaway_protection]
        self.stuck = [StuckWatch(rig, each) for each in rig.electric_heaters + baths]
        self._before = math.nan
        self._fold_backs: deque[float] = deque([-math.inf], maxlen=_MOST_FOLD_BACKS)
        self.fold_back: Message | None = None
        """Why all heat must be off just now."""
        self.verdict = Verdict({}, {}, {})

    @property
    def restraint(self) -> Restraint | None:
        if self.fold_back:
            said = message("heat_folded_back", "The heat is cut for now: {why}", why=self.fold_back)
            return Restraint("fold_back", said)
        for name, watch in self._heaters.items():
            if watch.probing:
                template = "{output} is cut for a moment, to see how its sensors answer"
                return Restraint("probe", message("heat_probed", template, output=name))
        return next((Restraint("hold", why) for watch in self._heaters.values() if (why := watch.hold)), None)

    @property
    def is_withholding(self) -> bool:
        return bool(self.fold_back) or any(watch.is_withholding for watch in self._heaters.values())

    @property
    def doubts(self) -> dict[str, Message]:
        return {name: why for name, watch in self._heaters.items() if (why := watch.doubt)}

    def shown(self) -> dict[str, dict[str, float]]:
        """What each heater's sensors have confirmed, for later runs."""
        return {name: watch.budget.shown for name, watch in self._heaters.items()}

    def judge(self, seen: Observation, demand: Demand) -> Message | None:
        """The reason to trip, if there is one."""
        seconds, self._before = seen.elapsed - self._before, seen.elapsed
        seconds, levels = seconds if seconds > 0 else self._rig.scan.interval, demand.levels
        flow = 0.0 if demand.still_air else self._flow.calm(seen.air, demand.flow, seconds)
        on_section = [part.output for part in self._parts if part.on_section]
        powers = {each.name: each.power(levels.get(each.name, 0.0)) for each in on_section}
        reasons = [watch.judge(seen, demand.heating, flow) for watch in self.stuck]
        reasons += [
            watch.judge(seen, demand.heating * levels.get(watch.output.name, 0.0)) for watch in self._baths
        ]
        loss = self._flow.judge(seen, demand.flow, demand.heating and not demand.still_air)
        for name, watch in self._heaters.items():
            watch.budget.flow_to_stay = self._flow.share_to_stay(seen.elapsed, demand.flow)
            others = sum(powers.values()) - powers[name] if name in powers else 0.0
            reasons.append(watch.judge(seen, seconds, levels.get(name, 0.0), flow, others, demand.heating))
        self.verdict = self._limits.judge(seen, demand.heating, demand.still_air, demand.proving)
        concerns = [*self.verdict.concerns.values(), *filter(None, [loss])]
        urgent = next((each for each in concerns if demand.heating and not self._can_ride(each)), None)
        if urgent and not self.fold_back:
            self._fold_backs.extend([seen.elapsed] * (2 if urgent.unseen_for is None else 1))
            if seen.elapsed - self._fold_backs[0] < _FOLD_BACK_SPAN:
                reasons.append(replace(urgent.why, template=urgent.why.template + ", again and again"))
        self.fold_back = urgent.why if urgent else self.fold_back if concerns and demand.heating else None
        return next(filter(None, [*(each.why for each in concerns if each.confirmed), *reasons]), None)

    def capped(self, levels: Mapping[str, float]) -> dict[str, float]:
        for name, watch in self._heaters.items():
            watch.wanted = levels.get(name, 0.0)
        ceilings = {name: watch.ceiling for name, watch in self._heaters.items()}
        return {name: min(level, ceilings.get(name, level)) for name, level in levels.items()}

    def _can_ride(self, concern: Concern) -> bool:
        """A lone or missing sample can wait for the next, if every wall can store the heat until then."""
        if concern.unseen_for is None or len(self._heaters) < len(self._parts):
            return False
        return all(watch.can_store(concern.unseen_for) for watch in self._heaters.values())

"""Loss of flow. It goes by the readings and the outputs, and asks nothing of any procedure."""

import math

from common.message import Quantity, message
from daq.observation import Observation
from daq.protection.evidence import Concern, Evidence, Spell
from daq.rig import Rig

_LEAST_SHARE = 0.5
"""Of the flow when heating began. No meter's noise goes so low."""
_UNDERSHOOT_TIME = 30.0
"""Seconds after its set-point is lowered, in which the flow may swing down to half of that share."""
_LONGEST_BUBBLE = 2.5
"""Seconds."""
_BLIND_GRACE = 5.0
"""Seconds, in which an instrument that has missed a reply is read again."""
_SMOOTHING, _CLEAR_CHANGE = 5.0, 0.12
"""Seconds over which a meter's noise is averaged, and the share beyond which a change is not noise."""


class FlowWatch:
    def __init__(self, rig: Rig, evidence: Evidence) -> None:
        self._rig, self._evidence = rig, evidence
        self._places = [rig.index[name] for name in rig.air_channels]
        self._inputs = {name for each in rig.channels.values() if each.meter for name in each.depends_on}
        self._is_read = rig.reads_by_itself(rig.air_channels)
        self._established = self._before = self._calm = math.nan
        self._read_at = self._lowered_at = -math.inf
        self._low = Spell(evidence, self._places)

    def calm(self, flow: float, set_point: float, seconds: float) -> float:
        """Without its noise. Where it is not read, it is taken to be at its set-point."""
        flow = flow if self._is_read else set_point or flow
        if math.isnan(flow):
            return self._calm if self._calm > 0 else set_point
        if not abs(flow - self._calm) < _CLEAR_CHANGE * flow:
            self._calm = flow
        self._calm += (flow - self._calm) * seconds / (seconds + _SMOOTHING)
        return max(self._calm, 0.0)

    def share_to_stay(self, now: float, set_point: float) -> float:
        """Of the present flow, while it is on its way down to a lowered set-point."""
        lowered = now - self._lowered_at < _UNDERSHOOT_TIME and 0 < set_point < self._calm
        return set_point / self._calm if lowered else 1.0

    def judge(self, seen: Observation, set_point: float, heating: bool) -> Concern | None:
        """`set_point` is 0 where heatrig does not set the flow, which is then held to its first value."""
        evidence, now, flow, fluid = self._evidence, seen.elapsed, seen.air, self._rig.fluid.noun
        if not (heating and self._places):
            # A loop may ask for no heat for a while, and a flow that is lost meanwhile is still lost.
            self._established, self._read_at = self._established if set_point else math.nan, now
        elif math.isfinite(flow):
            self._read_at = now
            self._follow(now, flow, set_point)
        self._before, blind = flow, now - self._read_at
        if blind:
            lost = sorted(name for name in self._inputs if math.isnan(seen.values[self._rig.index[name]]))
            template = "the {fluid} has had no good reading for {seconds} s while heating"
            template += ", as its meter needs {channels}" * bool(lost)
            why = message("flow_unread", template, fluid=fluid, seconds=round(blind, 1), channels=tuple(lost))
            return Concern(why, blind > _BLIND_GRACE, blind + evidence.wait(self._places, 0.5))
        if wild := [place for place in self._places if evidence.wild[place] and evidence.sifted[place] > 0]:
            flow *= min(seen.as_read[wild] / evidence.sifted[wild])
        least = _LEAST_SHARE ** (2 if now - self._lowered_at < _UNDERSHOOT_TIME else 1) * self._established
        confirmed = self._low.confirms(now, is_low := heating and flow < least)
        if not is_low:
            return None
        before, reading = (Quantity(float(of), self._rig.air_dimension) for of in (self._established, flow))
        template = "loss of {fluid}: it fell from {before} to {now} while heating"
        return Concern(
            message("loss_of_flow", template, fluid=fluid, before=before, now=reading),
            confirmed and now - self._low.since >= _LONGEST_BUBBLE * self._is_read,
            evidence.wait(self._places, 1.5) if wild else None,
        )

    def _follow(self, now: float, flow: float, set_point: float) -> None:
        if math.isnan(self._established):
            # The scan before is the one on which the heat was let in.
            first = self._before if math.isfinite(self._before) else flow
            self._established = min(first, set_point or first)
        elif set_point:
            if set_point < self._established:
                self._lowered_at = now
            self._established = min(max(self._established, min(flow, self._before)), set_point)

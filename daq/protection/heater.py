"""One heater's state: it runs, is held to its budget, is probed, or trips."""

import math
from collections.abc import Generator, Mapping

from common.message import Message, Quantity, message
from daq.heated_part import HeatedPart
from daq.observation import Observation
from daq.protection.budget import CONFIRMED, DOUBTFUL, GUARD_BAND, HOPELESS, Budget
from daq.protection.evidence import Evidence, Spell
from daq.protection.limits import Headroom
from daq.rig import Rig
from daq.sensor_checks.profile import CLEAR

_HALVED = 0.5
"""A share of the presumed rise, beyond what a turbulent flow can do."""
_PROOF_TIME, _PROOF_TIME_CONSTANTS = 150.0, 3.0
"""A lesser doubt is proof only after so long with no break. An h that wanders comes back sooner."""
_DOUBT_TIME, _DOUBT_SAMPLES, _SUSPECT = 40.0, 6, 0.3
"""How long a doubt must last before a probe: a slug of turbulence is over sooner. Sensors that are suspect
for this share of that time count as not having answered, as coarse readings show it only now and then."""
_PROBE_FALL, _LONGEST_PROBE = 0.25, 60.0
"""A probe cuts the power until the model has lost this share of its rise, or for these seconds. They are
doubled while over half of the rise is shown, as the two answers then differ by little."""
_SOONER = 1.25
"""The least by which a wall must answer sooner than its model: one step in the grid of models."""
_FAILED_PROBES = 2
"""One may have been spoilt by a disturbance."""
_ANSWER_TIME, _ANSWER_GROWTH = 100.0, 1.15
"""In these seconds, even the slowest sound rig rises by this factor, until it has answered."""
_HOLD_TIME, _HELD, _FREE = 10.0, 0.6, 0.3
"""Seconds, and the shares of them at the ceiling that begin and end a hold. A loop's demand is noisy."""

_SEEN = {
    "reversed": "read {below} colder than anything round them, so they may be wired backwards",
    "frozen": "stand still when they must move, so the readings may have frozen",
    "outlet": "are only {wall} above the inlet and the outlet is {outlet} above it, so they may be loose",
    "no_answer": "are {rise} above their surroundings where {expected} was expected, so they may be loose, "
    "or the heater dead",
    "flat": "are {rise} above their surroundings where {before} was expected, and climb less along the "
    "duct than the stream does, so they may be loose",
    "falling": "fell by {fall} under power, so they may have come loose",
    "losing_ground": "are {rise} above their surroundings at a power that gave {before}, so they may be "
    "working loose",
}


class HeaterWatch:
    def __init__(
        self, rig: Rig, part: HeatedPart, evidence: Evidence, remembered: Mapping[str, float]
    ) -> None:
        self._part, self._output, self._evidence = part, part.output, evidence
        self.budget, self._headroom = Budget(rig, part, evidence, remembered), Headroom(rig, part, evidence)
        self.ceiling, self.wanted, self.probing = 0.0, 0.0, False
        self._now = self._at_ceiling = self._confirmed_at = self._moved_at = self._outlet = 0.0
        self._answer = self._unanswered = self._plausible_at = self._unfelt = self._suspected = 0.0
        self._failures, self._sudden, self._is_held, self._in_probe = 0, False, False, False
        self._inquiry, self._at_limit = self._inquire(), Spell(evidence, part.places)

    @property
    def hold(self) -> Message | None:
        """Why it has been getting less power than its loop asks for."""
        if not self._is_held:
            return None
        template = "{output} is held to {power}: its sensors do not confirm that more is safe"
        power = Quantity(self.budget.power, "power", 3)
        return message("heat_held", template, output=self._output.name, power=power)

    @property
    def is_withholding(self) -> bool:
        return self.probing or self.wanted > self.ceiling

    @property
    def doubt(self) -> Message | None:
        """What has lasted and has not been cleared by a probe, though it is no proof."""
        return self._seen("flat" if self.budget.is_flat else "losing_ground", "") if self._failures else None

    def can_store(self, seconds: float) -> bool:
        """Whether the wall stays under its limit for so long with no flow at all."""
        return self.budget.power * seconds <= self._part.capacity * self._headroom.kelvins * self.budget.share

    def judge(
        self, seen: Observation, seconds: float, level: float, flow: float, others: float, heating: bool
    ) -> Message | None:
        budget, now = self.budget, seen.elapsed
        self._now = now
        budget.follow(seen, seconds, level, flow, 0.0 if self._part.is_alone else others)
        self._headroom.follow(seen)
        if not budget.has_begun:
            return None
        self._outlet = seen.mean(budget.stream.outlets) - budget.base
        below_stream = bool(flow) and budget.stream.is_above(budget.peak, self._outlet)
        self._suspected += (self._suspected - budget.is_suspect) * math.expm1(-seconds / _DOUBT_TIME)
        ceiling = budget.ceiling(self._headroom.kelvins, not below_stream and self._suspected < _SUSPECT)
        if not self._output.runaway_protection:
            self.ceiling = 1.0
            return None
        heating &= self.wanted > 0 or level > 0 or self.probing
        if not self.probing:
            weight = -math.expm1(-seconds / _HOLD_TIME)
            self._at_ceiling += ((self.wanted > ceiling) - self._at_ceiling) * weight
        self._at_ceiling *= heating
        self._is_held = self._at_ceiling > (_FREE if self._is_held else _HELD)
        # Sensors that lag read high while a probe cools the wall, and that clears no doubt.
        if not self._in_probe:
            if budget.share > CONFIRMED and budget.rise > CLEAR and not self._is_still:
                self._confirmed_at, self._failures = now, 0
            if not (heating and self._is_implausible()):
                self._plausible_at = now
        if self._evidence.moved(self._part.places) or not heating:
            self._moved_at, self._unfelt = now, 0.0
        rising = budget.rise > _ANSWER_GROWTH * self._answer + CLEAR / 3
        if not heating or ((budget.is_answered or rising) and not below_stream):
            self._answer, self._unanswered = max(budget.rise, 0.0), 0.0
        elif below_stream or budget.factor * budget.model > budget.span / 2:
            self._unanswered += seconds
        if not heating:
            self._inquiry, self.probing, self._in_probe = self._inquire(), False, False
        failed = heating and next(self._inquiry)
        self.ceiling = 0.0 if self.probing else ceiling
        causes = {seen.cause(name) for name in self._part.senses}
        if heating and causes in ({"frozen"}, {"reversed"}):
            return self._seen(str(causes.pop()))
        if failed or self._unanswered > _ANSWER_TIME:
            return self._seen(self._sign(below_stream, failed))
        at_the_limit = self._is_held and self._headroom.kelvins < 2.5 * GUARD_BAND * budget.span + CLEAR / 3
        return self._headroom.trip() if self._at_limit.confirms(now, at_the_limit) else None

    def _inquire(self) -> Generator[bool, None, None]:
        """Resumed after each scan. Yields whether the sensors have been proved wrong."""
        budget = self.budget
        while True:
            since, flow = self._now, budget.flow
            if not self._failures:
                self._sudden = self._now - self._confirmed_at < _DOUBT_TIME / 2
            wait = max(_DOUBT_TIME, self._evidence.wait(self._part.places, _DOUBT_SAMPLES))
            wait *= bool(self._failures) or not self._is_still
            while self._is_in_doubt() and budget.flow == flow and self._now - since < wait:
                yield False
            if budget.flow != flow:
                self._failures = 0
            elif self._is_in_doubt():
                can_be_timed = budget.can_be_probed and not budget.is_flat
                self._in_probe = self._failures < _FAILED_PROBES and (can_be_timed or self._is_still)
                gain = (yield from self._probe()) if self._in_probe else 0.0
                self._in_probe = False
                if gain and can_be_timed:
                    budget.give_way(gain)
                elif budget.flow == flow or budget.share < HOPELESS:
                    self._failures += 1
                    yield self._is_proof()
            yield False

    @property
    def _is_still(self) -> bool:
        return self._now - self._moved_at > _DOUBT_TIME and not self._output.manual

    def _is_in_doubt(self) -> bool:
        budget = self.budget
        short = budget.excused_share < (CONFIRMED if self._is_held or self._is_still else DOUBTFUL)
        short &= budget.was_confirmed and budget.presumed - budget.rise > CLEAR
        return short or (self._is_still and self._is_held and budget.rise > CLEAR)

    def _is_implausible(self) -> bool:
        """A part that cannot be probed may really be better cooled, so it runs on while its budget allows."""
        budget = self.budget
        if (share := budget.excused_share) >= DOUBTFUL or self._output.manual:
            return False
        is_telling = budget.can_be_probed or (share < _HALVED and (budget.is_turbulent or budget.is_flat))
        return self._is_held or (is_telling and not budget.is_cooling)

    def _is_proof(self) -> bool:
        budget = self.budget
        needed = max(_PROOF_TIME, _PROOF_TIME_CONSTANTS * max(budget.models.size, 1.0) * budget.time_constant)
        lasted = self._failures >= _FAILED_PROBES and self._now - self._plausible_at > needed
        return lasted or budget.excused_share < HOPELESS or self._unfelt > CLEAR

    def _probe(self) -> Generator[bool, None, float]:
        """Cut the power and restore it. Returns the wall's gain if it answered as a better cooled one, or 0.

        Such a wall keeps its heat capacity, so it falls and recovers sooner than its model. Loose sensors
        keep the model's pace, and frozen ones leave the whole fall unfelt.
        """
        budget, models, began = self.budget, self.budget.models, self._now
        place, longest = models.best, _LONGEST_PROBE * (1 if budget.share < _HALVED or self._is_still else 2)
        # Sensors that work loose during a fit make the model too heavy, and so too easy to beat.
        needed = max(_SOONER * max(models.capacity / budget.lightest, 1.0), max(budget.share, 0.01) ** -0.5)

        def until(seconds: float, low: float, high: float) -> Generator[bool, None, tuple[float, float]]:
            """The model, and the reading's share of it, at the first sample after it leaves these bounds."""
            end = self._now + seconds
            while not self._evidence.fresh[self._part.places].any() or (
                low < models.sensed.item(place) < high and self._now < end
            ):
                yield False
            return (sensed := max(models.sensed.item(place), 1e-9)), budget.rise / sensed

        start, before = yield from until(0.0, 0.0, 0.0)
        self.probing = True
        bottom, lowest = yield from until(longest, (1 - _PROBE_FALL) * start, math.inf)
        self.probing, self._unfelt = False, before * (start - bottom) * (self._moved_at < began)
        least = lowest * (start / bottom) ** (needed - 1) + CLEAR / 6 / bottom
        if not (bottom < start and before > least > 0):
            return 0.0
        _, after = yield from until(2 * (self._now - began), 0.0, start)
        return (before + lowest) / 2 if after > least else 0.0

    def _sign(self, below_stream: bool, failed: bool) -> str:
        budget = self.budget
        if budget.base + budget.rise < budget.coldest - CLEAR:
            return "reversed"
        if self._now - self._moved_at > _DOUBT_TIME:
            return "frozen"
        if budget.is_flat:
            return "outlet" if below_stream else "flat"
        if failed or budget.share < DOUBTFUL:
            return "falling" if self._sudden and budget.peak - budget.rise > CLEAR else "losing_ground"
        return "outlet" if below_stream else "no_answer"

    def _seen(self, sign: str, lead: str = "runaway protection: ") -> Message:
        budget, template = self.budget, lead + "the sensors of {output} " + _SEEN[sign]
        kelvins = {
            "below": budget.coldest - budget.base - budget.rise,
            "wall": budget.rise,
            "outlet": self._outlet,
            "rise": budget.rise,
            "expected": budget.model,
            "fall": budget.peak - budget.rise,
            "before": budget.presumed,
        }
        values = {
            name: Quantity(round(value, 1), "temperature_difference", 3)
            for name, value in kelvins.items()
            if f"{{{name}}}" in template
        }
        return message(f"runaway_{sign}", template, output=self._output.name, **values)

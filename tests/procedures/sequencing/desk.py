"""The sequencer and its controller on a lump of metal, with no engine, instruments or database."""

import math

import numpy as np

from daq.control import Controller
from daq.observer import Observer
from daq.records import CALIBRATED, Column, LogEntry, Point, Scan
from daq.rig import parse_rig
from procedures.events import Say
from procedures.plans.model import parse_plan
from procedures.sequencing.bench import Bench
from procedures.sequencing.sequencer import Sequencer
from tests.procedures.rigs import RIG

TUBE = parse_rig(RIG)
ROOM, CAPACITY = 295.0, 105.0


class Desk:
    """Scans once a second, when told to. With `after`, it resumes the run of that desk."""

    def __init__(self, plan, after=None, attended=False):
        plan = parse_plan(plan)
        self.points, self.log = (list(after.points), list(after.log)) if after else ([], [])
        self.elapsed, self.power, self.flow, self.wall = 0, 0.0, 0.0, ROOM
        self._attended, self._levels = attended, {"heater": 0.0, "air": 0.0}
        self._observer = Observer(TUBE, [Column(name, "", CALIBRATED) for name in TUBE.channels])
        self._controller = Controller(TUBE, self._observer.reducer, self._levels)
        self.bench = Bench(TUBE, plan.settings, self._observer.reducer, self._controller, enter=None)
        self.sequencer = Sequencer(
            plan, self.bench, self.trip, lambda: not self.power, self.points, (), self.log
        )
        self.scan()

    def trip(self, reason):
        self.sequencer.trip(reason, wait_for_reset=self._attended)

    def scan(self, folded_back=False):
        self.elapsed += 1
        conductance = 0.3 + 12 * (self.flow / 0.02) ** 0.8
        settled = ROOM + self.power / conductance
        self.wall = settled + (self.wall - settled) * math.exp(-conductance / CAPACITY)
        outlet = ROOM + (conductance - 0.3) * (self.wall - ROOM) / (1007 * self.flow or math.inf)
        others = {"T_in": ROOM, "T_out": outlet, "T_room": ROOM, "power": self.power, "flow": self.flow}
        raw = np.array([others.get(name, self.wall) for name in TUBE.channels])
        # With no noise at all, the sensors would be taken for frozen.
        raw *= 1 + 1e-5 * np.sin(self.elapsed + np.arange(len(raw)))
        seen = self._observer.observe(
            Scan(self.elapsed, self.elapsed, 0.0, raw), np.full(len(raw), self.elapsed), self.power
        )
        self._controller.folded_back = folded_back
        self.sequencer.advance(seen)
        for effect in self.sequencer.take_effects():
            if isinstance(effect, Point):
                self.points.append(effect)
            elif isinstance(effect, Say):
                kind, said = effect
                self.log.append(LogEntry(kind, said.text(), self.elapsed, None, said))
        self._levels = self._controller.update(seen, 1.0, self._levels)
        self._levels["heater"] *= not folded_back
        self.power = TUBE.outputs["heater"].power(self._levels["heater"])
        self.flow += 0.4 * (0.075 * self._levels["air"] - self.flow)

    def wait(self, seconds):
        """Returns the heater's power after each scan."""
        return [self.scan() or self.power for _ in range(seconds) if not self.sequencer.ended]

    def until(self, condition):
        while not condition():
            assert self.elapsed < 1000 and not self.sequencer.ended, self.bench.activity
            self.scan()

    def finish(self):
        """Returns the run's outcome and its reason."""
        self.until(lambda: self.sequencer.ended)
        return self.sequencer.ending

    @property
    def steps(self):
        return [point.step for point in self.points]

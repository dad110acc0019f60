"""The protection alone, on random rigs that share no code with heatrig's simulators.

python -m benchmarks.protection [--mishaps N] [--hours H] [--first SEED]

Rig n has seed n. It is a heated tube of air or water whose heat capacity and h are each up to three times
larger or smaller than its file implies, with lags, offset, coarse or slow readings and the habits of sound
rigs. A plain PI loop asks for heat, and believes the sensors whatever they say. No sensor is ever left out.
"""

import argparse
import math
import random
import statistics
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from types import SimpleNamespace

import numpy as np

from daq.observation import Observation
from daq.protection import Demand, Supervisor
from daq.rig import parse_rig

ROOM, BOILING, STATIONS, STEP_TIME = 295.0, 425.0, (0.2, 0.4, 0.7, 0.9), 900.0
HOTTEST = 0.78
FLUIDS = {  # cp, viscosity, conductivity, the range of Reynolds numbers, and that of the limit
    "air": (1010.0, 2e-5, 0.028, (2e4, 1e5), (450.0, 1000.0)),
    "water": (4180.0, 9e-4, 0.61, (1.2e4, 4e4), (345.0, 365.0)),
}
MISHAPS = ("fall off", "peel", "come and go", "never fixed", "reversed", "freeze", "flow stops", "overdriven")
MISHAPS += ("half fixed",)
RIG = """
fluid.name = "{fluid}"
scan.interval = "{interval} s"
[section]
kind = "duct"
diameter = "{bore} m"
heated_length = "1 m"
heating = "outside"
wall_thickness = "{thickness} m"
wall_material = "stainless-304"
[instruments.box]
driver = "scpi-query"
resource = "TCPIP::127.0.0.1::5025::SOCKET"
[[groups]]
names = "TW{{}}"
role = "wall_temperature"
x = ["0.2 m", "0.4 m", "0.7 m", "0.9 m"]
instrument = "box"
query = "T?"
field = [1, 2, 3, 4]
unit = "K"
[channels]
flow = {{ role = "mass_flow", instrument = "box", query = "F?", unit = "kg/s" }}
power = {{ role = "heater_power", instrument = "box", query = "P?", unit = "W" }}
p = {{ role = "outlet_pressure", value = "500 kPa" }}
T_in = {{ role = "inlet_temperature", instrument = "box", query = "T?", field = 5, unit = "K" }}
[outputs.heater]
role = "heater"
instrument = "box"
command = "H {{value}}"
query = "H?"
range = ["0 V", "10 V"]
law = "power"
max_power = "{most_power} W"
runaway_margin = {runaway_margin}
[limits.wall]
of = "wall_temperature"
trip_above = "{limit} K"
"""


class Plant:
    """capacity d(wall)/dt = heat - conductance (wall - inlet), behind the heater's lag.

    The wall's `tilt`, from one end to the other, follows the stream's own rise at the same pace.
    """

    def __init__(self, seed: int, **fixed: float | str) -> None:
        """`fixed` takes the place of what would be drawn."""
        self.draw = draw = random.Random(seed)

        def maybe(low: float, high: float) -> float:
            return draw.uniform(low, high) * (draw.random() < 0.4)

        self.fluid = fixed.get("fluid") or draw.choice(list(FLUIDS))
        *_, reynolds, limits = FLUIDS[self.fluid]
        self.bore, self.thickness = draw.uniform(0.008, 0.025), draw.uniform(0.0005, 0.003)
        self.limit, self.interval = draw.uniform(*limits), draw.choice((0.5, 1.0, 1.0, 2.0, 3.0))
        self.most_reynolds, self.h_ratio = 2 * draw.uniform(*reynolds), 3 ** draw.uniform(-1, 1)
        self.capacity_ratio, self.power_to_spare = 3 ** draw.uniform(-1, 1), draw.uniform(1.2, 4)
        self.heater_lag, self.sensor_lag = 0.1 + maybe(0, 60), 0.3 + maybe(0, 20)
        self.resolution, self.sweep = draw.choice((0.001, 0.1, 1.0)), maybe(2, 6)
        self.spikes, self.bubbles = maybe(0.0002, 0.003), maybe(30, 300) * (self.fluid == "water")
        self.slugs, self.swing, self.flow_noise = maybe(0.05, 0.3), maybe(0.1, 1), 0.003 + maybe(0, 0.02)
        self.mishap, self.at, self.contact, self.over = "", math.inf, 1.0, 0.0
        self.runaway_margin, self.flattening = 4.5, 1.0
        self.offset = random.Random(f"offset {seed}").triangular(-1, 1)  # K, of the wall from the inlet
        vars(self).update(fixed)
        self.most_flow = self.most_reynolds / self.reynolds(1.0)
        self.capacity = self.capacity_ratio * 3.9e6 * math.pi * (self.bore + self.thickness) * self.thickness
        self.most_power = self.power_to_spare * (self.limit - ROOM) * self.conductance(self.most_flow)
        self.rig = parse_rig(RIG.format_map(vars(self)))
        self.now = self.heat = self.flow = self.peak = self.rise = self.tilt = self.felt_tilt = 0.0
        self.inlet = self.wall = self.felt = ROOM
        self.slug, self.swept = 1.0, -math.inf

    def reynolds(self, flow: float) -> float:
        return 4 * flow / (math.pi * self.bore * FLUIDS[self.fluid][1])

    def conductance(self, flow: float) -> float:
        """From the mean wall to the inlet in W/K, by Dittus and Boelter, with a little loss to the room."""
        cp, viscosity, conductivity, *_ = FLUIDS[self.fluid]
        nusselt = 0.023 * self.reynolds(flow) ** 0.8
        film = self.h_ratio * nusselt * (cp * viscosity / conductivity) ** 0.4 * conductivity * math.pi
        return 0.02 + (1 / (1 / film + 0.5 / (flow * cp)) if flow > 1e-9 else 0.0)

    def climb(self, flow: float) -> float:
        """The wall's tilt over its mean rise. `flattening` stands for conduction, or an uneven h."""
        return self.flattening * (self.conductance(flow) - 0.02) / max(flow * FLUIDS[self.fluid][0], 1e-9)

    def struck(self, *mishaps: str) -> bool:
        return self.mishap in mishaps and self.now >= self.at

    def advance(self, level: float, flow: float) -> None:
        seconds = self.interval / 2
        for _ in range(2):
            self.now += seconds
            if self.struck("better cooled"):
                self.mishap, self.h_ratio = "", 3 * self.h_ratio
            self.flow += (flow * (not self.struck("flow stops")) - self.flow) * -math.expm1(-seconds / 1.5)
            self.inlet = ROOM + self.swing * math.sin(self.now / 20)
            if self.draw.random() < seconds / 3:
                self.slug = 1 + self.slugs * self.draw.choice((-1, 1))
            self.heat += (level * self.most_power - self.heat) * -math.expm1(-seconds / self.heater_lag)
            conductance = self.slug * self.conductance(self.flow)
            settled = self.inlet + self.heat / conductance
            pace = -math.expm1(-seconds * conductance / self.capacity)
            self.wall += (settled - self.wall) * pace
            self.tilt += (self.slug * self.climb(self.flow) * (self.wall - self.inlet) - self.tilt) * pace
            self.rise = self.wall - self.inlet + (STATIONS[-1] - 0.5) * self.tilt
            self.peak = max(self.peak, self.inlet + self.rise)
            contact = self._contact()
            pace = -math.expm1(-seconds / max(self.sensor_lag, 8 * min(1 - contact, 1)))
            self.felt += (ROOM + contact * (self.wall - ROOM) - self.felt) * pace
            self.felt_tilt += (contact * self.tilt - self.felt_tilt) * pace

    def _contact(self) -> float:
        if self.struck("come and go"):
            return self.contact if (self.now - self.at) // self.over % 2 == 0 else 1.0
        if self.struck("fall off", "never fixed", "half fixed", "peel", "reversed"):
            return 1 - (1 - self.contact) * min((self.now - self.at + 1e-9) / (self.over + 1e-9), 1.0)
        return 1.0

    def read(self, level: float) -> tuple[np.ndarray, np.ndarray]:
        """Each channel's value, and when it was taken."""
        draw = self.draw
        if self.now - self.swept >= self.sweep:
            self.swept = self.now
            if not self.struck("freeze"):
                true = [self.inlet, *(self.felt + self.offset + (x - 0.5) * self.felt_tilt for x in STATIONS)]
                spiked = [t + (draw.random() < self.spikes) * draw.uniform(-120, 120) for t in true]
                self._sweep = [round(draw.gauss(t, 0.05) / self.resolution) * self.resolution for t in spiked]
        blank = self.bubbles and self.now % self.bubbles < 0.8
        flow = self.flow * draw.gauss(1, self.flow_noise) * (not blank)
        values = [flow, level * self.most_power * draw.gauss(1, 0.002), 5e5, *self._sweep]
        return np.array(values), np.array([self.now] * 3 + [self.swept] * 5)

    def strike(self, mishap: str) -> None:
        """Sensors that keep part of their contact were sound for the first step, as the guarantee assumes."""
        draw, partial = self.draw, mishap in ("peel", "come and go")
        self.mishap, self.at = mishap, draw.uniform(STEP_TIME / 3 if partial else 5, 2 * STEP_TIME)
        if not partial and draw.random() < 0.5:  # while the wall is on its way, and least is known of it
            self.at = draw.choice((0, STEP_TIME)) + draw.uniform(5, 150)
        self.contact = draw.uniform(0.2, 0.8) if partial else draw.uniform(0, 0.15)
        self.over = draw.uniform(10, 600 if mishap == "peel" else 60) * partial
        if mishap == "never fixed":
            self.at, self.contact = 0.0, self.contact * min(self.h_ratio, 1)
        elif mishap == "half fixed":
            self.at, self.contact = 0.0, draw.uniform(0.25, 0.55)
        elif mishap == "overdriven":
            self.slugs = 0.0  # a swing that is quicker than the sensors is outside the guarantee
        elif mishap == "reversed":
            self.at, self.contact = draw.choice((0.0, self.at)), -1.0


@dataclass
class Outcome:
    plant: Plant
    supervisor: Supervisor
    trip: str = ""
    tripped_at: float = math.inf
    warm: float = 0.0
    """How far the wall was on the way to its limit, when the mishap came."""
    responses: Counter = field(default_factory=Counter)
    """The seconds spent in each."""

    @property
    def delay(self) -> float:
        return self.tripped_at - self.plant.at

    @property
    def margin(self) -> float:
        """That the true wall kept under its limit, as a share of the span."""
        return (self.plant.limit - self.plant.peak) / (self.plant.limit - ROOM)


def random_steps(plant: Plant) -> list[tuple[float, float]]:
    """Shares of the greatest flow and, for the hottest station, of the span. They leave room for slugs."""
    draw = random.Random(plant.bore)
    return [(draw.uniform(0.35, 1), draw.uniform(0.1, HOTTEST) * (1 - plant.slugs)) for _ in range(4)]


def trial(plant: Plant, steps=(), remembered=None, hear=None) -> Outcome:
    """Each step lasts 15 minutes. It ends with its steps, 15 minutes after a mishap or two after a trip."""
    rig, steps = plant.rig, steps or random_steps(plant)
    supervisor, end = (
        Supervisor(rig, rig.reducer(), remembered or {}),
        min(len(steps) * STEP_TIME, plant.at + STEP_TIME),
    )
    outcome = Outcome(plant, supervisor)
    level = integral = due = flow = 0.0
    span = plant.limit - ROOM
    while plant.now < min(end, outcome.tripped_at + 120):
        if plant.now >= due:
            due, since = due + STEP_TIME, plant.now
            next_flow, target = np.multiply(steps[round(since / STEP_TIME)], (plant.most_flow, span)).tolist()
            integral *= min(plant.conductance(next_flow) / plant.conductance(flow), 1)
            level = min(level, integral)
        # A lower flow waits for the heat that is left in the heater.
        if waiting := next_flow < flow and plant.now < since + 2 * plant.heater_lag - 1:
            level = min(level, integral)
        else:
            flow = next_flow
        plant.advance(level, flow)
        if plant.now < plant.at:
            outcome.warm = plant.rise / span
        if outcome.trip:
            continue
        read, taken = plant.read(level)
        values = supervisor.evidence.sift(read, taken)
        metered, power, _, inlet, *walls = values.tolist()
        wall, scan = sum(walls) / len(walls), SimpleNamespace(elapsed=plant.now)
        results = {"boiling_margin": BOILING - max(walls), "Re_bulk": plant.reynolds(metered)}
        seen = Observation(
            scan, values, None, results, taken, metered, power, wall, max(walls), inlet, math.nan,
            read, values, {}, rig,
        )  # fmt: skip
        heating = level > 0 or supervisor.is_withholding
        if reason := supervisor.judge(seen, Demand({"heater": level}, heating, flow)):
            outcome.trip, outcome.tripped_at, level = reason.text(), plant.now, 0.0
            continue
        conductance = plant.conductance(flow)
        lags = plant.heater_lag + plant.sensor_lag + plant.sweep + plant.interval + 2
        slowest = max(plant.capacity / conductance, plant.heater_lag, plant.sensor_lag, plant.interval)
        climb = plant.climb(flow)
        mean, hottest = (1 + (x - 0.5) * climb for x in (sum(STATIONS) / len(STATIONS), STATIONS[-1]))
        error = (ROOM + target * mean / hottest - wall) * conductance / plant.most_power
        if plant.now - since > 6 and not waiting:
            integral += error * plant.interval / (4 * lags)
        wanted = (
            1.0 if plant.struck("overdriven") else min(max(integral + error * slowest / (4 * lags), 0), 1)
        )
        wanted *= plant.now > 6
        level = supervisor.capped({"heater": wanted})["heater"]
        integral = max(integral + min(level - wanted, 0) if level < wanted else min(integral, 1), 0)
        level *= not supervisor.fold_back
        if restraint := supervisor.restraint:
            outcome.responses[restraint.response] += plant.interval
        if hear:
            hear(plant, supervisor, level)
    return outcome


def can_outlive_its_flow(plant: Plant) -> bool:
    """Whether the wall can store the heat that is on its way when the flow stops, as is assumed."""
    power = HOTTEST * (plant.limit - ROOM) * plant.conductance(plant.most_flow)
    return power * (plant.heater_lag + 2 * plant.interval + 1) < 0.2 * plant.capacity * (plant.limit - ROOM)


def mishap_trial(seed: int, mishap: str, hear=None) -> Outcome:
    while mishap == "flow stops" and not can_outlive_its_flow(Plant(seed)):
        seed += 1_000_003
    known, draw = {}, random.Random(seed)
    if mishap == "half fixed":
        # It is covered only where the file is about right, and the stream warms enough to show a climb.
        known = {
            "fluid": "air",
            "h_ratio": draw.uniform(0.85, 1.5),
            "capacity_ratio": draw.uniform(0.85, 1.5),
        }
    plant = Plant(seed, **known)
    plant.strike(mishap)
    return trial(plant, hear=hear)


def try_mishaps(seeds: range) -> None:
    found = defaultdict(list)
    for seed in seeds:
        mishap = MISHAPS[seed % len(MISHAPS)]
        found[mishap].append(each := mishap_trial(seed, mishap))
        late = mishap == "fall off" and each.warm > 0.2 and each.delay > 300
        if late or each.margin <= 0 or each.delay < 0:
            print(
                f"{seed} {mishap}: margin {each.margin:.1%}; {each.delay:.0f} s later:", each.trip, flush=True
            )
    for mishap, outcomes in found.items():
        times = [each.delay for each in outcomes if each.trip] or [math.nan]
        margins = [each.margin for each in outcomes]
        print(
            f"{mishap:12} {sum(margin <= 0 for margin in margins)} of {len(margins)} walls past their limit; "
            f"least margin {min(margins):.1%}; {sum(bool(each.trip) for each in outcomes)} tripped, "
            f"after {statistics.median(times):.0f} s (median) and {max(times):.0f} s",
            flush=True,
        )


def try_sound_rigs(seeds: range) -> None:
    spent, trips = Counter(), 0
    for seed in seeds:
        each = trial(Plant(seed))
        spent, trips = spent + each.responses, trips + bool(each.trip)
        if each.trip or each.responses.total() > 360:
            print(
                f"{seed} sound: {dict(each.responses)};", f"{each.tripped_at:.0f} s:", each.trip, flush=True
            )
    shares = {response: f"{seconds / 3600 / len(seeds):.2%}" for response, seconds in spent.items()}
    print(f"{len(seeds)} hours of sound rigs: {trips} trips; shares of the time: {shares}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--mishaps", type=int, default=900)
    parser.add_argument("--hours", type=int, default=1000)
    parser.add_argument("--first", type=int, default=0)
    args = parser.parse_args()
    try_mishaps(range(args.first, args.first + args.mishaps))
    try_sound_rigs(range(args.first, args.first + args.hours))


if __name__ == "__main__":
    main()

"""A small simulated tube, and a way to play a script against its engine in virtual time."""

import math
from dataclasses import dataclass, field

from daq.rig import parse_rig
from db.database import Database
from heatrig.app.jobs import make_job
from procedures.engine.request import RunRequest
from procedures.engine.session import Session
from procedures.events import Finished, Logged, PointRecorded, Refused, ScanCommitted, Tripped
from procedures.plans.model import parse_plan

RIG = """
name = "Test tube"
[scan]
interval = "1 s"
[section]
kind = "duct"
shape = "round"
diameter = "0.402 in"
heated_length = "24 in"
wall_thickness = "0.049 in"
wall_material = "inconel-600"
[instruments.scanner]
driver = "keysight-34970a"
resource = "TCPIP::127.0.0.1::5025::SOCKET"
[instruments.analyzer]
driver = "yokogawa-wt310"
resource = "COM4"
current_ratio = 100
[instruments.supply]
driver = "scpi-supply"
resource = "TCPIP::127.0.0.1::5026::SOCKET"
[[groups]]
names = "TW{}"
role = "wall_temperature"
instrument = "scanner"
inputs = "101:104"
x = ["2 in", "9 in", "16 in", "22 in"]
[channels]
T_in = { role = "inlet_temperature", instrument = "scanner", input = 114 }
T_out = { role = "outlet_temperature", instrument = "scanner", input = 115 }
T_room = { role = "ambient_temperature", instrument = "scanner", input = 116 }
power = { role = "heater_power", instrument = "analyzer", input = "power" }
[channels.flow]
role = "mass_flow"
instrument = "scanner"
input = 121
sensor = "current"
transmitter = { range = ["0 g/s", "80 g/s"] }
[outputs.heater]
role = "heater"
instrument = "supply"
range = ["0 V", "14.5 V"]
current_limit = "1100 A"
max_power = "15 kW"
[outputs.air]
role = "air_valve"
instrument = "scanner"
output = 204
range = ["0 V", "10 V"]
max_flow = "75 g/s"
[limits.wall]
of = "wall_temperature"
warn_above = "900 K"
trip_above = "1000 K"
"""
BRISK = RIG.replace("max_flow", 'ramp = "0 s"\nmax_flow')
"""For tests in real time, which need not wait for the valve."""


def open_valve(simulation):
    """For tests in real time: the air is near `WARM`'s flow by the time that the engine has started."""
    simulation.emulators["scanner"].receive(b"SOUR:VOLT 3,(@204)\n")


def plan_of(*steps, hold="20 s", average="5 s", top=""):
    """Points by the clock alone, which is quick, for tests that are not about equilibrium."""
    tables = "".join(f"[[steps]]\n{step}\n" for step in steps)
    return f'average = "{average}"\n{top}\n[equilibrium]\npredict = false\nhold = "{hold}"\n{tables}'


NO_COOLING = 'cooldown = { below = "2000 K" }\n'
WARM = 'flow = "20 g/s"\npower = "300 W"'
WARMER = 'flow = "25 g/s"\npower = "400 W"'


@dataclass
class Played:
    database: str
    simulation: object = None
    events: list = field(default_factory=list)
    truth: list = field(default_factory=list)
    """The simulated rig's own state at each scan, with the run's `elapsed`."""

    def of(self, kind):
        return [event for event in self.events if isinstance(event, kind)]

    @property
    def finished(self):
        return self.of(Finished)[0]

    @property
    def points(self):
        return [event.point for event in self.of(PointRecorded)]

    @property
    def trips(self):
        return [event.reason for event in self.of(Tripped)]

    @property
    def refusals(self):
        return [event.reason for event in self.of(Refused)]

    def log(self, kind):
        return [event.entry.text for event in self.of(Logged) if event.entry.kind == kind]

    def between(self, key, start, end=math.inf):
        return [state[key] for state in self.truth if start <= state["elapsed"] <= end]

    def stored(self, read):
        with Database(self.database) as database:
            return read(database, database.run())


def play(folder, plan, script=(), rig=RIG, listen=None, **options):
    """`script` is (seconds, command) pairs. A text is a fault, and a function is called with the session."""
    played = Played(str(folder / "run.db"))
    request = RunRequest(
        "rig", "plan", played.database, simulate=True, speed=math.inf, listed=False, **options
    )
    job = make_job(request, parse_rig(rig), parse_plan(plan))
    played.simulation, waiting = job.simulated.simulation, sorted(script, key=lambda pair: pair[0])

    def hear(event):
        played.events.append(event)
        if isinstance(event, ScanCommitted):
            assert event.count < 20_000, "the run does not end"
            played.truth.append(played.simulation.truth() | {"elapsed": event.elapsed})
            while waiting and waiting[0][0] <= event.elapsed:
                action = waiting.pop(0)[1]
                if isinstance(action, str):
                    played.simulation.inject(action)
                elif callable(action):
                    action(session)
                else:
                    session.send(action)
        if listen:
            listen(event, session)

    session = Session(job, hear, frame_spacing=0.2 if listen else math.inf)
    session.run()
    return played

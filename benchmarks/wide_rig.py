"""A tube with 64 channels, whose instruments answer from a recording so that only heatrig is timed."""

import itertools
from collections import defaultdict

from daq.rig import parse_rig
from heatrig import __version__
from heatrig.simulation import Simulation
from instruments.clock import VirtualClock
from instruments.registry import build_drivers
from procedures.engine.startup import Job, Simulated
from procedures.plans.model import parse_plan

_RECORDED = 20
_PLACES = [f'"{0.25 + 23.5 * n / 55:.3f} in"' for n in range(56)]
RIG = f"""
name = "Wide tube"
[scan]
interval = "0.1 s"
[section]
kind = "duct"
shape = "round"
diameter = "0.402 in"
heated_length = "24 in"
wall_thickness = "0.049 in"
wall_material = "inconel-600"
loss_curve = [["92 K", "15 W"], ["774 K", "190 W"]]
[instruments.scanner]
driver = "keysight-daq970a"
resource = "TCPIP::127.0.0.1::5025::SOCKET"
[instruments.analyzer]
driver = "yokogawa-wt310"
resource = "COM4"
current_ratio = 100
[instruments.tap]
driver = "omega-px409"
resource = "COM5"
[[groups]]
names = "TW{{:02}}"
role = "wall_temperature"
instrument = "scanner"
inputs = {[*range(101, 121), *range(201, 221), *range(301, 317)]}
uncertainty = "0.3 K"
x = [{", ".join(_PLACES)}]
[channels]
T_in = {{ role = "inlet_temperature", instrument = "scanner", input = 317, uncertainty = "0.3 K" }}
T_out = {{ role = "outlet_temperature", instrument = "scanner", input = 318, uncertainty = "0.3 K" }}
T_room = {{ role = "ambient_temperature", instrument = "scanner", input = 319 }}
power = {{ role = "heater_power", instrument = "analyzer", input = "power", uncertainty = "0.3 %" }}
volts = {{ role = "heater_voltage", instrument = "analyzer", input = "voltage" }}
dp = {{ role = "pressure_drop", instrument = "tap", uncertainty = "20 Pa" }}
[channels.p_in]
role = "inlet_pressure"
instrument = "scanner"
input = 122
sensor = "current"
transmitter = {{ range = ["0 kPa", "700 kPa"] }}
[channels.flow]
role = "mass_flow"
instrument = "scanner"
input = 121
sensor = "current"
transmitter = {{ range = ["0 g/s", "80 g/s"] }}
uncertainty = "1 %"
[limits]
wall = {{ of = "wall_temperature", warn_above = "1200 K", trip_above = "1250 K" }}
rise = {{ of = "wall_temperature", rate = true, trip_above = "5000 K/s" }}
air = {{ of = "mass_flow", trip_below = "0.5 g/s", while_heating = false }}
[simulation]
flow = "10 g/s"
power = "1.5 kW"
"""


class Playback:
    """A link that hears an emulator's first replies to each command, and then repeats them at once."""

    def __init__(self, link, clock):
        self._clock = clock
        self._link, self._heard, self._loops = link, defaultdict(list), {}
        self._reply, self._recording = b"", None

    def __getattr__(self, name):
        return getattr(self._link, name)

    def write(self, data):
        if len(self._heard[data]) < _RECORDED:
            self._recording = bytearray()
            self._heard[data].append(self._recording)
            self._link.write(data)
        else:
            self._loops.setdefault(data, itertools.cycle(self._heard[data]))
            self._reply, self._recording = bytes(next(self._loops[data])), None

    def read(self, timeout):
        if self._recording is None:
            reply, self._reply = self._reply, b""
            self._clock.sleep(0.0 if reply else timeout)
            return reply
        data = self._link.read(timeout)
        self._recording += data
        return data


def wide_job(request, runtime, interval="0.1 s", flow=0.01, power=1500.0):
    """The real drivers, on links that have been through their recording. Their own waits take no time."""
    rig = parse_rig(RIG.replace('"0.1 s"', f'"{interval}"'))
    simulation = Simulation(rig, VirtualClock())
    simulation.settle(flow=flow, power=power)
    drivers = build_drivers(
        rig.driver_specs(),
        simulation.clock,
        lambda name: Playback(simulation.open_link(name), simulation.clock),
    )
    for driver in drivers.values():
        driver.connect()
        driver.configure()
        for _ in range(_RECORDED + 1):
            driver.read()
            simulation.clock.sleep(0.25)
        driver.read_seconds = lambda: 0.001
    return Job(
        request, rig, parse_plan('name = "Logging"'), runtime, __version__, Simulated(drivers, simulation)
    )

"""A small lab's rig: one LabJack for everything but the flow, and a relay in series with the heater."""

import pytest

from daq.rig import parse_rig
from heatrig.app.jobs import make_job
from procedures.commands import Action
from procedures.engine.loop import Quit
from procedures.engine.request import RunRequest
from procedures.engine.session import Session
from procedures.events import ScanCommitted, Tripped
from procedures.plans.model import parse_plan
from tests.procedures.rigs import RIG, WARM, plan_of

SMALL_LAB = (
    RIG[: RIG.index("[instruments.")]
    + """
[instruments.lj]
driver = "labjack-t7"
resource = "TCPIP::127.0.0.1::502::SOCKET"
[instruments.meter]
driver = "bronkhorst"
resource = "COM3"
[channels]
wall = { role = "wall_temperature", x = "12 in", instrument = "lj", input = 0, sensor = "K" }
T_in = { role = "inlet_temperature", instrument = "lj", input = 1, sensor = "K" }
T_out = { role = "outlet_temperature", instrument = "lj", input = 2, sensor = "K" }
flow = { role = "mass_flow", instrument = "meter" }
[outputs]
heater = { role = "heater", instrument = "lj", output = "DAC0", range = ["0 V", "5 V"], max_power = "2 kW" }
air = { role = "air_valve", instrument = "lj", output = "DAC1", range = ["0 V", "5 V"], max_flow = "50 g/s" }
relay = { role = "contactor", instrument = "lj", output = "FIO0", range = [0, 1] }
[limits.wall]
of = "wall_temperature"
trip_above = "600 K"
"""
)


def run(tmp_path, at_scan_60):
    request = RunRequest(
        "rig", "plan", str(tmp_path / "run.db"), simulate=True, speed=float("inf"), listed=False
    )
    job = make_job(request, parse_rig(SMALL_LAB), parse_plan(plan_of(WARM, hold="1 hr")))
    simulation, powers, trips = job.simulated.simulation, {}, []

    def hear(event):
        if isinstance(event, Tripped):
            trips.append(event.message.code)
        elif isinstance(event, ScanCommitted):
            powers[event.count] = simulation.truth()["heater_power"]
            if event.count == 60:
                at_scan_60(session, simulation)
            if event.count == 64:
                session.send(Quit("the test is over"))

    session = Session(job, hear)
    session.run()
    assert powers[60] > 100
    return simulation, powers, trips


def test_a_trip_opens_the_contactor_of_a_heater_that_is_stuck_on(tmp_path):
    def stick_and_stop(session, simulation):
        simulation.inject("heater-stuck-on")
        session.send(Action("emergency-stop"))

    simulation, powers, trips = run(tmp_path, stick_and_stop)
    assert (powers[62], trips, simulation.truth()["mass_flow"] > 0.01) == (0, ["emergency_stop"], True)


def test_a_labjacks_watchdog_cuts_the_heat_and_leaves_the_air_when_the_pc_is_silent(tmp_path):
    def fall_silent(_, simulation):
        simulation.clock.sleep(11)
        truth.update(simulation.truth())

    truth = {}
    run(tmp_path, fall_silent)
    assert (truth["heater_power"], truth["mass_flow"]) == (0, pytest.approx(0.02, rel=0.1))

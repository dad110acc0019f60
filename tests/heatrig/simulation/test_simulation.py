# ruff: noqa: E501
import math
import threading

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from daq.control import Targets
from daq.errors import InputError
from daq.rig import load_rig, parse_rig
from heatrig import examples
from heatrig.simulation import FAULTS, Simulation, serve_rig
from heatrig.simulation.faults import Fault, parse_fault
from heatrig.simulation.steady import settled_point
from instruments.clock import RealClock, VirtualClock
from instruments.errors import InstrumentError
from instruments.readings import Status

SCANNER = """
name = "Test"
[instruments.scanner]
driver = "keysight-34970a"
resource = "COM3"
"""
VOLTS = 'instrument = "scanner", input = 101, sensor = "voltage"'
AT_THE_METER = 'pressure = "p", temperature = "T"'
ROTAMETER = f'rotameter = {{ {AT_THE_METER}, scale_pressure = "1 atm", scale_temperature = "70 degF" }}'


@pytest.fixture(scope="module")
def tube():
    return load_rig(examples.rig_path("tube"))


def running(rig, seed=0, **keywords):
    """The tube at 12 kW."""
    simulation = Simulation(rig, VirtualClock(), seed, **keywords)
    simulation.settle(flow=0.06, power=12_000)
    return simulation


def connected(simulation):
    drivers = simulation.drivers()
    for driver in drivers.values():
        driver.connect()
        driver.configure()
    return drivers


def test_real_drivers_heat_the_model_and_read_it(tube):
    simulation = Simulation(tube, VirtualClock())
    drivers = connected(simulation)
    assert simulation.truth()["heater_power"] == simulation.truth()["mass_flow"] == 0
    drivers["scanner"].write("air", 5.0)
    drivers["supply"].write("heater", 7.25)
    simulation.clock.sleep(120)
    truth = simulation.truth()
    assert truth["heater_power"] == pytest.approx(7.25**2 / 0.0140, rel=0.05)
    assert truth["mass_flow"] == pytest.approx(0.095 / 2, rel=0.1)
    assert drivers["analyzer"].read()["power"].value == pytest.approx(truth["heater_power"], rel=0.005)
    assert drivers["scanner"].read()["TW12"].value == pytest.approx(truth["hottest_wall"], abs=5)


def test_a_seed_gives_the_same_readings_and_another_gives_others(tube):
    readings = [[running(tube, seed).sense(name) for name in ("TW01", "power")] for seed in (1, 1, 2)]
    assert readings[0] == readings[1] != readings[2]


def test_typical_noise_and_offsets_have_their_stated_sizes(tube):
    simulation = running(tube)
    for name, size in (("TW07", 0.05), ("power", 12.0)):
        assert np.std([simulation.sense(name) for _ in range(1000)]) == pytest.approx(size, rel=0.1)
    cold = [Simulation(tube, VirtualClock(), seed) for seed in range(15)]
    offsets = [
        each.sense(n) - each.sensors.true_value(n)
        for each in cold
        for n in tube.with_role("wall_temperature")
    ]
    assert np.std(offsets) == pytest.approx(0.3, rel=0.15)


def test_how_often_it_is_read_hardly_changes_the_model(tube):
    def wall_after_a_minute(looks):
        simulation = Simulation(tube, VirtualClock())
        simulation.set_by_hand("air", 0.1)
        simulation.set_by_hand("heater", 0.3)
        for _ in range(looks):
            simulation.clock.sleep(60 / looks)
            simulation.sense("TW01")
        return simulation.truth()["mean_wall"] - 295

    assert wall_after_a_minute(1) == pytest.approx(wall_after_a_minute(900), rel=0.01)


def test_a_short_pulse_between_two_steps_is_not_lost(tube):
    simulation = Simulation(tube, VirtualClock(), errors="none")
    simulation.set_by_hand("heater", 1.0)
    simulation.clock.sleep(0.1)
    simulation.set_by_hand("heater", 0.0)
    simulation.clock.sleep(0.4)
    assert simulation.truth()["mean_wall"] - 295 == pytest.approx(15_000 * 0.1 / 105, rel=0.03)


def test_time_that_steps_back_does_not_move_the_model(tube):
    simulation = running(tube)
    ahead = {}
    simulation.clock.aside(lambda: ahead.update(simulation.truth()), simulation.clock.now() + 1.2)
    behind = simulation.truth()
    assert (behind["elapsed"], behind["mean_wall"]) == (ahead["elapsed"], ahead["mean_wall"])


def test_true_h_is_the_settled_one_and_disturbs_nothing(tube):
    simulation, model = Simulation(tube, VirtualClock()), Simulation(tube, VirtualClock())
    assert math.isnan(simulation.true_h())
    simulation.set_by_hand("air", 0.1)
    simulation.set_by_hand("heater", 0.3)
    simulation.clock.sleep(30)
    before = simulation.truth()
    model.settle(flow=before["mass_flow"], wall_temperature=before["mean_wall"])
    assert simulation.true_h() == pytest.approx(model.true_h(), rel=1e-3)
    assert simulation.truth() == before


def test_threads_may_share_a_simulation(tube):
    simulation, readings = Simulation(tube, RealClock()), []

    def work():
        for _ in range(100):
            simulation.set_by_hand("air", 0.5)
            readings.append((simulation.sense("TW01"), simulation.truth()["hottest_wall"]))

    threads = [threading.Thread(target=work) for _ in range(4)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert np.array(readings) == pytest.approx(np.full((400, 2), 295), abs=2)


def test_a_shut_back_pressure_valve_starves_the_air_valve(tube):
    simulation = Simulation(tube, VirtualClock())
    simulation.set_by_hand("air", 1.0)
    simulation.clock.sleep(30)
    assert simulation.truth()["mass_flow"] > 0.065
    simulation.set_by_hand("back_pressure", 1.0)
    simulation.clock.sleep(60)
    assert simulation.truth()["mass_flow"] < 0.035
    assert simulation.sensors.true_value("p_in") < simulation.sensors.true_value("p_meter")


@pytest.mark.parametrize(
    ("role", "keys", "signal"),
    [
        ("wall_temperature", f'{VOLTS}, thermocouple = {{ type = "K" }}', 4.096e-3),
        ("wall_temperature", f'{VOLTS}, thermocouple = {{ type = "K", cold_junction = "T" }}', 3.223e-3),
        ("wall_temperature", f'{VOLTS}, relative_to = "T", calibration = {{ input_unit = "mV", unit = "K", scale = 25 }}', 3.126e-3),
        ("wall_temperature", 'manual = true, unit = "degF", calibration = { offset = "1 K" }', 210.2),
        ("wall_temperature", 'manual = true, unit = "degC", calibration = { polynomial = [0, 0.9, 0.001] }', 100.0),
        ("wall_temperature", 'instrument = "scanner", input = 101, calibration = { unit = "degC", scale = 0.8 }', 398.15),
        ("meter_pressure", f'{VOLTS}, transmitter = {{ range = ["0 psig", "100 psig"], shunt = "250 ohm" }}', 2.7640),
        ("meter_pressure", f'{VOLTS}, transmitter = {{ signal = "0-10 V", range = ["0 bar", "10 bar"] }}', 4.053),
        ("meter_pressure", 'manual = true, unit = "kPa", reference = "gauge"', 303.975),
        ("heater_current", f'{VOLTS}, shunt = "0.01 ohm"', None),
        ("mass_flow", 'manual = true, unit = "SLPM", standard = { temperature = "0 degC" }', 464.3),
        ("mass_flow", f'manual = true, unit = "g/s", {ROTAMETER}', 5.006),
        ("mass_flow", f'manual = true, unit = "L/min", {ROTAMETER}', 250.4),
        ("mass_flow", f'manual = true, unit = "mm", calibration = {{ unit = "g/s", table = [[0, 0], [100, 4], [200, 9]] }}, {ROTAMETER}', 120.1),
        ("mass_flow", f'manual = true, unit = "Pa", pitot = {{ pipe_diameter = "20 mm", {AT_THE_METER} }}', 105.8),
        ("mass_flow", f'{VOLTS}, transmitter = {{ signal = "1-5 V", range = ["0 inH2O", "50 inH2O"] }}, orifice = {{ pipe_diameter = "50 mm", bore = "12.5 mm", {AT_THE_METER} }}', None),
    ],
)  # fmt: skip
def test_each_kind_of_sensor_gives_its_signal_and_is_converted_back(role, keys, signal):
    """The wall is at 100 C, and 10 g/s pass the meter at 4 atm and 295 K."""
    rig = parse_rig(
        f"""{SCANNER}
        [channels]
        tested = {{ role = "{role}", {keys} }}
        T = {{ manual = true, unit = "K" }}
        p = {{ manual = true, unit = "Pa" }}
        barometer = {{ role = "ambient_pressure", manual = true, unit = "Pa" }}
        [simulation]
        errors = "none"
        supply_pressure = "{4 / 0.99} atm"
        """,
        "test",
    )
    simulation = Simulation(rig, VirtualClock())
    point = settled_point(simulation, Targets(flow=0.01, wall_temperature=373.15), scans=1)
    assert point.readings["tested"] == pytest.approx(simulation.sensors.true_value("tested"), rel=2e-4)
    if signal:
        assert simulation.sense("tested") == pytest.approx(signal, rel=1e-3)


def test_a_rig_with_no_section_outputs_or_roles_still_reads_believably():
    rig = parse_rig(
        f"""{SCANNER}
        [channels]
        wall = {{ role = "wall_temperature", instrument = "scanner", input = 101 }}
        spare = {{ instrument = "scanner", input = 102 }}
        bath = {{ instrument = "scanner", input = 103 }}
        exhaust = {{ instrument = "scanner", input = 104 }}
        level = {{ instrument = "scanner", input = 121, sensor = "current", transmitter = {{ range = ["0 m", "2 m"] }} }}
        [simulation.channels]
        bath = "0 degC"
        exhaust = "outlet_temperature"
        """,
        "test",
    )
    simulation = Simulation(rig, VirtualClock())
    scanner = connected(simulation)["scanner"]
    simulation.clock.sleep(3600)
    read = {name: reading.value for name, reading in scanner.read().items()}
    assert [read[name] for name in ("wall", "spare", "bath")] == pytest.approx([375, 295, 273.15], abs=2)
    assert 297 < read["exhaust"] < read["wall"]
    assert read["level"] == pytest.approx(0.012, rel=1e-3)


def test_a_driver_with_no_emulator_has_a_stand_in_but_cannot_be_served():
    text = SCANNER.replace("keysight-34970a", "ni-daqmx").replace("COM3", "cDAQ1Mod1")
    rig = parse_rig(
        text + '[channels]\nT = { role = "inlet_temperature", instrument = "scanner", input = 0 }', "test"
    )
    simulation = Simulation(rig, VirtualClock())
    scanner = connected(simulation)["scanner"]
    assert (scanner.read()["T"].value, scanner.unit("T")) == (pytest.approx(295, abs=2), "K")
    assert simulation.clock.now() > 0.1
    with pytest.raises(InputError, match="'ni-daqmx' has no emulator"), serve_rig(simulation):
        pass


@pytest.mark.parametrize("name", examples.NAMES)
def test_with_its_outputs_taken_away_a_rig_runs_warm_by_itself(name):
    text = examples.rig_path(name).read_text(encoding="utf-8")
    simulation = Simulation(parse_rig(text[: text.index("[outputs.")], "test"), VirtualClock())
    simulation.clock.sleep(3 * 3600)
    assert simulation.truth()["mean_wall"] == pytest.approx(
        320 if simulation.rig.fluid.is_liquid else 375, abs=7
    )
    assert all(math.isfinite(simulation.sense(channel)) for channel in simulation.sensors.units)


def test_pickup_follows_the_heaters_voltage_on_wall_thermocouples_only(tube):
    simulation = running(parse_rig(f'{tube.text}\n[simulation]\nerrors = "none"\npickup = "2 K"', "test"))

    def errors(names):
        return np.array([simulation.sense(name) - simulation.sensors.true_value(name) for name in names])

    walls = tube.with_role("wall_temperature")
    simulation.set_by_hand("heater", 1.0)
    full = errors(walls)
    assert 1 < np.sqrt(np.mean(full**2)) < 3
    assert errors(["T_out"]) == pytest.approx(0)
    simulation.set_by_hand("heater", 0.5)
    assert errors(walls) == pytest.approx(full / 2)


def test_a_scheduled_loss_of_air_comes_on_time_though_nobody_looks(tube):
    simulation = running(tube)
    before = simulation.truth()["mean_wall"]
    simulation.inject("loss-of-air@100")
    simulation.clock.sleep(102)
    truth = simulation.truth()
    assert truth["mass_flow"] < 1e-5
    # The air takes about 0.2 s to die away.
    assert truth["mean_wall"] - before == pytest.approx(1.8 * 85, rel=0.1)
    simulation.inject("repair")
    simulation.clock.sleep(120)
    assert simulation.truth()["mean_wall"] == pytest.approx(before, abs=10)
    assert simulation.truth()["peak_wall"] >= truth["hottest_wall"]


def test_a_stuck_valve_and_a_stuck_heater_ignore_their_outputs_until_repaired(tube):
    simulation = running(tube)
    for fault, output in (("stuck-valve", "air"), ("heater stuck on", "heater")):
        simulation.inject(fault)
        simulation.set_by_hand(output, 0.0)
    simulation.clock.sleep(20)
    truth = simulation.truth()
    assert (truth["mass_flow"], truth["heater_power"]) == pytest.approx((0.06, 12_000), rel=0.06)
    simulation.inject("repair")
    simulation.clock.sleep(20)
    assert simulation.truth()["mass_flow"] < 1e-6
    assert simulation.truth()["heater_power"] == 0


def test_instrument_faults_reach_the_drivers(tube):
    simulation = running(tube)
    drivers = connected(simulation)
    simulation.inject("open-thermocouple:TW05")
    simulation.inject("open-loop flow_high")
    readings = drivers["scanner"].read()
    assert [name for name, reading in readings.items() if reading.status != Status.GOOD] == ["TW05"]
    assert readings["flow_high"].value == pytest.approx(0, abs=1e-5)
    simulation.inject("dropped-link:analyzer:30@60")
    assert drivers["analyzer"].read()["power"].status == Status.GOOD
    simulation.clock.sleep(60)
    with pytest.raises(InstrumentError):
        drivers["analyzer"].read()


def test_a_supplys_watchdog_expires_with_no_traffic():
    simulation = Simulation(load_rig(examples.rig_path("square-duct")), VirtualClock())
    supply = connected(simulation)["supply"]
    assert supply.arm_watchdog(5)
    supply.write("heater", 1.0)
    simulation.clock.sleep(4)
    assert simulation.truth()["heater_power"] > 50
    simulation.clock.sleep(2)
    assert simulation.truth()["heater_power"] == 0


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("los-of-air", "did you mean 'loss-of-air'"),
        ("loss-of-air@soon", "number of seconds"),
        ("loss-of-air@-1", "number of seconds"),
        ("loss-of-air:scanner", "takes no target"),
        ("loss-of-air:over=5", "takes no option"),
        ("thermocouples-fall-off contact=1.5", "from 0 to 1"),
        ("thermocouples-fall-off:during=5", "it takes contact, over and every"),
        ("open-thermocouple:TW5", "did you mean 'TW05'"),
        ("dropped-link:scaner", "did you mean 'scanner'"),
    ],
)
def test_a_wrong_fault_is_refused_with_the_reason(tube, fault, message):
    with pytest.raises(InputError, match=message):
        Simulation(tube, VirtualClock()).inject(fault)


def test_a_fault_is_read_in_all_its_parts():
    assert parse_fault(" Dropped_link: my scanner :2,5 @ 60 s") == Fault(
        "dropped-link", "my scanner", 2.5, 60
    )
    assert parse_fault("loose-thermocouple:TW01:contact=0,5 over=200s:every=30@60") == Fault(
        "loose-thermocouple", "TW01", at=60, contact=0.5, over=200, every=30
    )


@given(st.sampled_from(["", *FAULTS]), st.text(" :@-.,0123456789aenisf\n", max_size=12))
def test_any_text_is_a_fault_or_a_clear_error(name, rest):
    try:
        fault = parse_fault(name + rest)
    except InputError:
        return
    assert fault.name == name
    assert all(0 <= seconds < math.inf for seconds in fault[2:] if seconds is not None)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ('pikup = "1 K"', "simulation.pikup: unknown key; did you mean 'pickup'"),
        ('pickup = "1 kg"', "simulation.pickup"),
        ('channels = { TW1 = "300 K" }', "there is no such channel"),
        ('channels = { TW01 = "hot" }', "should be a role or a value"),
        ('faults = ["fire@5"]', "simulation.faults: there is no fault 'fire'"),
    ],
)
def test_a_wrong_simulation_table_is_refused_by_key(tube, table, message):
    with pytest.raises(InputError, match=message):
        Simulation(parse_rig(f"{tube.text}\n[simulation]\n{table}", "test"), VirtualClock())

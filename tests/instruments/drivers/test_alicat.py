import pytest
from pytest import approx

from instruments.errors import Refused, Timeout, WrongInstrument
from instruments.readings import Status
from instruments.registry import DriverSpec
from tests.instruments.bench import Bench, on_one_bus

FRAME = "A +014.70 +021.00 +600.00 +600.00 +000.00    Air"


@pytest.mark.parametrize(
    ("settings", "switches", "density"),
    [
        ({}, {}, 1.184),
        ({}, {"flow_unit": "NLPM"}, 1.293),
        ({}, {"standard_temperature": 273.15}, 1.293),
        ({}, {"firmware": "8v17"}, 1.184),
        ({}, {"firmware": "8v17", "flow_unit": "NLPM"}, 1.293),
        ({"standard_temperature": 273.15}, {"firmware": "10v04"}, 1.293),
    ],
)
def test_standard_conditions_decide_the_mass(settings, switches, density):
    bench = Bench("alicat", settings, **switches).answer("A", FRAME).ready()
    assert bench.read()["flow"] == approx(0.01 * density, rel=6e-4)


@pytest.mark.parametrize(
    "unit", ["SLPM", "SLPH", "SCCM", "Sm3/h", "SCFM", "SCFH", "NCCM", "Nm3/h", "g/s", "kg/h"]
)
@pytest.mark.parametrize("firmware", ["10v20", "7v09"])
def test_the_device_is_asked_for_its_unit(unit, firmware):
    bench = Bench("alicat", flow_unit=unit, firmware=firmware).ready()
    assert bench.read() == approx(bench.terminals.signals, rel=4e-4)


def test_a_device_that_does_not_tell_its_unit_needs_the_rig_file_to():
    def mute(settings):
        bench = Bench("alicat", settings, inputs={"flow": {}}, unknown_command_reply=None)
        answer = bench.emulator._answer
        bench.emulator._answer = lambda body: answer(body) if body == "VE" else None
        return bench

    with pytest.raises(Refused, match="Give `flow_unit`"):
        mute({}).ready()
    assert mute({"flow_unit": "SCFM"}).ready().read() == approx({"flow": 0.0125}, rel=4e-4)


@pytest.mark.parametrize(
    ("settings", "switches"),
    [
        ({"flow_unit": "SLPM"}, {"flow_unit": "NLPM"}),
        ({"standard_temperature": 273.15}, {"standard_temperature": 298.15}),
    ],
)
def test_a_rig_file_that_disagrees_with_the_device_is_refused(settings, switches):
    with pytest.raises(WrongInstrument, match=next(iter(settings))):
        Bench("alicat", settings, **switches).ready()


@pytest.mark.parametrize(
    ("words", "status"), [("P2O LCK", Status.GOOD), ("HLD MOV", Status.OVERLOAD), ("ADC LCK", Status.FAULT)]
)
def test_status_words(words, status):
    assert Bench("alicat").answer("A", f"{FRAME} {words}").ready().driver.read()["flow"].status is status


@pytest.mark.parametrize("firmware", ["10v20", "5v12"])
def test_a_set_point_that_is_silently_ignored_is_reported(firmware):
    with pytest.raises(Refused, match="source is serial, not analog"):
        Bench("alicat", analog_set_point=True, firmware=firmware).ready().driver.write("out", 0.02)


@pytest.mark.parametrize("firmware", ["10v20", "8v30"])
def test_a_ramp_is_not_taken_for_a_refusal(firmware):
    bench = Bench("alicat", ramp_seconds=30, has_totalizer=True, firmware=firmware).ready()
    bench.driver.write("out", 0.02)
    assert bench.driver.read_back("out") == approx(0.02, rel=1e-4)


def test_a_held_valve_is_reported():
    bench = Bench("alicat").ready()
    bench.say("AHC\r")
    with pytest.raises(Refused, match="valve held"):
        bench.driver.write("out", 0.02)


@pytest.mark.parametrize("has_totalizer", [False, True])
def test_a_meter_is_not_taken_for_a_controller(has_totalizer):
    with pytest.raises(WrongInstrument, match="a meter, not a controller"):
        Bench("alicat", is_meter=True, has_totalizer=has_totalizer).ready()


def test_a_gas_of_unknown_density_is_refused():
    with pytest.raises(Refused, match="gas 'SF6'"):
        Bench("alicat").answer("A", FRAME.replace("Air", "SF6")).ready()


def test_a_stream_is_stopped():
    bench = Bench("alicat")
    assert not bench.say("A@=@\r").startswith("A")
    assert bench.ready().read() == approx(bench.terminals.signals, rel=1e-4)


def test_a_neighbours_late_frame_is_passed_over():
    specs = {
        name: DriverSpec("alicat", {"resource": "COM1", "address": name}, {name: {}}, {}) for name in "AB"
    }
    drivers, emulators, _ = on_one_bus(specs, {"A": 0.01, "B": 0.02})
    emulators["A"].inject("late-reply", seconds=2.3)
    with pytest.raises(Timeout):
        drivers["A"].read()
    assert [drivers["B"].read()["B"].value for _ in range(20)] == approx([0.02] * 20, rel=2e-4)


@pytest.mark.parametrize("firmware", ["10v20", "8v30", "7v09", "5v12"])
def test_a_unit_in_pressure_control_is_never_sent_a_flow(firmware):
    bench = Bench("alicat", firmware=firmware, controls_pressure=True)
    with pytest.raises(Refused, match="Set it to control mass flow"):
        bench.ready().driver.write("out", 0.001)
    assert bench.terminals.history == []


@pytest.mark.parametrize("firmware", ["10v20", "8v30"])
def test_a_change_to_pressure_control_during_a_run_is_noticed_first(firmware):
    bench = Bench("alicat", firmware=firmware).ready()
    bench.emulator.controls_pressure = True
    with pytest.raises(Refused, match="Set it to control mass flow"):
        bench.driver.write("out", 0.002)
    assert bench.terminals.history == []


@pytest.mark.parametrize(
    "columns",
    [
        ("mass", "set point", "temperature", "pressure", "volume", "gas"),
        ("gas", "pressure", "temperature", "valve", "total", "volume", "mass"),
    ],
)
def test_columns_are_found_by_their_names(columns):
    bench = Bench("alicat", columns=columns).ready()
    bench.driver.write("out", 0.02)
    assert bench.read() == approx(bench.terminals.signals, rel=1e-4)
    assert bench.driver.read_back("out") == approx(0.02, rel=1e-4)


def test_a_column_that_was_left_out_of_the_frame_is_named():
    with pytest.raises(Refused, match="no temperature column"):
        Bench("alicat", columns=("pressure", "mass", "set point", "gas")).ready()


@pytest.mark.parametrize(("unit", "decimals"), [("kg/s", 6), ("g/s", 1)])
def test_a_set_point_is_sent_in_full_and_checked_to_the_displays_decimals(unit, decimals):
    bench = Bench("alicat", flow_unit=unit, decimals=decimals, firmware="8v30").ready()
    bench.driver.write("out", 0.001234)
    assert bench.terminals.history == [approx(0.001234)]

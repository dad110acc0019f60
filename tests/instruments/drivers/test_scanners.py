import pytest
from pytest import approx

from instruments.errors import BadReply, Refused, SetupError, WrongInstrument
from instruments.readings import Status
from tests.instruments.bench import Bench

SCANNERS = ["keysight-34970a", "keysight-34972a", "keysight-daq970a", "keithley-2700", "keithley-daq6510"]
TWO_THERMOCOUPLES = {"a": {"input": 101}, "b": {"input": 102}}


def test_the_bytes_that_set_up_a_34970a():
    bench = Bench(
        "keysight-34972a", inputs=TWO_THERMOCOUPLES | {"loop": {"input": 121, "sensor": "current"}}
    ).ready()
    assert [line for line in bench.link.sent.decode().splitlines() if line != "SYST:ERR?"] == [
        "*IDN?",
        "ABOR",
        "SYST:CTYP? 100",
        "SYST:CTYP? 300",
        "CONF:TEMP TC,K,(@101:102)",
        "UNIT:TEMP C,(@101:102)",
        "TEMP:TRAN:TC:RJUN:TYPE INT,(@101:102)",
        "TEMP:TRAN:TC:CHEC ON,(@101:102)",
        "TEMP:NPLC 1,(@101:102)",
        "CONF:CURR:DC 0.1,(@121)",
        "CURR:DC:NPLC 1,(@121)",
        "ROUT:SCAN (@101:102,121)",
        "FORM:READ:CHAN ON",
        "TRIG:SOUR IMM",
        "TRIG:COUN 1",
        "ROUT:SCAN?",
    ]


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("name", SCANNERS)
def test_an_open_thermocouple_is_marked_and_its_neighbours_are_not(name, sign):
    bench = Bench(name, open_reads=sign * 9.9e37).ready()
    bench.emulator.inject("open thermocouple", "hot")
    assert bench.driver.read()["hot"].status is Status.OPEN
    assert set(bench.read()) == {"cold", "shunt", "loop"}
    bench.emulator.repair()
    assert bench.read()["hot"] == approx(1034.25)


@pytest.mark.parametrize("name", SCANNERS)
def test_one_channel_alone(name):
    assert Bench(name, inputs={"hot": {"input": 207, "sensor": "N"}}, outputs={}).ready().read() == approx(
        {"hot": 1034.25}
    )


@pytest.mark.parametrize("name", SCANNERS)
def test_a_voltage_over_its_range_is_an_overload(name):
    bench = Bench(
        name, inputs={"v": {"input": 101, "sensor": "voltage", "input_range": 1}}, signals={"v": 1.3}
    )
    assert bench.ready().driver.read()["v"].status is Status.OVERLOAD


@pytest.mark.parametrize("name", ["keysight-34970a", "keithley-daq6510"])
def test_the_tubes_eighteen_channels_fit_its_scan(name):
    inputs = {f"t{n}": {"input": 100 + n} for n in range(1, 18)} | {"i": {"input": 121, "sensor": "current"}}
    bench = Bench(name, inputs=inputs, signals=dict.fromkeys(inputs, 300.0), line_frequency=50).ready()
    start = bench.clock.now()
    bench.read()
    assert bench.clock.now() - start == approx(bench.driver.read_seconds(), rel=0.05)
    assert bench.driver.read_seconds() < 1.4


@pytest.mark.parametrize(
    "reply",
    [
        "+2.61950000E+01,101",
        "+2.61950000E+01,102,+2.71950000E+01,101",
        "+2.61950000E+01,101,+2.71950000E+01,10",
        "+2.1950000E+01,101,+2.71950000E+01,102",
        "2.61950000E+01,101,+2.71950000E+01,102",
        "+261950000E+01,101,+2.71950000E+01,102",
        "+2.61950000E+0,101,+2.71950000E+01,102",
        "+7.91510000E+01 F,101,+8.09510000E+01 F,102",
    ],
)
@pytest.mark.parametrize("name", ["keysight-34970a", "keithley-2700"])
def test_a_sweep_that_is_not_quite_right_is_refused(name, reply):
    with pytest.raises(BadReply):
        Bench(name, inputs=TWO_THERMOCOUPLES).answer("READ?", reply).ready().read()


@pytest.mark.parametrize(
    ("name", "switches", "error", "message"),
    [
        ("keysight-34970a", {"cards": {1: "901"}}, WrongInstrument, r"slot 2 has no card \(out\)"),
        (
            "keysight-34970a",
            {"cards": {1: "907", 2: "901"}},
            WrongInstrument,
            "not a multi.*no analog outputs",
        ),
        ("keysight-34970a", {"cards": {1: "902", 2: "907"}}, WrongInstrument, r"current needs.*\(loop\)"),
        ("keysight-34970a", {"has_meter": False}, Refused, "DMM is missing"),
        ("keithley-2700", {"slots": [2]}, WrongInstrument, "slot 1 has no card"),
        ("keithley-2700", {"uses_front_inputs": True}, Refused, "INPUTS button"),
        ("keithley-daq6510", {"slots": []}, Refused, "the card is fitted"),
        ("keithley-daq6510", {"language": "TSP"}, WrongInstrument, "Choose SCPI"),
    ],
)
def test_what_is_wrong_with_the_instrument_is_named(name, switches, error, message):
    with pytest.raises(error, match=message):
        Bench(name, **switches).ready()


def test_a_channel_that_is_silently_left_out_of_the_scan_is_noticed():
    with pytest.raises(Refused, match=r"left \(@102\) out"):
        Bench("keysight-34970a", inputs=TWO_THERMOCOUPLES).answer("ROUT:SCAN?", "#16(@101)").ready()


@pytest.mark.parametrize("ending", ["\r", "\n", "\r\n", "\n\r", "\x13\x11\r"])
def test_a_2700_may_end_its_replies_in_any_way(ending):
    bench = Bench("keithley-2700", serial_reply_end=ending).ready()
    assert bench.read() == approx(bench.terminals.signals)


def test_a_scanner_that_knows_no_break_byte_still_connects():
    bench = Bench("keysight-34970a")
    bench.emulator.break_byte = ""
    assert bench.ready().read() == approx(bench.terminals.signals)


def test_a_daq6510_that_cannot_number_its_readings_is_read_in_order():
    bench = Bench("keithley-daq6510", buffer_elements=("READing",)).ready()
    assert [bench.read(), bench.read()] == [approx(bench.terminals.signals)] * 2


def test_sweeps_after_a_sound_one_are_held_to_the_same_checks():
    bench = Bench("keysight-34972a", inputs=TWO_THERMOCOUPLES, signals={"a": 300.0, "b": 300.0}).ready()

    def after_a_sound_sweep(reply):
        bench.answer("READ?", "+2.00000000E+01,101,+3.00000000E+01,102").read()
        return bench.answer("READ?", reply).driver.read()

    cold = after_a_sound_sweep("-1.50000000E+02,101,+5.00000000E-01,102")
    assert [cold["a"].value, cold["b"].value] == approx([123.15, 273.65])
    assert after_a_sound_sweep("+2.00000000E+01,101,-9.90000000E+37,102")["b"].status is Status.OPEN
    with pytest.raises(BadReply, match="channel 102"):
        after_a_sound_sweep("+2.00000000E+01,101,+3.00000000E+01,103")


@pytest.mark.parametrize("slots", [("1", "2", "3"), ("100", "200", "300")])
def test_a_daq970a_is_asked_for_its_cards_in_either_numbering(slots):
    bench = Bench("keysight-daq970a", slot_names=slots).ready()
    assert bench.read() == approx(bench.terminals.signals)


def test_a_daq6510_on_its_front_terminals_is_refused():
    with pytest.raises(Refused, match="TERMINALS"):
        Bench("keithley-daq6510", uses_front_inputs=True).ready()


RESISTORS = {
    "rtd": {"input": 101, "sensor": "pt100"},
    "two_wire": {"input": 102, "sensor": "pt1000", "wires": 2},
    "bead": {"input": 103, "sensor": "thermistor", "r25": 1e4, "beta": 3950},
    "hot": {"input": 104},
}


@pytest.mark.parametrize("name", ["keysight-34970a", "keysight-daq970a", "keithley-2700", "keithley-daq6510"])
def test_resistance_thermometers_beside_a_thermocouple(name):
    signals = {"rtd": 250.0, "two_wire": 400.0, "bead": 310.0, "hot": 900.0}
    bench = Bench(name, inputs=RESISTORS, signals=signals, lead_ohms=0.4).ready()
    # Four wires leave the leads out. With two, 0.4 ohm is a tenth of a kelvin on a Pt1000.
    expected = signals | {"two_wire": 400.106}
    assert [bench.read(), bench.read()] == [approx(expected, abs=0.002)] * 2
    bench.emulator.inject("open-thermocouple", "rtd")
    assert bench.driver.read()["rtd"].status is Status.OPEN


@pytest.mark.parametrize("name", ["keysight-34970a", "keithley-2700"])
def test_the_sense_leads_of_a_four_wire_sensor_take_up_a_second_input(name):
    with pytest.raises((SetupError, WrongInstrument), match="sense leads"):
        Bench(name, inputs=RESISTORS | {"hot": {"input": 111}}).ready()

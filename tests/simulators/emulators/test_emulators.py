"""The emulators with no driver: they answer, and refuse, as the manuals say the instruments do."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from simulators.emulators import NoEmulator, build_emulator
from tests.instruments.bench import ON_A_WIRE, SOCKET, Bench

THERMOCOUPLES = "CONF:TEMP TC,K,(@102)\nTEMP:TRAN:TC:RJUN:TYPE INT,(@102)\n"
FUNCTIONS = "*RST\nFUNC 'TEMP',(@102)\nTEMP:TC:RJUN:RSEL INT,(@102)\n"

DIALOGUES = {
    "keysight-34972a": [
        ("conf:volt:dc 10,(@105,103,103);:route:scan?", "#210(@103,105)\n"),
        ("ROUT:SCAN (@103:101)\nROUT:SCAN?", "#214(@101,102,103)\n"),
        ("ROUT:SCAN?", "#13(@)\n"),
        ("SYST:CTYP? 200", "Agilent Technologies,0,0,0\n"),
        (THERMOCOUPLES + "FORM:READ:CHAN ON\nREAD?", "+7.61100000E+02,102\n"),
        (THERMOCOUPLES + "FORM:READ:CHAN ON\nCONF:VOLT:DC (@105)\nREAD?", "-3.75000000E-02\n"),
        ("CONF:TEMP TC,K,(@102)\nREAD?", "+7.37100000E+02\n"),
        ("CONF:CURR:DC 0.01,(@121)\nINIT\nR? 1", "#215+1.20000000E-02\n"),
        ("CONF:CURR:DC 0.1,(@101)\nSYST:ERR?", '+308,"Channel not able to perform requested operation"\n'),
        ("CONF:VOLT:DC (@201)\nSYST:ERR?", '+111,"Channel list: slot number out of range"\n'),
        ("READ?\nSYST:ERR?", '+113,"Channel list: empty scan list"\n'),
        ("FETC?\nSYST:ERR?", '-230,"Data stale"\n'),
        ("BOGUS?", ""),
        ("CONFI:VOLT (@105)\n*RST\nSYST:ERR?", '-113,"Undefined header"\n'),
        ("BOGUS\n*CLS\nSYST:ERR?", '+0,"No error"\n'),
        ("SOUR:VOLT 2.5004,(@304,305)\nSOUR:VOLT? (@304,305)", "+2.50000000E+00,+2.50000000E+00\n"),
        ("SOUR:VOLT 2.5,(@305)\n*RST\nSOUR:VOLT? (@305)", "+0.00000000E+00\n"),
        ("SOUR:VOLT 12.1,(@305)\nSYST:ERR?", '-222,"Data out of range"\n'),
    ],
    "keithley-2700": [
        ("READ?\nSYST:ERR?", '-213,"Init ignored"\n'),
        ("ROUT:SCAN (@101)\nSYST:ERR?", '-221,"Settings conflict"\n'),
        ("FUNC TEMP,(@101)\nSYST:ERR?", '-151,"Invalid string data"\n'),
        ("FORM:ELEM READ\nFORM:ELEM?", "READ,,,,,\n"),
        (
            FUNCTIONS + "FORM:ELEM CHAN,READ\nROUT:SCAN (@105,102)\nSAMP:COUN 2\nROUT:SCAN:LSEL INT\nREAD?",
            "-3.75000000E-02,105,+7.61100000E+02,102\n",
        ),
    ],
    "keithley-daq6510": [
        ("TEMP:TC:ODET ON\nSYST:ERR?", '-113,"Undefined header"\n'),
        (FUNCTIONS + "ROUT:SCAN:CRE (@102)\nINIT\nINIT\nTRAC:ACT?", "2\n"),
        (
            FUNCTIONS + 'ROUT:SCAN:CRE (@102)\nINIT\nTRAC:DATA? 1,1,"defbuffer1",CHAN,READ',
            "102,7.611000E+02\n",
        ),
    ],
    "yokogawa-wt310": [
        ("SYST:ERR?\n:STAT:ERR?", '113,"Undefined header"\r\n'),
        (":NUM:NORM:NUM 3;VAL?", "12.000E+00,3.3333E+00,40.000E+00\r\n"),
        (":NUM:NORM:VAL? 12", "NAN\r\n"),
    ],
    "gwinstek-gpm8213": [(":INP:MODE RMS\n:STAT:ERR?", '224,"Illegal parameter value"\r\n')],
    "keysight-n6700": [
        ("VOLT 5\nSYST:ERR?", '-109,"Missing parameter"\n'),
        ("SOURCE:VOLT 5, (@1)\nVOLT 5000,(@1)\nVOLT? (@1)", "+5.000000E+00\n"),
    ],
    "delta-sm15k": [
        ("SOUR:VOLT 5\nSYSTem:ERRor?", "-113,Undefined header\n"),
        ("SYSTem:COMmunicate:WATchdog?", "-1\n"),
        ("SYSTem:COMmunicate:WATchdog SET,500\nSYSTem:COMmunicate:WATchdog SET?", "500\n"),
    ],
    "tdk-genesys": [("IDN?\r", ""), ("ADR 7\r", ""), ("ADR 06\r", "OK\r")],
    "alicat": [("b\r", ""), ("aXYZ\r", "?\r"), ("adcu 5\r", "A 7 SLPM\r")],
    "mensor-cpt6100": [("#2?\r", ""), ("#1XYZ?\r", ""), ("#*?\r", "1 +215.5000\r\n")],
    "omega-px409": [("P\r", "31.25000 PSI A\r\n>")],
}


@pytest.mark.parametrize(
    ("name", "said", "answer"), [(name, *pair) for name, pairs in DIALOGUES.items() for pair in pairs]
)
def test_dialogues(name, said, answer):
    assert Bench(name, {"resource": SOCKET}).say(said + "\n") == answer


@pytest.mark.parametrize(
    ("command", "answer"),
    [
        ("PV 50", "E01"),
        ("XYZ", "C01"),
        ("PV", "C02"),
        ("PV x", "C03"),
        ("OUT?$00", "C04$A7"),
        ("PC 99", "C05"),
    ],
)
def test_genesys_refusals(command, answer):
    bench = Bench("tdk-genesys", rated_volts=40, rated_amperes=38)
    bench.say("ADR 6\r")
    assert bench.say(command + "\r") == answer + "\r"


def test_modbus_frames():
    bench, request = Bench("modbus"), bytes.fromhex("01 03 00 00 00 08 44 0C").decode("latin-1")
    assert bench.say(request).encode("latin-1").hex(" ") == "01 83 02 c0 f1"
    assert bench.say(request[:-1] + "x") == ""


def test_the_error_queue_overflows():
    bench = Bench("keysight-34970a")
    bench.say("BOGUS\n" * 12)
    assert [bench.say("SYST:ERR?\n")[:4] for _ in range(11)] == ["-113"] * 9 + ["-350", '+0,"']


def test_each_channel_is_sampled_at_its_moment_in_the_sweep():
    bench = Bench("keysight-34972a").ready()
    start = bench.clock.now()
    bench.read()
    moments = [bench.terminals.sensed_at[name] - start for name in ("cold", "hot", "shunt", "loop")]
    assert moments == approx([0.065, 0.131, 0.184, 0.237], abs=0.001)


def test_an_unchecked_open_thermocouple_looks_plausible():
    bench = Bench("keysight-34972a")
    bench.emulator.inject("open-thermocouple", "hot")
    assert 15 < float(bench.say(THERMOCOUPLES + "READ?\n")) < 40


def test_an_analyzer_repeats_itself_between_updates():
    bench = Bench("yokogawa-wt310", {"resource": SOCKET})
    first = bench.say(":NUM:NORM:VAL? 1\n")
    bench.terminals.signals["volts"] = 13.0
    assert bench.say(":NUM:NORM:VAL? 1\n") == first
    bench.clock.sleep(0.25)
    assert bench.say(":NUM:NORM:VAL? 1\n") == "13.000E+00\r\n"


def test_clearing_a_keysights_protection_restarts_a_careless_drivers_heater():
    bench = Bench("keysight-n7900")
    bench.say("VOLT 12;:OUTP ON;:OUTP:PROT:WDOG:DEL 2;:OUTP:PROT:WDOG ON\n", wait=3)
    assert bench.say("OUTP?;:STAT:QUES:COND?\n") == "1;+2048\n"
    bench.say("OUTP:PROT:CLE\n", wait=0)
    assert bench.terminals.history == [12, 0, 12]


def test_a_dropped_link_leaves_the_heater_on_and_a_power_cut_does_not():
    bench = Bench("scpi-supply")
    bench.say("VOLT 12;:OUTP ON\n")
    bench.emulator.inject("dropped-link")
    assert bench.terminals.history == [12]
    bench.emulator.inject("power-cycle")
    assert bench.terminals.history == [12, 0]


def test_mistakes_of_the_caller_are_named():
    bench = Bench("scpi-supply")
    with pytest.raises(ValueError, match="choose from"):
        bench.emulator.inject("gremlins")
    with pytest.raises(ValueError, match="thermocouple"):
        bench.emulator.inject("open-thermocouple")
    with pytest.raises(TypeError, match="no switch"):
        Bench("scpi-supply", colour="red")
    with pytest.raises(NoEmulator):
        build_emulator("ni-daqmx", {}, {}, {}, bench.terminals, bench.clock)


@given(st.sampled_from(ON_A_WIRE), st.data())
def test_no_damaged_command_brings_an_emulator_down(name, data):
    sent = Bench(name).ready().link.sent or b"r\n"
    at = data.draw(st.integers(0, len(sent) - 1))
    bench = Bench(name, {"resource": SOCKET} if name == "modbus" else {})
    bench.say((sent[:at] + data.draw(st.binary(max_size=6)) + sent[at + 1 :]).decode("latin-1"))
    bench.emulator.inject("power-cycle", seconds=0)
    bench.link.close()
    assert bench.ready().read() == approx(bench.terminals.signals, rel=1e-4)

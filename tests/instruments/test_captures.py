"""Replies that real instruments gave, or that their manuals print, put to the drivers byte for byte.

They come from Keysight's, Keithley's, Yokogawa's and TDK-Lambda's manuals, from users' published logs, and
for Alicat from the fixtures of alicatlib and the issue reports of numat/alicat.
"""

import pytest
from pytest import approx

from instruments.errors import BadReply, Refused
from instruments.readings import Status
from tests.instruments.bench import PSI, SOCKET, Bench

AIR, NITROGEN = 1.184, 1.1452


def volts_on(*numbers):
    return {f"v{number}": {"input": number, "sensor": "voltage"} for number in numbers}


@pytest.mark.parametrize(
    ("name", "reply"),
    [
        ("keysight-34970a", "HEWLETT-PACKARD,34970A,0,13-2-2"),
        ("keysight-34970a", "HEWLETT-PACKARD,34970A,0,3-1-2\r"),
        ("keysight-34972a", "Agilent Technologies,34972A,MY00000000,1.16-1.12-02-02\n"),
        ("keysight-daq970a", "Keysight Technologies,DAQ970A,MY00000000,A.02.04-00.16-11.29-00.02-02-01"),
        ("keithley-2700", "KEITHLEY INSTRUMENTS INC.,MODEL 2700,0000000,B09  /A02  \n"),
        ("keithley-daq6510", "KEITHLEY INSTRUMENTS,MODEL DAQ6510,00000000,1.0.04b\n"),
        ("keithley-daq6510", "KEITHLEY INSTRUMENTS,MODEL DAQ6510,00000000,1.7.12b\n"),
        ("yokogawa-wt310", "YOKOGAWA,WT310,X000000000,F1.03"),
        ("yokogawa-wt310", "YOKOGAWA,WT310E,000000000A,F1.01"),
        ("gwinstek-gpm8213", "GWInstek,GPM-8213,GES000000,V1.05\r\n"),
    ],
)
def test_identities(name, reply):
    assert Bench(name).answer("*IDN?", reply).driver.connect().split() == reply.split()


@pytest.mark.parametrize(
    ("slot", "reply", "card"),
    [
        (1, "HEWLETT-PACKARD,34901A,0,2.3", "34901A"),
        (3, "Keysight Technologies,34907A,0,1.0", "34907A"),
        (2, "Keysight Technologies,0,0,0", None),
    ],
)
def test_keysight_cards(slot, reply, card):
    assert Bench("keysight-34972a").answer(f"SYST:CTYP? {slot}00", reply).driver.card(slot) == card


@pytest.mark.parametrize(
    ("inputs", "reply", "meaning"),
    [
        (volts_on(108, 103), "+4.27150000E-03,+1.32130000E-03", {"v103": 0.0042715, "v108": 0.0013213}),
        ({"t": {"input": 304}}, "+3.65640000E+01", {"t": 309.714}),
        (volts_on(108), "+1.84280000E-05 VDC,2004,11,21,14,54,33.104,108,0", {"v108": 1.8428e-5}),
        # A 34980A's reply, with its four-digit channel 1003 written as these models write it.
        ({"t": {"input": 103}}, "2.61950000E+01 C,000000000.017,103,2", {"t": 299.345}),
    ],
)
def test_keysight_sweeps(inputs, reply, meaning):
    assert Bench("keysight-34970a", inputs=inputs).answer("READ?", reply).ready().read() == approx(meaning)


@pytest.mark.parametrize(("reply", "channels"), [("#214(@101,102,103)", [101, 102, 103]), ("#13(@)", [])])
def test_keysight_scan_lists(reply, channels):
    assert Bench("keysight-34970a").answer("ROUT:SCAN?", reply).driver.scan_list() == channels


def test_keysight_errors():
    bench = Bench("keysight-34970a").ready()
    queue = iter(['-113,"Undefined header"', '-350,"Error queue overflow"', '+0,"No error"'])
    bench.emulator.next_error = lambda: next(queue)
    assert bench.driver.errors() == [(-113, "Undefined header"), (-350, "Error queue overflow")]


def test_keysight_output():
    bench = Bench("keysight-34970a").answer("SOUR:VOLT? (@204)", "+2.50000000E+00")
    assert bench.driver.read_back("out") == 2.5


@pytest.mark.parametrize(
    ("sensor", "field", "meaning"),
    [
        ("voltage", "+1.23456789E-03VDC", 0.00123456789),
        ("voltage", "-1.80353454E-05VDC", -1.80353454e-05),
        ("K", "+2.25772018E+01_C", 295.7272018),
        ("K", "+2.25772018E+01\xb0C", 295.7272018),
    ],
)
def test_keithley_values(sensor, field, meaning):
    bench = Bench("keithley-2700", inputs={"it": {"input": 101, "sensor": sensor}})
    assert bench.answer("READ?", f"{field}, 101").ready().read() == {"it": approx(meaning, rel=1e-12)}


@pytest.mark.parametrize(
    "reply",
    [
        "+1.23456789E-03VDC, +11.664SECS, +236RDNG, 000, 0000LIMITS",
        "-1.80353454E-05VDC,+1210.666SECS,+09884RDNG#\n",
    ],
)
def test_a_keithley_reading_of_no_card_channel_is_not_taken_for_ours(reply):
    with pytest.raises(BadReply, match="restarted"):
        Bench("keithley-2700", inputs=volts_on(101)).answer("READ?", reply).ready().read()


def test_gpm_values():
    reply = "127.58E+00,240.02E-03,17.688E+00,30.622E+00,59.993E+00,0.5776E+00,24.997E+00,NAN\r\n"
    bench = Bench("gwinstek-gpm8213", {"current_ratio": 1}).answer(":NUM:NORM:VAL?", reply)
    assert bench.ready().read() == {"volts": 127.58, "amps": 0.24002, "watts": 17.688}


def test_yokogawa_fields():
    bench = Bench("yokogawa-wt210").answer(":MEAS:NORM:VAL?", "104.75E+00,9.9E+37,9.91E+37")
    volts, amps, watts = (bench.ready().driver.read()[name] for name in ("volts", "amps", "watts"))
    assert (volts.value, amps.status, watts.status) == (104.75, Status.OVERLOAD, Status.MISSING)


def test_genesys_acknowledgement_and_refusal():
    bench = Bench("tdk-genesys").answer("RMT REM", "OK\r").answer("PV 12", "E01")
    with pytest.raises(Refused, match="E01, the voltage is over"):
        bench.ready().driver.write("out", 12)
    assert bench.say("\r") == "OK\r"


@pytest.mark.parametrize(
    ("frame", "psia", "celsius", "flow", "set_point"),
    [
        ("A +014.62 +021.89 +000.00 +000.00 +078.95     N2", 14.62, 21.89, 0.0, 78.95),
        ("A +14.633 +022.97 -00.034 -00.034    Air", 14.633, 22.97, -0.034, None),
        ("A +014.52 +021.50 +0000.1 +0000.2 0116.3      N2", 14.52, 21.5, 0.2, 116.3),
        ("B +014.62 +022.95 +000.00 +000.00 +000.00     N2", 14.62, 22.95, 0.0, 0.0),
        ("B +014.74 +024.46 +0000.2 -0000.1 0000.0      N2", 14.74, 24.46, -0.1, 0.0),
        ("A +059.30 +024.48 +000.12 +000.50 000.50      N2", 59.3, 24.48, 0.5, 0.5),
    ],
)
def test_alicat_frames(frame, psia, celsius, flow, set_point):
    settings, outputs = {"address": frame[0], "resource": SOCKET}, {} if set_point is None else None
    bench = Bench("alicat", settings, outputs=outputs, flow_unit="SCCM", firmware="5v12")
    sccm = (AIR if frame.endswith("Air") else NITROGEN) * 1e-6 / 60
    readings = bench.answer(frame[0], frame).ready().read()
    assert readings == approx({"p": psia * PSI, "t": celsius + 273.15, "flow": flow * sccm}, rel=1e-4)
    if set_point is not None:
        assert bench.driver.read_back("out") == approx(set_point * sccm, rel=1e-4)


@pytest.mark.parametrize(
    "reply", ["A   10v20.0-R24 Jan  9 2025,15:04:07", "B   8v17.0-R23 Nov 27 2019,15:28:45"]
)
def test_alicat_firmware(reply):
    identity = Bench("alicat", {"address": reply[0]}).answer(f"{reply[0]}VE", reply).driver.connect()
    assert identity.endswith(reply.split()[1])


def test_alicat_unit_and_requested_set_point():
    bench = Bench("alicat").answer("ADCU 5", "A 12 SCCM").answer("ALS", "A +078.95 +078.88 12 SCCM")
    assert bench.ready().driver.read_back("out") == approx(78.88e-6 / 60 * AIR, rel=1e-4)


# The answers to ??D* of an MCR-775SLPM-D (6v21) and an MC-500SCCM-D (5v12), without most status rows.
TABLE_6V = """A D00 ID_ NAME______________________ TYPE_______ WIDTH NOTES___________________
A D01 700 Unit ID                    string          1
A D02 002 Abs Press                  s decimal     7/2 010 02 PSIA
A D03 003 Flow Temp                  s decimal     7/2 002 02 `C
A D04 004 Volu Flow                  s decimal     7/1 007 02 LPM
A D05 005 Mass Flow                  s decimal     7/1 007 02 SLPM
A D06 037 Mass Flow Setpt            decimal       6/1 007 02 SLPM
A D07 703 Gas                        string          7
A D08 701 *Error                     string          3 ADC
A D09 702 *Status                    string          3 OPL
"""
TABLE_5V = """A  D00 NAME_______ TYPE_____ MinVal_  MaxVal_  UNITS__
A  D01 Unit ID     char         A         Z         na
A  D02 Pressure    signed    +000.00  +160.00     PSIA
A  D03 Temperature signed    -010.00  +050.00        C
A  D04 Volumetric  signed    +0000.0  +0500.0      CCM
A  D05 Mass        signed    +0000.0  +0500.0     SCCM
A  D06 SetPoint    signed    +0000.0  +0500.0     SCCM
A  D07 Gas         string        Air       D2       na
A  D08 Error       string         na      ADC       na
A  D09 Status      string         na      LCK       na
"""


@pytest.mark.parametrize(("table", "firmware", "litres"), [(TABLE_6V, "6v21", 1), (TABLE_5V, "5v12", 1e-3)])
def test_alicat_column_tables(table, firmware, litres):
    bench = Bench("alicat", firmware=firmware).answer("A??D*", table.replace("\n", "\r"))
    bench.answer("A", "A +014.52 +021.50 +0000.1 +0000.2 0116.3      N2").ready()
    kilograms = NITROGEN * litres * 1e-3 / 60
    assert bench.read() == approx({"p": 14.52 * PSI, "t": 294.65, "flow": 0.2 * kilograms}, rel=1e-4)
    assert bench.driver.read_back("out") == approx(116.3 * kilograms, rel=1e-4)

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from daq.conversion.converter import Converter
from daq.errors import FileProblems
from daq.records import CALIBRATED, Calibration, Column, Status
from tests.daq.wiring import PSI, convert, rig_of

THERMOCOUPLE = 'instrument = "scanner", input = 101, sensor = "K"'
VOLTS = 'instrument = "scanner", input = 102, sensor = "voltage"'
LOOP = 'instrument = "scanner", input = 121, sensor = "current"'
BAROMETER = 'baro = { role = "ambient_pressure", manual = true, unit = "hPa" }'
ROOM = 'room = { role = "ambient_temperature", manual = true, unit = "degC" }'


def one(keys, signal, *others, **more):
    return convert(rig_of(f"a = {{ {keys} }}", *others), a=signal, **more)["a"]


@pytest.mark.parametrize(
    ("keys", "signal", "value"),
    [
        ('unit = "degF"', 212, 373.15),
        ('unit = "lb/hr"', 3600, 0.45359237),
        ('unit = "inH2O", role = "pressure_drop"', 10, 2490.9),
        ('unit = "counts"', 17, 17),
        (f'{THERMOCOUPLE}, unit = "degF"', 300, 300),
    ],
)
def test_a_reading_comes_out_in_si(keys, signal, value):
    assert one(keys, signal) == approx(value, rel=1e-4)


@pytest.mark.parametrize(
    ("calibration", "kelvins", "celsius"),
    [
        ('unit = "degC", scale = 1.01', 373.15, 101),
        ('unit = "degC", scale = 1.01, offset = -0.5', 373.15, 100.5),
        ('offset = "0.9 degF"', 373.15, 100.5),
        ('unit = "degF", offset = 9', 373.15, 105),
        ('unit = "degC", polynomial = [1, 2, 0.01]', 283.15, 22),
        ('unit = "degC", table = [[0, 0.2], [100, 100.5], [400, 401.1]]', 523.15, 250.8),
        ('unit = "degC", table = [[0.1, 0.2], [100.3, 100.5]]', 0.1 + 273.15, 0.2),
        ('unit = "degC", table = [[0.1, 0.2], [100.3, 100.5]]', 100.3 + 273.15, 100.5),
    ],
)
def test_a_certificate_corrects_in_its_own_unit(calibration, kelvins, celsius):
    assert one(f"{THERMOCOUPLE}, calibration = {{ {calibration} }}", kelvins) == approx(celsius + 273.15)


@pytest.mark.parametrize("kelvins", [273.0, 373.3])
def test_a_table_is_not_extended(kelvins):
    keys = f'{THERMOCOUPLE}, unit = "degC", calibration = {{ table = [[0, 0], [100, 101]] }}'
    assert one(keys, kelvins) is Status.OUT_OF_RANGE


@pytest.mark.parametrize("where", ['unit = "mV", calibration = {', 'calibration = { input_unit = "mV",'])
def test_a_polynomial_in_millivolts_is_given_millivolts(where):
    assert one(f'{VOLTS}, {where} unit = "kPa", polynomial = [1, 2] }}', 0.010) == approx(21e3)


@pytest.mark.parametrize("keys", ['unit = "degC", range = [0, 100]', 'range = ["32 degF", "212 degF"]'])
def test_a_range_is_in_the_files_unit_and_not_the_instruments(keys):
    seen = [one(f"{THERMOCOUPLE}, {keys}", kelvins) for kelvins in (273.0, 274.0, 373.0, 374.0)]
    assert seen == [Status.OUT_OF_RANGE, 274, 373, Status.OUT_OF_RANGE]


def test_a_manual_channels_range_is_on_what_is_typed():
    keys = 'manual = true, unit = "mV", range = [0, 10], thermocouple = { type = "K" }'
    assert one(keys, 4.096) == approx(373.15, abs=0.02)
    assert one(keys, 11) is Status.OUT_OF_RANGE


def test_a_temperature_below_absolute_zero_is_no_reading():
    assert one('instrument = "module", register = 0, unit = "degC"', -999) is Status.OUT_OF_RANGE


# NIST Monograph 175: millivolts against an ice bath, at 25 C and at the stated temperature.
@pytest.mark.parametrize(
    ("letter", "at_25", "celsius", "millivolts"),
    [
        ("K", 1.000, -100, -3.554),
        ("K", 1.000, 100, 4.096),
        ("K", 1.000, 1000, 41.276),
        ("J", 1.277, 500, 27.393),
        ("T", 0.992, 300, 14.862),
    ],
)
def test_a_thermocouple_meets_the_nist_tables(letter, at_25, celsius, millivolts):
    in_ice = f'{VOLTS}, thermocouple = {{ type = "{letter}" }}'
    in_room = f'{VOLTS}, thermocouple = {{ type = "{letter}", cold_junction = "room" }}'
    # Half a microvolt of rounding, at 30 microvolts a kelvin or more.
    assert one(in_ice, millivolts / 1000) == approx(celsius + 273.15, abs=0.017)
    assert one(in_room, (millivolts - at_25) / 1000, ROOM, room=25) == approx(celsius + 273.15, abs=0.034)


def test_a_thermocouple_beyond_its_table_or_without_its_cold_junction_has_no_value():
    keys = f'{VOLTS}, thermocouple = {{ type = "T", cold_junction = "room" }}'
    assert one(keys, 0.030, ROOM, room=25) is Status.OUT_OF_RANGE
    assert one(keys, 0.001, ROOM, room=Status.STALE) is Status.MISSING
    assert one(keys, Status.OVERLOAD, ROOM, room=25) is Status.OVERLOAD


def test_a_difference_in_fahrenheit_is_added_to_its_reference_as_a_difference():
    keys = 'manual = true, unit = "degF", relative_to = "room", range = ["0 K", "60 K"]'
    assert one(keys, 90, ROOM, room=20) == approx(343.15)
    assert one(keys, 110, ROOM, room=20) is Status.OUT_OF_RANGE


# NAMUR NE 43
@pytest.mark.parametrize(
    ("milliamps", "pascals"),
    [
        (0, Status.OPEN),
        (-12, Status.OPEN),
        (3.6, Status.FAULT),
        (3.7, Status.OUT_OF_RANGE),
        (3.8, -20),
        (4, 0),
        (12, 800),
        (20.5, 1650),
        (20.7, Status.OUT_OF_RANGE),
        (21, Status.FAULT),
    ],
)
@pytest.mark.parametrize(
    ("wiring", "more", "per_milliamp"),
    [
        (LOOP, "", 1e-3),
        (VOLTS, ', shunt = "250 ohm"', 0.25),
        (VOLTS, ', signal = "1-5 V"', 0.25),
        ('instrument = "module", register = 0, unit = "mA"', "", 1),
    ],
)
def test_a_loop_gives_a_value_or_its_fault(wiring, more, per_milliamp, milliamps, pascals):
    keys = f'role = "pressure_drop", {wiring}, transmitter = {{ range = ["0 kPa", "1.6 kPa"]{more} }}'
    value = one(keys, milliamps * per_milliamp)
    assert value is pascals if isinstance(pascals, Status) else value == approx(pascals, abs=1e-9)


@pytest.mark.parametrize("signal", ["-10 to 10 V", "-10..10 V", "-10...+10 V", "-10000–10000 mV"])
def test_a_signal_through_zero_shows_only_that_it_is_out_of_range(signal):
    keys = f'{VOLTS}, transmitter = {{ signal = "{signal}", range = ["-50 degC", "150 degC"] }}'
    assert [one(keys, volts) for volts in (0, 11.5)] == [approx(323.15), Status.OUT_OF_RANGE]


def test_a_transmitters_range_of_belief_is_in_what_it_measures():
    keys = 'instrument = "module", register = 0, unit = "mA", transmitter = { range = ["0 W", "160 W"] }'
    for ends in ("[0, 100]", '["0 kW", "0.1 kW"]'):
        seen = [one(f"{keys}, range = {ends}", milliamps) for milliamps in (12, 16)]
        assert seen == [approx(80), Status.OUT_OF_RANGE]


@pytest.mark.parametrize(
    ("keys", "unit", "signal"),
    [
        ('manual = true, unit = "psig"', None, 10),
        ('manual = true, unit = "psi", reference = "gauge", range = ["0 psig", "1 bar(g)"]', None, 10),
        (f'{LOOP}, transmitter = {{ range = ["0 psig", "20 psig"] }}', None, 0.012),
        ('instrument = "mensor", reference = "gauge"', None, 10 * PSI),
        ('instrument = "mensor", unit = "psig", range = [0, 11]', None, 10 * PSI),
        ('instrument = "mensor", unit = "psig", calibration = { offset = 1 }', None, 9 * PSI),
        ('instrument = "omega"', "psig", 10),
        ('instrument = "omega", reference = "gauge"', "psid", 10),
        ('instrument = "omega", unit = "psig"', "psid", 10),
    ],
)
def test_a_gauge_pressure_has_the_barometer_added(keys, unit, signal):
    rig = rig_of(f'a = {{ role = "inlet_pressure", {keys} }}', BAROMETER)
    assert convert(rig, {"a": unit}, a=signal, baro=990)["a"] == approx(10 * PSI + 99e3)
    assert convert(rig, {"a": unit}, a=signal, baro=Status.STALE)["a"] is Status.MISSING


@pytest.mark.parametrize(
    ("role", "unit"),
    [("inlet_pressure", "psia"), ("pressure_drop", "psid"), ("pressure_drop", "psig")],
)
def test_absolute_pressures_and_differences_have_nothing_added(role, unit):
    rig = rig_of(f'a = {{ role = "{role}", instrument = "omega" }}', BAROMETER)
    assert convert(rig, {"a": unit}, a=10, baro=990)["a"] == approx(10 * PSI)


@pytest.mark.parametrize(
    ("keys", "unit", "says"),
    [
        (
            'role = "inlet_pressure"',
            "psid",
            'a difference; if it is against the room, add reference = "gauge"',
        ),
        ('role = "pressure_drop"', "psia", "absolute pressure, and a difference is needed"),
        ('role = "inlet_pressure", reference = "gauge"', "psia", "marked gauge"),
        ('role = "inlet_pressure", unit = "psig"', "psia", "its instrument reads absolute"),
        ('role = "inlet_pressure", reference = "absolute"', "psig", "marked absolute"),
    ],
)
def test_a_transducer_of_the_wrong_kind_is_refused(keys, unit, says):
    rig = rig_of(f'a = {{ instrument = "omega", {keys} }}', BAROMETER)
    with pytest.raises(FileProblems, match=says):
        convert(rig, {"a": unit}, a=10, baro=990)


def test_a_transducer_that_turns_out_to_be_gauge_needs_a_barometer():
    with pytest.raises(FileProblems, match="no channel is the ambient_pressure"):
        convert(rig_of('a = { role = "inlet_pressure", instrument = "omega" }'), {"a": "psig"}, a=10)


def test_dc_power_from_a_divider_and_a_shunt():
    rig = rig_of(
        'power = { role = "heater_power", formula = "volts * amps", range = ["0 W", "5 kW"] }',
        f"volts = {{ {VOLTS}, calibration = {{ scale = 10 }} }}",
        'amps = { instrument = "scanner", input = 103, sensor = "voltage", shunt = "0.1 mohm" }',
    )
    assert convert(rig, volts=1.2, amps=0.025) == approx({"power": 3000, "volts": 12, "amps": 250})
    assert convert(rig, volts=1.2, amps=0.05)["power"] is Status.OUT_OF_RANGE
    assert convert(rig, volts=1.2, amps=Status.OVERLOAD)["power"] is Status.MISSING


def test_formulas_go_in_the_order_of_their_needs_and_never_give_infinity():
    rig = rig_of('c = { formula = "1 / b" }', 'b = { formula = "a - 300" }', f"a = {{ {THERMOCOUPLE} }}")
    assert convert(rig, a=304)["c"] == 0.25
    assert convert(rig, a=300)["c"] is Status.MISSING


def test_stored_offsets_and_pickup_are_taken_off():
    rig = rig_of(f"a = {{ {THERMOCOUPLE} }}", 'power = { role = "heater_power", unit = "W" }')
    stored = [
        Calibration("thermocouple_offsets", "", 0, {"offsets": {"a": 0.4}}),
        Calibration("pickup", "", 0, {"per_root_watt": {"a": 0.01, "gone": 1}}),
    ]
    assert convert(rig, calibrations=stored, a=400, power=900)["a"] == approx(399.3)


def test_a_value_that_has_been_converted_is_not_converted_again():
    rig = rig_of(
        'a = { role = "inlet_pressure", unit = "psig", calibration = { scale = 2 } }',
        f'b = {{ role = "pressure_drop", {LOOP}, transmitter = {{ range = ["0 Pa", "500 Pa"] }} }}',
        BAROMETER,
    )
    converter = Converter(rig, [Column("a", "kPa", CALIBRATED), Column("b", "Pa"), Column("baro", "hPa")])
    assert converter.convert(np.array([[150.0, 20, 1000]]))[0][0] == approx([150e3, 20, 1e5])


@pytest.mark.parametrize(("unit", "kilopascals"), [("bar(g)", 300), ("bar", 300), ("bara", 200)])
def test_a_gauge_transmitter_that_another_logger_has_scaled_is_still_gauge(unit, kilopascals):
    keys = f'role = "inlet_pressure", {LOOP}, transmitter = {{ range = ["0 psig", "50 psig"] }}'
    converter = Converter(rig_of(f"a = {{ {keys} }}", BAROMETER), [Column("a", unit), Column("baro", "hPa")])
    assert converter.convert(np.array([[2.0, 1000]]))[0][0, 0] == approx(kilopascals * 1e3)


EVERY_KIND = (
    f'a = {{ role = "inlet_pressure", {LOOP}, transmitter = {{ range = ["0 psig", "20 psig"] }} }}',
    f'b = {{ {VOLTS}, thermocouple = {{ type = "B", cold_junction = "room" }} }}',
    'c = { unit = "Pa", orifice = { pressure = "a", temperature = "room", '
    'pipe_diameter = "2 in", bore = "1 in" } }',
    'd = { formula = "log(c) / b" }',
    BAROMETER,
    ROOM,
)


@given(
    st.lists(st.tuples(*[st.floats() | st.floats(0, 0.02) | st.floats(0, 1000)] * 5), min_size=1, max_size=4)
)
def test_any_scans_give_finite_values_or_statuses_and_the_same_alone_as_together(rows):
    units = {"a": "A", "b": "V", "c": "Pa", "baro": "hPa", "room": "degC"}
    converter = Converter(rig_of(*EVERY_KIND), [Column(*each) for each in units.items()])
    values, statuses = converter.convert(np.array(rows))
    assert (np.isfinite(values) == (statuses == 0)).all()
    alone, its_statuses = converter.convert(np.array(rows[-1:]))
    np.testing.assert_allclose(alone[0], values[-1], rtol=1e-12)
    assert (its_statuses[0] == statuses[-1]).all()

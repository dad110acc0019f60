import copy
import datetime
import re
import tomllib

import pytest
import tomlrt
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from daq.errors import InputError
from daq.rig import parse_rig
from heatrig import examples
from tests.daq.wiring import faults_of, rig_of, rig_text

THERMOCOUPLE = 'instrument = "scanner", input = 101'
VOLTS = 'instrument = "scanner", input = 101, sensor = "voltage"'
WALL = 'wall = { role = "wall_temperature", instrument = "scanner", input = 120 }'
HEATER = (
    '[outputs.heat]\nrole = "heater"\ninstrument = "supply"\nrange = ["0 V", "9 V"]\nmax_power = "1 kW"\n'
)
LIMIT = '[limits.wall]\nof = "wall_temperature"\ntrip_above = "500 degC"\n'
LOOP = 'transmitter = { range = ["0 degC", "100 degC"] }'
SCALE = 'pressure = "p", temperature = "wall", scale_pressure = "1 bar", scale_temperature = "20 degC"'


@pytest.mark.parametrize(
    ("keys", "says"),
    [
        ('rol = "mass_flow"', "a.rol: unknown key; did you mean 'role'?"),
        ('role = "wall_temp"', "a.role: unknown role 'wall_temp'; did you mean 'wall_temperature'?"),
        ('instrument = "scaner", input = 101', "no instrument 'scaner'; did you mean 'scanner'?"),
        ('instrument = "scanner", inptu = 101', "a.inptu: unknown key; did you mean 'input'?"),
        ('instrument = "scanner"', "a.input: this key is needed"),
        ('input = 101, sensor = "K"', "a.instrument: this key is needed"),
        (f'{THERMOCOUPLE}, uncertanty = "1 K"', "did you mean 'uncertainty'?"),
        (f'{THERMOCOUPLE}, sensor = "k"', "a.sensor: 'k' is not allowed; did you mean 'K'?"),
        (f"{THERMOCOUPLE}, x = 12", "a.x: 12 needs a unit"),
        (f'{THERMOCOUPLE}, x = "12 kg"', "a.x: 'kg' is not a unit of length"),
        (
            f'{THERMOCOUPLE}, uncertainty = "1 psi"',
            "a.uncertainty: 'psi' is not a unit of temperature difference",
        ),
        (f'{THERMOCOUPLE}, uncertainty = "-1 K"', "cannot be negative"),
        (f"{THERMOCOUPLE}, uncertainty = 0.5", "a.uncertainty: should be a text, in quotes"),
        (
            f'{THERMOCOUPLE}, role = "inlet_temperature", unit = "psi"',
            "a.unit: 'psi' is not a unit of temperature",
        ),
        (f'{THERMOCOUPLE}, role = "mass_flow"', "check its role and its wiring keys"),
        (f'{VOLTS}, role = "mass_flow"', "add a transmitter"),
        (f"{THERMOCOUPLE}, {LOOP}", 'a scanner needs sensor = "current"'),
        (f"{VOLTS}, {LOOP}", 'like shunt = "250 ohm"'),
        (f'instrument = "module", register = 0, {LOOP}', 'give the channel a unit such as "mA"'),
        (
            'instrument = "module", register = 0, role = "inlet_temperature"',
            "a.unit: a temperature needs a unit",
        ),
        (f'{VOLTS}, transmitter = {{ signal = "0-10 V", range = ["0 W", "1 W"], shunt = "1 ohm" }}', "in mA"),
        ('transmitter = { signal = "20-4 mA", range = ["0 W", "1 W"] }', "a.transmitter.signal"),
        (
            'transmitter = { rnage = ["0 W", "1 W"] }',
            "a.transmitter.rnage: unknown key; did you mean 'range'?",
        ),
        (f'role = "pressure_drop", {LOOP}', "a.transmitter.range: 'degC' is not a unit of pressure"),
        (f"{THERMOCOUPLE}, range = [0, 500]", "a.range: give each end its unit"),
        ('unit = "K", range = [500, 0]', "the least reading goes first"),
        (
            f"{THERMOCOUPLE}, calibration = {{ table = [[0, 0], [100, 101]] }}",
            "say what unit its numbers are in",
        ),
        (f"{THERMOCOUPLE}, calibration = {{ scale = 1.01 }}", "say what unit its numbers are in"),
        (f'{VOLTS}, thermocouple = {{ type = "K" }}, calibration = {{ offset = 1 }}', "say what unit"),
        (f'{THERMOCOUPLE}, calibration = {{ offset = "1 kg" }}', "a.calibration.offset: 'kg' is not a unit"),
        ('unit = "K", calibration = { table = [[1, 0], [0, 1]] }', "must rise"),
        ('unit = "K", calibration = { scale = 2, polynomial = [0, 1] }', "only one of"),
        ('calibration = { due = "28.3.2031" }', "should be a date, like 2031-03-28"),
        ("calibration = { date = 2031-01-01, due = 2030-01-01 }", "due before its date"),
        (f'{VOLTS}, thermocouple = {{ type = "K", cold_junction = "wal" }}', "did you mean 'wall'?"),
        (f'{VOLTS}, thermocouple = {{ type = "K", cold_junction = "p" }}', "needs p to be a temperature"),
        (f'{VOLTS}, thermocouple = {{ type = "K" }}, relative_to = "wall"', "cannot go together"),
        (f'{THERMOCOUPLE}, relative_to = "wall"', "has added a cold junction already"),
        ('role = "inlet_pressure", unit = "psig"', "needs a barometer"),
        ('role = "ambient_pressure", unit = "psig"', "needs a barometer"),
        ('role = "pressure_drop", reference = "gauge"', "a difference is neither"),
        ('role = "pressure_drop", unit = "psia"', "a difference is needed"),
        ('role = "inlet_pressure", unit = "kPa", range = ["0 psig", "9 psig"]', "the channel reads absolute"),
        ('formula = "p", reference = "gauge"', "cannot be gauge"),
        ('formula = "wal + 1"', "no channel 'wal'; did you mean 'wall'?"),
        ('formula = "a + 1"', "depends on itself: a → a"),
        ('formula = "p", calibration = { scale = 2 }', "formula and calibration cannot go together"),
        (f'{THERMOCOUPLE}, manual = true, unit = "K"', "instrument and manual cannot go together"),
        ("manual = true", "needs the unit"),
        (f'role = "air_speed", unit = "m/s", rotameter = {{ {SCALE} }}', "it gives a mass flow"),
        (f'unit = "g/s", rotameter = {{ {SCALE}, full_scale = "9 K" }}', "a.rotameter.full_scale"),
        ('bank = ["float"]', "float needs a rotameter table, with its full_scale"),
    ],
)
def test_one_slip_in_a_channel_gets_one_message(keys, says):
    others = WALL, 'p = { unit = "kPa" }', f'float = {{ unit = "g/s", rotameter = {{ {SCALE} }} }}'
    (fault,) = faults_of(rig_text(f"a = {{ {keys} }}", *others, rest=HEATER + LIMIT))
    assert fault.startswith("channels.a")
    assert says in fault


@pytest.mark.parametrize(
    ("right", "wrong", "says"),
    [
        ("[channels]", "[chanels]", "chanels: unknown key; did you mean 'channels'?"),
        ('"keysight-34970a"', '"agilent-34970a"', "Did you mean 'keysight-34970a'?"),
        ('resource = "COM1"', 'resorce = "COM1"', "instruments.scanner.resorce: unknown key; did you mean"),
        ('"COM1"', '"192.0.2.1"', "instruments.scanner.resource: '192.0.2.1' is not a port"),
        ('"COM2"', '"COM1"', "instruments.module: it is on the same resource as scanner"),
        ("input = 120", "input = 120, rol = 1", "did you mean 'role'?"),
        ('{ role = "wall', '{ rol = "wall', "did you mean 'role'?"),
        ('"supply"\n', '"omega"\n', "outputs.heat.instrument: omega has no outputs"),
        ('"0 V", "9 V"', '"0 A", "9 A"', "outputs.heat.range: this output is set by voltage"),
        ('"0 V", "9 V"', '"9 V", "0 V"', "a heater's range must rise"),
        ('"supply"\nrange = ["0 V", "9', '"scanner"\noutput = 204\nrange = ["0 V", "24', "from -12 to 12 V"),
        (
            '"supply"\nrange = ["0 V", "9 V"]',
            '"module"\nregister = 0\nspan = [0, 20]\nrange = ["4 mA", "20 mA"]',
            "from 0.004 to 0.02 A, but the output from 0 to 20 A",
        ),
        ('max_power = "1 kW"', "", "needs max_power"),
        ("max_power", "max_pwer", "did you mean 'max_power'?"),
        ('"500 degC"', '"500 psi"', "limits.wall.trip_above: 'psi' is not a unit of temperature"),
        ("trip_above", "trip_abov", "did you mean 'trip_above'?"),
        ('of = "wall_temperature"', 'of = "wall_temp"', "did you mean 'wall_temperature'?"),
        ("trip_above", 'warn_above = "600 degC"\ntrip_above', "its levels must rise"),
        ("trip_above", "least_sensors = 2\ntrip_above", "there are only 1"),
        ("[outputs.heat]", '[groups]\nnames = "T{}"\n[outputs.heat]', "double brackets: [[groups]]"),
    ],
)
def test_one_slip_elsewhere_gets_one_message(right, wrong, says):
    text = rig_text(WALL, rest=HEATER + LIMIT)
    assert text.count(right) == 1
    (fault,) = faults_of(text.replace(right, wrong))
    assert says in fault


@pytest.mark.parametrize(
    "limit",
    [
        "",
        LIMIT.replace("trip_above", "warn_above"),
        LIMIT.replace("trip_above", "trip_below"),
        LIMIT.replace('"500 degC"', '"5 K/s"\nrate = true'),
        LIMIT.replace("wall_temperature", "room"),
    ],
)
def test_a_heater_is_refused_unless_a_limit_trips_on_what_it_heats(limit):
    room = f'room = {{ role = "ambient_temperature", {THERMOCOUPLE} }}'
    (fault,) = faults_of(rig_text(WALL, room, rest=HEATER + limit))
    assert "a rig with a heater needs a temperature limit" in fault


def test_faults_of_every_kind_are_told_together():
    text = rig_text(
        WALL,
        'a = { rol = "mass_flow" }',
        'b = { formula = "a + c" }',
        'd = { unit = "K", uncertainty = "1 V" }',
        'e = { instrument = "scanner", input = 120 }',
        rest=HEATER + LIMIT.replace("degC", "m") + '[scan]\ninterval = "1"\n[section]\nkind = "duck"\n',
    )
    places = {fault.partition(":")[0] for fault in faults_of(text.replace("COM4", "COM3"))}
    assert places == {
        "scan.interval",
        "section.kind",
        "instruments.scanner",
        "instruments.omega",
        "channels.a.rol",
        "channels.b",
        "channels.d.uncertainty",
        "limits.wall.trip_above",
    }


def test_a_flood_of_faults_is_cut_short():
    faults = faults_of(rig_text(*(f"c{number} = {{ x = 1 }}" for number in range(50))))
    assert (len(faults), faults[-1]) == (31, "and 20 more")


def test_limits_are_in_si_and_lower_ones_wait_for_heat():
    more = '[limits.rise]\nof = "wall"\nrate = true\ntrip_above = "108 degF/min"\n'
    more += '[limits.air]\nof = "air"\ntrip_below = "1 g/s"\n'
    wall, rise, air = rig_of(WALL, 'air = { role = "mass_flow" }', rest=LIMIT + more).limits.values()
    assert (wall.trip_above, rise.trip_above, air.trip_below) == approx((773.15, 1, 0.001))
    assert (wall.while_heating, air.while_heating) == (False, True)


@pytest.mark.parametrize(
    ("written", "errors"),
    [
        ("0.9 degF", (0.5, 0)),
        ("± 0,5 °C", (0.5, 0)),
        ("+/-0.5 K", (0.5, 0)),
        ("0.5K+0.2%", (0.5, 0.002)),
        ("1e+0 K + 1 %", (1, 0.01)),
    ],
)
def test_an_uncertainty_is_a_difference_and_a_share(written, errors):
    assert rig_of(f'a = {{ {THERMOCOUPLE}, uncertainty = "{written}" }}').channels["a"].errors == approx(
        errors
    )


def test_a_certificate_is_overdue_from_the_day_after():
    certificate = 'calibration = { certificate = "C-7", date = 2029-03-28, due = 2030-03-28 }'
    rig = rig_of(f"a = {{ {certificate} }}", f"b = {{ {certificate} }}", "c = {}")
    assert rig.overdue(datetime.date(2030, 3, 28)) == []
    assert rig.overdue(datetime.date(2030, 3, 29)) == ["calibration overdue since 2030-03-28: a, b (C-7)"]


def group(*lines):
    return rig_text(rest="[[groups]]\n" + "\n".join(lines))


def test_a_group_is_its_channels_written_out():
    lines = (
        'names = "T{:02}b"',
        'instrument = "scanner"',
        'inputs = "101:102, 205"',
        'x = ["1 m", "2 m", "3 m"]',
    )
    pairs = enumerate((101, 102, 205), 1)
    written = [f'T0{n}b = {{ instrument = "scanner", input = {i}, x = "{n} m" }}' for n, i in pairs]
    assert parse_rig(group(*lines)).channels == rig_of(*written).channels


def test_a_group_of_registers():
    rig = parse_rig(group('names = ["a", "b"]', 'instrument = "module"', "register = [4, 6]"))
    assert [each.wire_address for each in rig.instruments["module"].spec.inputs.values()] == [4, 6]


@pytest.mark.parametrize(
    ("lines", "says"),
    [
        (['names = "T{}"', 'inputs = "101:103"', 'x = ["1 m"]'], "1 of x, 3 of input"),
        (['name = "T{}"', 'inputs = "101:103"'], "did you mean 'names'?"),
        (['names = "T{}"', 'input = "101:103"'], "did you mean 'inputs'?"),
        (['names = "T{0.__class__}"', 'inputs = "101:103"'], "give names"),
        (['names = ["a", "a"]', 'inputs = "101:102"'], "appears twice"),
        (['names = "T{}"', 'inputs = "103:101"'], "a span"),
        (['names = "T{}"', 'inputs = "1:999999"'], "at most 1000"),
        (['names = "T{}"', "inputs = []"], "from 1 to 1000"),
        (['names = "T{}"', 'inputs = "101:109"', 'uncertainty = "1 V"'], "uncertainty: 'V' is not a unit"),
        (['names = "T{}"', 'inputs = "101:109"', 'senser = "K"'], "did you mean 'sensor'?"),
    ],
)
def test_a_slip_in_a_group_is_told_once(lines, says):
    (fault,) = faults_of(group('instrument = "scanner"', *lines))
    assert fault.startswith("groups[1]")
    assert says in fault


WHOLE = tomllib.loads(
    rig_text(
        WALL,
        f'a = {{ {VOLTS}, thermocouple = {{ type = "K", cold_junction = "b" }}, range = ["0 K", "1 kK"] }}',
        'p = { role = "ambient_pressure", instrument = "mensor", unit = "kPa", calibration = { scale = 2 } }',
        f'b = {{ instrument = "module", register = 0, unit = "mA", {LOOP}, uncertainty = "1 K" }}',
        f'c = {{ manual = true, unit = "g/s", range = [0, 9], rotameter = {{ {SCALE} }} }}',
        'd = { bank = ["c"] }',
        'e = { formula = "a - b" }',
        rest=HEATER + LIMIT + '[[groups]]\nnames = "T{}"\ninstrument = "scanner"\ninputs = "105:106"\n',
    )
)


def places_in(table, path=()):
    for key, value in table.items() if isinstance(table, dict) else enumerate(table):
        yield (*path, key)
        if isinstance(value, dict | list):
            yield from places_in(value, (*path, key))


WORDS = st.sampled_from(["", "K", "psig", "0 V", "1e999 K", "wall", "a", "scanner", "omega", "mass_flow"])
SCALARS = WORDS | st.text(max_size=8) | st.booleans() | st.integers(-1, 400) | st.floats()
VALUES = st.none() | SCALARS | st.lists(SCALARS, max_size=3) | st.dictionaries(WORDS, SCALARS, max_size=2)


@settings(max_examples=150)
@given(st.sampled_from(list(places_in(WHOLE))), VALUES)
def test_any_value_anywhere_gives_a_rig_or_a_message(place, value):
    document = table = copy.deepcopy(WHOLE)
    for key in place[:-1]:
        table = table[key]
    if value is None:
        del table[place[-1]]
    else:
        table[place[-1]] = value
    try:
        assert parse_rig(tomlrt.dumps(document), "rig.toml").channels
    except InputError as error:
        assert str(error).startswith("rig.toml: ")


def test_the_rig_that_is_damaged_above_is_sound():
    assert len(parse_rig(tomlrt.dumps(WHOLE)).channels) == 9


def test_a_label_is_for_people_unless_the_driver_finds_its_reading_by_it():
    rig = parse_rig("""
        [instruments.board]
        driver = "serial-line"
        resource = "COM3"
        [channels]
        a = { instrument = "board", unit = "K", label = "T1" }
        b = { instrument = "board", unit = "K", field = 2, label = "Room" }
        [[groups]]
        names = ["c", "d"]
        label = ["Left gauge", "Right gauge"]
        """)
    assert [rig.title_of(name) for name in "abcd"] == ["a", "Room", "Left gauge", "Right gauge"]
    assert rig.instruments["board"].spec.inputs["a"].label == "T1"


@pytest.mark.parametrize(
    ("name", "written", "kg_per_s"),
    [
        ("water-tube", "6 L/min", 0.0998),
        ("water-tube", "1 gpm", 0.06298),
        ("tube", "600 SLPM", 0.01204),
        ("teaching-pipe", "180 m^3/h", 0.0602),
    ],
)
def test_a_full_flow_may_be_a_volume(name, written, kg_per_s):
    text = re.sub('max_flow = ".*?"', f'max_flow = "{written}"', examples.rig_path(name).read_text("utf-8"))
    assert parse_rig(text).flow_output.max_flow == approx(kg_per_s, rel=0.002)

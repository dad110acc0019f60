import json
import math

import pytest
from pytest import approx

from daq.records import Status
from scripts.sample_rigs import WATER_ROWS
from tests.daq.wiring import convert, faults_of, rig_of, rig_text

GAS = ('p = { role = "meter_pressure", unit = "kPa" }', 'T = { role = "meter_temperature", unit = "degC" }')
AT = 'pressure = "p", temperature = "T"'
SCALE = f'{AT}, scale_pressure = "100 kPa", scale_temperature = "20 degC"'
R = 287.05


def flow(keys, reading, p=100, celsius=20):
    rig = rig_of(f'flow = {{ role = "mass_flow", {keys} }}', *GAS)
    return convert(rig, flow=reading, p=p, T=celsius)["flow"]


def test_a_rotameter_is_corrected_by_the_root_of_the_density():
    keys = f'unit = "g/s", rotameter = {{ {SCALE} }}'
    assert flow(keys, 5) == approx(0.005)
    assert flow(keys, 5, p=400) == approx(0.010)
    assert flow(keys, 5, celsius=4 * 293.15 - 273.15) == approx(0.0025)
    assert flow(keys, 5, p=Status.OPEN) is Status.MISSING


@pytest.mark.parametrize(("standard", "density"), [("0 degC", 1.293), ("25 degC", 1.184)])
def test_standard_litres_weigh_what_their_conditions_say(standard, density):
    keys = f'unit = "SLPM", standard = {{ temperature = "{standard}" }}'
    assert flow(keys, 60) == approx(density / 1000, rel=1e-3)
    assert flow(f"{keys}, rotameter = {{ {SCALE} }}", 60, p=400) == approx(2 * density / 1000, rel=1e-3)


def test_a_scale_in_actual_volume_goes_by_the_mean_of_two_densities():
    printed, flowing = 100e3 / (R * 293.15), 300e3 / (R * 323.15)
    got = flow(f'unit = "L/min", rotameter = {{ {SCALE} }}', 60, p=300, celsius=50)
    assert got == approx(1e-3 * math.sqrt(printed * flowing), rel=1e-3)


@pytest.mark.parametrize("more", ["", f", rotameter = {{ {SCALE} }}"])
def test_a_standard_volume_must_say_its_conditions(more):
    (fault,) = faults_of(rig_text(f'flow = {{ role = "mass_flow", unit = "scfm"{more} }}', *GAS))
    assert "say at what conditions" in fault


def test_a_scale_in_millimetres_goes_through_its_table():
    table = 'calibration = { unit = "g/s", table = [[10, 1], [50, 3], [150, 13]] }'
    keys = f'manual = true, unit = "mm", range = [0, 150], {table}, rotameter = {{ {SCALE} }}'
    assert flow(keys, 100, p=400) == approx(0.016)
    assert flow(keys, 5) is Status.OUT_OF_RANGE


@pytest.mark.parametrize(
    ("small", "large", "grams"),
    [
        (5, 5.4, 5),
        (0, 40, 40),
        (10.2, 40, 40),
        (0, 0, 0),
        (Status.OPEN, 5.4, 5.4),
        (5, Status.OPEN, 5),
        (0, Status.OPEN, None),
        (10.2, Status.OPEN, None),
        (10.2, 81, None),
    ],
)
def test_a_bank_takes_the_meter_that_is_highest_on_its_scale(small, large, grams):
    rig = rig_of(
        'flow = { role = "mass_flow", bank = ["large", "small"] }',
        f'small = {{ unit = "g/s", rotameter = {{ {SCALE}, full_scale = "36 kg/hr" }} }}',
        f'large = {{ unit = "g/s", rotameter = {{ {SCALE} }}, range = [0, 80] }}',
        *GAS,
    )
    got = convert(rig, small=small, large=large, p=400, T=20)["flow"]
    assert got is Status.MISSING if grams is None else got == approx(2 * grams / 1000)


def iso_5167(coefficient, expansion):
    """5 kPa across 50 mm in a 100 mm pipe, with air at 200 kPa and 20 C."""
    ideal = math.pi / 4 * 0.05**2 * math.sqrt(2 * 5e3 * 200e3 / (R * 293.15) / (1 - 0.5**4))
    mass = ideal
    for _ in range(20):
        mass = coefficient(4 * mass / (math.pi * 0.1 * 1.82e-5)) * expansion * ideal
    return mass


ELEMENT = f'{AT}, pipe_diameter = "100 mm", bore = "50 mm"'


def test_an_orifice_meets_the_reader_harris_gallagher_equation():
    beta, ratio = 0.5, 195 / 200

    def with_corner_taps(reynolds):
        a = (19000 * beta / reynolds) ** 0.8
        slope = 0.000521 * (1e6 * beta / reynolds) ** 0.7
        slope += (0.0188 + 0.0063 * a) * beta**3.5 * (1e6 / reynolds) ** 0.3
        return 0.5961 + 0.0261 * beta**2 - 0.216 * beta**8 + slope

    expansion = 1 - (0.351 + 0.256 * beta**4 + 0.93 * beta**8) * (1 - ratio ** (1 / 1.4))
    got = flow(f'unit = "kPa", orifice = {{ {ELEMENT}, taps = "corner" }}', 5, p=200)
    assert got == approx(iso_5167(with_corner_taps, expansion), rel=5e-4)


def test_a_long_radius_nozzle_meets_its_equation():
    beta, ratio = 0.5, 195 / 200
    power = ratio ** (2 / 1.4)
    squared = 3.5 * power * (1 - beta**4) / (1 - beta**4 * power) * (1 - ratio ** (1 / 3.5)) / (1 - ratio)
    expected = iso_5167(lambda reynolds: 0.9965 - 0.00653 * math.sqrt(1e6 * beta / reynolds), squared**0.5)
    got = flow(f'unit = "kPa", orifice = {{ {ELEMENT}, type = "long-radius-nozzle" }}', 5, p=200)
    assert got == approx(expected, rel=5e-4)


@pytest.mark.parametrize("kind", ["orifice", "long-radius-nozzle"])
def test_a_head_meter_rises_from_nothing_and_stops_at_its_limit(kind):
    keys = f'unit = "Pa", orifice = {{ {ELEMENT}, type = "{kind}" }}'
    flows = [flow(keys, head) for head in (-3, 0, 1.5, 10, 1e3, 24e3)]
    assert flows[:2] == [0, 0]
    assert flows[1:] == sorted(set(flows[1:]))
    assert flow(keys, 26e3) is Status.MISSING


def test_a_pitot_tube_meets_bernoulli_when_slow_and_the_isentropic_tables_when_fast():
    keys = f'unit = "Pa", pitot = {{ {AT}, pipe_diameter = "50 mm", coefficient = 0.8 }}'
    area = 0.8 * math.pi / 4 * 0.05**2
    assert flow(keys, 50) == approx(area * math.sqrt(2 * 50 * 1e5 / (R * 293.15)), rel=5e-4)
    # At Mach 0.5, p/p0 is 0.84302 and T/T0 is 0.95238.
    static = 0.95238 * 293.15
    expected = area * 1e5 / (R * static) * 0.5 * math.sqrt(1.4 * R * static)
    assert flow(keys, 1e5 / 0.84302 - 1e5) == approx(expected, rel=1e-4)
    assert flow(keys, -1) == 0
    assert flow(keys, 1e5) is Status.MISSING


WATER = f'[fluid]\nname = "water"\ntable = {json.dumps(WATER_ROWS)}\nboiling_point = "373 K"\n'


def water_flow(keys, reading, role="mass_flow"):
    """At 340 K, where the table's density is 979.4 kg/m³."""
    rig = rig_of(f'flow = {{ role = "{role}", {keys} }}', GAS[1], rest=WATER)
    return convert(rig, flow=reading, T=66.85)["flow"]


def test_a_stated_discharge_coefficient_is_used_as_it_stands():
    keys = f'unit = "kPa", orifice = {{ {AT}, bore = "17 mm", discharge_coefficient = 0.65'
    plain = 0.65 * math.pi / 4 * 0.017**2 * math.sqrt(2 * 100e3 / (R * 293.15) * 3000)
    assert flow(keys + " }", 3) == approx(plain)
    assert flow(keys + ', pipe_diameter = "34 mm" }', 3) == approx(plain / math.sqrt(15 / 16))
    assert flow(keys + " }", -0.001) == 0


@pytest.mark.parametrize(
    ("keys", "mass_flow", "words"),
    [
        ('pipe_diameter = "100 mm", bore = "50 mm"', 0.1, None),
        (
            'pipe_diameter = "20 mm", bore = "17 mm"',
            0.1,
            "pipe is 20 mm, below 50 mm; bore over pipe is 0.85, above",
        ),
        ('pipe_diameter = "100 mm", bore = "12 mm"', 0.1, "bore is 12 mm, below 12.5 mm"),
        ('pipe_diameter = "100 mm", bore = "70 mm"', 0.01, "below 8,330"),
        ('pipe_diameter = "100 mm", bore = "70 mm", taps = "corner"', 0.01, "below 7,840"),
        ('pipe_diameter = "100 mm", bore = "50 mm", type = "long-radius-nozzle"', 0.01, "below 10,000"),
        ('pipe_diameter = "20 mm", bore = "17 mm", discharge_coefficient = 0.65', 0.001, None),
    ],
)
def test_a_meter_outside_iso_5167_is_flagged_unless_its_coefficient_is_stated(keys, mass_flow, words):
    rig = rig_of(f'flow = {{ role = "mass_flow", unit = "kPa", orifice = {{ {AT}, {keys} }} }}', *GAS)
    flags = [flag for flag in rig.reducer().evaluate([mass_flow, 1e5, 293.15]).flags if "ISO 5167" in flag]
    assert [words in flag for flag in flags] == ([True] if words else [])


def test_a_liquids_orifice_has_no_expansibility():
    """With corner taps at β 0.5 and Re 300,000, C is 0.605."""
    sizes = 'pipe_diameter = "100 mm", bore = "50 mm", taps = "corner"'
    got = water_flow(
        f'unit = "kPa", orifice = {{ temperature = "T", {sizes} }}',
        40,
    )
    ideal = math.pi / 4 * 0.05**2 * math.sqrt(2 * 979.4 * 40e3 / (15 / 16))
    assert got == approx(0.605 * ideal, rel=0.002)


def test_a_liquids_rotameter_is_corrected_for_its_float():
    got = water_flow('unit = "L/min", rotameter = { temperature = "T", float_density = "2.5 g/cm^3" }', 6)
    assert got == approx(1e-4 * 979.4 * math.sqrt((2500 - 979.4) * 998.2 / ((2500 - 998.2) * 979.4)))


def test_an_air_rotameter_can_serve_another_gas():
    rows = [
        [f"{T} K", f"{101325 / 2077.1 / T} kg/m^3", "5193 J/kg/K", "2e-5 Pa*s", "0.15 W/m/K"]
        for T in (250, 400)
    ]
    meter = f'unit = "L/min", rotameter = {{ {AT}, scale_density = "1.2 kg/m^3" }}'
    rig = rig_of(
        f'flow = {{ role = "mass_flow", {meter} }}',
        *GAS,
        rest=f'[fluid]\nphase = "gas"\ntable = {json.dumps(rows)}',
    )
    assert convert(rig, flow=60, p=100, T=20)["flow"] == approx(1e-3 * math.sqrt(1.2 * 1e5 / 2077.1 / 293.15))


@pytest.mark.parametrize(
    ("unit", "reading", "per", "litres"), [("Hz", 45, "L", 0.1), ("kHz", 0.45, "gal", 3.7854)]
)
def test_a_pulse_meter_gives_a_volume_flow(unit, reading, per, litres):
    keys = f'unit = "{unit}", pulse_meter = {{ k_factor = 450, per = "{per}" }}'
    assert water_flow(keys, reading, "volume_flow") == approx(litres / 1000, rel=1e-4)


@pytest.mark.parametrize(
    ("keys", "rest", "words"),
    [
        (
            'role = "mass_flow", unit = "L/min", rotameter = { temperature = "T" }',
            WATER,
            "float_density: this key",
        ),
        (
            'role = "mass_flow", unit = "Pa", pitot = { temperature = "T", pipe_diameter = "1 in" }',
            "",
            "for a gas",
        ),
        (
            f'role = "mass_flow", unit = "Pa", orifice = {{ {AT}, bore = "1 in" }}',
            "",
            "or a discharge_coefficient",
        ),
        ('role = "volume_flow", unit = "V", pulse_meter = { k_factor = 1 }', "", "rate of pulses"),
        ('role = "volume_flow", unit = "SLPM"', "", "standard volume"),
        ('role = "mass_flow", unit = "L/min"', WATER, "role volume_flow"),
    ],
)
def test_a_meter_that_does_not_suit_its_fluid_is_refused(keys, rest, words):
    (fault,) = faults_of(rig_text(f"flow = {{ {keys} }}", *GAS, rest=rest))
    assert words in fault

"""What an output's instrument is sent, and what is said of outputs and fluids that would mislead."""

import pytest
from pytest import approx

from daq.acquisition.devices import build_devices
from daq.errors import InputError
from daq.rig import parse_rig
from instruments.clock import VirtualClock
from instruments.registry import build_drivers
from procedures.plans.warnings import advise
from simulators.emulators import InProcessLink
from tests.instruments.bench import SOCKET, Terminals, emulate

SCPI = 'command = "SP {value}", query = "SP?"'
TENTHS = "register = 1, per_count = 0.1"
HEATER = 'role = "heater", max_power = "1 kW", range = ["0 V", "5 V"]'
RELAY = 'role = "contactor", range = [0, 1], output = "FIO4"'


def rig_of(driver, output, top="", is_new=True):
    text = f"""{top}
        [instruments]
        it = {{ driver = "{driver}", resource = "{SOCKET}" }}
        [channels]
        T_in = {{ role = "inlet_temperature" }}
        wall = {{ role = "wall_temperature" }}
        [outputs]
        out = {{ instrument = "it", {output} }}
        [limits]
        inlet = {{ of = "T_in", trip_above = "95 degC" }}
        wall = {{ of = "wall", trip_above = "95 degC" }}"""
    return parse_rig(text, is_new=is_new)


def advice(*rig):
    rig = rig_of(*rig)
    return " ".join(advise(rig, build_devices(rig, VirtualClock()), 0.0))


@pytest.mark.parametrize(("driver", "wiring"), [("scpi-query", SCPI), ("modbus", TENTHS)])
@pytest.mark.parametrize(
    ("output", "sent"),
    [
        ('role = "bath", range = ["15 degC", "80 °C"]', [80, 15]),
        ('role = "bath", range = ["59 degF", "176 degF"]', [176, 59]),
        ('role = "pump", max_flow = "1 kg/s", range = ["0 rpm", "1500 rpm"]', [1500, 0]),
        ('role = "pump", max_flow = "1 kg/s", range = ["0 mV", "5000 mV"]', [5, 0]),
    ],
)
def test_a_bath_and_a_drive_are_sent_the_numbers_of_their_range(driver, wiring, output, sent):
    rig, clock = rig_of(driver, f"{output}, {wiring}"), VirtualClock()
    spec, terminals = rig.driver_specs()["it"], Terminals({}, clock)
    plain = spec._replace(settings=dict(spec.settings), outputs={"out": dict(spec.outputs["out"])})
    link = InProcessLink(emulate(plain, terminals, clock), clock)
    device = build_devices(rig, clock, build_drivers({"it": spec}, clock, lambda _: link))["it"]
    device.use(lambda driver: driver.write("out", rig.outputs["out"].sent(1.0)))
    assert device.switch_off(rig.outputs["out"]) == approx(0, abs=1e-9)
    assert terminals.history == approx(sent)


def test_a_baths_span_is_in_the_unit_of_its_range_which_is_one_unit():
    bath = 'role = "bath", register = 1, span = [0, 100], range = '
    rig_of("modbus", bath + '["15 degC", "80 degC"]')
    with pytest.raises(InputError, match="both ends in the unit"):
        rig_of("modbus", bath + '["59 degF", "80 degC"]')


@pytest.mark.parametrize(
    ("driver", "risky", "sound", "words"),
    [
        ("labjack-t7", RELAY, f"{RELAY}, sinking = false", "needs sinking = true"),
        ("delta-sm15k", f'{HEATER}, watchdog = "30 s"', HEATER, "waits 10 s"),
        ("scpi-query", f"{HEATER.replace('V', '%')}, {SCPI}", f"{HEATER}, {SCPI}", "write range = [0, 5]"),
    ],
)
def test_an_output_that_may_not_do_as_it_is_written_is_warned_of(driver, risky, sound, words):
    assert words in advice(driver, risky)
    assert words not in advice(driver, sound)


def test_a_scan_that_would_starve_the_supplys_watchdog_is_refused():
    slow = 'scan = { interval = "15 s" }'
    with pytest.raises(InputError, match="waits 10 s at most"):
        rig_of("delta-sm15k", HEATER, slow)
    assert rig_of("delta-sm15k", f'{HEATER}, watchdog = "0 s"', slow)
    assert rig_of("keysight-n7900", HEATER, slow)


@pytest.mark.parametrize("name", ["INCOMP::HFE", "INCOMP::Air", "Helium[0.5]&Argon[0.5]"])
def test_properties_known_to_be_wrong_are_refused_though_a_stored_run_still_opens(name, monkeypatch):
    # Over every pressure, CoolProp takes ten seconds to tabulate a mixture.
    monkeypatch.setattr("reduction.properties.coolprop.PRESSURE_RANGE", (0.9e5, 1.1e5))
    fluid = f'fluid = {{ name = "{name}" }}'
    with pytest.raises(InputError, match=r"fluid\.name: .*(Write|Give)"):
        rig_of("scpi-supply", HEATER, fluid)
    assert rig_of("scpi-supply", HEATER, fluid, is_new=False)


def test_a_heated_liquid_with_no_boiling_point_is_warned_of():
    hexane = 'fluid = { name = "INCOMP::Hexane" %s }'
    assert "nothing watches for boiling" in advice("scpi-supply", HEATER, hexane % "")
    assert "boiling" not in advice("scpi-supply", HEATER, hexane % ', boiling_point = "69 degC"')

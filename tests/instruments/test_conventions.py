"""What every driver promises, held against its emulator."""

import math
import socket
from contextlib import suppress

import pytest
import serial

from instruments.clock import RealClock
from instruments.errors import InstrumentError, Interrupted, Refused, WrongInstrument
from instruments.registry import BUILT_IN, build_drivers
from simulators.emulators import EMULATORS
from tests.instruments.bench import ON_A_SERIAL_LINE, ON_A_WIRE, PSI, RIGS, Bench
from tests.instruments.stand_ins import STAND_INS, stand_in_for

WITH_OUTPUTS = [name for name, rig in RIGS.items() if rig[2]]
SPOILING = ["garbled-reply", "partial-reply", "lost-byte"]
# A signal that makes each kind of instrument send its stand-in for "no value".
BEYOND_RANGE = {"hot": 5000.0, "volts": 9.9e37, "flow": 1.0, "p": 900 * PSI, "a": 9.9e37}


@pytest.fixture
def bench(request, monkeypatch):
    name = request.param
    return Bench(name) if name in ON_A_WIRE else Bench(name, stand_in=stand_in_for(name, monkeypatch))


def over(names):
    return pytest.mark.parametrize("bench", names, indirect=True)


def truth(bench):
    return pytest.approx(bench.terminals.signals, rel=1e-4)


def move_signals(bench):
    bench.terminals.signals = {name: 1.01 * value for name, value in bench.terminals.signals.items()}
    bench.clock.sleep(0.3)


def heal(bench):
    for _ in range(5):
        with suppress(InstrumentError):
            return bench.ready()
        bench.clock.sleep(1)
    pytest.fail("the driver never recovered")


def test_every_driver_is_held_to_them():
    assert set(RIGS) == set(BUILT_IN)
    assert set(ON_A_WIRE) == set(EMULATORS)


@over(RIGS)
def test_construction_does_no_io(bench, monkeypatch):
    monkeypatch.setattr(socket, "create_connection", pytest.fail)
    monkeypatch.setattr(serial, "serial_for_url", pytest.fail)
    assert build_drivers({"it": bench.spec}, RealClock())["it"].read_seconds() > 0
    assert bench.link.sent == b""


@over(RIGS)
def test_every_key_is_explained_and_no_other_is_taken(bench):
    for model in (bench.driver.Settings, bench.driver.Input, bench.driver.Output):
        assert model.model_config["extra"] == "forbid"
        assert all(field.description for field in model.model_fields.values())


@over(RIGS)
def test_it_reads_what_is_on_its_terminals(bench):
    assert bench.ready().read() == truth(bench)


@over(ON_A_WIRE)
def test_its_estimate_covers_the_time_that_a_reading_takes(bench):
    bench.ready().read()
    start = bench.clock.now()
    bench.read()
    assert 0 < bench.clock.now() - start <= 1.5 * bench.driver.read_seconds()


@over(RIGS)
def test_another_instrument_is_refused(bench):
    if bench.name in STAND_INS:
        bench.emulator.become_another_model()
    elif bench.name.startswith("labjack"):
        bench = Bench(bench.name, product_id=8)
    elif bench.name == "modbus":
        bench = Bench("modbus", {"identity": (210, 0x4018)}, identity_value=0x4024)
    else:
        bench = Bench(bench.name, {"model": "34465A"} if bench.name == "scpi-query" else {})
        other = "MODEL DAQ6510" if "6510" not in bench.name else "34970A"
        bench.emulator.execute = lambda _: f"ACME,{other},0,1"
        bench.emulator.on_alarm = lambda: bench.emulator.say("ACME,ready")
    has_no_identity_query = bench.name in (
        "omega-px409",
        "alicat",
        "mensor-cpt6100",
        "serial-line",
        "bronkhorst",
        "polyscience",
    )
    with pytest.raises(InstrumentError if has_no_identity_query else WrongInstrument, match="Check"):
        bench.driver.connect()


@over(RIGS)
def test_sentinels_become_statuses(bench):
    channel = next(name for name in BEYOND_RANGE if name in bench.terminals.signals)
    bench.ready().terminals.signals[channel] = BEYOND_RANGE[channel]
    bench.clock.sleep(1)
    value, status = bench.driver.read()[channel]
    assert status
    assert math.isnan(value)


@pytest.mark.parametrize("reconnects", [True, False])
@pytest.mark.parametrize("late", [4.5, 5.5, 7.0])
@over(RIGS)
def test_a_late_reply_is_never_taken_for_a_later_one(bench, late, reconnects):
    bench.ready().read()
    bench.emulator.inject("late-reply", seconds=late + 3 * bench.name.startswith("kei"))
    with pytest.raises(InstrumentError):
        bench.read()
    readings = []
    for _ in range(6):
        move_signals(bench)
        with suppress(InstrumentError):
            readings.append((bench.ready() if reconnects else bench).read() == truth(bench))
    assert len(readings) >= 4
    assert all(readings)


@pytest.mark.parametrize("fault", SPOILING)
@over(ON_A_WIRE)
def test_a_damaged_reply_never_gives_a_wrong_value(bench, fault):
    bench.ready().read()
    for _ in range(60):
        bench.clock.sleep(0.3)
        bench.emulator.inject(fault)
        try:
            readings = bench.read()
        except InstrumentError:
            bench.emulator.repair()
            readings = heal(bench).read()
        assert readings == truth(bench)


@pytest.mark.parametrize("fault", SPOILING)
@pytest.mark.parametrize("name", ON_A_WIRE)
def test_damage_to_any_reply_of_the_set_up_never_gives_a_wrong_value(name, fault):
    for victim in range(24):
        bench = Bench(name, seed=victim)
        say, replies = bench.emulator.say, iter(range(10_000))

        def spoil_one(*reply, bench=bench, say=say, replies=replies, victim=victim, **options):
            if next(replies) == victim:
                bench.emulator.inject(fault)
            say(*reply, **options)

        bench.emulator.say = spoil_one
        for _ in range(3):
            with suppress(InstrumentError):
                assert bench.ready().read() == truth(bench)
                break
        else:
            pytest.fail(f"it never recovered from damage to reply {victim}")


@over(["delta-sm15k", "tdk-genesys"])
def test_a_digit_lost_as_a_value_gains_one_is_noticed(bench):
    bench.ready()
    for _ in range(30):
        bench.terminals.signals["volts"] = 99.5
        bench.read()
        bench.terminals.signals["volts"] = 100.5
        bench.emulator.inject("lost-byte")
        assert bench.read() == truth(bench)


@pytest.mark.parametrize(
    ("before", "first", "second", "kept"), [("5.02", "4.97", "5.01", "4.97"), ("9.8", "0.1", "9.9", "9.9")]
)
def test_asking_again_replaces_a_damaged_reply_and_not_a_noisy_one(before, first, second, kept):
    driver, replies = Bench("scpi-supply").ready().driver, iter([before, before, first, second])
    assert [driver.confirmed("Q?", lambda _: next(replies)) for _ in range(2)] == [before, kept]


@pytest.mark.parametrize("name", ON_A_SERIAL_LINE)
def test_the_answers_to_several_attempts_at_resynchronising_shift_nothing(name):
    bench = Bench(name, {"resource": "COM1", "baud": 2400}).ready()
    bench.emulator.inject("late-reply", seconds=15)
    readings = []
    for _ in range(12):
        move_signals(bench)
        with suppress(InstrumentError):
            readings.append(bench.read() == truth(bench))
    assert readings
    assert all(readings)


@pytest.mark.parametrize("fault", ["dropped-link", "power-cycle"])
@over(ON_A_WIRE)
def test_it_recovers_from_an_outage(bench, fault):
    bench.ready().read()
    bench.emulator.inject(fault, seconds=3)
    with pytest.raises(InstrumentError, match="Check"):
        bench.read()
    assert heal(bench).read() == truth(bench)


@over(ON_A_WIRE)
def test_a_restart_between_readings_gives_an_error_or_the_truth(bench):
    bench.ready().read()
    bench.emulator.inject("power-cycle", seconds=0)
    try:
        readings = bench.read()
    except InstrumentError:
        readings = bench.ready().read()
    assert readings == truth(bench)


@over(ON_A_WIRE)
def test_an_interrupt_ends_a_reading_and_nothing_else(bench):
    bench.ready().read()
    bench.driver.interrupt()
    assert bench.read() == truth(bench)
    read = bench.link.read
    bench.link.read = lambda timeout: bench.driver.interrupt() or read(0)
    with pytest.raises(Interrupted):
        bench.read()
    bench.link.read = read
    move_signals(bench)
    assert bench.read() == truth(bench)


@over(WITH_OUTPUTS)
def test_an_output_is_set_and_read_back(bench):
    assert bench.ready().driver.read_back("out") == 0
    assert bench.terminals.history == []
    bench.driver.write("out", bench.level)
    assert bench.terminals.history == [pytest.approx(bench.level, rel=1e-3)]
    assert bench.driver.read_back("out") == pytest.approx(bench.level, rel=1e-3)


@over(WITH_OUTPUTS)
def test_connecting_setting_up_and_closing_move_no_output(bench):
    bench.ready().driver.write("out", bench.level)
    bench.driver.close()
    bench.driver = bench.new_driver()
    bench.ready().read()
    assert bench.driver.read_back("out") == pytest.approx(bench.level, rel=1e-3)
    assert len(bench.terminals.history) == 1


@over(WITH_OUTPUTS)
def test_a_stranger_switches_it_off_at_once_with_no_set_up(bench):
    bench.ready().driver.write("out", bench.level)
    bench.driver.close()
    start, guard = bench.clock.now(), bench.new_driver()
    guard.connect()
    guard.switch_off("out", bench.off)
    assert bench.terminals.driven["out"] == bench.off
    assert bench.clock.now() - start < 0.3
    assert guard.read_back("out") == bench.off


@over([name for name in WITH_OUTPUTS if name in ON_A_WIRE and name != "alicat"])
def test_it_switches_off_though_no_reply_gets_through(bench):
    bench.ready().driver.write("out", bench.level)
    bench.emulator.say = lambda *_, **__: None
    with pytest.raises(InstrumentError):
        bench.driver.read_back("out")
    with pytest.raises(InstrumentError):
        bench.driver.switch_off("out", bench.off)
    assert bench.terminals.driven["out"] == bench.off


@pytest.mark.parametrize("value", [math.nan, math.inf, 1e13])
@over(WITH_OUTPUTS)
def test_a_set_point_that_is_no_number_is_never_sent(bench, value):
    with pytest.raises(Refused):
        bench.ready().driver.write("out", value)
    assert bench.terminals.history == []


@over([name for name in WITH_OUTPUTS if name != "scpi-query"])
def test_a_set_point_beyond_the_instrument_is_reported(bench):
    with pytest.raises(Refused):
        bench.ready().driver.write("out", 1000.0)


@over(WITH_OUTPUTS)
def test_a_watchdog_is_claimed_only_where_one_cuts_the_output(bench):
    armed = bench.ready().driver.arm_watchdog(3)
    bench.driver.write("out", bench.level)
    bench.clock.sleep(3.1)
    bench.emulator.advance()
    assert armed == bench.driver.has_watchdog == (bench.terminals.driven["out"] == 0)


@pytest.mark.parametrize("name", ON_A_SERIAL_LINE)
def test_noise_left_in_an_instrument_does_not_spoil_the_first_connection(name):
    bench = Bench(name, {"resource": "COM1"})
    bench.say("\xe0\xf8\xfe", wait=0.0)
    assert bench.ready().read() == truth(bench)


@pytest.mark.parametrize("name", ON_A_WIRE)
def test_a_signal_that_has_died_away_still_reads(name):
    bench = Bench(name)
    bench.terminals.signals = {key: 1e-120 if value < 250 else value for key, value in RIGS[name][3].items()}
    assert bench.ready().read().keys() == bench.terminals.signals.keys()

"""The shared driver checks that a real instrument can take: they need no known signal and no injected fault.

    pytest tests/instruments/test_hardware.py --rig rig.toml --instrument scanner
    pytest tests/instruments/test_hardware.py --driver keysight-34970a --resource COM3

With neither, they run on an emulator behind a real port. No output moves unless --drive names it.
"""

import math
import time
from contextlib import ExitStack, closing, suppress

import pytest

from daq.acquisition.devices import Device
from daq.acquisition.port_locks import claim
from daq.rig import load_rig
from instruments.clock import RealClock
from instruments.driver import PortDriver
from instruments.errors import InstrumentError, Interrupted
from instruments.registry import DriverSpec, build_drivers
from simulators.server import serve
from tests.instruments.bench import RIGS, Bench

pytestmark = pytest.mark.hardware
DRIVEN_LEVEL = 0.05


class Subject:
    def __init__(self, spec, driven=None):
        self.spec, self.driven = spec, driven
        """`driven` is the output that may be moved, with its signals when off and when barely on."""

    def driver(self):
        return closing(build_drivers({"it": self.spec}, RealClock())["it"])


@pytest.fixture
def subject(request):
    rig, instrument, name, resource, drive = map(
        request.config.getoption, ("--rig", "--instrument", "--driver", "--resource", "--drive")
    )
    with ExitStack() as stack:
        if rig:
            rig = load_rig(rig)
            if instrument not in rig.instruments:
                pytest.fail(f"give --instrument, one of {', '.join(rig.instruments)}", pytrace=False)
            spec, output = rig.instruments[instrument].spec, rig.outputs[drive] if drive else None
            if resource:
                spec = spec._replace(settings=spec.settings.model_copy(update={"resource": resource}))
            found = Subject(spec, output and (drive, output.signal(0), output.signal(DRIVEN_LEVEL)))
        elif name or resource:
            if name not in RIGS or not resource:
                pytest.fail("give --resource, and --driver with a built-in driver's name", pytrace=False)
            found = Subject(DriverSpec(name, {"resource": resource}, RIGS[name][1], {}))
        else:
            bench = Bench("keysight-n7900", clock=RealClock())
            served = {"resource": stack.enter_context(serve(bench.emulator)).resource}
            found = Subject(bench.spec._replace(settings=served), ("out", 0.0, 0.5))
        with found.driver() as driver:
            stack.enter_context(claim({"it": Device("it", driver, driver.clock)}))
        yield found


@pytest.fixture
def driver(subject):
    with subject.driver() as driver:
        driver.connect()
        driver.configure()
        yield driver


def assert_reads_as_before(driver, before):
    """Within a tenth, or a little about zero: a shifted reply would be another channel's."""
    for name, (value, status) in driver.read().items():
        assert status == before[name].status, name
        assert status or value == pytest.approx(before[name].value, rel=0.1, abs=0.05), name


def test_it_gives_the_same_identity_each_time(driver):
    assert driver.connect() == driver.connect() != ""


def test_every_channel_has_a_number_or_a_status(driver):
    for _ in range(5):
        readings = driver.read()
        assert readings.keys() == driver.inputs.keys()
        assert all(bool(status) != math.isfinite(value) for value, status in readings.values())


def test_its_estimate_covers_the_time_that_a_reading_takes(driver):
    def seconds():
        start = time.perf_counter()
        driver.read()
        return time.perf_counter() - start

    assert min(seconds() for _ in range(5)) <= 1.5 * driver.read_seconds() + 0.01


def test_an_abandoned_reply_is_never_taken_for_a_later_one(driver):
    if not (isinstance(driver, PortDriver) and driver.inputs):
        pytest.skip("it has no replies to abandon")
    before, read = driver.read(), driver.port.link.read
    driver.port.link.read = lambda _: driver.interrupt() or b""
    with pytest.raises(Interrupted):
        driver.read()
    driver.port.link.read = read
    with suppress(InstrumentError):
        assert_reads_as_before(driver, before)
    assert_reads_as_before(driver, before)


def test_connecting_setting_up_and_closing_move_no_output(subject):
    levels = []
    for _ in range(2):
        with subject.driver() as driver:
            driver.connect()
            levels.append([driver.read_back(name) for name in driver.outputs])
            driver.configure()
            driver.read()
    assert levels[0] == levels[1]


def test_an_output_is_set_and_a_stranger_switches_it_off(subject):
    if not subject.driven:
        pytest.skip("no output was named with --drive")
    name, off, on = subject.driven
    try:
        with subject.driver() as driver:
            driver.connect()
            driver.configure()
            driver.write(name, on)
            assert driver.read_back(name) == pytest.approx(on, abs=0.2 * abs(on - off))
    finally:
        with subject.driver() as stranger:
            stranger.connect()
            stranger.switch_off(name, off)
            assert stranger.read_back(name) == pytest.approx(off, abs=0.1 * abs(on - off))

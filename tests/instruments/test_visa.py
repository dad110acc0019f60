"""Real pyvisa sessions: pyvisa-sim's GPIB and USB, and pyvisa-py's VXI-11 and serial ports."""

import json
from contextlib import closing
from pathlib import Path

import pytest
from pydantic import ValidationError
from pytest import approx
from pyvisa.ctwrapper import IVIVisaLibrary
from pyvisa.util import LibraryPath

from instruments.clock import RealClock
from instruments.errors import LinkLost, Timeout
from instruments.links.visa import resource_manager
from instruments.settings import LinkSettings
from simulators.server import serve
from tests.instruments.bench import Bench, posix_only
from tests.instruments.test_traps import impatient
from tests.instruments.vxi11_server import CLEAR, serve_vxi11

SIMULATED = f"{Path(__file__).with_name('visa_bench.yaml')}@sim"


@pytest.mark.parametrize("named_by", ["key", "environment"])
def test_the_library_is_the_one_that_is_named(named_by, monkeypatch):
    monkeypatch.setenv("PYVISA_LIBRARY", SIMULATED if named_by == "environment" else "@py")
    bench = Bench("keysight-n7900", clock=RealClock())
    with closing(
        bench.driver_at("GPIB0::5::INSTR", visa_library=SIMULATED if named_by == "key" else None)
    ) as driver:
        assert "MY00000001" in driver.connect()
        assert bench.read(driver) == {"volts": 11.5, "amps": 37.25}


def test_a_vendors_library_is_tried_first_and_one_that_does_not_load_is_passed_over(monkeypatch, tmp_path):
    broken = tmp_path / "libvisa.so"
    broken.write_text("not a library", encoding="ascii")
    tried, load = [], IVIVisaLibrary._init
    monkeypatch.delenv("PYVISA_LIBRARY", raising=False)
    monkeypatch.setattr(
        IVIVisaLibrary, "get_library_paths", staticmethod(lambda: (LibraryPath(str(broken)),))
    )
    monkeypatch.setattr(IVIVisaLibrary, "_init", lambda self: tried.append(self.library_path) or load(self))
    assert type(resource_manager().visalib).__name__ == "PyVisaLibrary"
    assert tried == [str(broken)]
    with pytest.raises(LinkLost, match=r"libvisa\.so.*heatrig\[gpib\]"):
        Bench("keysight-n7900").driver_at("GPIB0::5::INSTR", visa_library=str(broken)).connect()


def test_a_library_that_is_no_name_and_no_path_is_refused():
    with pytest.raises(ValidationError, match="@ivi"):
        LinkSettings(resource="GPIB0::5::INSTR", visa_library="keysight")


def test_ports_lists_what_that_library_sees(cli, monkeypatch):
    monkeypatch.setenv("PYVISA_LIBRARY", SIMULATED)
    ports = json.loads(cli("ports", "--format", "json")[1])["ports"]
    assert [port["kind"] for port in ports if "::" in port["resource"]] == ["GPIB", "USB"]


def test_over_vxi11_a_late_reply_is_dropped_by_a_device_clear():
    bench = Bench("keysight-34972a", {"nplc": 0.02}, clock=RealClock())
    with serve_vxi11(bench.emulator) as (resource, calls):
        bench.driver = bench.driver_at(resource, visa_library="@py")
        with closing(bench.driver):
            bench.ready().emulator.inject("late-reply", seconds=60)
            with impatient(bench.driver), pytest.raises(Timeout):
                bench.driver.read_back("out")
            assert bench.read() == approx(bench.terminals.signals)
    assert calls.count(CLEAR) == 1


@posix_only
@pytest.mark.parametrize("name", ["keithley-2700", "modbus"])
def test_a_serial_port_is_still_a_serial_port_through_visa(name):
    bench = Bench(name, {"baud": 115200, "flow_control": "none"}, clock=RealClock())
    with serve(bench.emulator) as server:
        bench.driver = bench.driver_at(f"ASRL{server.resource}::INSTR", visa_library="@py")
        with closing(bench.driver):
            assert bench.ready().read() == approx(bench.terminals.signals, rel=1e-4)

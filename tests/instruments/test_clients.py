"""Other people's clients, unchanged, against our emulators; and our Modbus driver against their server."""

import asyncio
import threading
from contextlib import contextmanager

import pytest
from pytest import approx

from instruments.clock import RealClock
from instruments.errors import Refused
from instruments.registry import DriverSpec, build_drivers
from simulators.server import serve
from tests.instruments.bench import SOCKET, Bench


def on_a_socket(name, **options):
    return Bench(name, {"resource": SOCKET}, clock=RealClock(), **options)


@contextmanager
def pymeasure_adapter(server, terminator):
    from pymeasure.adapters import VISAAdapter

    adapter = VISAAdapter(server.resource, "@py", read_termination=terminator, write_termination=terminator)
    try:
        yield adapter
    finally:
        adapter.connection.close()


def test_py2700_scans_the_2700():
    import py2700

    bench = on_a_socket("keithley-2700", default_nplc=0.1)
    with serve(bench.emulator) as server:
        meter = py2700.Multimeter(server.resource)
        meter.set_temperature_units("C")
        meter.define_channels([102], py2700.MeasurementType.thermocouple("K"))
        meter.define_channels([101], py2700.MeasurementType.thermocouple("T"))
        meter.define_channels([105], py2700.MeasurementType.dc_voltage())
        meter.setup_scan()
        readings = meter.scan(0).readings
        assert meter.query("SYST:ERR?").startswith("0,")
        meter.device.close()
    assert {n: each.value for n, each in readings.items()} == approx({102: 761.1, 101: -9.65, 105: -0.0375})


def test_alicat_sets_and_reads_the_controller():
    import alicat

    async def drive(address):
        async with alicat.FlowController(address) as controller:
            await controller.set_flow_rate(1.5)
            return await controller.get(), await controller.get_firmware()

    bench = on_a_socket("alicat")
    with serve(bench.emulator, pseudo_terminal=False) as server:
        state, firmware = asyncio.run(drive(":".join(server.resource.split("::")[1:3])))
    assert (state["pressure"], state["temperature"], state["setpoint"], state["gas"]) == (
        31.25,
        23.25,
        1.5,
        "Air",
    )
    assert state["mass_flow"] == approx(0.0125 / 1.184 * 60_000, rel=2e-4)
    assert bench.terminals.driven["out"] == approx(1.5 * 1.184 / 60_000, rel=2e-4)
    assert "10v20" in firmware


def test_pymeasure_drives_the_genesys():
    from pymeasure.instruments.tdk import TDK_Gen40_38

    bench = on_a_socket("tdk-genesys", inputs={}, rated_volts=40, rated_amperes=38)
    with serve(bench.emulator) as server, pymeasure_adapter(server, "\r") as adapter:
        supply = TDK_Gen40_38(adapter, address=6)
        supply.remote = "REM"
        supply.voltage_setpoint = 5
        supply.output_enabled = True
        assert (supply.voltage, supply.output_enabled, bench.terminals.driven["out"]) == (5, True, 5)


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_pymeasure_reads_a_channel_of_the_daq6510():
    from pymeasure.instruments.keithley import KeithleyDAQ6510

    bench = on_a_socket("keithley-daq6510")
    with serve(bench.emulator) as server, pymeasure_adapter(server, "\n") as adapter:
        meter = KeithleyDAQ6510(adapter)
        meter.close_channel(105)
        meter.measure_voltage()
        assert (meter.voltage, meter.check_errors()) == (-0.0375, [])


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_pymeasure_finds_the_cards_of_the_2700():
    from pymeasure.instruments.keithley import Keithley2700

    with serve(on_a_socket("keithley-2700").emulator) as server, pymeasure_adapter(server, "\n") as adapter:
        assert Keithley2700(adapter).cards[1] == "7700"


@pytest.mark.parametrize("framing", ["tcp", "rtu"])
def test_pymodbus_reads_and_writes_the_modbus_device(framing):
    from pymodbus import FramerType
    from pymodbus.client import ModbusTcpClient

    bench = Bench("modbus", {"resource": SOCKET, "framing": framing}, clock=RealClock())
    framer = FramerType.RTU if framing == "rtu" else FramerType.SOCKET
    with serve(bench.emulator) as server:
        with ModbusTcpClient("127.0.0.1", port=int(server.resource.split("::")[2]), framer=framer) as client:
            assert client.read_holding_registers(4, count=2).registers == [0x42F6, 0xE979]
            assert client.read_holding_registers(9).exception_code == 2
            client.write_register(20, 1000)
        assert bench.terminals.driven["out"] == 2.5


@contextmanager
def pymodbus_server(framing):
    from pymodbus import FramerType
    from pymodbus.server import ModbusTcpServer
    from pymodbus.simulator import DataType, SimData, SimDevice

    async def start():
        devices = [
            SimDevice(1, [SimData(0, values=[1234, 0x42F6, 0xE979, 0xFF38, 0], datatype=DataType.REGISTERS)]),
            SimDevice(2, [SimData(0, values=[0xE979, 0x42F6], datatype=DataType.REGISTERS)]),
        ]
        framer = FramerType.RTU if framing == "rtu" else FramerType.SOCKET
        server = ModbusTcpServer(devices, framer=framer, address=("127.0.0.1", 0))
        await server.serve_forever(background=True)
        return server

    loop = asyncio.new_event_loop()
    server = loop.run_until_complete(start())
    thread = threading.Thread(target=loop.run_forever)
    thread.start()
    try:
        yield f"TCPIP::127.0.0.1::{server.transport.sockets[0].getsockname()[1]}::SOCKET"
    finally:
        asyncio.run_coroutine_threadsafe(server.shutdown(), loop).result(10)
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()


@pytest.mark.parametrize("framing", ["tcp", "rtu"])
def test_our_driver_reads_and_writes_two_devices_of_pymodbus_own_server(framing):
    inputs = {
        "count": {"register": 0},
        "float": {"register": 1, "type": "float32"},
        "tenths": {"register": 3, "type": "int16", "per_count": 0.1, "table": "input"},
    }
    outputs = {"valve": {"register": 4, "span": [0, 10], "counts": [0, 4000]}, "absent": {"register": 900}}
    with pymodbus_server(framing) as resource:
        link = {"resource": resource, "framing": framing}
        swapped = link | {"address": 2, "word_order": "CDAB"}
        specs = {
            "one": DriverSpec("modbus", link, inputs, outputs),
            "two": DriverSpec("modbus", swapped, {"float": {"register": 0, "type": "float32"}}, {}),
        }
        one, two = build_drivers(specs, RealClock()).values()
        one.connect()
        two.connect()
        assert {name: each.value for name, each in one.read().items()} == approx(
            {"count": 1234, "float": 123.456, "tenths": -20.0}
        )
        assert two.read()["float"].value == approx(123.456)
        one.write("valve", 2.5)
        assert one.read_back("valve") == 2.5
        with pytest.raises(Refused, match="no such address"):
            one.write("absent", 1)
        one.close()
        two.close()

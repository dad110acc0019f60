"""heatrig drivers, ports and trace."""

import json
import socket

import pytest

from instruments.clock import RealClock
from simulators.server import serve
from tests.instruments.bench import Bench

RIG = """
name = "Bench"
[instruments.supply]
driver = "scpi-supply"
resource = "{}"
[channels]
volts = {{ role = "heater_voltage", instrument = "supply", input = "voltage" }}
"""


@pytest.fixture
def supply(tmp_path):
    bench = Bench("scpi-supply", clock=RealClock())
    with serve(bench.emulator) as server:
        bench.rig = tmp_path / "rig.toml"
        bench.rig.write_text(RIG.format(server.resource), encoding="utf-8")
        yield bench


def test_drivers_lists_them_and_explains_one(cli):
    assert "yokogawa-wt310" in cli("drivers")[1]
    status, out, _ = cli("drivers", "keysight-34970a")
    assert status == 0
    assert all(text in out for text in ("resource", "(needed)", '"2 s"', "One of 104, 105"))
    (modbus,) = json.loads(cli("drivers", "modbus", "--format", "json")[1])
    assert modbus["inputs"][0]["key"] == "register"


def test_drivers_suggests_the_nearest_name(cli):
    status, _, err = cli("drivers", "alikat")
    assert status == 2
    assert "Did you mean 'alicat'?" in err


def test_ports_lists_what_is_local_and_opens_no_socket(cli, monkeypatch):
    from serial.tools import list_ports, list_ports_common

    port = list_ports_common.ListPortInfo("COM7", skip_link_detection=True)
    port.description = "USB [bold]Serial"
    monkeypatch.setattr(list_ports, "comports", lambda: [port])
    for method in ("sendto", "connect"):
        monkeypatch.setattr(socket.socket, method, lambda *_: pytest.fail("it used the network"))
    assert "USB [bold]Serial" in cli("ports")[1]
    assert json.loads(cli("ports", "--format", "json")[1])["ports"][0]["resource"] == "COM7"


def test_trace_records_bytes_and_meanings(cli, supply, tmp_path):
    status, out, _ = cli("trace", supply.rig, "supply", "--out", tmp_path / "trace.txt")
    assert status == 0
    assert all(text in out for text in (r"> '*IDN?\n'", r"< '+1.150000E+01\n'", "= volts 11.5 V"))
    assert (tmp_path / "trace.txt").read_text(encoding="utf-8") == out


def test_trace_keeps_the_record_of_a_failure(cli, supply, tmp_path):
    supply.answer("MEAS:VOLT?", "\x1b[2J")
    status, out, err = cli("trace", supply.rig, "supply", "--out", tmp_path / "trace.txt")
    assert status == 1
    assert "\x1b" not in out + err
    assert "! BadReply" in (tmp_path / "trace.txt").read_text(encoding="utf-8")


def test_trace_refuses_a_wrong_name_and_overwrites_nothing(cli, supply):
    assert cli("trace", supply.rig, "suply")[::2] == (
        2,
        f"heatrig: {supply.rig}: there is no instrument 'suply'; it has supply\n",
    )
    assert cli("trace", supply.rig, "supply", "--out", supply.rig)[0] == 2
    assert "[channels]" in supply.rig.read_text(encoding="utf-8")

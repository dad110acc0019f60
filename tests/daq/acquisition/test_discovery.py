import tomllib
from contextlib import ExitStack

from daq.acquisition import discovery
from daq.acquisition.port_locks import claim_port
from daq.rig import parse_rig
from instruments.clock import RealClock
from instruments.links.listing import LocalPort
from simulators.server import serve
from tests.instruments.bench import Bench, posix_only

AT_BAUD = {
    "keysight-34970a": 9600,
    "keithley-2700": 4800,
    "alicat": 19200,
    "omega-px409": 115200,
    "mensor-cpt6100": 9600,
    "bronkhorst": 38400,
    "tdk-genesys": 9600,
    "keysight-n7900": None,
}


@posix_only
def test_what_is_plugged_in_becomes_a_rig_file_and_no_output_moves(monkeypatch):
    monkeypatch.setitem(discovery._PATIENCE, "serial", 0.25)
    with ExitStack() as stack:
        benches = [Bench(name, {"baud": baud}, clock=RealClock()) for name, baud in AT_BAUD.items()]
        benches += [Bench("modbus", clock=RealClock()), Bench("scpi-supply", clock=RealClock())]
        ports = [
            LocalPort(stack.enter_context(serve(bench.emulator)).resource, "serial") for bench in benches
        ]
        stack.enter_context(claim_port(ports[-1].resource, "a run's supply"))
        monkeypatch.setattr(discovery, "serial_ports", lambda: ports)
        monkeypatch.setattr(discovery, "visa_resources", lambda: ([], []))
        search = discovery.find_instruments()
    one_channel = '[channels]\nT = { instrument = "scanner", input = 101 }'
    rig = parse_rig(f'name = "Found"\n{search.tables()}{one_channel}')
    assert [each.driver for each in rig.instruments.values()] == list(AT_BAUD)
    bauds = {name: table.get("baud") for name, table in tomllib.loads(search.tables())["instruments"].items()}
    assert (bauds["scanner"], bauds["scanner_2"], bauds["flow_meter"]) == (9600, None, None)
    assert ["does not answer" in search.notes[0], "in use" in search.notes[1]] == [True, True]
    assert [bench.terminals.history for bench in benches] == [[]] * len(benches)


def test_a_named_resource_is_asked_alone_and_its_words_stay_a_comment(monkeypatch):
    monkeypatch.setattr(discovery, "serial_ports", None)
    bench = Bench("scpi-supply", clock=RealClock(), identity='ACME,PS1 "x" [limits],0,1')
    with serve(bench.emulator) as server:
        search = discovery.find_instruments([server.resource])
        assert discovery.find_instruments([server.resource], leave_out=[server.resource]) == ([], [])
    table = {"driver": "scpi-query", "resource": server.resource}
    assert tomllib.loads(search.tables()) == {"instruments": {"instrument": table}}

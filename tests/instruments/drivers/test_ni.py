import sys

import pytest
from nidaqmx.constants import ThermocoupleType

from instruments.errors import InstrumentError, LinkLost, WrongInstrument
from instruments.readings import Status
from tests.instruments.bench import Bench


def test_one_thermocouple_of_its_own_type(ni_library):
    bench = Bench("ni-daqmx", inputs={"hot": {"input": 1, "sensor": "N"}}, stand_in=ni_library).ready()
    assert bench.read() == {"hot": 1034.25}
    assert ni_library.channels.add_ai_thrmcpl_chan.call_args.kwargs["thermocouple_type"] is ThermocoupleType.N


def test_a_loop_and_a_saturated_voltage(ni_library):
    inputs = {"i": {"input": 0, "sensor": "current"}, "v": {"input": 1, "sensor": "voltage"}}
    bench = Bench("ni-daqmx", inputs=inputs, signals={"i": 0.012, "v": 10.58}, stand_in=ni_library)
    readings = bench.ready().driver.read()
    assert (readings["i"].value, readings["v"].status) == (0.012, Status.OVERLOAD)


def test_no_task_is_left_open(ni_library):
    Bench("ni-daqmx", stand_in=ni_library).ready().ready().driver.close()
    assert ni_library.open_tasks == 0


def test_a_wrong_name_and_a_missing_input_are_named(ni_library):
    with pytest.raises(InstrumentError, match="name in NI MAX"):
        Bench("ni-daqmx", {"resource": "Dev7"}, stand_in=ni_library).ready()
    with pytest.raises(WrongInstrument, match="no input ai9"):
        Bench("ni-daqmx", inputs={"hot": {"input": 9}}, stand_in=ni_library).ready()


def test_without_the_package_the_error_says_what_to_install(ni_library, monkeypatch):
    monkeypatch.setitem(sys.modules, "nidaqmx", None)
    with pytest.raises(LinkLost, match=r"heatrig\[ni\]"):
        Bench("ni-daqmx", stand_in=ni_library).ready()

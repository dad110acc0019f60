import math

import pytest
from fluids.flow_meter import ISO_5167_ORIFICE, LONG_RADIUS_NOZZLE, differential_pressure_meter_solver
from hypothesis import given
from hypothesis import strategies as st
from numpy import interp, polyval

from simulators import transducers


def test_a_loop_is_linear_and_saturates_short_of_its_fault_levels():
    def milliamps(reading):
        return 1000 * transducers.transmitter_signal(reading, (0, 100), (0.004, 0.02))

    assert milliamps(25) == pytest.approx(8)
    assert 3.8 < milliamps(-50) < 4
    assert 20 < milliamps(500) < 20.5


def test_a_float_reads_half_in_air_four_times_as_dense():
    assert transducers.float_reading(0.01, 4.8, 1.2) == pytest.approx(0.005)


def test_type_k_meets_the_nist_table():
    assert transducers.thermocouple_volts("K", 573.15, 273.15) == pytest.approx(12.209e-3, abs=1e-6)
    assert transducers.thermocouple_volts("K", 573.15, 373.15) == pytest.approx(8.113e-3, abs=1e-6)
    assert transducers.thermocouple_volts("K", 5000, 273.15) == pytest.approx(54.886e-3, abs=1e-6)


@pytest.mark.parametrize("nozzle", [False, True])
def test_a_head_meter_gives_the_head_that_iso_5167_turns_back_into_the_flow(nozzle):
    head = transducers.orifice_head(0.2, 3e5, 300, 0.05, 0.025, nozzle, "flange")
    kind = LONG_RADIUS_NOZZLE if nozzle else ISO_5167_ORIFICE
    flow = differential_pressure_meter_solver(
        D=0.05, D2=0.025, P1=3e5, P2=3e5 - head, rho=3.484, mu=1.857e-5, k=1.4, meter_type=kind, taps="flange"
    )
    assert flow == pytest.approx(0.2, rel=2e-4)


def test_a_pitot_at_mach_one_half_meets_the_isentropic_table():
    static = 300 / 1.05
    flow = 1e5 / (287.05 * static) * 0.5 * math.sqrt(1.4 * 287.05 * static) * math.pi / 4 * 0.1**2
    assert 1e5 / (1e5 + transducers.pitot_head(flow, 1e5, 300, 0.1, 1.0)) == pytest.approx(0.8430, abs=1e-4)


@given(st.floats(0, 100))
def test_calibrations_are_undone(reading):
    table = [(0, 0.0), (30, 2.0), (60, 4.5), (100, 9.0)]
    true = interp(reading, *zip(*table, strict=True))
    assert transducers.before_table(true, table) == pytest.approx(reading, abs=1e-9)
    polynomial = [0.4, 1.02, 3e-4, -1e-6]
    true = polyval(polynomial[::-1], reading)
    assert transducers.before_polynomial(true, polynomial) == pytest.approx(reading, abs=1e-9)

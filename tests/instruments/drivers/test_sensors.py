import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError
from pytest import approx

from instruments.drivers.sensors import SensorInput
from instruments.readings import Reading, Status

# The coefficients that are published for the YSI 44006 10 kohm bead.
BEAD = SensorInput(sensor="thermistor", steinhart_hart=(1.032e-3, 2.387e-4, 1.580e-7))


@pytest.mark.parametrize(
    ("ohms", "celsius"), [(18.52, -200), (60.26, -100), (100, 0), (138.51, 100), (247.09, 400), (390.48, 850)]
)
def test_a_pt100_follows_the_table_of_iec_60751(ohms, celsius):
    assert SensorInput(sensor="pt100").temperature(Reading(ohms)).value == approx(celsius + 273.15, abs=0.02)


@pytest.mark.parametrize(("ohms", "celsius"), [(29490, 0), (10000, 25), (3893, 50)])
def test_a_thermistor_follows_its_makers_table(ohms, celsius):
    assert BEAD.temperature(Reading(ohms)).value == approx(celsius + 273.15, abs=0.1)


@given(
    st.floats(allow_nan=False, allow_infinity=False), st.sampled_from([BEAD, SensorInput(sensor="pt1000")])
)
def test_any_resistance_gives_a_temperature_in_range_or_a_status(ohms, sensor):
    value, status = sensor.temperature(Reading(ohms))
    assert status is not Status.GOOD or 73 < value < 1124


@pytest.mark.parametrize(
    "keys", [{"sensor": "thermistor"}, {"sensor": "thermistor", "r25": 1e4}, {"beta": 3950}, {"wires": 4}]
)
def test_keys_that_do_not_suit_the_sensor_are_refused(keys):
    with pytest.raises(ValidationError, match="thermistor"):
        SensorInput(**keys)

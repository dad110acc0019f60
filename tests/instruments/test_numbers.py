import math
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from instruments.errors import InstrumentError
from instruments.numbers import decimal, parse_reading
from instruments.readings import Status
from tests.instruments.bench import ON_A_WIRE, Bench


@given(st.floats(-1e30, 1e30), st.sampled_from(["{!r}", "{:+.8E}", "{:.3f}"]))
def test_any_plain_number_is_read(value, form):
    text = form.format(value)
    assert parse_reading(text) == (float(text), Status.GOOD)


@pytest.mark.parametrize(
    ("text", "status"),
    [
        ("+9.90000000E+37", Status.OVERLOAD),
        ("-9.9E37", Status.OVERLOAD),
        ("9.91E+37", Status.MISSING),
        ("NAN", Status.MISSING),
        ("-inf", Status.OVERLOAD),
        ("ovf", Status.OVERLOAD),
        ("1e999", Status.OVERLOAD),
    ],
)
def test_stand_ins_have_no_value(text, status):
    reading = parse_reading(text)
    assert reading.status is status
    assert math.isnan(reading.value)


@pytest.mark.parametrize("text", ["", ".", "1_0", "1,5", "1.2.3", "1E", "+-1", "١٢", "0x10", "1 2", "\xa01"])
def test_what_only_looks_like_a_number_is_refused(text):
    with pytest.raises(ValueError, match="not a number"):
        parse_reading(text)


@given(st.floats(-1e9, 1e9))
def test_a_set_point_is_written_in_plain_digits(value):
    text = decimal(value)
    assert set(text) <= set("-.0123456789")
    assert float(text) == pytest.approx(value, abs=1e-6)


@given(
    st.sampled_from(ON_A_WIRE),
    st.integers(0, 30),
    st.text("0123456789+-.,E :;=>#(@)AV\r\n\xb2\xff", max_size=30),
)
def test_no_reply_raises_anything_but_an_instrument_error(name, first, nonsense):
    bench = Bench(name)
    say, count = bench.emulator.say, iter(range(10**6))
    bench.emulator.say = lambda text, **options: say(nonsense if next(count) >= first else text, **options)
    with suppress(InstrumentError):
        assert set(bench.ready().driver.read()) == set(bench.driver.inputs)
        if bench.level:
            bench.driver.write("out", bench.level)
            assert math.isfinite(bench.driver.read_back("out"))

"""No traceback, and no silent misread."""

import csv
import datetime
import io
import re

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from exchange.tables import TableError
from tests.exchange.tables.formats.test_labview import TOP, segment, tdms, waveform
from tests.exchange.tables.formats.test_workbooks import xlsx
from tests.exchange.tables.helpers import names, rows, said
from tests.exchange.tables.test_loggers import benchlink

thorough = settings(max_examples=100, suppress_health_check=[HealthCheck.function_scoped_fixture])

STAMPS = (
    "%Y-%m-%dT%H:%M:%S",
    "%d.%m.%Y %H:%M:%S",
    "%m/%d/%Y %I:%M:%S %p",
    "%d/%m/%Y %H:%M:%S:000",
    "%d %b %y %X",
    "%X",
)
TOKENS = (
    *"0 1 -2.5 1,234 1.234 9.9E37 1e999 nan OPEN 45365.5 1710421201 12:30 1:02:03".split(),  # noqa: SIM905
    *("99999:59:59", '"', "(", "()", "-", "#", "°C", "s", "x"),
    *(
        "",
        " ",
        "Time",
        "Date",
        "ms",
        "year",
        "Scan",
        "note",
        "T (°C)",
        "2024-03-14",
        "31/02/2024 10:00:00",
        "T=1",
        "٣",
    ),
)
SAMPLES = (
    benchlink().encode("utf-16"),
    benchlink(";", ",", "06.03.2023").encode(),
    (
        TOP
        + segment("09:00:00", "\t1.5\t5\n\t2.5\t6\n")
        + segment("09:00:09", "0\t1\t0\t5\n", "T\tX_Value\tp")
    ).encode(),
    tdms([waveform("a", [1, 2, 3], 0.5), waveform("b", [5], 1.0)]),
    xlsx(S=[["t", "T"], [0, 1.5], [1, 2.5]]),
    b'[{"time": "2024-03-14T13:00:01+00:00", "elapsed": 1.5, "T": 300.5, "p": null}]',
)


@st.composite
def logs(draw):
    """(lines of cells, separator, the values, their seconds) of a log as some program might save it."""
    width, count = draw(st.integers(1, 4)), draw(st.integers(2, 8))
    reading = st.integers(-(10**7), 10**7).map(lambda whole: whole / 100) | st.none()
    values = draw(st.lists(st.lists(reading, min_size=width, max_size=width), min_size=count, max_size=count))
    values[0][0] = 0.25
    separator = draw(st.sampled_from(",;\t"))
    number = draw(st.sampled_from(("{:.2f}", "{:.3f}", "{:+.8E}", "{:,.2f}", " {!r} ")))
    marks = str.maketrans(draw(st.sampled_from(({}, {".": ",", ",": "."}))))
    bad = draw(st.sampled_from(("", "NaN", "OVLD", "9.9E+37", "----")))
    start = draw(st.datetimes(datetime.datetime(2001, 1, 1), datetime.datetime(2039, 1, 1)))  # noqa: DTZ001
    step = draw(st.sampled_from((1, 7, 3000)))
    stamp = draw(st.sampled_from((*STAMPS, None)))
    lines = [["Time (s)", *(f"T{place} (°C)" for place in range(width))]]
    for row, readings in enumerate(values):
        when = (start + datetime.timedelta(seconds=row * step)).strftime(stamp) if stamp else str(row * step)
        lines.append(
            [when, *((bad if value is None else number.format(value)).translate(marks) for value in readings)]
        )
    return lines, separator, values, [row * step for row in range(count)]


def saved(lines, separator, **dialect):
    stream = io.StringIO()
    csv.writer(stream, delimiter=separator, **dialect).writerows(lines)
    return stream.getvalue()


@thorough
@given(
    logs(),
    st.sampled_from(("utf-8", "utf-8-sig", "utf-16", "cp1252")),
    st.sampled_from(("\n", "\r\n", "\r", "\r\r\n")),
    st.sampled_from((csv.QUOTE_MINIMAL, csv.QUOTE_ALL)),
    st.sampled_from(([], [["Run 7 of the rod"], []], [["Operator:", "A"], ["Channels", "4"]])),
    st.booleans(),
)
def test_any_way_of_saving_reads_like_the_clean_file(read, log, encoding, line_end, quoting, above, trailing):
    lines, separator, values, seconds = log
    text = saved(
        above + [line + [""] * trailing for line in lines],
        separator,
        lineterminator=line_end,
        quoting=quoting,
    )
    table = read(text.encode(encoding))
    assert names(table) == lines[0][1:]
    assert table.elapsed.tolist() == seconds
    assert rows(table) == values or re.search("taken to mean no reading|below absolute zero", said(table))


@thorough
@given(logs(), st.data())
def test_a_foreign_line_changes_no_reading_and_is_mentioned(read, log, data):
    lines, separator, values, _ = log
    place = data.draw(st.integers(2, len(lines)))
    foreign = data.draw(
        st.sampled_from((["sensor timeout"], ["# valve opened at 3 bar"], ["Mean", "1.5"], ['"oops']))
    )
    table = read(saved([*lines[:place], foreign, *lines[place:]], separator))
    assert rows(table) == values or re.search("taken to mean no reading|below absolute zero", said(table))
    assert f"line {place + 1}: left out" in said(table)


@thorough
@given(
    st.lists(st.tuples(st.integers(-9999, 9999), st.integers(-9999, 9999)), min_size=4, max_size=30),
    st.data(),
)
def test_a_file_cut_anywhere_in_its_last_line_gives_no_wrong_reading_in_silence(read, hundredths, data):
    values = [[first / 100, second / 100] for first, second in hundredths]
    lines = [f"{10 * row},{first:.2f},{second:.2f}" for row, (first, second) in enumerate(values)]
    kept = data.draw(st.integers(1, len(lines[-1])))
    table = read("\n".join(["t,a,b", *lines[:-1], lines[-1][:kept]]))
    assert rows(table)[: len(values) - 1] == values[:-1]
    whole = rows(table)[-1] in (values[-1], [values[-1][0], None]) and len(table) == len(values)
    assert whole or f"line {len(values) + 1}:" in said(table)


def check_whole(read, content):
    try:
        table = read(content)
    except TableError as error:
        assert "\n" not in str(error)
        return
    assert table.values.shape == table.statuses.shape == (len(table), len(set(names(table))))
    assert table.values.size
    assert (np.isfinite(table.values) == (table.statuses == 0)).all()
    if table.elapsed is not None:
        assert np.isfinite(table.elapsed).all()
        assert (np.diff(table.elapsed) >= 0).all()
    assert table.time is None or ((table.time > -3e9) & (table.time < 1e10)).all()


@thorough
@given(st.lists(st.lists(st.sampled_from(TOKENS), max_size=4), max_size=7), st.sampled_from(",;\t "))
def test_any_cells_give_a_sound_table_or_a_refusal(read, lines, separator):
    check_whole(read, "\n".join(separator.join(line) for line in lines))


@pytest.mark.parametrize("sample", SAMPLES, ids=range(len(SAMPLES)))
@settings(thorough, max_examples=25)
@given(st.data())
def test_a_damaged_file_gives_a_sound_table_or_a_refusal(read, sample, data):
    start = data.draw(st.integers(0, len(sample)))
    end = data.draw(st.sampled_from((start, start + 1, start + 20, len(sample))))
    patch = data.draw(st.binary(max_size=4) | st.sampled_from(TOKENS).map(str.encode))
    check_whole(read, sample[:start] + patch + sample[end:])

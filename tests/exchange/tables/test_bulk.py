"""Long logs, whose regular lines are split at once and whose others are read singly."""

import datetime

import pytest

from daq.records import Status
from exchange.tables import limits
from tests.exchange.tables.helpers import rows, said

COUNT = limits.HEAD_ROWS + 100


@pytest.mark.parametrize("line", ["{};{},25;{},5;\r\n", '"{}","{},25","{},5",\n', "{}, {}.25, {}.5,\n\n"])
def test_odd_lines_far_below_the_head_keep_their_places(read, line):
    separator, step = ";" if ";" in line else ",", line.count("\n")
    header = separator.join(["time (s)", "T1", "T2", "Comment"]) + "\n" * step
    lines = [line.format(second, second, -second) for second in range(1, COUNT + 1)]
    lines[-60] = lines[-60].replace(f"-{COUNT - 59}", "x")
    lines[-50] = lines[-50].rstrip() + '"fan\noff"' + "\n" * step
    lines[-10:-10] = [header, "the door was opened" + "\n" * step]
    table = read(header + "".join(lines))
    expected = [[second + 0.25, -second - 0.5] for second in range(1, COUNT + 1)]
    expected[-60][1] = None
    assert rows(table) == expected
    assert table.elapsed.tolist() == list(range(COUNT))
    assert table.statuses[-60, 1] == Status.FAULT
    assert table.texts["Comment"][-50] == "fan off"
    assert table.lines[-1] == (COUNT + 2) * step + 2
    assert f"line {(COUNT - 8) * step + 2}: left out, holding no readings" in said(table)


def test_another_table_is_left_out_until_the_header_comes_again(read):
    own, other = "time,T1,T2\n{},20.5,OPEN\n{},21.5,OPEN\n", "time,p,q\n7,1.5,2.5\n8,1.5,2.5\n"
    table = read(own.format(0, 1) + other + own.format(2, 3))
    assert rows(table) == [[20.5, None], [21.5, None]] * 2
    assert "lines 4-6: left out, belonging to a table with other columns" in said(table)


@pytest.mark.parametrize(
    "spelling",
    ["%Y-%m-%dT%H:%M:%S.%fZ", "%m/%d/%Y %I:%M:%S.%f %p", "%H:%M:%S,%f %d.%m.%Y", "%b %d %Y %H:%M:%S.%f"],
)
def test_stamps_through_noon_and_midnight(read, spelling):
    start = datetime.datetime(2024, 3, 14, 11, tzinfo=datetime.UTC)
    moments = [start + datetime.timedelta(seconds=187.125 * row) for row in range(300)]
    table = read("time;T\n" + "".join(f"{moment:{spelling}};20.5\n" for moment in moments))
    assert table.time.tolist() == [moment.timestamp() for moment in moments]


def test_half_a_surrogate_pair_is_no_crash(read):
    table = read('[{"T": 20.5, "note": "a\\ud800"}, {"T": 21.5, "note": "b"}]')
    assert rows(table) == [[20.5], [21.5]]
    assert table.texts["note"] == ["a?", "b"]

import datetime
import io
import struct

import openpyxl
import pytest

from daq.records import Status
from exchange.tables import TableError
from tests.exchange.tables.helpers import began, names, rows, said


def xlsx(strays=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, content in sheets.items():
        sheet = book.create_sheet(title)
        for row in content:
            sheet.append(row)
    for cell, value in strays:
        sheet[cell] = value
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def test_benchvue_workbook(read):
    start = datetime.datetime.fromisoformat("2025-06-13 23:59:59.5")
    scans = [[start + datetime.timedelta(seconds=i), i + 1, 21.125 + i, 9.9e37] for i in range(3)]
    content = xlsx(
        Summary=[["Model", "DAQ970A"], ["Channels", 2]],
        Data=[
            ["Address", "USB0"],
            [],
            ["Scan Sweep Time (Sec)", "Scan Number", "101 (°C)", "102 (Vdc)"],
            *scans,
        ],
    )
    table = read(content)
    assert (names(table), rows(table)[2]) == (["101 (°C)", "102 (Vdc)"], [23.125, None])
    assert (began(table), table.elapsed.tolist()) == ("2025-06-13 23:59:59.500", [0, 1, 2])
    assert table.lines.tolist() == [4, 5, 6]
    assert "only the sheet 'Data' was read" in said(table)
    with pytest.raises(TableError, match="give --sheet one of 'Summary', 'Data'"):
        read(content, sheet="Scans")


def test_a_stray_value_in_the_last_row_of_a_sheet(read):
    table = read(xlsx([("B1048576", 22.4)], S=[["a", "b", "c"], [1.5, 2, 3], [4, 5, 6]]))
    assert (rows(table), table.elapsed) == ([[1.5, 2, 3], [4, 5, 6]], None)
    assert "line 1048576: left out" in said(table)


@pytest.mark.parametrize("filler", [[1], [1, None, None, None, 0]])
def test_filler_rows_and_times_of_day(read, filler):
    samples = [[1, str(i + 1), datetime.time(0, 0, 10 * i), 21.5 + i, 7, 8] for i in range(3)]
    header = [None, "Sample Number", "Elapsed Time", "T1 [deg C]", "P", "Q", "Notes"]
    table = read(xlsx(S=[header, *samples, *[filler] * 90]))
    assert (names(table), table.elapsed.tolist()) == (["T1 [deg C]", "P", "Q"], [0, 10, 20])
    assert "lines 5-94: left out" in said(table)


def test_numbers_beside_typed_ones_and_errors(read):
    table = read(xlsx(S=[["a", "b"], [1.234, "2,5"], [5.678, "#DIV/0!"]]))
    assert (rows(table), table.statuses[1, 1]) == ([[1.234, 2.5], [5.678, None]], Status.FAULT)


def test_sums_beside_the_table_lose_no_row(read):
    content = [["t", "T"], *([i, 20.5 + i] for i in range(5))]
    table = read(xlsx([("D2", "mean"), ("E2", 22.5)], S=content))
    assert [row[0] for row in rows(table)] == [20.5, 21.5, 22.5, 23.5, 24.5]


def test_csv_lines_in_one_column(read):
    assert rows(read(xlsx(S=[["t;T"], ["0;21,5"], ["1;22,5"]]))) == [[21.5], [22.5]]


def test_old_binary_workbook(read):
    def record(code, row, column, payload):
        return struct.pack("<HHHH3x", code, 7 + len(payload), row, column) + payload

    cells = [record(4, 0, column, b"\x01" + name) for column, name in enumerate((b"t", b"T"))]
    for row, values in enumerate(((0, 21.5), (2, 22.5)), 1):
        cells += [record(3, row, column, struct.pack("<d", value)) for column, value in enumerate(values)]
    table = read(struct.pack("<4H", 9, 4, 2, 16) + b"".join(cells) + struct.pack("<HH", 10, 0))
    assert (names(table), rows(table), table.elapsed.tolist()) == (["T"], [[21.5], [22.5]], [0, 2])

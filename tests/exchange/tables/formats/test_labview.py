import io

import numpy as np
import pytest
from nptdms import ChannelObject, TdmsWriter

from exchange.tables import TableError
from tests.exchange.tables.helpers import began, names, rows, said, units

TOP = "LabVIEW Measurement\t\nSeparator\tTab\nDecimal_Separator\t.\nDate\t2020/08/07\n***End_of_Header***\t\n"


def segment(clock, body, heads="T\tp", x0="0.0E+0", step="0.500000"):
    settings = {"Date": "2020/08/07", "Time": clock, "Y_Unit_Label": "Deg C", "X0": x0, "Delta_X": step}
    lines = "".join(f"{key}\t{value}\t{value}\t\n" for key, value in settings.items())
    header = f"\t\nChannels\t2\t\t\nSamples\t100\t100\t\n{lines}***End_of_Header***\n"
    return f"{header}X_Value\t{heads}\tComment\n{body}"


def test_lvm_times_come_from_x_and_not_from_delta_x(read):
    table = read(TOP + segment("09:47:02.1010842323303222656", "0\t1.5\t\tLOST\n0.3\t2.5\t\n"))
    assert (names(table), units(table), rows(table)) == (
        ["T", "p"],
        ["Deg C"] * 2,
        [[1.5, None], [2.5, None]],
    )
    assert (began(table), table.elapsed.tolist()) == ("2020-08-07 09:47:02.101", [0, 0.3])
    assert (table.texts["Comment"], table.warnings) == (["LOST", ""], ())


@pytest.mark.parametrize("changes", [{}, {".": ","}, {"\t": ","}])
@pytest.mark.parametrize("x", [("", "", "", ""), (0, 0.5, 0, 0.5), (0, 0.5, 10, 10.5)])
def test_lvm_segments(read, x, changes):
    text = TOP + segment("09:00:00.25", f"{x[0]}\t1.125\t5\n{x[1]}\t2.125\t6\n")
    text += "***Start_Special***\n1\t2\t3\n***End_Special***\n"
    text += segment("09:00:10.25", f"{x[2]}\t3.125\t7\n{x[3]}\t4.125\t8\n")
    table = read(text.translate(str.maketrans(changes)))
    assert rows(table) == [[1.125, 5], [2.125, 6], [3.125, 7], [4.125, 8]]
    assert (table.elapsed.tolist(), table.warnings) == ([0, 0.5, 10, 10.5], ())


def test_lvm_segments_with_other_channels(read):
    table = read(TOP + segment("09:00:00", "0\t1\t5\n") + segment("09:00:10", "0\t6\t9\n", heads="p\tq"))
    assert (names(table), rows(table)) == (["T", "p", "q"], [[1, 5, None], [None, 6, 9]])
    assert table.elapsed.tolist() == [0, 10]


def test_lvm_with_times_for_each_channel(read):
    table = read(TOP + segment("09:00:00", "0\t1\t0\t5\n1\t2\t2\t6\n2\t3\t\t\n", heads="T\tX_Value\tp"))
    assert (rows(table), table.elapsed.tolist()) == ([[1, 5], [2, None], [3, 6]], [0, 1, 2])


def test_lvm_cut_short(read):
    table = read(TOP + segment("09:00:00", "0\t1.5\t5\n1\t2."))
    assert (rows(table), "cut short" in said(table)) == ([[1.5, 5]], True)
    with pytest.raises(TableError, match="no readings"):
        read(TOP + segment("09:00:00", ""))


def tdms(*segments):
    stream = io.BytesIO()
    with TdmsWriter(stream) as writer:
        for channels in segments:
            writer.write_segment(channels)
    return stream.getvalue()


def waveform(name, values, step, group="Log"):
    timing = {
        "wf_start_time": np.datetime64("2024-03-14T13:00:01"),
        "wf_increment": step,
        "unit_string": "°C",
    }
    return ChannelObject(group, name, np.array(values, dtype=float), timing)


def test_tdms_waveforms(read):
    table = read(
        tdms(
            [waveform("a", [1, 2], 0.5), waveform("b", [5], 1.0)],
            [waveform("a", [3], 0.5), waveform("b", [6], 1.0)],
        )
    )
    assert (rows(table), units(table)) == ([[1, 5], [2, None], [3, 6]], ["°C", "°C"])
    assert (began(table), table.elapsed.tolist()) == ("2024-03-14 13:00:01", [0, 0.5, 1])


def test_tdms_with_a_channel_of_stamps(read):
    stamps = np.array(["2024-03-14T13:00:01", "2024-03-14T13:00:04"], dtype="datetime64[us]")
    table = read(tdms([ChannelObject("Log", "When", stamps), waveform("a", [1, 2], 1.0)]))
    assert (names(table), began(table), table.elapsed.tolist()) == (["a"], "2024-03-14 13:00:01", [0, 3])


def test_tdms_groups(read):
    groups = {"Settings": ("TimeStep", [2.0]), "Data": ("TC", [1.0, 2, 3]), "Other": ("p", [7.0, 8])}
    content = tdms([ChannelObject(group, name, np.array(values)) for group, (name, values) in groups.items()])
    table = read(content)
    assert (names(table), table.elapsed.tolist()) == (["TC"], [0, 2, 4])
    assert "not 'Other'; --sheet" in said(table)
    assert rows(read(content, sheet="other")) == [[7], [8]]


def test_tdms_cut_short(read, capfd):
    table = read(tdms([waveform("a", [1, 2, 3], 1.0)])[:-4])
    assert (rows(table), "incomplete" in said(table), capfd.readouterr().err) == ([[1], [2]], True, "")

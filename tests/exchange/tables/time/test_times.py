import pytest

from exchange.tables import TableError
from tests.exchange.tables.helpers import began, names, rows, said


def log(*stamps, header="Time", above=""):
    return f"{above}{header}\tT\n" + "".join(f"{stamp}\t2{row}.5\n" for row, stamp in enumerate(stamps))


@pytest.mark.parametrize(
    "spelling",
    [
        "2024-03-14 13:00:0{}",
        "2024-03-14T14:00:0{}+01:00",
        "2024-03-14T13:00:0{}.000000Z",
        "2024-03-14 08:00:0{} -0500",
        "2024/3/14 下午 1:00:0{}",
        "2024年3月14日 13:00:0{}",
        "3/14/2024 1:00:0{} PM",
        "03/14/24 01:00:0{} p.m.",
        "14/03/2024, 13:00:0{}:000",
        "14.03.2024 13.00.0{}",
        "14.03.24 13:00:0{},0",
        "14-Mar-24 13:00:0{}",
        "14. März 2024 13:00:0{}",
        "March 14, 2024 1:00:0{}pm",
        "Thu Mar 14 13:00:0{} 2024",
        "13:00:0{} 14/03/2024",
        "20240314_13000{}",
        "20240314 13:00:0{}",
        "2024-03-14_13-00-0{}",
        "2024-03-14-13:00:0{}",
        "2024031413000{}",
        "171042120{}",
        "171042120{}000",
        "379326600{}",
    ],
)
def test_spellings_of_one_moment(read, spelling):
    table = read(log(spelling.format(1), spelling.format(3)))
    assert (began(table), table.elapsed.tolist(), table.warnings) == ("2024-03-14 13:00:01", [0, 2], ())


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("Date\tTime", "14/03/2024\t23:59:59", "15/03/2024\t00:00:01"),
        ("Time\tDate", "11:59:59 PM\t3/14/2024", "12:00:01 AM\t3/15/2024"),
        ("Date\tTime\tms", "2024-03-14\t23:59:59\t0", "2024-03-15\t00:00:01\t0"),
        ("Date\tTime", "45365\t0.999988426", "45366\t0.000011574"),
        ("Date\tTime", "20240314\t23:59:59", "20240315\t00:00:01"),
        ("Date\tTime\tAM/PM", "3/14/2024\t11:59:59\tPM", "3/15/2024\t12:00:01\tAM"),
        ("year\tmonth\tday\thour\tminute\tsecond", "2024\t3\t14\t23\t59\t59", "2024\t3\t15\t0\t0\t1"),
        ("Scan Sweep Time (Sec)", "45365.999988426", "45366.000011574"),
    ],
)
def test_time_in_several_columns_or_as_a_spreadsheet_counts_it(read, header, first, second):
    table = read(log(first, second, header=header))
    assert (names(table), began(table), table.elapsed.tolist()) == (["T"], "2024-03-14 23:59:59", [0, 2])


@pytest.mark.parametrize(
    ("header", "stamps", "elapsed"),
    [
        ("Time", ("23:59:58", "23:59:59", "00:00:01"), [0, 1, 3]),
        ("Time", ("11:59:59 PM", "12:00:00 AM", "12:00:02 AM"), [0, 1, 3]),
        ("Time", ("11:59:59 AM", "12:00:00 PM", "1:00:00 PM"), [0, 1, 3601]),
        ("Time", ("12:59:58", "12:59:59", "1:00:01"), [0, 1, 3]),
        ("Time", ("59:58.5", "59:59.5", "00:01.5"), [0, 1, 3]),
        ("Time", ("9:58", "9:59", "10:01"), [0, 60, 180]),
        ("Time (mm:ss)", ("9:58", "9:59", "10:01"), [0, 1, 3]),
        ("Time", ("0 days 23:59:59", "1 days 00:00:00", "1.00:00:02"), [0, 1, 3]),
        ("Time", ("0h 59m 59s", "1h 0m 0s", "1h 0m 2s"), [0, 1, 3]),
        ("Time", ("500ms", "1s", "1m 2s"), [0, 0.5, 61.5]),
        ("Time", ("0s", "1s", "3s"), [0, 1, 3]),
        ("Elapsed (min)", ("1", "1,5", "3"), [0, 30, 120]),
        ("time_ms", ("500", "1500", "3500"), [0, 1, 3]),
        ("Zeit [h]", ("0", "0.5", "1"), [0, 1800, 3600]),
        ("Dauer (s)", ("0", "1", "3"), [0, 1, 3]),
        ("Time", ("0", "600", "1200"), [0, 600, 1200]),
        ("Time (s)", ("45000", "45000.01", "45000.03"), [0, 0.01, 0.03]),
    ],
)
def test_times_with_no_date(read, header, stamps, elapsed):
    table = read(log(*stamps, header=header))
    assert (table.elapsed.tolist(), table.time, table.warnings) == (pytest.approx(elapsed), None, ())


@pytest.mark.parametrize(
    ("stamps", "above", "name", "day"),
    [
        (("03/04/2024 23:59:59", "04/04/2024 00:00:01"), "", "log", "2024-04-03"),
        (("03/04/2024 23:59:59", "03/05/2024 00:00:01"), "", "log", "2024-03-04"),
        (("03/04/2024 10:00:00", "13/04/2024 10:00:00"), "", "log", "2024-04-03"),
        (("03/04/2024 10:00:00",), "Exported 25/04/2024\n", "log", "2024-04-03"),
        (("03/04/2024 10:00:00",), "Test of 3 April 2024\n", "log", "2024-04-03"),
        (("03/04/2024 10:00:00",), "", "rod_2024-04-03.csv", "2024-04-03"),
        (("03.04.2024 10:00:00",), "", "log", "2024-04-03"),
        (("3/04/2024 10:00:00",), "", "log", "2024-04-03"),
        (("24/04/03 10:00:00",), "Start,2024-04-03\n", "log", "2024-04-03"),
    ],
)
def test_day_against_month_from_the_evidence(read, stamps, above, name, day):
    table = read(log(*stamps, above=above), name)
    assert (began(table)[:10], table.warnings) == (day, ())


def test_a_truly_ambiguous_date_names_the_option(read):
    text = log("03/04/2024 10:00:00", "03/04/2024 10:00:02")
    assert "read as 4 March 2024, but could be 3 April 2024; --date-order" in said(read(text))
    told = read(text, date_order="dmy")
    assert (began(told), told.warnings) == ("2024-04-03 10:00:00", ())
    with pytest.raises(TableError, match="13/04/2024 is not a date in the order mdy"):
        read(log("13/04/2024 10:00:00"), date_order="mdy")


def test_preamble_dates_a_time_of_day(read):
    table = read(log("23:59:59", "00:00:01", above="Date:\t14.03.2024\n"))
    assert (began(table), table.time[1] - table.time[0]) == ("2024-03-14 23:59:59", 2)


@pytest.mark.parametrize(
    ("stamps", "elapsed", "warning"),
    [
        ((0, 10, 20, 0, 10), [0, 10, 20, 30, 40], "line 5: the time steps back"),
        (("0:49:50", "0:50:00", "0:00:00", "0:00:10"), [0, 10, 20, 30], "line 4: the time steps back"),
        (("#DIV/0!", 10, 20, "#REF!"), [0, 0, 10, 10], "lines 2, 5: no time"),
        ((0, 10, 9000, 30, 40), [0, 10, 20, 30, 40], "line 4: the time is out of order"),
        ((0, 10, "", 30, "NaN"), [0, 10, 20, 30, 30], "lines 4, 6: no time"),
    ],
)
def test_faulty_times_lose_no_row(read, stamps, elapsed, warning):
    table = read(log(*stamps))
    assert (table.elapsed.tolist(), warning in said(table)) == (elapsed, True)


def test_newest_row_first(read):
    table = read(log("10:00:04", "10:00:02", "10:00:00"))
    assert (rows(table), table.elapsed.tolist()) == ([[22.5], [21.5], [20.5]], [0, 2, 4])


def test_stamps_that_lost_their_seconds(read):
    table = read(log(*(f"4/19/2024 14:3{minute}" for minute in (0, 1, 1, 1, 2, 2, 2, 3))))
    assert table.elapsed.tolist() == [0, 20, 40, 60, 80, 100, 120, 140]
    assert "no seconds" in said(table)


def test_elapsed_column_is_used_only_if_it_keeps_step_with_the_clock(read):
    def elapsed(*counts):
        stamps = (f"2024-03-14 10:00:0{row}\t{count}" for row, count in enumerate(counts))
        return read(log(*stamps, header="stamp\telapsed")).elapsed.tolist()

    assert elapsed(0, 1.25, 2.5) == [0, 1.25, 2.5]
    assert elapsed(9, 0, 1) == [0, 1, 2]


def test_time_zone_and_the_hour_that_comes_twice(read):
    text = log(
        *(f"2024-10-27 {clock}:00" for clock in ("02:20", "02:40", "02:00", "02:20", "02:40", "03:00"))
    )
    table = read(text, time_zone="Europe/Berlin")
    assert (began(table), table.warnings) == ("2024-10-27 00:20:00", ())
    assert table.elapsed.tolist() == [1200 * row for row in range(6)]
    with pytest.raises(TableError, match="--time-zone"):
        read(text, time_zone="Berlin")


def test_options_that_say_what_the_time_is(read):
    text = "a,b,T\n5,0,20.5\n3,2,21.5\n"
    assert read(text).elapsed is None
    assert read(text, interval=2.5).elapsed.tolist() == [0, 2.5]
    chosen = read(text, time_column="b", time_unit="min")
    assert (names(chosen), chosen.elapsed.tolist()) == (["a", "T"], [0, 120])
    assert names(read("t,T\n1,2\n", time_column="none")) == ["t", "T"]


def test_channels_whose_names_are_like_those_of_times(read):
    table = read("Time,T,t (°C),Temp,Fill time (s),Tempo (rpm)\n0,1,2,3,4,5\n1,1,2,3,4,5\n")
    assert names(table) == ["T", "t (°C)", "Temp", "Fill time (s)", "Tempo (rpm)"]


def test_time_of_day_as_a_number(read):
    assert read(log("0.541666667", "0.541678241", "0.541701389")).elapsed.tolist() == [0, 1, 3]
    packed = (f"13{second // 60:02}{second % 60:02}" for second in range(90))
    assert read(log(*packed)).elapsed.tolist() == list(range(90))

"""Which column of a log is its time, and how clocks and dates are read."""

import datetime

import numpy as np
import openpyxl
import pytest

import femheat as fh
from femheat.case.logs import read_log

CLOCK = ["10:00:00", "10:01:00", "10:02:00"]


def table(**columns):
    """The names may have any characters, when they are passed in a dict."""
    rows = [list(columns), *zip(*columns.values(), strict=True)]
    return "\n".join(",".join(f'"{cell}"' for cell in row) for row in rows)


def stamped(*stamps, header="Time"):
    return table(**{header: stamps, "Temp": [20] * len(stamps)})


@pytest.mark.parametrize("decoy", ["Flow l/min", "U/min", "ms", "T_min", "Min", "Pulse [ms]", "Strokes/min", "No."])
@pytest.mark.parametrize("values", [[0, 3, 6], [19, 20, 21]])
def test_a_rising_column_does_not_displace_a_clock(log, decoy, values):
    rows = log(table(**{decoy: values, "Time": CLOCK, "Ambient": [20, 30, 40]}))
    assert (rows.tolist(), rows.notes) == ([[0, 20], [60, 30], [120, 40]], ())


@pytest.mark.parametrize("names", ["Flow l/min,Other", "U/min,Other", "Strokes/min,Other", "T_min,T_max", "No.,Other"])
def test_nor_is_it_the_time_where_there_is_none(log, names):
    with pytest.raises(fh.InputError, match="with the key time"):
        log(f"{names},Ambient\n0,5,20\n3,6,30\n6,7,40", column="Ambient")


def test_a_time_in_numbers_is_taken_if_the_clock_bears_it_out(log):
    assert log(table(Clock=CLOCK, Time=[5, 65.25, 125], Temp=[1, 2, 3]))[:, 0].tolist() == [5, 65.25, 125]
    in_minutes = table(Clock=CLOCK, Time=[0, 1, 2], Temp=[1, 2, 3])
    with pytest.raises(fh.InputError, match="Choose with time = 1 or time = 2"):
        log(in_minutes)
    assert log(in_minutes, time=1)[:, 0].tolist() == [0, 60, 120]


def test_a_column_that_falls_is_no_rival(log):
    rows = log("Lap time,t,h\n50,0,1\n60,10,2\n5,20,3", "h")
    assert (rows[:, 0].tolist(), rows.notes) == ([0, 10, 20], ())


def test_all_channels_count_from_the_same_row(log):
    text = "Time,Speed,Ambient,Event\n09:59:00,,,Logged\n10:00:00,5,,\n10:01:00,6,20,\n10:02:00,7,30,"
    assert (log(text, "rpm")[:, 0].tolist(), log(text)[:, 0].tolist()) == ([0, 60, 120], [60, 120])


def test_milliseconds_beside_a_clock_are_added(log):
    text = table(Time=["10:00:00", "10:00:00", "10:00:01"], ms=[200, 700, 200], Temp=[1, 2, 3])
    assert log(text)[:, 0] == pytest.approx([0, 0.5, 1])


@pytest.mark.parametrize(
    ("stamps", "seconds"),
    [
        (["08:30:00+09:00", "08:35:00+09:00"], [0, 300]),
        (["00:10:00 -0500", "00:15:00 -0500"], [0, 300]),
        (["12:30 AM", "1:00 AM"], [0, 1800]),
        (["2024-03-31T01:30:00+01:00", "2024-03-31T03:30:00+02:00"], [0, 3600]),
        (["24.03.14 23:30:00", "24.03.15 00:00:00"], [0, 1800]),
        (["14.03.24 23:30:00", "15.03.24 00:00:00"], [0, 1800]),
        (["11/03/23 11:00:00 PM", "11/03/23 11:30:00 PM", "11/04/23 12:00:00 AM"], [0, 1800, 3600]),
        (["11/03/23 23h00min00s", "11/03/23 23h30min00s", "12/03/23 00h00min00s"], [0, 1800, 3600]),
        (["Mar 31, 2024 11:59:00 p.m. EDT", "April 1, 2024 12:00:00 a.m. EDT"], [0, 60]),
        (["3/14/2024 10:00:00:250", "3/14/2024 10:00:01:000"], [0, 0.75]),
        (["2024-02-28", "2024-03-01"], [0, 2 * 86400]),
    ],
)
def test_clocks(log, stamps, seconds):
    rows = log(stamped(*stamps))
    assert (rows[:, 0].tolist(), rows.notes) == (seconds, ())


def test_the_date_and_the_half_of_the_day_may_stand_apart(log):
    assert log("Time Half Temp Date\n11:00:00 PM 1 2024-03-14\n01:00:00 AM 2 2024-03-16")[1, 0] == 26 * 3600


def test_dates_that_the_rows_leave_open(log):
    stamps = "01/02/2024 10:00", "01/03/2024 10:00"
    with pytest.raises(fh.InputError, match='dates = "dmy" or dates = "mdy"'):
        log(stamped(*stamps))
    assert [log(stamped(*stamps), dates=each)[1, 0] / 86400 for each in ("mdy", "dmy")] == [1, 29]
    assert log(stamped(*stamps, header="Time (mm/dd/yyyy)"))[1, 0] == 86400


NIGHT = stamped("14.03.2024 23:00:00", "15.03.2024 01:00:00")


@pytest.mark.parametrize(
    ("text", "start", "seconds"),
    [
        (stamped(1710410400, 1710410460), 1710410400, [0, 60]),
        (stamped(10, 12, header="t [min]"), 11, [-60, 60]),
        (stamped(10, 12, header="t [min]"), "30 s", [570, 690]),
        (stamped(*CLOCK), "10:00:30", [-30, 30, 90]),
        (stamped(*CLOCK), datetime.time(9, 59), [60, 120, 180]),
        (NIGHT, "00:30", [-5400, 1800]),
        (NIGHT, "14.03.2024 22:00:00", [3600, 10800]),
        (NIGHT, datetime.datetime(2024, 3, 15), [-3600, 3600]),
    ],
)
def test_start(log, text, start, seconds):
    rows = log(text, start=start)
    assert (rows[:, 0].tolist(), rows.notes) == (seconds, ())


@pytest.mark.parametrize(
    ("text", "keys", "cause"),
    [
        (stamped(0, 5), {"start": 6}, "after the last row"),
        (stamped(0, 5), {"start": "10:00:00"}, "start must be one of them"),
        (stamped(0, 5), {"dates": "dmy"}, "Remove the key dates"),
        (stamped(*CLOCK), {"start": 5}, "start must be one too"),
        (stamped(*CLOCK), {"start": "2024-03-14 10:00:00"}, "says more than"),
        (NIGHT, {"dates": "mdy"}, "cannot be read as dates = 'mdy'"),
        (stamped("2024-03-14 09:00", "2024-03-16 09:00"), {"start": "12:00"}, "several days"),
        (stamped("01:30:00 EDT", "01:45:00 EST"), {}, "another zone"),
        (stamped(1710410400000, 1710410401000), {}, r"time \[ms\]"),
        (stamped(5, 5, 5), {}, "the same in every row"),
        ("1,10:00:00,20\n2,10:00:10,30", {}, "no header"),
    ],
)
def test_refusals(log, text, keys, cause):
    with pytest.raises(fh.InputError, match=cause):
        log(text, **keys)


@pytest.mark.parametrize(
    ("text", "keys", "doubt"),
    [
        (stamped(1710410400, 1710410460), {}, "add start = 1710410400"),
        (stamped(45365.5, 45365.51), {}, "a spreadsheet's days"),
        (stamped("00:30:00", "00:30:10"), {}, 'add start = "00:30:00"'),
        (stamped("10:00:00", "30:00:00"), {}, 'add start = "00:00:00"'),
        (stamped(*["3/14/24 10:00"] * 3, "3/14/24 10:01"), {}, "2 rows have the time of the row before"),
        ("Date,Time,Temp\n14 März,10:00:00,1\n15 März,11:00:00,2", {}, "dates of 'Date' cannot be read"),
        (",Temp\n0,20\n1,30", {}, "may only count the rows"),
        ("t,Temp\n0,20,5\n1,30,5", {"column": "Temp"}, "may have been split"),
        ("1,0,20\n2,10,30", {"column": 3}, "column 2 could be meant"),
        ("Time [s],Clock,Temp\n0,10:00:00,1\n5,11:00:00,2", {}, "'Clock' could be meant"),
    ],
)
def test_doubts(log, text, keys, doubt):
    assert [doubt in note for note in log(text, **keys).notes] == [True]


@pytest.mark.parametrize("style", ["[h]:mm:ss", "h:mm:ss", "[mm]:ss"])
def test_hours_beyond_a_day_in_a_workbook(tmp_path, style):
    book, hours = openpyxl.Workbook(), [0, 12.5, 24, 30.25, 100]
    book.active.append(["Time", "Temp"])
    for line, each in enumerate(hours, 2):
        book.active.append([each / 24, 20])
        book.active.cell(line, 1).number_format = style
    book.save(tmp_path / "log.xlsx")
    np.testing.assert_allclose(read_log({"file": "log.xlsx"}, tmp_path, "ambient")[:, 0], np.multiply(hours, 3600))

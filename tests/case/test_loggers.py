"""Files in the layouts that data loggers write. The rows are made up."""

import openpyxl
import pytest

import femheat as fh
from femheat.case.logs import read_log

RACING = """"Format","CSV File",,"Workbook",""
"Sample Rate","10","Hz"
"Log Time","14:02:11"
"Beacon Markers","12.5",31.2

"Time","Speed","Air Temp"
"Time","Speed","Air Temp"
"s","km/h","F"
"","1","2"

"0.0","80","68"
"0.1","82","86"
"""
BENCH = """LabVIEW Measurement\t
Writer_Version\t2
***End_of_Header***\t

Channels\t2\t
Samples\t2\t2
Y_Unit_Label\tV\tK
Delta_X\t0.1\t0.1
***End_of_Header***\t\t
X_Value\tSupply\tAir Temp\tComment
\t5.0\t293.15
\t5.1\t303.15
"""


@pytest.fixture
def rows(tmp_path):
    def read(text, **keys):
        (tmp_path / "log.csv").write_text(text, encoding="utf-8")
        return [pytest.approx(list(row)) for row in read_log({"file": "log.csv", **keys}, tmp_path, "ambient")]

    return read


@pytest.mark.parametrize("column", ["Air Temp", "air temp", 3])
@pytest.mark.parametrize("text", [RACING, BENCH], ids=["racing", "bench"])
def test_preambles(rows, text, column):
    assert rows(text, column=column) == [[0, 20], [0.1, 30]]


def test_scale_takes_the_place_of_the_unit(rows):
    assert rows("lap,clock,raw [V]\n1,0,2\n1,5,3", column="raw", time="clock", scale=10) == [[0, 20], [5, 30]]


@pytest.mark.parametrize(
    ("stamps", "seconds"),
    [
        (["00:00:10", "00:01:10.5"], [10, 70.5]),
        (["14:00:00", "15:00:01"], [0, 3601]),
        (["2024-02-28T23:00:00", "2024-03-01T00:00:00"], [0, 25 * 3600]),
        (["12/01/2024 11:59 PM", "13/01/2024 12:01 AM"], [0, 120]),
        (["01/02/2024 10:00:00", "01/02/2024 10:00:30"], [0, 30]),
    ],
)
def test_clock_times(rows, stamps, seconds):
    assert rows("Time,Temp\n" + "".join(f"{each},20\n" for each in stamps)) == [[each, 20] for each in seconds]


def test_a_sheet_by_name(tmp_path):
    book = openpyxl.Workbook()
    for name, value in (("first", 1), ("second", 2)):
        sheet = book.create_sheet(name)
        for row in (["t", "T"], [0, value], [1, value]):
            sheet.append(row)
    book.save(tmp_path / "log.xlsx")
    assert read_log({"file": "log.xlsx", "sheet": "second"}, tmp_path, "ambient")[0][1] == 2
    with pytest.raises(fh.InputError, match="sheet"):
        read_log({"file": "log.xlsx"}, tmp_path, "ambient")


@pytest.mark.parametrize(
    ("text", "keys", "cause"),
    [
        ("Time,T\n01/02/2024 10:00,1\n02/02/2024 10:00,2", {}, "line 3, the day and the month could be swapped"),
        ("Time,T\n0,1\n5,2\n0,3", {}, "Line 4 goes back in time"),
        ("Time,T\n23:59:59,1\n00:00:01,2", {}, "Line 3 goes back in time"),
        ("Time,a,b\n0,1,2", {}, "with the key column"),
        (RACING, {"column": "Air Tmp"}, "No column is headed 'Air Tmp'.*Air Temp"),
        (RACING, {"column": 4}, "number from 1 to 3"),
        (RACING, {"column": "Speed"}, "km/h.*scale"),
    ],
)
def test_refusals(rows, text, keys, cause):
    with pytest.raises(fh.InputError, match=cause):
        rows(text, **keys)


EVENTS = """"Plot Title: 20123456"
"#","Date Time, GMT-05:00","Temp, °F (LGR S/N: 20123456, SEN S/N: 20123456)","RH, % (LGR S/N: 20123456)","Batt, V \
(LGR S/N: 20123456)","Coupler Detached (LGR S/N: 20123456)","End Of File (LGR S/N: 20123456)"
1,06/04/23 11:28:41 PM,,,,Logged,
2,06/04/23 11:30:00 PM,68.000,40.1,,,
3,06/04/23 11:45:00 PM,77.000,40.2,,,
4,06/04/23 11:50:12 PM,,,3.1,,
5,06/05/23 12:00:00 AM,86.000,40.3,,,
6,06/05/23 09:12:03 AM,,,,,Logged
"""
STATION = """"TOA5","Kiln","CR1000","1234","CR1000.Std.32","CPU:kiln.CR1","5678","Quarter"
"TIMESTAMP","RECORD","BattV_Min","Air_Avg"
"TS","RN","Volts","Deg F"
"","","Min","Avg"
"2023-06-04 23:30:00",0,12.5,68
"2023-06-04 23:45:00",1,12.4,77
"2023-06-05 00:00:00",2,12.4,86
"""
RECORDER = """Model,Recorder
Sampling,15min
Channel,Input,Range,Span
1,DC,10,5
2,TC,2000,500
Number,Date&Time,ms,CH1,CH2
NO.,Time,ms,V,degF
1,2023/06/04 23:30:00,0,+ 1.0,+ 68.0
2,2023/06/04 23:45:00,0,+ 1.0,+ 77.0
3,2023/06/05 00:00:00,0,+ 1.0,+ 86.0
"""


@pytest.mark.parametrize("text", [EVENTS, STATION, RECORDER], ids=["events", "station", "recorder"])
def test_a_logger_needs_no_keys(log, text):
    read = log(text)
    assert (read.round(9).tolist(), read.notes) == ([[0, 20], [900, 25], [1800, 30]], ())


def test_rows_without_a_reading_are_counted_and_a_lost_reading_is_announced(log):
    assert "less 3 row(s) without a reading" in log(EVENTS, column="Temp").origin
    for lost in ("", '"NAN"'):
        read = log(STATION.replace(",77", f",{lost}"))
        assert read.round(9).tolist() == [[0, 20], [1800, 30]]
        assert "no reading in line 6" in read.notes[0]
    with pytest.raises(fh.InputError, match=r"Line 4 has -888.88 in °F, which is below absolute zero"):
        log(EVENTS.replace("68.000", "-888.88"))


def labview(segments, mark=".", times=True):
    """Each segment is its clock time, its first x and its readings, 2 s apart. The second channel is empty."""
    lines = ["LabVIEW Measurement", "Separator\tTab", "Decimal_Separator\t.", "***End_of_Header***"]
    for clock, start, readings in segments:
        lines += ["", "Channels\t2", f"Samples\t{len(readings)}\t0", "Date\t2024/03/15", f"Time\t{clock}.5"]
        lines += ["Y_Unit_Label\tK\tV", f"X0\t{start:.3f}\t0.000", "Delta_X\t2.000\t1.000", "***End_of_Header***"]
        lines += ["X_Value\tBore\tSpare\tComment"]
        lines += [f"{start + 2 * i:.3f}" * times + f"\t{each + 273.15:.3f}\t" for i, each in enumerate(readings)]
    return "\n".join(lines).replace(".", mark)


@pytest.mark.parametrize("mark", ".,")
@pytest.mark.parametrize("times", [True, False])
@pytest.mark.parametrize("second", [("10:00:00", 10), ("10:00:10", 0)], ids=["running on", "restarting"])
def test_labview_segments(rows, mark, times, second):
    text = labview([("10:00:00", 0, [20, 21]), (*second, [22, 23])], mark, times)
    assert rows(text) == [[0, 20], [2, 21], [10, 22], [12, 23]]


def test_labview_channels_with_times_of_their_own(rows):
    text = "***End_of_Header***\nX_Value\tSupply\tX_Value\tAmbient\tComment\n0\t5\t0\t20\n1\t5\t4\t30\n2\t5\t\t\n"
    assert rows(text) == [[0, 20], [4, 30]]


@pytest.mark.parametrize(
    ("text", "keys", "cause"),
    [
        (labview([("10:00:00", 0, [20, 21])]), {"column": "Spare"}, "has no readings"),
        (labview([("10:00:00", 0, [20, 21])] * 2), {}, "goes back in time"),
        (labview([("10:00:00", 0, [20]), ("10:00:09", 0, [20])]).replace("\tK", "\tC", 1), {}, "units change"),
        (labview([("10:00:00", 0, [20, 21])]).replace("2.000\t294", "2.OOO\t294"), {}, "'2.OOO'"),
    ],
)
def test_labview_refusals(rows, text, keys, cause):
    with pytest.raises(fh.InputError, match=cause):
        rows(text, **keys)

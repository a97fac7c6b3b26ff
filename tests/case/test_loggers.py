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

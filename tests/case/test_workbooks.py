"""Formulas and number formats in workbooks."""

import zipfile

import numpy as np
import openpyxl
import pytest

import femheat as fh
from femheat.case.logs import read_log

HEAD = ["Time [s]", "Ambient [C]"]


@pytest.fixture
def workbook(tmp_path):
    """A cell may be (value, format). openpyxl saves no values of formulas, so `saved` writes them into its XML."""

    def read(rows, key="ambient", saved=None, other=()):
        book = openpyxl.Workbook()
        for line, row in enumerate(rows, 1):
            for column, cell in enumerate(row, 1):
                value, style = cell if isinstance(cell, tuple) else (cell, "General")
                book.active.cell(line, column, value).number_format = style
        second = book.create_sheet("Other")
        for row in other:
            second.append(row)
        book.save(tmp_path / "raw.xlsx")
        with zipfile.ZipFile(tmp_path / "raw.xlsx") as raw, zipfile.ZipFile(tmp_path / "log.xlsx", "w") as final:
            for name in raw.namelist():
                xml = raw.read(name).decode().replace("<v />", "<v></v>").replace("<v/>", "<v></v>")
                for formula, value in (saved or {}).items():
                    kind = ' t="str"' * isinstance(value, str)
                    xml = xml.replace(f"><f>{formula}</f><v></v>", f"{kind}><f>{formula}</f><v>{value}</v>")
                final.writestr(name, xml)
        return read_log({"file": "log.xlsx"}, tmp_path, key)

    return read


@pytest.mark.parametrize(
    ("rows", "saved", "line"),
    [
        ([HEAD, [0, 20], [10, 30], ["=A3+10", "=B3+10"]], {}, 4),
        ([HEAD, ["=1-1", "=4*5"], [10, 30], [20, 40]], {}, 2),
        ([HEAD, [0, 20], ["=2+3", "=5*5"], [10, 30]], {}, 3),
        ([HEAD, [0, 20], [10, 30], [20, "=B3+10"]], {}, 4),
        ([HEAD, [0, 20], ["=2+3", "=5*5"], ["=2*5", "=5*6"]], {"2+3": 5, "5*5": 25}, 4),
        ([HEAD, ["=1-1", "=4*5"], ["=2+3", "=5*5"]], {}, 2),
        ([HEAD, [0, "=4*5"], [5, "=5*5"]], {"4*5": 0, "5*5": 0}, 2),  # as XlsxWriter saves them
        ([["Time", "Volts", "Ambient"], [0, 2, "=B2*10"], [5, 3, "=B3*10"]], {}, 2),
        ([["Time", '="T [F]"'], [0, 68], [5, 212]], {}, 1),
    ],
)
def test_formulas_without_saved_values_are_refused(workbook, rows, saved, line):
    with pytest.raises(fh.InputError, match=f"Line {line} has a formula without a saved value"):
        workbook(rows, saved=saved)


@pytest.mark.parametrize(
    ("rows", "saved"),
    [
        ([HEAD, ["=1-1", 20], ["=2+3", "=5*5"], ["=C1", "=D1"]], {"1-1": 0, "2+3": 5, "5*5": 25, "C1": "", "D1": ""}),
        ([[*HEAD, "Double"], [0, 20, "=B2*2"], [5, 25, "=B3*2"]], {}),
        ([["=TODAY()"], HEAD, [0, 20], [5, 25], ["Total", "=SUM(B3:B4)"]], {}),
        ([HEAD, [0, 20], [5, 25], [], [None, "=AVERAGE(B2:B3)"]], {}),
        ([["Time\n[s]", "Ambient\n[C]"], [0, (20, "0.0_%")], [5, (25, '0 "°C"')]], {}),
    ],
)
def test_formulas_that_are_saved_or_not_needed(workbook, rows, saved):
    log = workbook(rows, saved=saved)
    assert (log.tolist(), log.notes) == ([[0, 20], [5, 25]], ())


def test_what_is_passed_over_for_want_of_values_is_announced(workbook):
    assert "'Corrected'" in workbook([["t", "T", "Corrected"], [0, 20, "=B2+1"], [5, 25, "=B3+1"]]).notes[0]
    assert "'Other'" in workbook([HEAD, [0, 20], [5, 25]], other=[HEAD, [0, "=1+1"], [5, "=1+2"]]).notes[0]


@pytest.mark.parametrize("key", ["amplitude", "emissivity"])
@pytest.mark.parametrize("header", ["Load", "Load [%]", "Load [-]"])
@pytest.mark.parametrize("half", [(0.5, "0%"), (0.5, "0.00%;[Red]-0.00%"), (50, '0" %"'), (50, r"0\%"), "50 %"])
def test_percent_cells_are_divided_once(workbook, key, header, half):
    rows = [["t", header], [0, 0], [1, half], [2, (0.123456789, "0%")]]
    np.testing.assert_allclose(workbook(rows, key), [[0, 0], [1, 0.5], [2, 0.123456789]], rtol=1e-14)


@pytest.mark.parametrize(("style", "cause"), [("0%", "'6800%'"), ('0.0" °F"', "cells show '°F'")])
def test_a_format_that_gives_another_unit_is_refused(workbook, style, cause):
    with pytest.raises(fh.InputError, match=cause):
        workbook([["t", "T"], [0, 20], [1, (68, style)]])

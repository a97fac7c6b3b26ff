"""Which columns a log is taken from, and what it says of that."""

import copy
import pickle
from math import pi

import numpy as np
import pytest

import femheat as fh
from femheat.model.table import Table
from femheat.sweeping.parcel import Packer, unpack

TWO = "Time (s),Coolant Temp (C),Intake Temp (C)\n0,90,25\n5,91,26\n"
ORIGIN = "'Coolant Temp (C)' in °C against 'Time (s)' in s"


@pytest.mark.parametrize(
    ("text", "key", "origin"),
    [
        (TWO, "ambient", ORIGIN),
        ('t [min],"Air\n[degF]"\n0,1', "ambient", "'Air [degF]' in °F against 't [min]' in min"),
        ("t,flux in kW/m2\n0,1", "heat_flux", "'flux in kW/m2' in kW/m2 against 't' in s"),
        ("0,1", "h", "column 2 in W/(m² K) against column 1 in s"),
        ("t,n\n0,1", "omega", "'n' in rad/s against 't' in s"),
        ("t,e\n0,1", "emissivity", "'e' as a plain factor against 't' in s"),
        ("t,e\n0,1%", "emissivity", "'e' in % against 't' in s"),
    ],
)
def test_the_origin_names_columns_and_units(log, text, key, origin):
    assert Table.from_rows(key, log(text, key)).origin == f"log.csv: {origin}"


@pytest.mark.parametrize(
    ("header", "key", "doubt"),
    [
        ("T,h", "h", "'T' is read as the time, but may be a temperature"),
        ("q [W/m2],T", "heat_flux", "'T' is read as the time"),
        ("t_wall,h", "h", "'t_wall' is read as the time"),
        ("t_C,eps", "emissivity", "'t_C' is read as the time"),
        ("Temp min,h", "h", "'Temp min' is read as the time"),
        ("# T h", "h", "'T' is read as the time"),
        ("# Tsurf htc", "h", "column 1 is read as the time"),
        ("Boiling curve", "h", "column 1 is read as the time"),
        ("Time,Temperature", "heat_flux", "'Temperature' is read as heat_flux"),
        ("t,h", "h", ""),
        ("t_s,h", "h", ""),
        ("T [s],h", "h", ""),
        ("TIME,H", "h", ""),
        ("Temps,h", "h", ""),
        ("t,T", "ambient", ""),
        ("Trial 7", "h", ""),
    ],
)
def test_a_temperature_that_is_read_as_something_else_is_announced(log, header, key, doubt):
    notes = Table.from_rows(key, log(f"{header}\n25,500\n100,1000", key)).notes
    assert [note.startswith(f"log.csv: {doubt}") for note in notes] == [True] * bool(doubt)


@pytest.mark.parametrize("first", ["Temp", "Tsurf", "Ts", "T_s", "T [C]", "t (°C)", "Surface temperature", "ΔT"])
def test_a_curve_against_temperature_is_refused(log, first):
    with pytest.raises(fh.InputError, match=r"over = .T."):
        log(f"{first},h\n25,500\n100,1000", "h")


@pytest.mark.parametrize(
    ("header", "key", "rival"),
    [
        ("Time (s),Coolant Temp (C),Intake Temp (C)", "ambient", "Intake Temp (C)"),
        ("t,Water [°C],Oil temp", "ambient", "Oil temp"),
        ("t,Ambient [°C],Ambient 2", "ambient", "Ambient 2"),
        ("t,Surface temperature,Core [°C]", "temperature", "Core [°C]"),
        ("t,Speed,Spindle [1/min]", "rpm", "Spindle [1/min]"),
        ("t,q,Loss [W/m2]", "heat_flux", "Loss [W/m2]"),
        ("Cycle time [s],h,t [s]", "h", "t [s]"),
        ("Time [s],h,Dwell time", "h", ""),
        ("t,Ambient [°C],Surface [°C]", "ambient", ""),
        ("t,Coolant [°C],Coolant pressure [bar]", "ambient", ""),
        ("t,Water [°C],Sample", "ambient", ""),
    ],
)
def test_a_rival_column_is_announced(log, header, key, rival):
    rows = log(f"{header}\n0,90,25\n5,91,26", key)
    assert rows.tolist() == [[0, 90], [5, 91]]
    assert [f"{rival!r} could be meant" in note for note in rows.notes] == [True] * bool(rival)


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("t,Signal,Ambient\n0,2,20 C\n5,3,30 C", "'Ambient' could be meant"),
        ("t,T\n0,2\n5,3\n#REF!,#REF!", "Line 4 has '#REF!'"),
        ("Phase,t,T\nstart,0,2\nrise,5,3\nmax load,9,4", "Line 4 is left out as a summary"),
        ("Phase,t,T\nstart,0,2\nrise,5,3\nTotal:,5,5", ""),
    ],
)
def test_what_is_left_out_is_announced(log, text, doubt):
    assert [doubt in note for note in log(text).notes] == [True] * bool(doubt)


@pytest.mark.parametrize(
    "text",
    [
        "t,load\n0,0%\n1,12.5%\n2,100%",
        "t;load [%]\n0;0\n1;12,5 %\n2;100",
        "0 0 %\n1 12.5 %\n2 1",
        "load,t\n%,s\n0,0\n12.5,1\n100,2",
        "t,Sample,Duty\n0,1,0%\n1,2,12.5%\n2,3,100%",
        "t,load,valve\n0,0,7%\n1,0.125,7%\n2,1,7%",
    ],
)
def test_percentages_in_text(log, text):
    assert log(text, "amplitude").tolist() == [[0, 0], [1, 0.125], [2, 1]]


def test_percentages_are_no_rival_to_a_temperature(log):
    assert log("t,T,humidity\n0,20,50%\n1,30,55%").tolist() == [[0, 20], [1, 30]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("t,load\n0,50%\n1,75", "Line 3 has 75 among percentages"),
        ("t,load [%]\n0,50%\n1,0.75", "Line 3 has 0.75 among percentages"),
        ("50%,0\n60%,1", "column 1 holds percentages"),
    ],
)
def test_doubtful_percentages_are_refused(log, text, cause):
    with pytest.raises(fh.InputError, match=cause):
        log(text, "amplitude")


def test_a_profile_is_taken_from_the_column_that_names_its_key(body):
    assert body("inner radius,outer diameter,z\n1,4,0\n1,4,1").volume == pytest.approx(4 * pi)
    assert "'r' is taken for outer, but 'd' could be meant" in body("r,d,z\n1,4,0\n1,4,1")._shape.notes[0]


def test_logs_in_a_sweep_name_the_original_and_remain_arrays(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "two.csv").write_text(TWO)
    (tmp_path / "e.csv").write_text("Time [min],Emissivity,Sample\n0,0.2,1\n1,0.8,2")
    document = {
        "temperature_unit": "C",
        "body": {"z": [0, 1], "outer": 1},
        "material": {"conductivity": 1},
        "boundary": [{"on": "outer", "emissivity": {"file": "e.csv"}, "ambient": {"file": "data/two.csv"}}],
    }
    files = {name: each.data for name, each in Packer(tmp_path).files_of(document).items()}
    (condition,) = unpack(document, files).problem.boundaries
    assert condition.emissivity.tolist() == [[0, 0.2], [60, 0.8]]
    for rows in (condition.ambient, pickle.loads(pickle.dumps(condition.ambient, 5)), copy.deepcopy(condition.ambient)):
        table = Table.from_rows("ambient", rows)
        assert table.origin == f"data/two.csv: {ORIGIN}"
        assert table.notes[0].startswith("data/two.csv: 'Coolant Temp (C)' is taken for ambient")
        assert (rows[:, 1].tolist(), type(rows.max()), type(rows * 2)) == ([90, 91], np.float64, np.ndarray)
    assert Table.from_rows("ambient", condition.ambient * [60, 1]).origin == ""

"""Logs and profiles as people save them."""

import random
import subprocess
import sys
import zipfile
from math import pi
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import femheat as fh
from femheat.case.logs import read_log
from femheat.case.section import read_body

LOG = [[0, 20.5], [1.5, -3], [1.5, 1250.25], [60, 80]]


def respelt(rng):
    separator, mark = rng.choice([",.", ";,", ";.", "\t.", "\t,", " .", " ,", "|."])
    header = rng.choice([["Time (s)", "T [°C]"], ["t", "T"], ["time_s", "ambient"], ["Zeit [s]", "Kühlung [°C]"], None])
    rows = [[rng.choice(["{:g}", "{:.6e}", "{:.2f}"]).format(x).replace(".", mark) for x in row] for row in LOG]
    if header:
        way = rng.choice([1, -1])
        rows = [row[::way] for row in [header, *rows]]
    quote = rng.choice(["", '"']) * (separator != " ")
    lines = [separator.join(quote + cell + quote for cell in row) + rng.choice(["", separator]) for row in rows]
    lines.insert(rng.randrange(len(lines)), rng.choice(["", separator, "  "]))
    lines = rng.choice([[], ["Furnace trial 7"], ["# logged by rig 2", ""], [f"sep={separator}"]]) + lines
    return rng.choice(["\n", "\r\n", "\r"]).join(lines)


def test_random_spellings_give_the_same_log(log):
    rng = random.Random(5)
    for _ in range(600):
        text, encoding = respelt(rng), rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
        np.testing.assert_allclose(log(text, encoding=encoding), LOG, err_msg=repr(text))


def test_mistyped_logs_give_every_row_or_an_input_error(log):
    rng, outcomes = random.Random(6), set()
    clean = "t [s],T [°C]\n0,20.5\n1.5,-3\n2.5,1250.25\n60,80\n"
    for _ in range(1500):
        place = rng.randrange(len(clean))
        text = clean[:place] + rng.choice(["", *"\0\"',;.eO-[(/ \t²"]) + clean[place + 1 :]
        try:
            rows = log(text)
        except fh.InputError:
            outcomes.add("refused")
        else:
            outcomes.add("read")
            assert np.isfinite(rows).all()
            assert len(rows) == 4 or clean[place] == "\n", text
    assert outcomes == {"read", "refused"}


@pytest.mark.parametrize(
    ("header", "key", "row"),
    [
        ("t [min],T [°F]", "temperature", [120, 10]),
        ("Time (ms),Temp (K)", "ambient", [0.002, -223.15]),
        ("hours,temp_degF", "ambient", [7200, 10]),
        ("t,q [kW/m²]", "heat_flux", [2, 5e4]),
        ("t / h,flux in MW m^-2", "heat_flux", [7200, 5e7]),
        ("t,q_mW/cm2", "heat_flux", [2, 500]),
        ("t,h (kW/(m²·K))", "h", [2, 5e4]),
        ("t,h", "h", [2, 50]),
        ("t,load [%]", "amplitude", [2, 0.5]),
        ("t,rpm", "omega", [2, 5 * pi / 3]),
        ("t,n [1/min]", "rpm", [2, 50]),
        ("t,speed (Hz)", "rpm", [2, 3000]),
        ("t,source [W/cm3]", "power_density", [2, 5e7]),
        ("Time,Temperature\nmin,°F", "ambient", [120, 10]),
        ("Time [min],T [°F]\n-,-", "ambient", [120, 10]),
        ("# time[min] T[K]", "ambient", [120, -223.15]),
    ],
)
def test_units_are_converted(log, header, key, row):
    np.testing.assert_allclose(log(f"{header}\n2,50\n", key), [row])


def test_kelvin_cases(log):
    assert log("t,T [°C]\n0,20", temperature_unit="K")[0, 1] == pytest.approx(293.15)
    assert log("t,T\n0,20", temperature_unit="K")[0, 1] == 20


def test_a_column_is_found_among_many(log):
    text = "Stamp,Sample,Time [s],Speed [rpm],Water [°C]\n09:00:00,1,0,60,20\n09:00:05,2,5,90,21\n"
    assert (log(text, "rpm").tolist(), log(text).tolist()) == ([[0, 60], [5, 90]], [[0, 20], [5, 21]])


@pytest.mark.parametrize(
    ("text", "key", "cause"),
    [
        ("t,q [BTU/ft2]\n0,1", "heat_flux", "not clearly a unit of heat flux"),
        ("t,Power kW\n0,1", "heat_flux", "'kW'"),
        ("t,q [10^3 W/m2]\n0,1", "heat_flux", "not clearly a unit"),
        ("t,speed [1/s]\n0,1", "rpm", "not clearly a unit"),
        ("t,T [°C]\n0,1", "rpm", "unit of speed"),
        ("Temperatures in °F\nt,T\n0,1", "ambient", "mentions '°F'"),
        ("t,T\n0,1\n2,n/a\n3,1", "ambient", "Line 3 has 'n/a'"),
        ("t,T\n#DIV/0!,5\n2,1\n3,1", "ambient", "Line 2 has '#DIV/0!'"),
        ("t,T\nabout 0,5\n2,1\n3,1", "ambient", "Line 2 has 'about 0'"),
        ("t,T\n0,\n2,1\n3,1", "ambient", "Line 2 is empty"),
        ("t,T\n0,1\n2,1\n3O,1", "ambient", "Line 4 has '3O'"),
        ("t,T\n0,1\n2,1\n1,1", "ambient", "Line 4 goes back in time"),
        ("t;T\n0;1.500\n2;2.000", "ambient", "decimals or thousands"),
        ("t;T\n0;1.5\n2;2,5", "ambient", "Line 2 .* point, but line 3 .* comma"),
        ("t,T\n0,1,5\n2,2,5", "ambient", "semicolons"),
        ("t,T1,T2\n0,1,2", "ambient", "not clear which"),
        ("t,T\n09:00,1\n09:05,2", "ambient", "hh:mm or mm:ss"),
        ("", "ambient", "no row with two numbers"),
    ],
)
def test_ambiguous_logs_are_refused(log, text, key, cause):
    with pytest.raises(fh.InputError, match=f"{key}: .*log.csv: .*{cause}"):
        log(text, key)


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the trial"])
    sheet = book.create_sheet("Data")
    for row in [["Trial 7"], [], [None, "T (°C)", "Time (s)"], *([None, str(value), time] for time, value in LOG)]:
        sheet.append(row)
    book.save(tmp_path / "log.xlsx")
    assert read_log({"file": "log.xlsx"}, tmp_path, "ambient").tolist() == LOG
    book.copy_worksheet(sheet)
    book.save(tmp_path / "log.xlsx")
    with pytest.raises(fh.InputError, match="'Data', 'Data Copy' all hold tables"):
        read_log({"file": "log.xlsx"}, tmp_path, "ambient")


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("0.02,0\n0.02,0.1\n0.05,0.1\n0.05,0.2", {}),
        ("z [mm];r [mm]\n200;50\n100;50\n100;20\n0;20", {}),
        ("No.\tAxial position\tDiameter\n1\t0\t40\n2\t100\t40\n3\t100\t100\n4\t200\t100", {"unit": "mm"}),
        ("r_cm,z_m\n2,0\n2,0.1\n5,0.1\n5,0.2", {}),
    ],
)
def test_a_stepped_shaft(body, text, keys):
    assert body(text, **keys).volume == pytest.approx(pi * 0.1 * (0.02**2 + 0.05**2))


def test_outlines_and_interfaces(body, tmp_path):
    ring = body("x,y,surface\n1,0,end\n2,0,rim\n2,1,top\n1.5,1,\n1,1,bore\n1,0,", "outline")
    assert (ring.surfaces, ring.volume) == (("end", "rim", "top", "bore"), pytest.approx(3 * pi))
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "bond.csv").write_text("r,z\n10,0\n10,50")
    keys = {"outer": 0.02, "interfaces": [{"file": "data\\bond.csv"}], "regions": ["a", "b"], "unit": "mm"}
    assert read_body(keys, tmp_path).volume == pytest.approx(pi * 0.02**2 * 0.05)


def test_a_mesh_in_a_case():
    roll = read_body({"mesh": "coated_roll.msh", "unit": "mm"}, Path(__file__).parents[2] / "meshes")
    assert (roll.regions, roll.bounds) == (("core", "coat"), ((0.04, 0.1), (0, 0.05)))


@pytest.mark.parametrize(
    ("header", "keys", "cause"),
    [
        ("x,y", {}, "which are r and z"),
        ("thickness,z", {}, "which are r and z"),
        ("r [mm],z", {}, "Only one"),
        ("r_in,z", {}, "'in', which is not clearly"),
        ("r [mm],z [mm]", {"unit": "in"}, "disagree"),
        ("All dimensions in mm\nr,z", {}, "mentions 'mm'"),
        ("r,z", {"unit": "mmm"}, "Did you mean 'mm'"),
        ("r,z", {"mesh": "a.msh"}, "not both"),
    ],
)
def test_ambiguous_profiles_are_refused(body, header, keys, cause):
    with pytest.raises(fh.InputError, match=cause):
        body(f"{header}\n1,0\n2,1", **keys)


def test_a_unit_that_would_have_no_effect_is_refused(tmp_path):
    with pytest.raises(fh.InputError, match="only for coordinates that are read from files"):
        read_body({"outer": 300, "z": [0, 600], "unit": "mm"}, tmp_path)


@pytest.mark.skipif(sys.platform != "linux", reason="the cap is set as Linux does it")
def test_oversized_files_are_refused_under_a_memory_cap(tmp_path):
    for name in ("huge.csv", "huge.msh", "huge.toml"):
        with (tmp_path / name).open("wb") as file:
            file.truncate(2**31)
    (tmp_path / "long.csv").write_text("1,2\n" * 4_000_000)
    (tmp_path / "wide.csv").write_text("1," * 9_000_000)
    with zipfile.ZipFile(tmp_path / "packed.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book:
        book.writestr("xl/sharedStrings.xml", bytes(201_000_000))
    script = """
import resource
from pathlib import Path
import femheat as fh
from femheat.case.logs import read_log
import meshio
cap = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize() + 300_000_000
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
for path in sorted(Path(FOLDER).iterdir()):
    read = {".msh": fh.Body.from_file, ".toml": fh.load_case}.get(path.suffix)
    try:
        read(path) if read else read_log({"file": path.name}, path.parent, "h")
    except fh.InputError as fault:
        print(fault)
""".replace("FOLDER", repr(str(tmp_path)))
    lines = subprocess.check_output([sys.executable, "-c", script], cwd=Path(__file__).parents[2], text=True)
    causes = ["than 20 MB", "than 50 MB", "than 20 MB", "1,000,000 rows", "unpacks to over", "5,000,000 cells"]
    assert [cause in line for cause, line in zip(causes, lines.splitlines(), strict=True)] == [True] * 6

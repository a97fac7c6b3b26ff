"""The commands say what they took from a user's files."""

import math
import re
import subprocess
import sys
from pathlib import Path

import ezdxf
import openpyxl
import pytest

import femheat as fh
from femheat.api.body import shape_of
from femheat.cli import main
from femheat.meshing.gmsh_fill import obstacle
from femheat.results.reading.sources import size_of

MESH = (Path(__file__).parents[2] / "meshes" / "coated_roll.msh").as_posix()
LOG = "No.,Time,TempF,Flow [l/min]\n1,23:00:00,68,3\n2,23:10:00,212,4\n3,23:20:00,122,5\n4,23:55:00,,,Logged\n"
CASE = f"""
body = {{ mesh = "{MESH}", unit = "mm" }}
material.core = {{ conductivity = 45, density = 8000, specific_heat = 500 }}
material.coat = {{ conductivity = 2, density = 8000, specific_heat = 800 }}
initial.temperature = 20
boundary = [{{ on = "all", h = 50, ambient = {{ file = "log.csv", start = 23:05:00 }} }}]
output.times = [60]
solver.tolerance = 0.02
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("log.csv").write_text(LOG)
    Path("case.toml").write_text(CASE)


def test_check_run_and_the_report(capsys):
    texts = []
    for command in (["check"], ["run", "--no-fields"]):
        assert main([*command, "case.toml"]) == 0
        texts.append(capsys.readouterr().out)
    mass = 8000 * math.pi * (0.1**2 - 0.04**2) * 0.05
    for text in [*texts, Path("case-results/report.html").read_text(encoding="utf-8")]:
        assert re.search(r"TempF.* in °F against .*Time.* from 23:05:00, less 1 row", text)
        assert "3 rows, t from -300 to 900 s (20 min), values from 20 to 100 °C" in text
        assert re.search(rf"coated_roll.msh.*diameter 200 mm, length 50 mm, mass {mass:.4g} kg", text)


@pytest.mark.parametrize("from_file", [True, False])
def test_each_region_is_weighed_with_its_own_density(from_file):
    """The mesh's coat is 2 mm thick."""
    shells = fh.Body.from_generators(0.1, 0.04, (0, 0.05), interfaces=[0.098], regions=["core", "coat"])
    body = fh.Body.from_file(MESH, "mm") if from_file else shells
    mass = math.pi * 0.05 * (8000 * (0.098**2 - 0.04**2) + 2000 * (0.1**2 - 0.098**2))
    assert size_of(shape_of(body), [8000, 2000]).endswith(f"mass {mass:.4g} kg")


def test_a_bare_mesh_is_weighed_as_steel(capsys):
    assert main(["check", MESH, "--unit", "mm"]) == 0
    assert f"mass {7850 * math.pi * (0.1**2 - 0.04**2) * 0.05:.4g} kg if of steel" in capsys.readouterr().out


@pytest.mark.skipif(bool(obstacle()), reason="it needs gmsh")
def test_the_choices_for_a_bare_drawing_go_into_its_case(capsys):
    drawing = ezdxf.new(units=ezdxf.units.MM)
    drawing.modelspace().add_lwpolyline([(160, 0), (170, 0), (170, 30), (160, 30)], close=True)
    drawing.saveas("ring.dxf")
    assert main(["check", "ring.dxf", "--axis", "x = 150"]) == 0
    assert re.search('diameter 40 mm, length 30 mm.*axis = "x = 150"', capsys.readouterr().out, re.DOTALL)
    assert main(["check", MESH.replace("coated_roll.msh", "pulley.step"), "--round", "largest"]) == 0
    assert 'round = "largest"' in capsys.readouterr().out


def test_a_bare_log(capsys):
    assert main(["check", "log.csv"]) == 0
    printed = capsys.readouterr().out
    assert re.search(r"rows +3, from line 2 to 4\ntime +'Time' from 23:00:00; t from 0 to 1200 s", printed)
    assert re.search(r"3 +TempF +F \(temperature\) +3 +68 to 212", printed)
    assert Path("log-check.png").read_bytes().startswith(b"\x89PNG")


def test_a_bare_file_whose_time_is_in_doubt_still_shows_its_columns(capsys):
    Path("log.csv").write_text("Time,$T^\n01/02/2024 10:00,1\n01/03/2024 10:00,2")
    assert main(["check", "log.csv"]) == 0
    printed = capsys.readouterr()
    assert "$T^" in printed.out
    assert 'dates = "dmy"' in printed.err


def test_a_bare_workbook_and_a_case_with_the_name_of_a_log(capsys):
    book = openpyxl.Workbook()
    for sheet, value in ((book.active, 1), (book.create_sheet("Late"), 7)):
        for row in (["t", "T"], [0, value], [1, value]):
            sheet.append(row)
    book.save("log.xlsx")
    Path("case.txt").write_text(CASE)
    assert [main(["check", *each]) for each in (["log.xlsx"], ["log.xlsx", "--sheet", "Late"], ["case.txt"])] == [
        2,
        0,
        0,
    ]
    assert re.search("7 to 7.*The case is valid", capsys.readouterr().out, re.DOTALL)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has helpers")
def test_a_run_in_a_worker_of_a_pool():
    script = f"""
import multiprocessing, os, sys
sys.path.insert(0, {str(Path(fh.__file__).parents[1])!r})
from femheat.cli import main
os.sched_getaffinity = lambda _: {{0, 1}}
with multiprocessing.get_context("fork").Pool(1) as pool:
    sys.exit(pool.apply(main, (["run", "case.toml", "--no-fields"],)))
"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True).returncode == 0
    assert Path("case-results/report.html").exists()

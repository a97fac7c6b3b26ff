"""The commands say what they took from a user's files."""

import math
import re
import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest

import femheat as fh
from femheat.cli import main

MESH = (Path(__file__).parents[2] / "meshes" / "coated_roll.msh").as_posix()
LOG = "No.,Time,TempF,Flow [l/min]\n1,23:00:00,68,3\n2,23:10:00,212,4\n3,23:20:00,122,5\n"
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
        assert re.search(r"TempF.* in °F against .*Time.* from 23:05:00; 3 rows, t from -300 to 900 s", text)
        assert "values from 20 to 100 °C" in text
        assert re.search(rf"coated_roll.msh.*diameter 200 mm, length 50 mm, mass {mass:.4g} kg", text)


def test_a_bare_mesh_is_weighed_as_steel(capsys):
    assert main(["check", MESH, "--unit", "mm"]) == 0
    assert f"mass {7850 * math.pi * (0.1**2 - 0.04**2) * 0.05:.4g} kg if of steel" in capsys.readouterr().out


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

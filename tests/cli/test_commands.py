import csv
import json
import math
import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

import femheat as fh
from femheat.cli import main
from tests.support.sweeps import Inline

CASE = """
[body]
z = [0, 1]
inner = 1
outer = 2
[material]
conductivity = 1
[[boundary]]
on = "inner"
temperature = 0
[[boundary]]
on = "outer"
temperature = 100
[[probe]]
name = "middle"
r = 1.5
z = 0.5
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("tube.toml").write_text(CASE)


def files():
    return {each.as_posix(): each.read_bytes() for each in Path("tube-results").rglob("*") if each.is_file()}


def test_json_prints_the_summary_alone(capsys):
    assert main(["run", "tube.toml", "--json"]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert summary["probes"]["middle"] == pytest.approx([100 * math.log2(1.5)], abs=0.1)
    assert summary["heat_flow"]["outer"] == pytest.approx([200 * math.pi / math.log(2)], rel=1e-3)
    assert list(Path().iterdir()) == [Path("tube.toml")]


def test_results_survive_bad_input_and_are_replaced_by_a_good_run(capsys):
    assert main(["run", "tube.toml"]) == 0
    before = files()
    assert {Path(name).name for name in before} == {
        "summary.json",
        "probes.csv",
        "report.html",
        "field.pvd",
        "steady.vtu",
    }
    Path("tube.toml").write_text(CASE.replace("r = 1.5", "r = 2.5"))
    capsys.readouterr()
    for command in ("run", "check"):
        assert main([command, "tube.toml"]) == 2
        assert capsys.readouterr().err.startswith("femheat: tube.toml: Probe 'middle'")
    assert files() == before
    Path("tube.toml").write_text(CASE)
    assert main(["run", "tube.toml", "--format", "xdmf", "--no-report"]) == 0
    assert "tube-results/report.html" not in files()
    assert {Path(name).name for name in files() if "field" in name} == {"field.xdmf", "field.h5"}


def test_a_missed_tolerance_is_written_and_exits_3(capsys):
    Path("tube.toml").write_text(CASE + "[solver]\ntolerance = 1e-6\norder = 1\nmesh_size = 0.5")
    assert main(["run", "tube.toml", "--no-report", "--no-fields"]) == 3
    assert "tolerance was not met" in capsys.readouterr().err
    assert json.loads(Path("tube-results/summary.json").read_text())["converged"] is False


def test_a_full_disk_exits_1_and_leaves_nothing(monkeypatch, capsys):
    def full(*arguments):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("femheat.results.export.vtu.VtuWriter._write", full)
    assert main(["run", "tube.toml"]) == 1
    assert "No space left" in capsys.readouterr().err
    assert not Path("tube-results").exists()


def test_a_file_as_the_results_folder():
    assert main(["run", "tube.toml", "--out", "tube.toml"]) == 2
    assert Path("tube.toml").read_text() == CASE


@pytest.mark.filterwarnings("error::UserWarning")
def test_awkward_text_in_a_run_in_which_nothing_happens(capsys):
    names = ['a,"b"\nc', "=1+1", r"$\frac$ <&>", "_轧辊"]
    probes = "".join(f"[[probe]]\nname = {json.dumps(name)}\nr = 1\nz = 0\n" for name in names)
    case = CASE.replace("100", "0").replace("conductivity = 1", "conductivity = 1\ndensity = 1\nspecific_heat = 1")
    rest = "[initial]\ntemperature = 0\n[output]\ntimes = [1]"
    Path("tube.toml").write_text(f"title = '$x^$ 轧辊'\n{case}{probes}{rest}", encoding="utf-8")
    assert (main(["check", "tube.toml"]), main(["run", "tube.toml", "--no-fields"])) == (0, 0)
    assert "$x^$ 轧辊" in capsys.readouterr().out
    with Path("tube-results/probes.csv").open(encoding="utf-8", newline="") as file:
        header, row = csv.reader(file)
    assert header == ["time", "middle", names[0], "'=1+1", *names[2:]]
    assert [float(cell) for cell in row] == [1, 0, 0, 0, 0, 0]


ODD = "a\x1b[2J\x07\r\x7f\x9b\u202eb"
SPELT = r"a\x1b[2J\x07\r\x7f\x9b\u202eb"
IN_FILE_NAME = "a\x7f\x9b\u202eb"  # Windows allows none of the others there.


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        (["check", "odd.toml", "--out", IN_FILE_NAME], 0),
        (["run", "odd.toml", "--no-report", "--no-fields", "--out", IN_FILE_NAME], 0),
        (["modes", "odd.toml", "--count", "1", "--out", IN_FILE_NAME], 0),
        (["sweep", "odd.toml", "--set", f"boundary.2.temperature=1,'{ODD}'"], 1),
        (["run", f"{IN_FILE_NAME}.toml"], 2),
        (["verify", "cylinder", "--set", f"{ODD}=1", f"{ODD}=2"], 2),
        (["example", "roll", ODD], 2),
    ],
    ids=lambda each: each[0] if isinstance(each, list) else None,
)
def test_control_characters_are_spelt_out(arguments, status, capsys, monkeypatch):
    monkeypatch.setattr("femheat.sweeping.run.LocalPool", lambda workers: Inline())
    case = CASE.replace('"middle"', json.dumps(ODD)).replace("ity = 1", "ity = 1\ndensity = 1\nspecific_heat = 1")
    Path("odd.toml").write_text(f"title = {json.dumps(ODD)}\n{case}")
    streams = sys.stdout, sys.stderr
    with pytest.raises(SystemExit, match=str(status)):
        sys.exit(main(arguments))
    text = "".join(capsys.readouterr())
    assert text.replace("\n", "").isprintable()
    assert r"\x7f\x9b\u202eb" in text
    assert (sys.stdout, sys.stderr) == streams


def test_a_name_can_neither_start_a_line_nor_upset_the_columns(capsys):
    name = json.dumps(f"{ODD}\nPeak\t0")
    Path("tube.toml").write_text(f"title = {name}\n" + CASE.replace('"middle"', name))
    assert main(["run", "tube.toml", "--no-report", "--no-fields"]) == 0
    title, table, _ = capsys.readouterr().out.split("\n\n")
    assert title == rf"{SPELT}\nPeak\t0"
    assert table.splitlines()[1].startswith(title)
    assert len({len(line) for line in table.splitlines()}) == 1


def test_example_is_listed_copied_checked_and_never_overwritten(capsys):
    assert (main(["example"]), main(["example", "roll"]), main(["check", "roll.toml"])) == (0, 0, 0)
    assert f"{3 * math.pi * 0.3**2 * 7800 * 490 / 30:.3g}, skin" in capsys.readouterr().out
    assert Path("roll-check.png").read_bytes().startswith(b"\x89PNG")
    Path("roll.toml").write_text("mine")
    assert (main(["example", "roll"]), main(["example", "rol"])) == (2, 2)
    assert Path("roll.toml").read_text() == "mine"
    assert "Did you mean 'roll'" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("old", "new", "meant"),
    [
        ("= 100", '= "cos(theta)"', "phi"),
        ("= 100", '= "cos(Angle)"', "phi"),
        ("= 100", '= "cos(φ)"', "phi"),
        ("r = 1.5", "r = 1.5\ntheta_deg = 10", "phi_deg"),
        ("= 100", "= 100\ntheta = [0, 10]", "angle_deg"),
    ],
)
def test_other_names_for_the_angle_lead_to_ours(old, new, meant, capsys):
    Path("tube.toml").write_text(CASE.replace(old, new), encoding="utf-8")
    assert main(["check", "tube.toml"]) == 2
    assert f"Did you mean {meant!r}?" in capsys.readouterr().err


def test_many_probes_fill_the_file_and_not_the_terminal(capsys):
    Path("tube.toml").write_text(CASE + "".join(f'[[probe]]\nname = "p{i}"\nr = 1\nz = 0\n' for i in range(199)))
    assert main(["run", "tube.toml", "--no-report", "--no-fields"]) == 0
    text = capsys.readouterr().out
    assert len(text.splitlines()) < 40
    assert "... and 188 more in the summary" in text
    assert ",p198\n" in Path("tube-results/probes.csv").read_text()


def test_version(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capsys.readouterr().out == f"femheat {fh.__version__}\n"


def test_progress_shows_on_a_terminal_and_stays_out_of_the_json():
    screen, terminal = pytest.importorskip("pty").openpty()
    script = "import femheat._progress as p, femheat.cli as c; p.PATIENCE = 0; c.main(['run', 'tube.toml', '--json'])"
    environment = {**os.environ, "TERM": "xterm", "PYTHONPATH": str(Path(fh.__file__).parents[1])}
    with subprocess.Popen(
        [sys.executable, "-c", script], stdout=subprocess.PIPE, stderr=terminal, env=environment
    ) as run:
        os.close(terminal)
        shown = b""
        with suppress(OSError):  # how Linux reports the end of a terminal
            while chunk := os.read(screen, 4096):
                shown += chunk
        os.close(screen)
        assert json.load(run.stdout)["converged"]
    assert b"Reading the loads" in shown
    assert shown.rfind(b"\x1b[?25h") > shown.rfind(b"\x1b[?25l"), "the cursor is left hidden"

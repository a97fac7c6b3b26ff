"""What a second run, Ctrl-C and a lack of room do to the results folder."""

import csv
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import femheat as fh
from femheat.cli import main
from femheat.results import folder

CASE = """
body = { z = [0, 1], inner = 1, outer = 2 }
material = { conductivity = 1, density = 1, specific_heat = 1 }
initial = { temperature = 0 }
boundary = [{ on = "outer", h = 1, ambient = 100 }]
solver = { tolerance = 0.02 }
"""
OUT = Path("tube-results")
posix = pytest.mark.skipif(os.name != "posix", reason="needs signals and resource limits")


def arguments(times, *options):
    Path("tube.toml").write_text(f"{CASE}output = {{ times = {list(times)} }}")
    return ["run", "tube.toml", "--no-report", *options]


def contents():
    return {each.relative_to(OUT).as_posix(): each.is_file() and each.read_bytes() for each in OUT.rglob("*")}


def start(arguments, first=""):
    # A test runner in the background hands down an ignored SIGINT.
    script = f"import signal, runpy; signal.signal(2, signal.default_int_handler); {first}\nrunpy.run_module('femheat')"
    environment = {**os.environ, "PYTHONPATH": str(Path(fh.__file__).parents[1])}
    command = [sys.executable, "-B", "-c", script, *arguments]
    return subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, env=environment)


@pytest.fixture(autouse=True)
def earlier(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(arguments([1, 2])) == 0
    (OUT / "field-frames" / "0007.vtu").write_text("mine")
    (OUT / "report.html").write_text("mine")
    return contents()


def test_each_run_leaves_its_own_files_and_the_user_s():
    always = {"summary.json", "probes.csv", "report.html", "field-frames", "field-frames/0007.vtu"}
    for options, expected in [
        ([], {"field.pvd", "field-frames/0000.vtu"}),
        (["--format", "xdmf"], {"field.xdmf", "field.h5"}),
        (["--format", "vtu"], {"field.vtu"}),
        (["--no-fields"], set()),
    ]:
        assert main(arguments([1], *options)) == 0
        assert contents().keys() == always | expected
    assert contents()["report.html"] == contents()["field-frames/0007.vtu"] == b"mine"


def test_a_file_of_the_user_s_is_not_overwritten(earlier, capsys):
    assert main(["run", "tube.toml"]) == 2
    assert "would overwrite report.html" in capsys.readouterr().err
    assert main(arguments(range(8))) == 2
    assert "would overwrite field-frames/0007.vtu" in capsys.readouterr().err
    assert contents() == earlier


def test_frames_go_even_if_their_index_is_lost_but_no_other_listed_file_does():
    summary = json.loads((OUT / "summary.json").read_text())
    (OUT / "summary.json").write_text(json.dumps({"files": [*summary["files"], "../tube.toml"]}))
    (OUT / "field.pvd").unlink()
    assert main(arguments([1], "--no-fields")) == 0
    assert [each.name for each in (OUT / "field-frames").iterdir()] == ["0007.vtu"]
    assert Path("tube.toml").exists()


def test_a_run_that_ends_while_another_is_writing(monkeypatch):
    write_probes = folder._write_probes

    def overtaken(*given):
        monkeypatch.setattr(folder, "_write_probes", write_probes)
        assert main(arguments([1], "--format", "xdmf")) == 0
        write_probes(*given)

    monkeypatch.setattr(folder, "_write_probes", overtaken)
    assert main(arguments([3], "--format", "vtu")) == 0
    mine = {"report.html", "field-frames", "field-frames/0007.vtu"}
    assert contents().keys() - mine == {"summary.json", "probes.csv", "field.vtu"}
    assert json.loads(contents()["summary.json"])["times"] == [3]


def test_no_two_headers_of_the_probes_are_equal():
    names = ["time", "time (probe)", "=a", "'=a", "b"]
    command = arguments([1], "--no-fields")
    with Path("tube.toml").open("a") as case:
        case.writelines(f"\n[[probe]]\nname = {json.dumps(name)}\nr = 1\nz = 0" for name in names)
    assert main(command) == 0
    headers = next(csv.reader(contents()["probes.csv"].decode().splitlines()))
    assert headers == ["time", "time (probe) (probe)", "time (probe)", "'=a (probe)", "'=a", "b"]


def test_fields_past_the_limit_are_left_out_with_a_warning(monkeypatch, capsys):
    monkeypatch.setattr("femheat.results.export.revolve.MAX_FRAME_POINTS", 1000)
    assert main(arguments([3])) == 0
    assert "field.pvd was not written" in capsys.readouterr().err
    assert json.loads(contents()["summary.json"])["files"] == ["summary.json", "probes.csv"]
    assert "field.pvd" not in contents()


@posix
@pytest.mark.parametrize(("kind", "begun"), [("pvd", "field-frames/0000.vtu"), ("xdmf", "field.h5")])
def test_ctrl_c_while_writing(earlier, kind, begun):
    with start(arguments(range(30), "--format", kind)) as run:
        while run.poll() is None and not any(OUT.glob(f".femheat-*/new/{begun}")):
            time.sleep(0.002)
        run.send_signal(signal.SIGINT)
        message = run.stderr.read()
    assert (run.returncode, message) == (1, "femheat: Interrupted. No results are half written.\n")
    assert contents() == earlier


@posix
@pytest.mark.parametrize("kind", ["pvd", "xdmf"])
def test_a_write_that_the_system_refuses(earlier, kind):
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))"
    with start(arguments([3, 4], "--format", kind), limit) as run:
        (message,) = run.stderr.readlines()
    assert run.returncode == 1
    assert "Make room" in message
    assert contents() == earlier


@posix
def test_ctrl_c_whenever_hdf5_touches_its_file(earlier):
    first = (
        "from femheat.results.export.xdmf import _Patient, io\n"
        "_Patient.seek = lambda *where: (signal.raise_signal(2), io.FileIO.seek(*where))[1]"
    )
    with start(arguments([1], "--format", "xdmf"), first) as run:
        message = run.stderr.read()
    assert (run.returncode, message) == (1, "femheat: Interrupted. No results are half written.\n")
    assert contents() == earlier

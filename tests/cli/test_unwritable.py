"""A folder that cannot be written to is found before anything is solved."""

import ctypes
import os
import sys
from pathlib import Path

import pytest

from femheat.cli import main

CASE = """
body = { z = [0, 1], inner = 1, outer = 2 }
material = { conductivity = 1, density = 1, specific_heat = 1 }
boundary = [{ on = "outer", h = 1, ambient = 100 }]
"""
COMMANDS = ["run a.toml", "check a.toml", "modes a.toml", "verify cylinder", "sweep a.toml --set body.outer=2,3"]
CAPABILITIES_VERSION = 0x20080522

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs modes that bind even root")


@pytest.fixture(autouse=True)
def ordinary_user(tmp_path, monkeypatch):
    """Root may write anywhere, unless this thread sets its capabilities aside."""
    monkeypatch.chdir(tmp_path)
    Path("a.toml").write_text(CASE)
    monkeypatch.setattr("femheat.meshing.generate._meshed", lambda *_: pytest.fail("The work has begun."))
    libc, header, sets = ctypes.CDLL(None), (ctypes.c_uint32 * 2)(CAPABILITIES_VERSION, 0), (ctypes.c_uint32 * 6)()
    assert libc.capget(header, sets) == 0
    effective = sets[0]

    def begin():
        sets[0] = 0
        assert libc.capset(header, sets) == 0

    yield begin
    sets[0] = effective
    assert libc.capset(header, sets) == 0
    for each in tmp_path.iterdir():
        each.chmod(0o700)


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize(("mode", "out"), [(0o555, "shut"), (0o555, "shut/new/deeper"), (0o000, "shut/new")])
def test_every_command(ordinary_user, capsys, command, mode, out):
    Path("shut").mkdir(mode)
    ordinary_user()
    assert main([*command.split(), "--out", out]) == 2
    message = capsys.readouterr().err
    assert all(part in message for part in (out, os.strerror(13), "Get permission", "--out"))


@pytest.mark.parametrize(("command", "inner"), [(COMMANDS[0], "field-frames"), (COMMANDS[-1], "sweep-cases")])
def test_a_folder_inside(ordinary_user, capsys, command, inner):
    Path("out", inner).mkdir(0o555, parents=True)
    ordinary_user()
    assert main([*command.split(), "--out", "out"]) == 2
    assert inner in capsys.readouterr().err
    assert [each.name for each in Path("out").iterdir()] == [inner]

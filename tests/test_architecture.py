"""Data flows one way, and the mathematics knows nothing of pictures or of gmsh."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "femheat"
LAYERS = ["model", "meshing", "solver", "results", "case", "sweeping", "cli"]


def imported(path, statements):
    for node in statements(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{each.name}" for each in node.names)
        elif isinstance(node, ast.Import):
            yield from (each.name for each in node.names)


@pytest.mark.parametrize("layer", LAYERS[:-1])
def test_a_layer_loads_none_above_it(layer):
    above = tuple(f"femheat.{name}" for name in LAYERS[LAYERS.index(layer) + 1 :])
    paths = list((PACKAGE / layer).rglob("*.py"))
    assert paths
    assert not [name for path in paths for name in imported(path, lambda tree: tree.body) if name.startswith(above)]


def test_only_one_file_knows_gmsh():
    def knows(path):
        return any(name.split(".")[0] in ("gmsh", "pygmsh") for name in imported(path, ast.walk))

    assert [path.name for path in PACKAGE.rglob("*.py") if knows(path)] == ["gmsh_fill.py"]


@pytest.mark.parametrize(
    ("arguments", "spared"),
    [
        (["--help"], {"numpy", "scipy", "skfem"}),
        (
            ["run", str(PACKAGE / "case/examples/roll.toml"), "--json"],
            {"matplotlib", "h5py", "openpyxl", "distributed"},
        ),
    ],
)
def test_a_command_imports_only_what_it_needs(arguments, spared):
    command = [sys.executable, "-X", "importtime", "-m", "femheat", *arguments]
    lines = subprocess.run(command, capture_output=True, text=True, check=True, cwd=PACKAGE.parent).stderr.splitlines()
    loaded = {line.rpartition("|")[2].strip().split(".")[0] for line in lines}
    assert "femheat" in loaded
    assert not loaded & spared

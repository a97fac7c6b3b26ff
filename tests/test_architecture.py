"""Data flows one way, and the mathematics knows nothing of pictures or of gmsh."""

import ast
import importlib
import re
import subprocess
import sys
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "femheat"
ROOT = PACKAGE.parent
FOLDERS = ["laws", "loads", "space", "basis", "response", "stepping", "field", "methods", "estimate", "resolution"]
DRIVERS = ["reached", "outcome", "heat", "steady_states", "preview", "solve", "eigenmodes", "peak"]
SOLVER = ["adapt", "error_budget", *FOLDERS, *DRIVERS]
RESULTS = ["files", "reading", "export", "pictures", "report"]
LATER = ["stress", *(f"results.{name}" for name in RESULTS)]
STAGES = [*(f"solver.{name}" for name in FOLDERS), *LATER]
LAYERS = [
    "model",
    "meshing",
    *(f"solver.{name}" for name in SOLVER),
    *LATER,
    "results",
    "api",
    "case",
    "sweeping",
    "cli",
]
OTHERS_PRIVATE = {"_id", "_exit", "_replace"}  # pygmsh's, the os module's and a named tuple's


def imported(path, statements):
    for node in statements(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{each.name}" for each in node.names)
        elif isinstance(node, ast.Import):
            yield from (each.name for each in node.names)


def layer_of(name):
    return next((layer for layer in LAYERS if f"{name}.".startswith(f"femheat.{layer}.")), None)


def imports_between_layers():
    """Those inside functions, and those for annotations alone, count too."""
    for path in PACKAGE.rglob("*.py"):
        own = layer_of(".".join(path.relative_to(ROOT).with_suffix("").parts))
        for name in imported(path, ast.walk):
            if own and layer_of(name) not in (None, own):
                yield own, layer_of(name), name


def test_no_layer_imports_from_above():
    found = list(imports_between_layers())
    assert {own for own, _, _ in found} >= set(LAYERS) - {
        "model",
        "results.files",
        "solver.adapt",
        "solver.error_budget",
    }
    assert not [(own, name) for own, other, name in found if LAYERS.index(other) > LAYERS.index(own)]


def test_every_file_of_the_solver_is_in_a_stage():
    found = {
        path.relative_to(PACKAGE / "solver").with_suffix("").parts[0] for path in (PACKAGE / "solver").rglob("*.py")
    }
    assert found == {"__init__", *SOLVER}


@pytest.mark.parametrize("stage", STAGES)
def test_a_stage_lists_just_what_others_import(stage):
    used = {name.split(".")[stage.count(".") + 2] for _, other, name in imports_between_layers() if other == stage}
    assert used == set(importlib.import_module(f"femheat.{stage}").__all__)


def test_a_private_attribute_is_read_only_in_the_folder_that_defines_it():
    for folder in {path.parent for path in PACKAGE.rglob("*.py")}:
        nodes = [node for path in folder.glob("*.py") for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))]
        attributes = [node for node in nodes if isinstance(node, ast.Attribute) and re.match("_[^_]", node.attr)]
        defined = {node.attr for node in attributes if isinstance(node.ctx, ast.Store)}
        defined |= {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
        defined |= {node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)}
        assert {node.attr for node in attributes} <= defined | OTHERS_PRIVATE, folder


def test_only_two_files_know_gmsh():
    def knows(path):
        return any(name.split(".")[0] in ("gmsh", "pygmsh") for name in imported(path, ast.walk))

    assert {path.name for path in PACKAGE.rglob("*.py") if knows(path)} == {"gmsh_fill.py", "gmsh_jobs.py"}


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

"""femheat must do without gmsh, and must share it with a caller."""

import math
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import femheat as fh
from femheat.meshing.generate import root_mesh

TUBE = fh.Body.from_generators(2, 1, (0, 1))
FAULTS = [ImportError("No module named 'gmsh'"), OSError("libGLU.so.1: cannot open shared object file")]


def midway():
    walls = [fh.Temperature("inner", 0), fh.Temperature("outer", 1)]
    return fh.Problem(TUBE, fh.Material(1), walls).solve().temperature(math.sqrt(2), 0, 0.5)


@pytest.mark.parametrize("fault", FAULTS)
def test_generators_fall_back_to_a_grid_and_say_so(fault, break_gmsh):
    break_gmsh(fault)
    with pytest.warns(fh.FemheatWarning, match=f"mapped grid.*{fault}"):
        assert midway() == pytest.approx(0.5, abs=1e-3)


@pytest.mark.parametrize("fault", FAULTS)
def test_an_outline_says_what_to_install(fault, break_gmsh):
    break_gmsh(fault)
    with pytest.raises(fh.MesherError, match=r"pip install gmsh.*libglu1-mesa"):
        root_mesh(fh.Body.from_outline([[1, 0], [2, 0], [1, 1]], ["a", "b", "c"]))


def test_threads(gmsh):
    with ThreadPoolExecutor(3) as pool:
        values = [job.result() for job in [pool.submit(midway) for _ in range(3)]]
    assert values == pytest.approx([0.5] * 3, abs=1e-3)
    assert not gmsh.isInitialized()


def test_the_interrupt_handler_survives(gmsh):
    before = signal.getsignal(signal.SIGINT)
    root_mesh(TUBE)
    assert signal.getsignal(signal.SIGINT) is before


def test_writing_to_a_closed_pipe_stays_an_error(gmsh):
    script = """
import os, femheat as fh
from femheat.meshing.generate import root_mesh
root_mesh(fh.Body.from_generators(1, 0.5, (0, 1)))
reader, writer = os.pipe()
os.close(reader)
try:
    os.write(writer, b"x")
except OSError:
    print("survived")
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "survived"


def test_child_processes_inherit_the_same_environment(gmsh):
    command = [sys.executable, "-c", "import os; print(os.getenv('PATH'), os.getenv('PYTHONPATH'))"]
    before = subprocess.check_output(command)
    root_mesh(TUBE)
    assert subprocess.check_output(command) == before


def test_a_caller_keeps_their_model_and_options(gmsh):
    alone = root_mesh(TUBE).triangles
    options = {
        "General.Terminal": 0,
        "Geometry.Tolerance": 0.3,
        "Mesh.ElementOrder": 2,
        "Mesh.FlexibleTransfinite": 1,
        "Mesh.MeshSizeFactor": 0.1,
        "Mesh.MeshSizeMax": 0.01,
        "Mesh.MinimumLineNodes": 5,
        "Mesh.RecombineAll": 1,
    }
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        gmsh.model.add("mine")
        gmsh.model.geo.addPoint(1, 2, 3)
        gmsh.model.geo.synchronize()
        gmsh.model.add("another")
        gmsh.model.setCurrent("mine")
        for name, value in options.items():
            gmsh.option.setNumber(name, value)
        models = gmsh.model.list()
        np.testing.assert_array_equal(root_mesh(TUBE).triangles.points, alone.points)
        assert (gmsh.model.list(), gmsh.model.getCurrent(), gmsh.model.getEntities()) == (models, "mine", [(0, 1)])
        assert {name: gmsh.option.getNumber(name) for name in options} == options
    finally:
        gmsh.finalize()

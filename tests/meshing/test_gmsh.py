"""femheat must do without gmsh, and must share it with a caller."""

import math
import os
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
        root_mesh(fh.Body.from_outline([[1, 0], [2, 0], [1, 1]], ["a", "b", "c"])._shape)


def test_threads(gmsh):
    with ThreadPoolExecutor(3) as pool:
        values = [job.result() for job in [pool.submit(midway) for _ in range(3)]]
    assert values == pytest.approx([0.5] * 3, abs=1e-3)
    assert not gmsh.isInitialized()


def test_the_interrupt_handler_survives(gmsh):
    before = signal.getsignal(signal.SIGINT)
    root_mesh(TUBE._shape)
    assert signal.getsignal(signal.SIGINT) is before


def test_writing_to_a_closed_pipe_stays_an_error(gmsh):
    script = """
import os, femheat as fh
from femheat.meshing.generate import root_mesh
root_mesh(fh.Body.from_generators(1, 0.5, (0, 1))._shape)
reader, writer = os.pipe()
os.close(reader)
try:
    os.write(writer, b"x")
except OSError:
    print("survived")
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "survived"


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals and resource limits")
@pytest.mark.parametrize("call", ["mesh()", "ThreadPoolExecutor().submit(mesh).result()"])
def test_the_first_meshing_leaves_the_process_as_it_was(gmsh, call):
    script = f"""
import locale, resource, signal, subprocess, femheat as fh
from concurrent.futures import ThreadPoolExecutor
from femheat.meshing.generate import root_mesh

def mesh():
    root_mesh(fh.Body.from_generators(1, 0.5, (0, 1))._shape)

def state():  # A child sees the environment of C, of which os.environ is only a copy.
    return subprocess.check_output("/usr/bin/env"), locale.setlocale(locale.LC_ALL), resource.getrlimit(STACK)

STACK = resource.RLIMIT_STACK
resource.setrlimit(STACK, (4 << 20, resource.getrlimit(STACK)[1]))
signal.signal(signal.SIGTERM, lambda *_: print("handled"))
before = state()
{call}
print([old == new for old, new in zip(before, state())], flush=True)
signal.raise_signal(signal.SIGTERM)
"""
    # An earlier meshing in this process must not have prepared the child's environment.
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, env=dict(os.environ))
    assert (run.stdout, run.stderr) == ("[True, True, True]\nhandled\n", "")


@pytest.mark.parametrize("kernel", ["geo", "occ"])
@pytest.mark.parametrize("then", ["nothing", "unsynchronised point", "other model"])
def test_a_caller_s_model_meshes_as_it_would_have(gmsh, kernel, then):
    def nodes(between):
        gmsh.initialize(["test", "-v", "0", "-noenv", "-nolocale"], readConfigFiles=False, interruptible=False)
        try:
            gmsh.model.add("mine")
            cad = getattr(gmsh.model, kernel)
            points = [cad.addPoint(x, y, 0) for x, y in [(0, 0), (7, 0), (7, 3), (0, 5)]]
            cad.addPlaneSurface([cad.addCurveLoop([cad.addLine(points[i - 1], points[i]) for i in range(4)])])
            cad.synchronize()
            if then == "unsynchronised point":
                cad.addPoint(20, 0, 0)
            elif then == "other model":
                gmsh.model.add("other")
                cad.addPoint(0, 0, 0), cad.addPoint(3, 2, 1), cad.synchronize()
                gmsh.model.setCurrent("mine")
            between()
            gmsh.model.mesh.generate(2)
            return gmsh.model.mesh.getNodes()[1]
        finally:
            gmsh.finalize()

    np.testing.assert_array_equal(nodes(lambda: root_mesh(TUBE._shape)), nodes(lambda: None))


def test_a_caller_keeps_their_model_and_options(gmsh):
    alone = root_mesh(TUBE._shape).triangles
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
        np.testing.assert_array_equal(root_mesh(TUBE._shape).triangles.points, alone.points)
        assert (gmsh.model.list(), gmsh.model.getCurrent(), gmsh.model.getEntities()) == (models, "mine", [(0, 1)])
        assert {name: gmsh.option.getNumber(name) for name in options} == options
    finally:
        gmsh.finalize()

"""Pictures as a real Jupyter kernel sends them."""

import os
from pathlib import Path

import pytest
from jupyter_client.manager import start_new_kernel
from matplotlib.figure import Figure

import femheat as fh

SETUP = """
import femheat as fh
from concurrent.futures import ThreadPoolExecutor
from femheat.verification._comparison import Chart, Comparison
with open("a.toml", "w") as case:
    case.write('''
body = { z = [0, 1], inner = 1, outer = 2 }
material = { conductivity = 1, density = 1, specific_heat = 1 }
initial = { temperature = 0 }
boundary = [{ on = "outer", h = 1, ambient = 100 }]
solver = { tolerance = 0.05 }
output = { times = [1, 2] }''')
solution = fh.load_case("a.toml").solve()
sweep = fh.sweep("a.toml", {"body.outer": [2]}, executor=ThreadPoolExecutor(1))
comparison = Comparison("title", "measure", (), (Chart("title", "x", "y", ()),))
"""
FIGURES = ["solution.plot()", "solution.problem.eigenmodes(0, 1, 0.05).plot()", "sweep.plot()", "comparison.plot()"]
AXES = [f"solution.plot_{name}()" for name in ("mesh", "section", "cross_section", "skin", "surface", "circumference")]
AXES += ["solution.plot_history('body')", "solution.problem.body.plot()"]

pytestmark = pytest.mark.filterwarnings("ignore:The section was meshed with a plain mapped grid")


@pytest.fixture
def pictures(tmp_path):
    """A function that runs a cell in a fresh kernel, and counts the pictures that it shows."""
    environment = {name: value for name, value in os.environ.items() if name != "MPLBACKEND"}
    environment |= {"PYTHONPATH": str(Path(fh.__file__).parents[1]), "IPYTHONDIR": str(tmp_path)}
    manager, client = start_new_kernel(cwd=str(tmp_path), env=environment)

    def run(cell):
        sent = []
        reply = client.execute_interactive(cell, output_hook=sent.append, timeout=300)["content"]
        assert reply["status"] == "ok", reply
        return sum("image/png" in each["content"].get("data", {}) for each in sent)

    yield run
    client.stop_channels()
    manager.shutdown_kernel(now=True)


def test_each_picture_is_shown_once(pictures):
    assert pictures(SETUP) == 0
    cells = [*FIGURES, *AXES, "figure = sweep.plot()", "figure", "display(sweep.plot())"]
    cells += ["from matplotlib import pyplot; sweep.plot(); pyplot.show()", "%matplotlib agg\nsweep.plot()"]
    assert {cell: pictures(cell) for cell in cells} == dict.fromkeys(cells, 1)
    assert pictures("pass") == 0


def test_all_probes_are_one_line():
    problem = fh.Problem(fh.Body.from_generators(2, 1, (0, 1)), fh.Material(1), [fh.Temperature("outer", 1)])
    solution = problem.solve(probes=[fh.Probe(f"p{i}", r=1.5, z=i / 50) for i in range(50)])
    (crosses,) = solution.plot_mesh(ax=Figure().add_subplot()).lines
    assert crosses.get_xydata().tolist() == [[1.5, i / 50] for i in range(50)]

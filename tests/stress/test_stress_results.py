"""Stresses in the results folder and in sweeps."""

import csv
import json
from pathlib import Path

import meshio
import numpy as np
import pytest

import femheat as fh
from femheat.cli import main
from femheat.results.pictures.drawing import png
from tests.support.sweeps import Inline

# Lamé's tube with open ends: σ_rr and σ_φφ are p (1 ∓ 0.04/r²)/3.
TUBE = """
body = {z = [0, 0.1], outer = 0.2, inner = 0.1}
material = {conductivity = 30, young_modulus = "200 GPa", poisson_ratio = 0.3, expansion = 1e-5}
boundary = [{on = "outer", temperature = 20}]
stress = {free_temperature = 20}
pressure = [{on = "inner", pressure = 3e7}]
output = {times = ["steady"]}
probe = [{name = "=bore", r = 0.1, z = 0.05}, {name = "a", r = 0.2, z = 0}, {name = "a.rr", r = 0.2, z = 0}]
"""


@pytest.fixture(autouse=True)
def case(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("tube.toml").write_text(TUBE, encoding="utf-8")


def test_the_results_folder(capsys):
    assert main(["run", "tube.toml", "--format", "vtu"]) == 0
    assert "von Mises stress at the listed times is 70" in capsys.readouterr().out.replace("69.9", "70")
    figures = json.loads(Path("tube-results/summary.json").read_text(encoding="utf-8"))["stress"]
    assert figures["max_von_mises"] == pytest.approx([7e7], rel=2e-3)
    head, row = csv.reader(Path("tube-results/probes.csv").read_text(encoding="utf-8").splitlines())
    assert len(set(head)) == len(head) == 1 + 3 * 11
    assert float(row[head.index("'=bore.phiphi")]) == pytest.approx(5e7, rel=2e-3)
    assert float(row[head.index("a.rr")]) == pytest.approx(20)
    page = Path("tube-results/report.html").read_text(encoding="utf-8")
    for words in ("real metal yields", 'alt="Stress at', 'alt="Deformed section', 'alt="Growth of', 'alt="One turn'):
        assert words in page


def test_check_refuses_what_a_run_would(capsys):
    Path("tube.toml").write_text(TUBE.replace('on = "inner"', 'on = "top"'), encoding="utf-8")
    assert main(["check", "tube.toml"]) == 2
    assert "net axial force" in capsys.readouterr().err


def test_the_export_is_cartesian_and_jumps_between_materials(steel):
    body = fh.Body.from_generators(0.1, z=(0, 0.03), interfaces=[0.06], regions=["core", "rim"])
    loads = fh.Stress(0, supports=[fh.Support(["bottom", "top"], "z")], tolerance=2e-2)
    materials = {"core": steel(young_modulus=1e11), "rim": steel()}
    solution = fh.Problem(body, materials, initial="(2e3*x + 1e3*y)*cos(100*z) + 50", stress=loads).solve(0)
    solution.write("field.vtu")
    mesh = meshio.read("field.vtu")
    for number, name in enumerate(materials):
        own = np.unique(mesh.cells[0].data[mesh.cell_data["region"][0] == number])[::37]
        (x, y, z), arrays = mesh.points[own].T, {key: each[own] for key, each in mesh.point_data.items()}
        where, c, s = (np.hypot(x, y), np.arctan2(y, x), z), np.cos(np.arctan2(y, x)), np.sin(np.arctan2(y, x))
        turn = np.array([[c, -s, 0 * c], [s, c, 0 * c], [0 * c, 0 * c, 1 + 0 * c]]).transpose(2, 0, 1)
        tensors = (
            turn @ solution.stress(*where, region=name)[:, [[0, 3, 5], [3, 1, 4], [5, 4, 2]]] @ turn.swapaxes(1, 2)
        )
        allowed = solution.summary()["stress"]["allowed_error"]
        assert arrays["stress"] == pytest.approx(tensors[:, [0, 1, 2, 0, 1, 0], [0, 1, 2, 1, 2, 2]], abs=allowed)
        assert arrays["von_mises"] == pytest.approx(solution.von_mises(*where, region=name), abs=allowed)
        shifts = (turn @ solution.displacement(*where)[..., None])[..., 0]
        assert arrays["displacement"] == pytest.approx(shifts, abs=1e-5 * np.abs(shifts).max())


def test_a_sweep():
    result = fh.sweep("tube.toml", {"pressure.1.pressure": [3e7, 6e7]}, executor=Inline())
    assert [row["stress.max_von_mises"] for row in result.rows] == pytest.approx([7e7, 14e7], rel=2e-3)
    assert [row["stress.probes.a.phiphi"] for row in result.rows] == pytest.approx([2e7, 4e7], rel=2e-3)
    figure = result.plot()
    assert [each.get_ylabel() for each in figure.axes if "von Mises" in each.get_title()] == ["MPa"]
    assert png(figure).startswith(b"\x89PNG")

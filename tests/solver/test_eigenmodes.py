"""Eigenmodes against Bessel roots, and the solution in them against that in Ritz vectors."""

import json
from importlib.resources import files

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import jn_zeros, jv, jvp, yv, yvp
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

import femheat as fh
from femheat.cli import main
from tests.support.bessel import Cylinder, Wall, scattered
from tests.support.checks import STEEL, UNIT, assert_honest, tube

PAPER = files("femheat.case") / "examples" / "hollow-body.toml"


def rates(roots, first_axial, count):
    return np.sort(np.add.outer(np.square(roots), (np.pi * np.arange(first_axial, 12)) ** 2).ravel())[:count]


@pytest.mark.parametrize("n", [0, 1, 5])
def test_solid_cylinder(n):
    modes = fh.Problem(tube(None), STEEL, [fh.Temperature(["outer", "top", "bottom"], 7.0)]).eigenmodes(n, 8)
    exact = rates(jn_zeros(n, 8), 1, 8) * 30 / (7800 * 490)
    assert modes.converged
    assert modes.values == pytest.approx(exact, rel=modes.estimated_error)
    capacity = fh.forms.capacity.assemble(modes.basis, heat_capacity=7800 * 490)
    assert modes.vectors.T @ capacity @ modes.vectors == pytest.approx(np.eye(8), abs=1e-8)
    r, z = modes.basis.doflocs
    first = jv(n, jn_zeros(n, 1)[0] * r) * np.sin(np.pi * z)
    miss = modes.vectors[:, 0] - first / np.sqrt(first @ capacity @ first)
    assert np.sqrt(miss @ capacity @ miss) < modes.estimated_error


@pytest.mark.parametrize(("n", "order"), [(0, 2), (1, 2), (5, 2), (1, 1)])
def test_hollow_cylinder_with_convection(n, order):
    def determinant(x):
        return jv(n, x / 2) * (x * yvp(n, x) + 3 * yv(n, x)) - yv(n, x / 2) * (x * jvp(n, x) + 3 * jv(n, x))

    grid = np.linspace(0.5, 40, 800)
    roots = [brentq(determinant, *grid[i : i + 2]) for i in np.flatnonzero(np.diff(np.sign(determinant(grid))))]
    problem = fh.Problem(tube(), UNIT, [fh.Temperature("inner", 0.0), fh.Convection("outer", 3, 0)], omega=9)
    modes = problem.eigenmodes(n, 6, order=order)
    assert modes.converged
    assert modes.values == pytest.approx(rates(roots, 0, 6), rel=modes.estimated_error)


def test_an_insulated_sphere_has_a_mode_that_never_fades():
    modes = fh.Problem(fh.Body.from_generators("sqrt(1 - z^2)", z=(-1, 1)), UNIT).eigenmodes(0, 4)
    # The first zeros of the slopes of the spherical Bessel functions j1, j2 and j0 (Abramowitz and Stegun, table 10.7).
    assert modes.values == pytest.approx(np.array([0, 2.081576, 3.342094, 4.493409]) ** 2, rel=1e-4)


def test_modes_that_miss_the_tolerance_say_so():
    with pytest.warns(fh.AccuracyWarning, match="mesh_size"):
        assert not fh.Problem(tube(), UNIT).eigenmodes(0, 12, 1e-6, order=2, mesh_size=0.2).converged


def test_the_modes_command(tmp_path, capsys):
    assert main(["modes", str(PAPER), "-n", "2", "--count", "3", "--out", str(tmp_path), "--json"]) == 0
    assert json.loads(capsys.readouterr().out) == json.loads((tmp_path / "modes-2.json").read_text())
    assert (tmp_path / "modes-2.png").read_bytes().startswith(b"\x89PNG")
    reader = vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(tmp_path / "modes-2.vtu"))
    reader.Update()
    x, y, _ = vtk_to_numpy(reader.GetOutput().GetPoints().GetData()).T
    first = vtk_to_numpy(reader.GetOutput().GetPointData().GetArray("mode_1"))
    assert reader.GetOutput().GetPointData().GetNumberOfArrays() == 3
    assert (first * (x * x - y * y)).min() > -1e-12  # one sign on the section, times cos(2 phi)
    assert main(["modes", str(PAPER), "--count", "0", "--json"]) == 2
    assert "count must be" in capsys.readouterr().err


CYLINDER = Cylinder(
    0.3,
    1,
    0.5,
    30,
    {"outer": Wall("flux", [(0, 0, 1, 0), (1, 1, 4, 0)]), "inner": Wall("temperature", [(2, 0, 0.3, 0)])},
)


def test_the_lowest_eigenfunctions_with_an_exact_steady_part():
    solution = CYLINDER.problem().solve([0.01, "steady"], 1e-2, order=1, basis="eigen")
    points = scattered(CYLINDER, np.random.default_rng(0))
    for t in solution.times:
        assert_honest(solution, points, t, CYLINDER.temperature(*points, t))


def test_too_few_eigenfunctions_are_reported_with_their_true_error():
    with pytest.warns(fh.AccuracyWarning, match="Raise modes"):
        solution = CYLINDER.problem().solve([1e-3, "steady"], 1e-2, order=1, basis="eigen", modes=2)
    points = scattered(CYLINDER, np.random.default_rng(0))
    early, steady = (
        np.abs(solution.temperature(*points, t) - CYLINDER.temperature(*points, t)).max() for t in solution.times
    )
    assert solution.estimated_error / 2 < early < solution.estimated_error
    assert steady < 1e-2 * solution.summary()["span"]


def test_both_bases_agree_on_the_papers_problem():
    case = fh.load_case(PAPER)
    ritz, eigen = case.solve(times=[70, "steady"]), case.solve(times=[70, "steady"], order=1, basis="eigen", modes=30)
    points = np.random.default_rng(0).uniform((0.015, 0, 0), (0.03, 7, 0.03), (1000, 3)).T
    for t in ritz.times:
        apart = np.abs(ritz.temperature(*points, t) - eigen.temperature(*points, t)).max()
        assert 0 < apart <= ritz.estimated_error + eigen.estimated_error


def test_modes_without_the_eigen_basis_is_refused():
    with pytest.raises(fh.InputError, match='basis = "eigen"'):
        CYLINDER.problem().solve(modes=10)


def test_eigenmodes_warn_of_a_property_in_the_wrong_unit():
    problem = fh.Problem(tube(), fh.Material(conductivity=45, density=7.85, specific_heat=470))
    with pytest.warns(fh.FemheatWarning, match="density.*g/cm³"):
        problem.eigenmodes(0, 2)

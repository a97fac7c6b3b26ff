"""The tutorial on the rotating-body paper's problem."""

import runpy
from pathlib import Path

import numpy as np
import skfem
from skfem.helpers import dot, grad

EXAMPLES = Path(__file__).parents[2] / "examples"
ANGLES = np.linspace(0, 2 * np.pi, 12, endpoint=False)


def steady_mean(r, z):
    """The average over angle feels only the loads' averages, and no rotation. By plain scikit-fem."""
    square = skfem.MeshTri.init_tensor(np.linspace(0, 1, 25), np.linspace(0, 1, 61))
    across, along = square.p
    inner, outer = 0.012 + 0.003 * along**2, 0.03 + 0.007 * np.sin(np.pi * along)
    basis = skfem.Basis(
        skfem.MeshTri(np.array([inner + across * (outer - inner), 0.09 * along]), square.t), skfem.ElementTriP2()
    )
    matrix = skfem.BilinearForm(lambda u, v, w: 16 * dot(grad(u), grad(v)) * w.x[0]).assemble(basis)
    load = skfem.LinearForm(lambda v, w: np.where(w.x[1] < 0.045, 4e4, -2e4) * v * w.x[0]).assemble(basis.boundary())
    share = skfem.Basis(square, basis.elem).doflocs[0]
    field = skfem.solve(*skfem.condense(matrix, load, x=20 + 100 * share, D=np.flatnonzero(share % 1 == 0)))
    return basis.probes(np.array([r, z])) @ field


def test_fourier_beside_cattaneo(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = runpy.run_path(str(EXAMPLES / "finite_heat_speed.py"))
    fourier, cattaneo = example["fourier"], example["cattaneo"]
    r, z = np.array([0.02, 0.017, 0.03, 0.022]), np.array([0.001, 0.045, 0.045, 0.089])
    for solution in (fourier, cattaneo):
        mean = solution.temperature(r, ANGLES[:, None], z, "steady").mean(axis=0)
        assert np.abs(mean - steady_mean(r, z)).max() < solution.estimated_error

    # At 1 mm/s nothing from the outer wall is 20 mm deep after 15 s, and the bore is at 20 °C on average.
    early, late = (each.temperature(0.017, ANGLES, 0.045, 15).mean() - 20 for each in (fourier, cattaneo))
    assert abs(late) < cattaneo.estimated_error < early / 2
    assert (tmp_path / "finite-heat-speed.png").read_bytes().startswith(b"\x89PNG")


def test_both_bases_converge_within_their_estimates():
    example = runpy.run_path(str(EXAMPLES / "two_bases.py"))
    runs, errors = example["runs"], example["errors"]
    assert all(errors[name] <= run.estimated_error for name, run in runs.items())
    assert [run.converged for run in runs.values()] == [True, True, False, False, True]
    assert errors["eigen, 5 modes"] > 3 * errors["eigen, 20 modes"] > 9 * errors["eigen, 60 modes"]

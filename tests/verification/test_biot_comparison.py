"""Fins as bodies of revolution, against a series for the ring and plain scikit-fem for the cone."""

import runpy
from pathlib import Path

import numpy as np
import pytest
import skfem
from scipy.optimize import brentq
from scipy.special import ive, kve
from skfem.helpers import dot, grad

from femheat import InputError, fins
from femheat.verification import _biot, compare

UNIT = {"conductivity": 1, "base": 1, "ambient": 0}
X = np.geomspace(0.02, 10, 300)


def ring_errors(biot):
    """Radii 5 and 15, half thickness 1: T = Σ c cos(λz) R(r) with λ tan λ = Bi."""
    lam = np.array([brentq(lambda x: x * np.tan(x) - biot, n * np.pi, (n + 0.499999) * np.pi) for n in range(400)])
    c, r = 2 * np.sin(lam) / (lam + np.sin(lam) * np.cos(lam)), 5 + np.r_[0, X][:, None]
    back = kve(1, 15 * lam) / ive(1, 15 * lam) * np.exp(2 * lam * (r - 15))
    radial = np.exp(lam * (5 - r)) * (kve(0, lam * r) + back * ive(0, lam * r))
    watts = 20 * np.pi * np.sum(c * np.sin(lam) * (kve(1, 5 * lam) - back[0] * ive(1, 5 * lam)) / radial[0])
    model = fins.Annular(inner_radius=5, outer_radius=15, thickness=2, h=biot, **UNIT).solve("exact")
    middle_and_face = np.array([c, c * np.cos(lam)]) @ (radial[1:] / radial[0]).T
    return model.heat_rate / watts - 1, np.abs(middle_and_face - model.temperature(X)).max()


def cone_errors(biot):
    """Radius 1 and length 10, on a uniform mesh."""
    mesh = skfem.MeshTri(np.array([[0.0, 1, 0], [0, 0, 10]]), np.array([[0], [1], [2]])).refined(6)
    basis = skfem.Basis(mesh, skfem.ElementTriP2())
    slant = basis.boundary(lambda x: np.isclose(x[0] + x[1] / 10, 1))
    film = skfem.BilinearForm(lambda u, v, w: biot * u * v * w.x[0]).assemble(slant)
    matrix = film + skfem.BilinearForm(lambda u, v, w: dot(grad(u), grad(v)) * w.x[0]).assemble(basis)
    field = skfem.solve(*skfem.condense(matrix, x=basis.ones(), D=basis.get_dofs(lambda x: x[1] == 0)))
    model = fins.Conical(radius=1, length=10, h=biot, **UNIT).solve("exact")
    watts = 2 * np.pi * (film @ field).sum()
    return model.heat_rate / watts - 1, np.abs(field - model.temperature(basis.doflocs[1])).max()


@pytest.fixture
def short_sweep(monkeypatch):
    monkeypatch.setattr(_biot, "SWEEP", np.array([0.01]))


def test_the_errors_and_the_limits_of_the_model():
    comparison = compare("biot", biot=0.1)
    assert comparison.passed
    found = [row.error for row in comparison.rows if row.method.startswith("1D")]
    assert found == pytest.approx([*cone_errors(0.1), *ring_errors(0.1)], abs=2e-4)
    for note, errors in zip(comparison.notes, (cone_errors, ring_errors), strict=True):
        limits = [float(part.split()[0].rstrip(",.")) for part in note.split("at Bi = ")[1:]]
        assert [errors(limit)[i] for i, limit in enumerate(limits)] == pytest.approx([0.01, 0.01], rel=0.08)


def test_a_users_own_fin_in_si_units(short_sweep):
    fin = fins.Annular(inner_radius=0.01, outer_radius=0.03, thickness=0.004, conductivity=2, h=2e3, base=5, ambient=90)
    comparison = compare("biot", fin=fin)
    assert [row.error for row in comparison.rows[:2]] == pytest.approx(ring_errors(2), abs=5e-4)
    assert comparison.rows[0].allowed is None
    assert comparison.notes[0].count("only beyond Bi = 0.01") == 2


def test_a_wrong_model_fails(short_sweep, monkeypatch):
    right = fins._exact.conical
    monkeypatch.setattr(fins._exact, "conical", lambda eps, cut: right(1.05 * eps, cut))
    comparison = compare("biot")
    assert [row.case for row in comparison.rows if not row.passed] == ["conical, biot=0.01"] * 2
    assert "already below" in comparison.notes[0]


def test_a_straight_fin_is_refused():
    with pytest.raises(InputError, match="body of revolution"):
        compare("biot", fin=fins.Rectangular(thickness=1, length=1, width=1, h=1, **UNIT))


def test_example(capsys):
    excess = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "thick_fins.py"))["excess"]
    assert [excess["pin", 0.1], excess["ring", 1]] == pytest.approx([cone_errors(0.1)[0], ring_errors(1)[0]], abs=5e-4)
    assert f"{excess['ring', 1]:.2%}" in capsys.readouterr().out

"""Contacts between regions, and orthotropic conductivity, against closed forms."""

import meshio
import numpy as np
import pytest
from scipy.optimize import brentq
from skfem import Functional

import femheat as fh
from femheat import forms
from tests.support.checks import UNIT, assert_honest, tube

SLEEVED = fh.Body.from_generators(1.0, 0.25, (0, 0.2), interfaces=[0.5, 0.75], regions=["core", "sleeve", "coat"])
WALLS = [fh.Temperature("inner", 100), fh.Temperature("outer", 0)]
FLOW = 100 / (np.log(4) + 1 / (2 * 0.5))  # per radian and metre


@pytest.fixture(scope="module")
def sleeved():
    probes = [fh.Probe(name, 0.5, 0.1, region=name) for name in ("core", "sleeve")]
    return fh.Problem(SLEEVED, UNIT, WALLS, contacts=[fh.Contact(["sleeve", "core"], 2)]).solve(probes=probes)


def test_the_temperature_jumps_by_the_flux_over_the_conductance(sleeved):
    inside, outside = np.linspace(0.25, 0.5, 9), np.linspace(0.5, 0.75, 9)
    error = sleeved.estimated_error
    assert sleeved.temperature(inside, 0, 0.1, region="core") == pytest.approx(
        100 - FLOW * np.log(4 * inside), abs=error
    )
    assert sleeved.temperature(outside, 0, 0.2, region="sleeve") == pytest.approx(-FLOW * np.log(outside), abs=error)
    assert sleeved.probes["core"] - sleeved.probes["sleeve"] == pytest.approx(FLOW, abs=error)
    watts = pytest.approx([-0.4 * np.pi * FLOW], rel=1e-5)
    assert sleeved.summary()["contacts"] == [{"between": ["sleeve", "core"], "heat_flow": watts}]


def test_exports_and_the_scikit_fem_basis_have_both_sides(sleeved, tmp_path):
    sleeved.write(tmp_path / "field.vtu")
    mesh = meshio.read(tmp_path / "field.vtu")
    on = mesh.point_data["temperature"][np.abs(np.hypot(*mesh.points.T[:2]) - 0.5) < 1e-6]
    assert [on.min(), on.max()] == pytest.approx([FLOW * np.log(2), 100 - FLOW * np.log(2)], abs=0.1)
    heat = Functional(lambda w: w.T * w.x[0]).assemble(sleeved.basis, T=sleeved.basis.interpolate(sleeved.harmonic(0)))
    assert heat / (0.2 * (1 - 0.25**2) / 2) == pytest.approx(sleeved.mean())


def test_a_weak_contact_lets_two_lumps_even_out_slowly():
    body = fh.Body.from_generators(1.0, z=(0, 0.2), interfaces=[0.5], regions=["core", "shell"])
    lumps = fh.Problem(
        body, fh.Material(1e4, 1, 1), initial="where(r < 0.5, 1, 0)", contacts=[fh.Contact(("core", "shell"), 1e-3)]
    )
    solution, rate = lumps.solve([100, 400]), 1e-3 * (4 + 4 / 3)
    for t in solution.times:
        assert solution.temperature([0.2, 0.8], 0, 0.1, t) == pytest.approx(
            0.25 + np.array([0.75, -0.25]) * np.exp(-rate * t), abs=1e-3
        )
    assert lumps.eigenmodes(0, 2).values[1] == pytest.approx(rate, rel=1e-3)


def test_a_contact_with_a_conductivity_that_varies():
    materials = {"core": fh.Material("1 + T/100"), "sleeve": UNIT, "coat": UNIT}
    wall = fh.Problem(SLEEVED, materials, WALLS, contacts=[fh.Contact(("core", "sleeve"), 2)], temperature_unit="C")
    flow = brentq(lambda q: 150 - (T := q * (1 + np.log(2))) - T * T / 200 - q * np.log(2), 0, 100)
    assert_honest(wall.solve(), (np.array([0.6, 0.9]), 0, 0.1), "steady", -flow * np.log([0.6, 0.9]))


@pytest.mark.parametrize("around", [4.0, 0.5])
def test_an_orthotropic_disc_has_harmonics_of_another_order(around):
    disc = fh.Problem(
        tube(None, 1, 0.3), fh.Material({"r": 1, "phi": around, "z": 9}), [fh.Temperature("outer", "cos(phi)")]
    )
    solution, r = disc.solve(tolerance=1e-2), np.append(np.geomspace(1e-5, 1, 60), 0)
    assert_honest(solution, (r, 0, 0.1), "steady", r ** np.sqrt(around))
    order = np.sqrt(around)
    assert solution.heat_flux(0.5, 1, 0.1) == pytest.approx(
        0.5 ** (order - 1) * np.array([-order * np.cos(1), around * np.sin(1), 0]), abs=2e-2
    )


def test_the_orthotropic_form():
    basis = fh.Problem(tube(), UNIT, WALLS).solve().basis
    matrix, (r, z) = forms.orthotropic_conduction.assemble(basis, conductivity_r=2, conductivity_z=5), basis.doflocs
    assert [r @ matrix @ r, z @ matrix @ z, r @ matrix @ z] == pytest.approx([2 * 0.375, 5 * 0.375, 0], abs=1e-9)


TOUCHING = [fh.Contact(("core", "sleeve"), 1)]


@pytest.mark.parametrize(
    ("attempt", "cause"),
    [
        (lambda: fh.Contact("core", 1), "two regions"),
        (lambda: fh.Contact(("core", "core"), 1), "twice"),
        (lambda: fh.Contact(("core", "coat"), 0), "greater than zero"),
        (lambda: fh.Problem(SLEEVED, UNIT, contacts=[fh.Contact(("core", "cot"), 1)]), "Did you mean 'coat'"),
        (lambda: fh.Problem(SLEEVED, UNIT, contacts=TOUCHING * 2), "given twice"),
        (lambda: fh.Problem(SLEEVED, UNIT, contacts=TOUCHING, relaxation=fh.Relaxation(1)), "a contact"),
        (lambda: fh.Problem(SLEEVED, UNIT, WALLS, contacts=[fh.Contact(("core", "coat"), 1)]).solve(), "do not touch"),
        (
            lambda: fh.Problem(SLEEVED, UNIT, WALLS, contacts=TOUCHING).solve(probes=[fh.Probe("a", 0.5, 0)]),
            "which side",
        ),
        (lambda: fh.Problem(SLEEVED, UNIT, WALLS).solve(probes=[fh.Probe("a", 0.9, 0, region="core")]), "its region"),
        (lambda: fh.Material({"r": 1, "z": 1}), "r, phi and z"),
        (lambda: fh.Material({"r": 1, "phi": 0, "z": 1}), "conductivity.phi must be greater than zero"),
    ],
)
def test_bad_input(attempt, cause):
    with pytest.raises(fh.InputError, match=cause):
        attempt()

"""Singular points, unlisted times, missed tolerances and bad input."""

import numpy as np
import pytest

import femheat as fh
from femheat._budget import OutOfMemory
from femheat.meshing.gmsh_fill import obstacle
from femheat.stress import search

TUBE = fh.Body.from_generators(0.2, 0.1, (0, 0.1))
COOLED = [fh.Convection("outer", 2000, 20)]


def stepped(steel, corner, tolerance, probes=()):
    body = fh.Body.from_outline([[0.1, 0], [0.2, 0], [0.2, 0.04], corner, [0.14, 0.1], [0.1, 0.1]], ["wall"] * 6)
    problem = fh.Problem(body, steel(), initial="3e3*z + 3e4*z*z", stress=fh.Stress(0, tolerance=tolerance))
    return problem.solve(0, probes=probes)


@pytest.mark.skipif(bool(obstacle()), reason="An outline needs gmsh")
def test_a_sharp_corner_is_left_out_and_a_fillet_is_not(steel):
    with pytest.warns(fh.FemheatWarning) as caught:
        rough, fine = (stepped(steel, [0.14, 0.04], each, [fh.Probe("root", 0.14, 0.04)]) for each in (2e-2, 2e-3))
    assert "unbounded at r = 0.14, z = 0.04" in str(caught[0].message)
    assert "fillet" in str(caught[0].message)
    assert "'root' depends on the mesh" in str(caught[1].message)
    rough, fine = (each.summary()["stress"] for each in (rough, fine))
    assert rough["singular"] == fine["singular"] == [{"r": 0.14, "z": 0.04, "width": 0.002, "unbounded": True}]
    assert rough["max_von_mises"] == pytest.approx(fine["max_von_mises"], rel=2e-2)
    assert fine["probes"]["root"]["von_mises"] > fine["max_von_mises"]
    assert stepped(steel, [0.14, 0.04, 0.01], 2e-2).summary()["stress"]["singular"] == []


def test_no_point_passes_the_largest_stress(steel):
    pad = fh.HeatFlux("outer", "1e6*exp(3*cos(phi - 1) - 3)*sin(30*z)^2")
    problem = fh.Problem(TUBE, steel(), [pad], omega=0.2, initial=20, stress=fh.Stress(tolerance=2e-2))
    solution = problem.solve([4, 20], 5e-3)
    figures, (r, phi, z) = (
        solution.summary()["stress"],
        np.ix_([0.1, 0.19, 0.2], np.arange(0, 6.28, 0.02), np.linspace(0, 0.1, 41)),
    )
    seen = [solution.von_mises(r, phi, z, time).max() for time in solution.times]
    assert figures["max_von_mises"] == pytest.approx(seen, rel=5e-3)
    assert np.greater_equal(figures["max_von_mises"], np.multiply(seen, 1 - 1e-4)).all()
    turned = solution.stress(0.2, 0.5, 0.05, 20, "body")
    assert turned == pytest.approx(solution.stress(0.2, 0.5 + 0.2 * 20, 0.05, 20), rel=1e-9, abs=1e-3)


def test_times_that_were_not_listed(steel):
    loads = fh.Stress(
        20, supports=[fh.Support(["bottom", "top"], "z")], pressures=[fh.Pressure("inner", "1e5*min(t, 90)")]
    )
    problem = fh.Problem(TUBE, steel(), COOLED, initial=300, stress=loads)
    times = [0, 3, 55, 400, "steady"]
    listed, other = problem.solve(times), problem.solve([50, 60])
    allowed = 2 * listed.summary()["stress"]["allowed_error"]
    for time in times:
        assert other.stress([0.1, 0.2], 0, 0, time) == pytest.approx(listed.stress([0.1, 0.2], 0, 0, time), abs=allowed)
    assert other.stress(0.1, 0, 0, times)[:, 0] == pytest.approx([0, -3e5, -55e5, -9e6, -9e6], abs=allowed)


def test_a_mesh_that_is_too_coarse_is_not_met(steel):
    problem = fh.Problem(
        TUBE, steel(), COOLED, stress=fh.Stress(20, pressures=[fh.Pressure("inner", 1e7)], tolerance=1e-5)
    )
    with pytest.warns(fh.AccuracyWarning, match="stresses was not met.*mesh_size = 0.1 is too coarse"):
        solution = problem.solve(mesh_size=0.1, order=2)
    assert not solution.converged
    assert not solution.summary()["converged"]
    assert solution.estimated_error < 1e-6


def test_without_the_memory_a_rougher_result_is_given(steel, monkeypatch):
    def attempt(elements, *others, real=search.in_two_orders):
        if elements.mechanics.tolerance < 1e-4:
            raise OutOfMemory
        return real(elements, *others)

    monkeypatch.setattr(search, "in_two_orders", attempt)
    loads = fh.Stress(20, pressures=[fh.Pressure("inner", 1e7)], tolerance=1e-5)
    with pytest.warns(fh.AccuracyWarning, match="memory"):
        solution = fh.Problem(fh.Body.from_generators(1, 0.1, (0, 0.1)), steel(), COOLED, stress=loads).solve()
    assert solution.stress(0.1, 0, 0.05)[1] == pytest.approx(1e7 * 1.01 / 0.99, rel=1e-3)


@pytest.mark.parametrize(
    ("material", "stress", "message"),
    [
        ({"young_modulus": None}, {}, "no young_modulus"),
        ({"poisson_ratio": 0.5}, {}, "poisson_ratio"),
        ({"young_modulus": "2e11 - 1e8*T"}, {}, "young_modulus.*temperature|young_modulus.* T"),
        ({"young_modulus": {"r": 2e11, "phi": 1e11, "z": 1e11}}, {}, "isotropic|orthotropic"),
        ({"expansion": "1e-5 + 1e-9*T"}, {}, "temperature_unit"),
        ({}, {"free_temperature": None}, "free_temperature"),
        ({}, {"pressures": [fh.Pressure("top", 1e6)]}, r"net axial force of -9.425e\+04 N"),
        ({}, {"supports": [fh.Support("botom", "z")]}, "botom"),
        ({}, {"supports": [fh.Support("bottom", "z", r=(0.3, 0.4))]}, "selects no part"),
        ({}, {"pressures": [fh.Pressure("inner", "1e6*sin(t)")]}, "never settles"),
    ],
)
def test_bad_input_is_refused_before_anything_is_solved(steel, monkeypatch, material, stress, message):
    monkeypatch.delattr("femheat.solver.solve.run")
    with pytest.raises(fh.InputError, match=message):
        fh.Problem(TUBE, steel(**material), COOLED, stress=fh.Stress(**{"free_temperature": 20} | stress)).solve()


def test_a_problem_that_did_not_ask(steel):
    solution = fh.Problem(TUBE, steel(), COOLED).solve()
    assert "stress" not in solution.summary()
    with pytest.raises(fh.InputError, match="did not ask for stresses"):
        solution.von_mises(0.1, 0, 0)

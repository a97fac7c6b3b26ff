"""The mesh and the functions of angle alone: what they predict, and how they answer to made-up errors."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.special import ive

import femheat as fh
from femheat.solver.estimate.convergence import Convergence
from femheat.solver.estimate.corners import corners
from femheat.solver.estimate.skin import skins
from femheat.solver.methods.choice import choose_method
from femheat.solver.resolution.angle import first_angle
from femheat.solver.resolution.grading import Forecast
from femheat.solver.resolution.mesh import Mesh
from femheat.solver.resolution.plan import Orders, Plan
from tests.support.checks import STEEL, UNIT, tube
from tests.support.stages import assembled

PEAKED = fh.Temperature("outer", "exp(10*(cos(phi) - 1))")
FILM = fh.Convection("inner", 10, 0)


def study_of(*conditions, material=UNIT, time=np.inf, **more):
    return assembled(fh.Problem(tube(), material, conditions, initial=0, **more), time, order=1)[0]


def left_out(orders):
    """The harmonics of exp(10 (cos φ - 1)) have the amplitudes 2 exp(-10) I_n(10)."""
    return 2 * ive(np.setdiff1d(np.arange(100), orders), 10).sum()


def test_the_predicted_harmonics_leave_out_a_small_share_and_are_not_many_more_than_that_needs():
    study = study_of(PEAKED)
    orders = first_angle(study, skins(study), 1e-3, 1.0).orders
    assert left_out(orders) < 1e-4 < left_out(orders[:-2])


def test_refined_harmonics_reach_their_target_and_then_stay():
    study, comparison = study_of(PEAKED), SimpleNamespace(span=1.0, gain=lambda predicted: 1.0)
    angle, attempt = first_angle(study, skins(study), 1e-2, 1.0), SimpleNamespace(comparison=comparison)
    assert left_out(angle.orders) <= angle.error(attempt) <= 2 * left_out(angle.orders)
    finer = angle.refined(attempt, 1e-6)
    assert left_out(finer.orders) < 1e-6
    assert finer.refined(attempt, 1e-6) is None


def test_a_sharp_patch_gets_edge_functions_at_its_edges():
    study = study_of(fh.HeatFlux("outer", 1, angle_deg=(10, 40)), FILM, omega=100)
    circle = first_angle(study, skins(study), 1e-3, 0.1).circle
    assert np.degrees(circle.edges) == pytest.approx([10, 40])
    assert circle.orders[-1] > 100 * circle.harmonics[-1]


def test_the_mesh_is_settled_on_a_few_of_very_many_harmonics_which_alone_never_pass():
    study = study_of(fh.HeatFlux("outer", 1e6, angle_deg=(10, 40)), material=STEEL, omega=10, time=0.1)
    found = skins(study)
    angle = first_angle(study, found, 1e-4, found[0].span)
    assert 4 * len(angle.orders) < len(angle.in_full.orders)
    assert angle.circle.orders[-1] > len(angle.in_full.orders)
    assert angle.error(SimpleNamespace(comparison=SimpleNamespace(span=1.0), allowed=1e3)) >= 1e3


@pytest.mark.parametrize("omega", [1.0, 100.0])
def test_the_first_layer_goes_with_the_depth_of_the_skin(omega):
    study = study_of(fh.Temperature("outer", "cos(phi)"), material=STEEL, omega=omega)
    angle, points = first_angle(study, skins(study), 1e-3, 2.0), corners(study.loading, study.medium, np.zeros(1), 1.0)
    plan = Forecast(study, choose_method(study), angle, points, 1e-3, 2.0).mesh(study.layout.mesh).plan
    assert 0.5 < plan.contours[0] / np.sqrt(2 * 30 / (7800 * 490) / omega) < 4


@pytest.fixture(scope="module")
def mesh():
    study = study_of(FILM)
    plan = Plan(study.layout, Orders.of(5), study.layout.mesh.quartered().quartered(), [], np.zeros(0))
    return Mesh(plan, corners(study.loading, study.medium, np.zeros(1), 1.0), 300_000, True)


def centres(cells):
    return cells.points[cells.cells].mean(axis=1)


def erring(mesh, place):
    """An attempt whose error is 1 K in the cell at that place, and nothing elsewhere."""
    cells = mesh.plan.mesh
    errors = 1.0 * (np.arange(len(cells.cells)) == np.linalg.norm(centres(cells) - place, axis=1).argmin())
    found = Convergence(errors, centres(cells), np.outer(errors, np.ones(3)), np.full(len(errors), np.inf))
    comparison = SimpleNamespace(mesh_error=1.0, cell_errors=errors, local_errors=errors, convergence=found)
    return SimpleNamespace(comparison=comparison)


def test_a_mesh_is_refined_where_its_error_is(mesh):
    finer = mesh.refined(erring(mesh, [0.75, 0.2]), 0.01).plan.mesh
    assert finer.diameters.min() < mesh.plan.mesh.diameters.min() / 2
    assert centres(finer)[finer.diameters.argmin()] == pytest.approx([0.75, 0.2], abs=0.2)
    assert (centres(finer)[:, 1] > 0.7).sum() == (centres(mesh.plan.mesh)[:, 1] > 0.7).sum()


def test_a_mesh_keeps_within_its_limit(mesh):
    limited = replace(mesh, limit=int(1.25 * 1.5 * mesh.plan.unknowns))
    assert mesh.plan.unknowns < limited.refined(erring(mesh, [0.75, 0.2]), 1e-9).plan.unknowns <= limited.most_unknowns
    assert replace(mesh, limit=mesh.plan.unknowns).refined(erring(mesh, [0.75, 0.2]), 1e-9) is None


def test_a_fixed_mesh_can_only_raise_its_order(mesh):
    attempt, fixed = erring(mesh, [0.75, 0.2]), replace(mesh, may_split=False, raise_to=6)
    higher = fixed.refined(attempt, 0.01)
    assert (higher.plan.orders.fine, higher.plan.base) == (6, mesh.plan.base)
    assert higher.refined(attempt, 0.01) is None


@pytest.mark.parametrize(
    ("conditions", "more", "name"),
    [
        ([PEAKED], {}, "Modal"),
        ([PEAKED, fh.Convection("inner", "2 + cos(phi)", 0)], {}, "Coupled"),
        ([fh.Convection("inner", "2 + T", 1)], {"temperature_unit": "C"}, "Nodal"),
        ([fh.HeatFlux("outer", "exp(-((z - t)/0.01)^2)")], {}, "Travelling"),
        ([PEAKED], {"relaxation": fh.Relaxation(1.0)}, "Waves"),
        ([PEAKED], {"relaxation": fh.Relaxation(1e-4)}, "Relaxed"),
    ],
)
def test_the_way_through_time_follows_from_the_loads(conditions, more, name):
    assert type(choose_method(study_of(*conditions, time=1.0, **more))).__name__ == name

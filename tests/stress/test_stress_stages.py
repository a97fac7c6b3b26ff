"""The stages of the stress solver, each on inputs of its own."""

from functools import cache
from types import SimpleNamespace as Given

import numpy as np
import pytest
from scipy.optimize import brentq

import femheat as fh
from femheat.model.request import STEADY
from femheat.solver.error_budget import STRESS
from femheat.solver.resolution.plan import Orders, Plan
from femheat.solver.space.element import triangle
from femheat.stress.bands import empty_bands
from femheat.stress.search import Mesh, Stage, Temperature
from femheat.stress.singular import Points, wedge_powers
from femheat.stress.stiffness import Stiffness, integrals
from tests.support.checks import UNIT, tube
from tests.support.stages import assembled

LAME, SHEAR = 1.5, 1.0
ALLOWED = np.array([1e-6, 1e6])


@cache
def hollow():
    """Of 0.5 < r < 1 and 0 < z < 1."""
    return assembled(fh.Problem(tube(), UNIT, [fh.Convection("outer", 1, 0)]), STEADY)


@cache
def stiffness():
    space = hollow()[1].space
    (products, moments), ones = integrals(space), np.ones(len(space.mesh.cells))
    free = np.zeros((len(space.mesh.facets), 3), dtype=bool)
    return Stiffness(space, products, space.pattern.summing @ moments.reshape(-1, 3), LAME * ones, SHEAR * ones, free)


def forces(order, displacement):
    """The stiffness matrix times (nodes, 3)."""
    dofs, found = stiffness().space.cell_dofs, np.zeros(displacement.shape)
    np.add.at(found, dofs, np.einsum("ciajb,cjb->cia", stiffness().blocks(order, [0, 1, 2]), displacement[dofs]))
    return found


@pytest.mark.parametrize("order", [0, 1, 2, 3.5])
def test_the_stiffness_holds_the_energy_of_a_uniform_strain(order):
    r, z = stiffness().space.nodes.T
    radial, around, axial = 0.3, -0.7, 0.0 if order else 0.4
    displacement = np.column_stack([radial * r, around * r, axial * z])
    normal, twist = np.array([radial, radial + order * around, axial]), order * radial
    density = LAME * normal.sum() ** 2 + 2 * SHEAR * normal @ normal + SHEAR * twist**2
    assert (displacement * forces(order, displacement)).sum() == pytest.approx(density * (1 - 0.5**2) / 2, rel=1e-9)


def test_a_shift_and_a_tilt_take_no_force():
    r, z = stiffness().space.nodes.T
    assert forces(1, np.column_stack([z + 2, -z - 2, -r])) == pytest.approx(0, abs=1e-10)


@pytest.mark.parametrize("order", [0, 1, 2.5])
def test_a_free_body_is_solved_but_for_its_rigid_motions(order):
    r, z = stiffness().space.nodes.T
    given = forces(order, np.column_stack([r * z, order * np.sin(z), r * r]))
    assert forces(order, stiffness().solved(order, given[..., None])[..., 0]) == pytest.approx(given, abs=1e-9)


def test_the_powers_of_wedges_are_those_of_williams():
    angles = np.radians([225.0, 270, 315])
    roots = np.array([brentq(lambda x, a=a: np.sin(x * a) + x * np.sin(a), 0.4, 0.99) for a in angles])
    assert roots[1] == pytest.approx(0.5445, abs=1e-4)
    assert wedge_powers(angles, np.zeros(3)) == pytest.approx(roots - 1, abs=1e-4)
    assert wedge_powers(angles / 2, np.ones(3)) == pytest.approx(roots - 1, abs=1e-4)


def test_a_straight_face_or_one_square_to_a_mirror_has_no_corner():
    assert np.isinf(wedge_powers(np.radians([180.0, 90, 90]), np.arange(3))).all()


@pytest.mark.parametrize("is_loose", [False, True])
def test_the_bands_take_each_order_once(is_loose):
    orders = np.arange(300.0)
    bands = empty_bands(orders, 5, is_loose)
    assert np.concatenate([orders[each.rows] for each in bands]) == pytest.approx(orders)
    assert len(bands) < 12


@pytest.mark.parametrize("allowed", [1e-2, 1e-5])
def test_a_band_interpolates_the_decay_of_a_wave_in_its_order(allowed):
    band = empty_bands(np.arange(300.0), 1, is_loose=False)[-1]
    band = band.taking(np.full((300, 1, 1), 1 / (2 * len(band.orders)), dtype=complex), allowed)
    nodes = band.nodes(allowed)
    assert band.largest == pytest.approx(1)
    assert len(nodes.orders) < len(band.orders) / 10
    assert np.exp(-nodes.orders / 100) @ nodes.weights == pytest.approx(np.exp(-band.orders / 100), abs=allowed)


def test_a_band_finds_the_rank_of_its_loading():
    rng, band = np.random.default_rng(1), empty_bands(np.arange(40.0), 50, is_loose=False)[-1]
    vectors = (rng.normal(size=(40, 4, 3)) + 1j * rng.normal(size=(40, 4, 3))) @ rng.normal(size=(3, 50))
    band = band.taking(vectors[:, :1], 1e-6).taking(vectors[:, 1:], 1e-6)
    assert band.shapes.shape == (50, 3)
    assert (band.coefficients @ band.shapes.T).swapaxes(0, 1) == pytest.approx(vectors[band.rows], abs=1e-6)


def test_a_partial_stage_never_meets_the_tolerance_and_goes_on_once_the_mesh_is_near():
    def attempt(miss):
        return Given(allowed=ALLOWED, parts=Given(mesh=miss * ALLOWED))

    stage = Stage(all_times=False, all_orders=False)
    assert (stage.error(attempt(0)) > ALLOWED).all()
    assert not Stage().error(attempt(0)).any()
    assert stage.refined(attempt(100), ALLOWED) == stage
    assert stage.refined(attempt(2), ALLOWED) == Stage(all_times=False, all_orders=True)


def inheriting(shares):
    """An attempt whose temperature is good to 1e-4 of its span, and takes so many times its share."""
    outcome, error = Given(errors=Given(total=0.01), span=100.0), shares * STRESS["temperature"] * ALLOWED
    return Given(allowed=ALLOWED, parts=Given(temperature=error), loading=Given(outcome=outcome))


def test_the_temperature_is_solved_again_as_much_better_as_its_share_asks():
    finer = Temperature(1e-3, 2).refined(inheriting(10), ALLOWED)
    assert (finer.tolerance, finer.runs_left) == pytest.approx((1e-5, 1))


@pytest.mark.parametrize(("tolerance", "runs", "shares"), [(1e-3, 2, 1.5), (1e-3, 0, 10), (1e-5, 2, 10)])
def test_it_is_not_if_it_nearly_does_or_has_no_run_left_or_has_missed_its_own_tolerance(tolerance, runs, shares):
    assert Temperature(tolerance, runs).refined(inheriting(shares), ALLOWED) is None


def meshed(**changes):
    """A mesh without singular points, and an attempt whose error is 30 times what is allowed in cell 0 alone."""
    study, none = hollow()[0], np.zeros(0, dtype=int)
    plan = Plan(study.layout, Orders(4, 2), study.layout.mesh.quartered().quartered().restarted(), (), np.zeros(0))
    points, nodes = Points(np.zeros((0, 2)), np.zeros((0, 2)), np.zeros(0), np.zeros(0), none > 0), triangle(3)
    errors = np.zeros((2, len(plan.mesh.cells), nodes.size))
    errors[1, 0] = 30 * ALLOWED[1]
    places = study.root.within(plan.mesh, nodes.nodes)
    estimate = Given(
        points=points,
        mesh_errors=errors,
        places=places,
        distances=points.distance(places),
        powers=np.full(len(places), np.inf),
        edge_misfits=np.ones((len(places), 3)),
        elements=Given(nodes=nodes),
    )
    loading = Given(outcome=Given(study=study, corners=Given(nodes=none)))
    attempt = Given(loading=loading, estimate=estimate, parts=Given(mesh=errors.max(axis=(1, 2))), is_dear=False)
    return Mesh(plan, points, **changes), attempt


def test_the_mesh_is_refined_where_the_stress_is_wrong():
    mesh, attempt = meshed()
    before, after = mesh.plan.mesh, (finer := mesh.refined(attempt, ALLOWED)).plan.mesh
    middles = before.points[before.cells].mean(axis=1)
    shrunk = after.areas[after.find(before.root, middles)] / before.areas
    assert shrunk[0] <= 0.5
    assert shrunk[np.linalg.norm(middles - middles[0], axis=1).argmax()] == pytest.approx(1)
    assert finer.misses[-1] == pytest.approx(30)


def test_a_mesh_that_is_fixed_or_has_stalled_or_is_too_dear_stays():
    for mesh, attempt in (meshed(most=0), meshed(misses=(31.0,) * 7)):
        assert mesh.refined(attempt, ALLOWED) is None
    mesh, attempt = meshed(misses=(1e3,) * 7)
    assert mesh.refined(attempt, ALLOWED) is not None
    attempt.is_dear = True
    assert mesh.refined(attempt, ALLOWED) is None

"""Matrices and load vectors on a coarse mesh, against integrals in closed form."""

from dataclasses import replace

import numpy as np
import pytest

import femheat as fh
from femheat.model.request import STEADY
from femheat.solver.loads.terms import Kind
from femheat.solver.space.assembly import assemble, assemble_loads
from femheat.solver.space.circle import Circle
from femheat.solver.space.means import MeanLoad
from femheat.solver.space.nesting import Nesting
from femheat.solver.space.space import Space
from tests.support.checks import UNIT, tube
from tests.support.stages import assembled

COOLED = fh.Convection("inner", 2, 0)


def test_the_loads_of_each_harmonic_add_up_to_its_watts_per_radian():
    peak = fh.Source("exp(-((z - 0.4)^2 + (r - 0.7)^2)/0.03^2)*(1 + sin(2*phi))")
    study, system = assembled(
        fh.Problem(tube(), UNIT, [COOLED, fh.HeatFlux("outer", "z*cos(phi)")], sources=[peak]), STEADY
    )
    forces = assemble_loads(study.loading, system, Circle(np.arange(3))).forces
    source = 0.7 * np.pi * 0.03**2
    assert forces.weights[:, 0] @ forces.shapes.sum(axis=0) == pytest.approx([source, 0.25, -0.5j * source], rel=1e-4)


def test_a_travelling_band_keeps_its_power_between_the_points_of_the_rule():
    band = fh.HeatFlux("outer", "where(abs(z - 0.2 - 0.6*t) < 0.1, 1, 0)")
    study, system = assembled(fh.Problem(tube(), UNIT, [band], initial=0), 1.0)
    (load,) = study.loading.acting(Kind.FLUX)
    assert load.term.travels
    space = Space(study.root, study.layout.mesh.quartered().quartered().quartered(), 2)
    system = replace(system, space=space, surface=space.surface)
    power = MeanLoad(study.loading, system, load, space.surface.weights[None])
    assert power(np.linspace(0.01, 1, 37)) == pytest.approx(0.2, rel=1e-3)


@pytest.mark.parametrize("quartered", [False, True])
def test_a_coarsened_matrix_is_that_of_the_coarse_space(quartered):
    study, coarse = assembled(fh.Problem(tube(), UNIT, [COOLED]), STEADY, order=2)
    mesh = coarse.space.mesh
    space = Space(study.root, mesh.quartered(), 2) if quartered else Space(study.root, mesh, 4)
    found = Nesting(coarse.space, space).coarsened(assemble(study.loading, study.medium, space).stiffness)
    assert found.blocks == pytest.approx(coarse.stiffness.blocks, abs=1e-11)

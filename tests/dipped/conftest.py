"""An independent solution of the dipped cylinder: hp finite elements in space, a Talbot contour in time.

It shares no code with the product and uses no sine transform, Bessel function or Laguerre polynomial.
It is usually good to a few 1e-6, but on a very thin insulated wall it is not to be trusted.
"""

import numpy as np
import pytest
from scipy.linalg import cholesky, solve_triangular, svd
from skfem import Basis, BilinearForm, ElementLinePp, MeshLine

DEGREE = 7
TALBOT_POINTS = 20


def towards(point, start, smallest):
    """Nodes from `start` to `point`, each cell 0.35 times as long as the one before."""
    count = max(2, int(np.log(smallest / abs(start - point)) / np.log(0.35)))
    return np.r_[start, point + (start - point) * 0.35 ** np.arange(1, count), point]


def line_modes(nodes, radial, biot, shift):
    """For one direction: eigenvalues, basis, mass-orthonormal eigenvectors and mass matrix."""
    basis = Basis(MeshLine(nodes), ElementLinePp(DEGREE), intorder=2 * DEGREE + 2)
    mass = BilinearForm(lambda u, v, w: u * v * w.x[0] ** radial).assemble(basis).toarray()
    stiffness = BilinearForm(lambda u, v, w: u.grad[0] * v.grad[0] * w.x[0] ** radial).assemble(basis).toarray()
    ends = [0, nodes.size - 1]
    stiffness[ends, ends] += biot * nodes[ends]
    free = np.arange(0 if radial else 1, basis.N)
    # Singular values keep the whole spectrum accurate on a mesh this strongly graded; eigh would not.
    upper = cholesky((stiffness + shift * mass)[np.ix_(free, free)])
    left, singular, _ = svd(solve_triangular(upper, cholesky(mass[np.ix_(free, free)]).T, trans="T"))
    vectors = np.zeros((basis.N, free.size))
    vectors[free] = solve_triangular(upper, left) / singular
    return 1 / singular**2 - shift, basis, vectors, mass


def values_at(basis, x):
    nodes = basis.mesh.p[0]
    cells = np.clip(np.searchsorted(nodes, x) - 1, 0, nodes.size - 2)
    element, table = ElementLinePp(DEGREE), np.zeros((x.size, basis.N))
    for shape, dofs in enumerate(basis.element_dofs):
        local = (x - nodes[cells]) / np.diff(nodes)[cells]
        table[np.arange(x.size), dofs[cells]] = element.lbasis(local[None], shape)[0]
    return table


def finite_elements(tube, rho, gamma, tau):
    """Solves for 1 − U, which vanishes on the wet surface; multipliers hold it there on the walls."""
    skin, middle = np.sqrt(tau), (tube.inner + tube.outer) / 2
    smallest = 1e-6 * min(skin, 1.0, tube.outer - tube.inner, 1 / (1 + tube.biot))
    radii = np.unique(np.r_[towards(tube.inner, middle, smallest), towards(tube.outer, middle, smallest)])
    top = max(2.0, gamma.max()) + 12 * skin
    bottom = towards(0, 0.5, 1e3 * smallest)
    heights = np.unique(np.r_[bottom, towards(1, 0.5, smallest), towards(1, top, smallest)])
    across, r_basis, r_vectors, r_mass = line_modes(radii, 1, tube.biot, 1 / min(tau, 1.0))
    along, z_basis, z_vectors, z_mass = line_modes(heights, 0, 0.0, 1 / tau)

    r_one, z_one = (1.0 * (np.arange(basis.N) < basis.mesh.nvertices) for basis in (r_basis, z_basis))
    walls = r_vectors[[0, radii.size - 1]]
    wet = z_vectors[np.unique(z_basis.element_dofs[:, heights[1:] <= 1])[1:]]
    volume, surface = r_one @ r_mass @ r_vectors, tube.biot * radii[[0, -1]] @ walls
    at_rho, at_gamma = values_at(r_basis, rho) @ r_vectors, values_at(z_basis, gamma) @ z_vectors

    def transform(s):
        response = 1 / (across[:, None] + along + s)
        free = response * np.outer(s * volume + surface, z_one @ z_mass @ z_vectors)
        coupling = np.block([[(wet * ((one * other) @ response)) @ wet.T for other in walls] for one in walls])
        scale = 1 / np.sqrt(np.abs(np.diag(coupling)))
        forces = scale * np.linalg.solve(scale[:, None] * coupling * scale, scale * (walls @ free @ wet.T).ravel())
        held = free - response * (walls.T @ forces.reshape(2, -1) @ wet)
        bath = 1 / s if tube.rate is None else tube.rate / (s * (s + tube.rate))
        return bath * (1 - np.sum((at_rho @ held) * at_gamma, axis=1))

    # The contour of Trefethen, Weideman and Schmelzer; its error falls like 3.89 to the power of minus the points.
    angles = np.pi * np.arange(1, TALBOT_POINTS, 2) / TALBOT_POINTS
    nodes = TALBOT_POINTS * (0.5017 * angles / np.tan(0.6407 * angles) - 0.6122 + 0.2645j * angles)
    slopes = 0.5017 * (1 / np.tan(0.6407 * angles) - 0.6407 * angles / np.sin(0.6407 * angles) ** 2) + 0.2645j
    return 2 / tau * sum(np.exp(z) * slope * transform(z / tau) for z, slope in zip(nodes, slopes, strict=True)).imag


@pytest.fixture(scope="session")
def independent():
    return finite_elements

"""The jump of a field across the contacts of a space, and the heat that it drives."""

import numpy as np
from scipy import sparse

from femheat._arrays import Floats, lagrange
from femheat.meshing.parting import contact_joints
from femheat.model.curves import lengths
from femheat.solver.space.element import gauss, lobatto
from femheat.solver.space.space import Space, Sparse


def crossing(space: Space, conductances: Floats) -> tuple[Sparse, Sparse]:
    """Matrices to the jump at some Gauss points, and from that to each contact's watts per radian.

    Both count from a contact's first region to its second.
    """
    joints, (fractions, shares) = contact_joints(space.root, space.mesh), gauss(space.order + 2)
    cells, edges = (np.repeat(each, len(shares), axis=1) for each in (joints.cells, joints.edges))
    along, contact = np.tile(fractions, len(joints.contact)), np.repeat(joints.contact, len(shares))
    _, radii, tangents = space.on_edges(cells[0], edges[0], along)
    values = lagrange(lobatto(space.order), along)
    first, second = space.cell_dofs[cells[..., None], space.element.edges[edges]]
    jump = space.rows(first, values) - space.rows(second[:, ::-1], values)  # The two edges run opposite ways.
    transfer = conductances[contact] * lengths(tangents) * np.tile(shares, len(joints.contact)) * radii
    return jump, sparse.csr_array((transfer, (contact, np.arange(len(along)))), (len(conductances), len(along)))


def contact_matrix(space: Space, conductances: Floats) -> Sparse:
    """∮ conductance [u] [v] r."""
    jump, transfer = crossing(space, conductances)
    return ((jump.T * transfer.sum(axis=0)) @ jump).tocsr()

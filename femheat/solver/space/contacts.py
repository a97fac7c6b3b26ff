"""The jump of a field across the contacts of a space, and the heat that it drives."""

import numpy as np
from scipy import sparse

from femheat._arrays import Floats
from femheat.meshing.parting import contact_joints
from femheat.model.curves import lengths
from femheat.solver.space.element import gauss
from femheat.solver.space.space import Space, Sparse


def crossing(space: Space, conductances: Floats) -> tuple[Sparse, Sparse]:
    """Matrices to the jump at some Gauss points, and from that to each contact's watts per radian.

    Both count from a contact's first region to its second.
    """
    joints, (fractions, shares) = contact_joints(space.root, space.mesh), gauss(space.order + 2)
    cells, edges = (np.repeat(each, len(shares), axis=1) for each in (joints.cells, joints.edges))
    start, end, along = np.eye(3)[edges], np.eye(3)[(edges + 1) % 3], np.tile(fractions, len(joints.contact))
    weights = start + np.array([along, 1 - along])[..., None] * (end - start)
    places, slopes = space.geometry(cells[0], weights[0])
    widths = lengths(np.einsum("pd,dpx->px", (end - start)[0, :, 1:], slopes)) * np.tile(shares, len(joints.contact))
    dofs = space.cell_dofs[cells[..., None], space.element.edges[edges]]
    values = np.take_along_axis(space.element.values(weights), space.element.edges[edges], axis=2)
    rows, contact = np.broadcast_to(np.arange(len(along))[:, None], dofs.shape), np.repeat(joints.contact, len(shares))
    signed = values * np.array([1, -1])[:, None, None]
    jump = sparse.csr_array((signed.ravel(), (rows.ravel(), dofs.ravel())), (len(along), space.size))
    transfer = conductances[contact] * widths * places[:, 0]
    return jump, sparse.csr_array((transfer, (contact, np.arange(len(along)))), (len(conductances), len(along)))


def contact_matrix(space: Space, conductances: Floats) -> Sparse:
    """∮ conductance [u] [v] r."""
    jump, transfer = crossing(space, conductances)
    return ((jump.T * transfer.sum(axis=0)) @ jump).tocsr()

"""Eigenmodes on the straight triangles on which they are drawn and exported."""

from dataclasses import dataclass

import numpy as np

from femheat._arrays import Floats
from femheat.meshing.triangles import Triangles
from femheat.results.reading.straight import ruler_of, straight_mesh
from femheat.solver.eigenmodes import Pairs

MOST_DRAWN = 12  # The triangles are chosen for these modes.
STRAIGHT_ERROR = 5e-3  # of a mode's height
NODES = (1000, 2500)  # about the fewest and the most


@dataclass(frozen=True, eq=False)
class ModeShapes:
    """`nodes` are the true places of the mesh's points, and `values` (nodes, modes) the modes there."""

    mesh: Triangles
    nodes: Floats
    values: Floats


def mode_shapes(pairs: Pairs) -> ModeShapes:
    space, drawn = pairs.space, pairs.vectors[:, :MOST_DRAWN]
    ruler = ruler_of(space, drawn / (STRAIGHT_ERROR * np.abs(drawn).max(axis=0)))
    mesh = straight_mesh(space.root, space.mesh, ruler, *NODES)
    return ModeShapes(mesh, space.root.nodes(mesh), space.values_at(mesh.point_roots, mesh.points) @ pairs.vectors)

"""Part a mesh along the contacts of its root, so that a field on it can jump there."""

from dataclasses import dataclass, replace

import numpy as np

from femheat._arrays import Indices
from femheat.meshing.root import RootMesh
from femheat.meshing.triangles import Triangles
from femheat.model.network import clusters


@dataclass(frozen=True, eq=False)
class Joints:
    """Edges inside a mesh, with the `cells` (2, edges) on either side and the `edges` of those.

    `contact` is the number of each one's contact, whose first region is on the first side; or else -1.
    """

    cells: Indices
    edges: Indices
    contact: Indices

    @classmethod
    def of(cls, root: RootMesh, mesh: Triangles) -> "Joints":
        inner = np.flatnonzero(mesh.sides < 0)
        places = inner[np.argsort(mesh.edges.flat[inner], kind="stable")].reshape(-1, 2).T
        regions, contact = root.region[mesh.root[places // 3]], np.full(places.shape[1], -1)
        for number, (first, second) in enumerate(root.contacts):
            ahead, behind = ((regions[0] == a) & (regions[1] == b) for a, b in ((first, second), (second, first)))
            contact[ahead | behind], places[:, behind] = number, places[::-1, behind]
        return cls(places // 3, places % 3, contact)

    def where(self, chosen: np.ndarray) -> "Joints":
        return Joints(self.cells[:, chosen], self.edges[:, chosen], self.contact[chosen])


def contact_joints(root: RootMesh, mesh: Triangles) -> Joints:
    joints = Joints.of(root, mesh)
    return joints.where(joints.contact >= 0)


def parted(root: RootMesh, mesh: Triangles) -> Triangles:
    """The same cells. A point on a contact keeps its number on one side, and is appended for each other."""
    if not root.contacts:
        return mesh
    joints = Joints.of(root, mesh)
    joints = joints.where(joints.contact < 0)
    starts, ends = (3 * joints.cells + (joints.edges + turn) % 3 for turn in (0, 1))
    fan = clusters(mesh.cells.size, np.column_stack([starts.ravel(), ends[::-1].ravel()]))
    count = fan.max() + 1
    numbers = np.empty(count, dtype=int)
    numbers[fan] = mesh.cells.ravel()
    further = np.setdiff1d(np.arange(count), np.unique(numbers, return_index=True)[1])
    points = np.vstack([mesh.points, mesh.points[numbers[further]]])
    numbers[further] = len(mesh.points) + np.arange(len(further))
    return replace(mesh, points=points, cells=numbers[fan].reshape(-1, 3))


def partable(root: RootMesh) -> Triangles:
    """The root's triangles, with a node in the middle of any contact edge whose ends both stay joined."""
    mesh = root.triangles
    if not root.contacts:
        return mesh
    joints, marked = contact_joints(root, mesh), np.zeros(mesh.cells.shape, dtype=bool)
    numbers = parted(root, mesh).edges[joints.cells, joints.edges]
    marked[joints.cells, joints.edges] = numbers[0] == numbers[1]
    return mesh.cut(marked)

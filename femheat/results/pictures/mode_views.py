"""Pictures and ParaView files of eigenmodes."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from femheat._arrays import Floats
from femheat.errors import InputError
from femheat.meshing.triangles import Triangles
from femheat.results.export.revolve import numbering, tetrahedra
from femheat.results.reading.display import LEAST_ANGLES, straight_mesh
from femheat.solver.control.eigenmodes import Pairs
from femheat.solver.loads.study import Study
from femheat.solver.loads.terms import circle

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_DRAWN, PER_ROW = 12, 4
ANGLES_PER_WAVE = 12
MODE_ERROR, MOST_NODES = 1e-2, 2000  # of a mode's height, from drawing it on straight triangles; and their nodes
MAX_VALUES = 100_000_000  # points times modes in one file


def _on_display_mesh(study: Study, pairs: Pairs) -> tuple[Triangles, Floats, Floats]:
    """Straight triangles, their true nodes, and the modes there."""
    space = pairs.space
    heights = np.abs(pairs.vectors[:, :MOST_DRAWN]).max(axis=0)
    mesh = straight_mesh(space, space.mesh, pairs.vectors[:, :MOST_DRAWN] / (MODE_ERROR * heights), MOST_NODES)
    cells = space.mesh.find(mesh.point_roots, mesh.points)
    return mesh, study.root.nodes(mesh), space.values(cells, space.mesh.barycentric(cells, mesh.points)) @ pairs.vectors


def picture(study: Study, n: int, pairs: Pairs) -> "Figure":
    from matplotlib.figure import Figure

    from femheat.results.pictures.drawing import section_axes, triangulation

    mesh, nodes, values = _on_display_mesh(study, pairs)
    count = min(MOST_DRAWN, len(pairs.rates))
    rows, columns = -(-count // PER_ROW), min(count, PER_ROW)
    figure = Figure(figsize=(3 * columns + 1.5, 3.3 * rows + 0.4), layout="constrained")
    for index, mode in enumerate(values.T[:count]):
        axes = figure.add_subplot(rows, columns, index + 1)
        scaled = mode / np.abs(mode).max()
        image = axes.tripcolor(triangulation(nodes, mesh), scaled, shading="gouraud", cmap="RdBu_r", vmin=-1, vmax=1)
        section_axes(axes, study.problem.body)
        axes.set_title(f"{index + 1}: {pairs.rates[index]:.5g} 1/s")
    figure.colorbar(image, ax=figure.axes, label="mode over its largest value", shrink=0.7)
    figure.suptitle(f"Modes of harmonic {n}, with their decay rates")
    return figure


def write_vtu(study: Study, n: int, pairs: Pairs, path: Path) -> None:
    import meshio

    if path.suffix.lower() != ".vtu":
        raise InputError(f"Modes are written as one .vtu file. Rename {path.name}.")
    mesh, nodes, values = _on_display_mesh(study, pairs)
    angles = circle(max(LEAST_ANGLES // 2, ANGLES_PER_WAVE * n))
    if values.size * len(angles) > MAX_VALUES:
        raise InputError(f"{values.shape[1]} modes of harmonic {n} make too large a file. Ask for fewer modes.")
    number = numbering(nodes, len(angles))
    node, turn = np.divmod(np.unique(number, return_index=True)[1], len(angles))
    (r, z), phi = nodes[node].T, angles[turn]
    arrays = {f"mode_{i}": (mode[node] * np.cos(n * phi)).astype(np.float32) for i, mode in enumerate(values.T, 1)}
    cells = [("tetra", tetrahedra(mesh.cells, number)[0])]
    meshio.vtu.write(path, meshio.Mesh(np.column_stack([r * np.cos(phi), r * np.sin(phi), z]), cells, arrays))

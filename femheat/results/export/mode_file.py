"""Write eigenmodes, revolved into tetrahedra, as one .vtu."""

from pathlib import Path

import numpy as np

from femheat.errors import InputError
from femheat.results.export.revolve import cartesian, numbering, per_point, tetrahedra
from femheat.results.export.vtu import VtuWriter
from femheat.results.files.atomic import staged
from femheat.results.files.background import Background
from femheat.results.reading.display import LEAST_ANGLES
from femheat.results.reading.mode_shapes import ModeShapes
from femheat.solver.loads.terms import circle

ANGLES_PER_WAVE = 12
MAX_VALUES = 100_000_000  # points times modes in one file


def write_modes(shapes: ModeShapes, n: int, path: Path) -> None:
    if path.suffix.lower() != ".vtu":
        raise InputError(f"Modes are written as one .vtu file. Rename {path.name}.")
    angles = circle(max(LEAST_ANGLES // 2, ANGLES_PER_WAVE * n))
    if shapes.values.size * len(angles) > MAX_VALUES:
        raise InputError(f"{shapes.values.shape[1]} modes of harmonic {n} make too large a file. Ask for fewer modes.")
    number, wave = numbering(shapes.nodes, len(angles)), np.cos(n * angles)
    arrays = {
        f"mode_{i}": per_point(number, np.outer(mode, wave).astype(np.float32))
        for i, mode in enumerate(shapes.values.T, 1)
    }
    points, cells = cartesian(shapes.nodes, angles, number), tetrahedra(shapes.mesh.cells, number)[0]
    with staged(path.parent) as workshop, Background() as background:
        VtuWriter(background, points, cells, {}).write(workshop / path.name, arrays)

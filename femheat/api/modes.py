"""What `Problem.eigenmodes` returns."""

import os
import warnings
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from femheat._arrays import Floats
from femheat._checks import whole
from femheat._progress import progress
from femheat._threads import one_blas_thread
from femheat.errors import AccuracyWarning, FemheatWarning
from femheat.model.request import MAX_HARMONIC, MAX_MODES, Request
from femheat.model.statement import Statement
from femheat.results.reading.mode_shapes import ModeShapes, mode_shapes
from femheat.solver.eigenmodes import Pairs, converged_pairs
from femheat.solver.loads.preparation import prepare_unloaded
from femheat.solver.loads.study import Study

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def find_modes(problem: Statement, n: int, count: int, request: Request) -> "Modes":
    n, count = whole("n", n, 0, MAX_HARMONIC), whole("count", count, 1, MAX_MODES)
    with progress("Meshing") as report, one_blas_thread():
        study = prepare_unloaded(problem, request)
        modes = Modes(study, n, converged_pairs(study, n, count, report))
    for note in modes.warnings:
        warnings.warn(FemheatWarning(note) if note in study.notes else AccuracyWarning(note), stacklevel=3)
    return modes


class Modes:
    """The slowest modes of harmonic `n`. Left alone, mode j fades like exp(-values[j] t) under Fourier's law."""

    def __init__(self, study: Study, n: int, pairs: Pairs) -> None:
        self._study, self._pairs, self.n = study, pairs, n

    @property
    def values(self) -> Floats:
        """The decay rates in 1/s, in increasing order."""
        return self._pairs.rates

    @property
    def vectors(self) -> Floats:
        """(unknowns of `basis`, count). The columns are orthonormal under `forms.capacity`."""
        return self._pairs.vectors

    @cached_property
    def basis(self) -> Any:
        """The scikit-fem basis on the section."""
        from femheat.api.in_skfem import skfem_basis

        return skfem_basis(self._pairs.space)

    @property
    def estimated_error(self) -> float:
        """Relative: the larger of that of the rates and the root mean square one of the vectors."""
        return self._pairs.error

    @property
    def converged(self) -> bool:
        return self.estimated_error <= self._study.request.settings.tolerance

    @property
    def warnings(self) -> list[str]:
        settings = self._study.request.settings
        remedy = "Raise the tolerance, or ask for fewer modes." if settings.mesh_size is None else "Lower mesh_size."
        missed = f"The modes did not meet the tolerance: their estimated error is {self.estimated_error:.2g}. {remedy}"
        return [*self._study.notes] if self.converged else [missed, *self._study.notes]

    @cached_property
    def _shapes(self) -> ModeShapes:
        return mode_shapes(self._pairs)

    def plot(self) -> "Figure":
        """The first modes, twelve at most, on the section."""
        from femheat.results.pictures.figures import returned
        from femheat.results.pictures.mode_views import picture

        return returned(picture, self._study.problem.body, self.n, self.values, self._shapes)

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write the revolved body as .vtu, with each mode times cos(n phi) as the point array mode_1, mode_2, ..."""
        from femheat.results.export.mode_file import write_modes

        write_modes(self._shapes, self.n, Path(path))

    def __repr__(self) -> str:
        return f"<Modes of harmonic {self.n}: {np.array2string(self.values, precision=4, threshold=8)} 1/s>"

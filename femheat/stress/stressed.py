"""Solved stresses, with their estimated errors."""

from dataclasses import dataclass, replace

import numpy as np

from femheat._arrays import Floats, Indices
from femheat.solver.adapt import Limit
from femheat.stress.deformation import Deformation
from femheat.stress.estimate import Errors
from femheat.stress.loading import Loading
from femheat.stress.peaks import Candidates
from femheat.stress.singular import Points

SHAPES_SHARE = 0.02  # of the allowed error: what the shapes may miss of the loading, and five times so at other times


@dataclass(frozen=True, eq=False)
class Stressed:
    """The deformation at increasing `times`, which its amplitudes know by their numbers."""

    times: Floats
    deformation: Deformation
    errors: Errors
    points: Points
    candidates: Candidates
    loading: Loading
    missed: float  # pascals of the loading beyond its last harmonic, which the errors count
    worst_place: Floats
    limit: Limit | None = None

    @property
    def miss(self) -> float:
        return self.errors.miss

    @property
    def converged(self) -> bool:
        return self.miss <= 1

    def at(self, times: Floats) -> tuple[Deformation, Indices] | None:
        """One that knows those times, and their numbers. None if the shapes that were solved do not hold them."""
        deformation, new = self.deformation, np.setdiff1d(times, self.times)
        if len(new):
            if not self.loading.covers(new):
                return None
            bands, beyond = deformation.amplitudes.bands, self.missed
            for vectors, missed in self.loading.vectors(new):
                bands, beyond = [each.taking(vectors, np.inf) for each in bands], max(beyond, missed)
            more = beyond - self.missed
            more += sum(now.missed - old.missed for now, old in zip(bands, deformation.amplitudes.bands, strict=True))
            if more > 5 * SHAPES_SHARE * self.errors.allowed[1]:
                return None
            deformation = replace(deformation, amplitudes=replace(deformation.amplitudes, bands=bands))
        later = len(self.times) + 1 + np.searchsorted(new, times)
        return deformation, np.where(np.isin(times, self.times), np.searchsorted(self.times, times), later)

"""Displacements and stresses of a solved run, for arrays of times in seconds."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from femheat._arrays import Floats, Indices
from femheat.solver.field.sampling import Places
from femheat.solver.outcome import Outcome
from femheat.stress.deformation import Deformation, combined
from femheat.stress.elements import COMPONENTS, von_mises
from femheat.stress.peaks import peaks
from femheat.stress.stressed import Stressed

NAMES = (*COMPONENTS, "von_mises")
STRAIGHT_ERROR = 1e-2  # of the largest stress, from joining points by straight lines


@dataclass(frozen=True, eq=False)
class Stresses:
    """Values have the NAMES on their last axis."""

    outcome: Outcome
    solved: Stressed
    _last: dict[bytes, tuple[Deformation, Indices] | None] = field(default_factory=dict)
    _peaks: dict[float, Floats] = field(default_factory=dict)

    def _holding(self, times: Floats) -> tuple[Deformation, Indices] | None:
        distinct, index = np.unique(times, return_inverse=True)
        if (found := self._last.get(key := distinct.tobytes())) is None:
            found = self.solved.at(distinct)
            self._last.clear()
            self._last[key] = found
        return found and (found[0], found[1][index])

    def _known(self, times: Floats) -> tuple[Deformation, Indices]:
        found = self._holding(times)
        assert found is not None
        return found

    def covers(self, times: Floats) -> bool:
        return self._holding(times.ravel()) is not None

    def _located(self, places: Places) -> tuple[Indices, Floats]:
        mesh = self.outcome.field.space.mesh
        return self.solved.deformation.locate(mesh.root[places.cells], mesh.flat(places.cells, places.weights))

    def at(self, places: Places, index: Indices, angles: Floats, times: Floats) -> Floats:
        """For each i, at places[index[i]], angles[i] and times[i]."""
        deformation, when = self._known(times)
        found = deformation.at(*self._located(places), index, angles, when)
        return np.column_stack([found, von_mises(found[:, 3:])])

    def on_grid(self, places: Places, angles: Floats, times: Floats) -> Callable[[float], Floats]:
        """From one of those times to (places, angles, NAMES), in single precision."""
        deformation, when = self._known(times)
        table, numbers = deformation.table(*self._located(places), np.float32), dict(zip(times, when, strict=True))

        def values(time: float) -> Floats:
            found = combined(table, deformation.amplitudes(np.array([numbers[time]]), angles[None])[0].T)
            return np.stack([*found, von_mises(found[3:], 0)], axis=-1)

        return values

    def peaks(self, times: Floats) -> Floats:
        """(times, 4): the largest von Mises stress outside the exempt zones, and its r, phi and z."""
        if len(new := np.setdiff1d(times, list(self._peaks))):
            deformation, when = self._known(new)
            found = peaks(deformation, self.solved.points, self.solved.candidates, when)
            self._peaks.update(zip(new.tolist(), found, strict=True))
        return np.array([self._peaks[each] for each in times.tolist()])

    def ruler(self, times: Floats, angles: Floats) -> Callable[[Indices, Floats], Floats]:
        """From root cells and flat points to stresses there, in units of what a picture may miss."""
        tops, _, turns, _ = self.peaks(times).T
        (deformation, when), most = self._known(times), max(tops.max(), self.solved.errors.allowed[1])
        when, turns = np.append(when, np.full(len(angles), when[tops.argmax()])), np.append(turns, angles)
        stresses = deformation.at_nodes(when, turns)[:, :, 3:]
        nodal = np.concatenate([stresses[:, :, 1], von_mises(stresses, 2)], axis=2)

        def values(roots: Indices, flat: Floats) -> Floats:
            cells, weights = deformation.locate(roots, flat)
            shapes = deformation.elements.nodes.values(weights).astype(np.float32)
            return np.clip((shapes[:, None] @ nodal[cells])[:, 0] / np.float32(most), -1.2, 1.2) / STRAIGHT_ERROR

        return values

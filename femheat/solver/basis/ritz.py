"""Build one real basis that solves every trial problem to a stated error.

Each round solves the trials in the present basis, turns their residuals into errors in kelvin with a
factorised matrix nearby, and adds the largest of those errors to the basis. That is Davidson's method,
applied to a family of linear systems. A residual alone would not do: on a graded mesh it says little
about the error. Only a few vectors of full length are formed in a round; the rest is done on sketches.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import add

import numpy as np
from scipy import sparse
from scipy.linalg import eigh

from femheat._arrays import Complexes, Floats, Indices, Mask, greatest_by, joined, max_abs, strided
from femheat._budget import check_in, foresee
from femheat.solver.space.assembly import NEGLIGIBLE
from femheat.solver.space.matrices import CellMatrix, Inverse

RESOLVABLE = 1e-16  # the shortest time constant over the longest: below it rounding may make one negative
MAX_VECTORS = 900  # It bounds the dense problems, whose cost goes with the cube. The error is then reported.
MAX_ROUNDS = 60  # ends an enrichment that stagnates. Its error is then reported as it is.
SKETCH_ROWS = 256  # several times RESIDUAL_SHAPES, so that a sketch keeps the leading shapes apart
RESIDUAL_SHAPES = 40  # the most that are turned into errors per pole and round, since each costs a sparse solve
WEAK_SHAPE = 1e-2  # singular value, over the largest, of a residual shape that can wait for a later round
STEP_GAIN = 5.0  # A Krylov step costs far less than a round. One is taken for each such factor that an error must fall,
MOST_STEPS = 3  # but no more than these, since they are taken without a test of what they gain,
STEP_WIDTH = 2  # and only from so many leading shapes.
IN_STEP = 1.8  # The bands' errors add up to at most this times their root sum of squares, as their phases differ.
SAMPLED_NODES = 1500  # at which errors are measured, besides the peaks of their shapes, which keeps that cheap


def ritz_pairs(stiffness: Floats, capacity: Floats, shift: float) -> tuple[Floats, Floats]:
    """Decay rates in increasing order, and capacity-orthonormal vectors (columns).

    They come from the inverse problem, capacity x = ν (stiffness + shift capacity) x. That finds the slow
    modes to rounding even when the fastest, of the smallest cells, are 1e16 times faster.
    """
    if not len(capacity):
        return np.zeros(0), np.zeros((0, 0))
    times, vectors = eigh(capacity, stiffness + shift * capacity, check_finite=False)
    times = np.maximum(times[::-1], RESOLVABLE * times[-1])
    return np.maximum(1 / times - shift, 0.0), vectors[:, ::-1] / np.sqrt(times)


def orthonormal(candidates: Floats, earlier: Floats, metric: CellMatrix) -> Floats:
    """What is new in the columns of `candidates`, beside the orthonormal rows `earlier`, as orthonormal columns.

    The metric should be an energy. In the capacity norm, the high modes of tiny cells would swamp the low ones.
    """
    new, pushed = candidates, metric @ candidates
    norms = np.sqrt(np.maximum(np.einsum("uc,uc->c", new, pushed), 1e-300))
    new, pushed = new / norms, pushed / norms
    for floor in (NEGLIGIBLE**2, 0.25):  # The second pass removes the rounding of the first.
        if len(earlier):
            new = new - ((earlier @ pushed).T @ earlier).T
            pushed = metric @ new
        values, turn = np.linalg.eigh(new.T @ pushed)
        kept = values > max(floor, 1e-14 * values.max(initial=0))
        new, pushed = (each @ (turn[:, kept] / np.sqrt(values[kept])) for each in (new, pushed))
    return new


class Subspace:
    """Vectors that are orthonormal in `metric`, for systems Σ factor_i matrix_i x = loads @ weights."""

    def __init__(self, matrices: Sequence[CellMatrix], metric: CellMatrix) -> None:
        self.matrices, self._metric = matrices, metric
        self._inverses: dict[tuple[float, ...], Inverse] = {}
        unknowns, random = metric.pattern.size, np.random.default_rng(0)
        # Each unknown goes, with a random sign, into one row. That keeps the norms of residuals roughly.
        signs = random.choice([-1.0, 1.0], unknowns) / np.sqrt(metric.diagonal())
        rows = random.permutation(unknowns) % SKETCH_ROWS
        self._sketch = sparse.csr_array((signs, (rows, np.arange(unknowns))), (SKETCH_ROWS, unknowns))
        self.sketched_images = np.zeros((len(matrices), 0, SKETCH_ROWS))
        self.projections = np.zeros((len(matrices), 0, 0))
        self.size, self._store = 0, np.empty((64, unknowns))

    def load(self, loads: Floats) -> None:
        self.loads, self.sketched_loads, self.projected_loads = loads, (self._sketch @ loads).T, self.vectors @ loads

    def inverse(self, factors: tuple[float, ...]) -> Inverse:
        if factors not in self._inverses:
            terms = (each * matrix for each, matrix in zip(factors, self.matrices, strict=True) if each)
            self._inverses[factors] = Inverse(reduce(add, terms))
            self._foresee()
        return self._inverses[factors]

    def _foresee(self) -> None:
        """The vectors are copied into a basis, a coarse one, and the products of both."""
        values = 5 * self.size * self._store.shape[1] + (1.5 * len(self._inverses) + 1) * self._metric.blocks.size
        foresee(id(self), 8 * values)

    @property
    def vectors(self) -> Floats:
        """(size, unknowns)."""
        return self._store[: self.size]

    def add(self, candidates: Floats) -> int:
        """Add what is new in the columns of `candidates`, and say how many vectors that made."""
        new = orthonormal(candidates, self.vectors, self._metric)
        old, self.size = self.size, self.size + new.shape[1]
        self._foresee()
        if self.size > len(self._store):
            self._store = np.vstack([self._store[:old], np.empty((self.size, len(new)))])
        self._store[old : self.size] = new.T
        images = np.hstack([matrix @ new for matrix in self.matrices])
        shape = (len(self.matrices), new.shape[1])
        blocks = (self.vectors @ images).T.reshape(*shape, self.size)
        projections = np.empty((len(self.matrices), self.size, self.size))
        projections[:, :old, :old] = self.projections
        projections[:, old:], projections[:, :, old:] = blocks, blocks.transpose(0, 2, 1)
        self.projections = projections
        sketched = (self._sketch @ images).T.reshape(*shape, SKETCH_ROWS)
        self.sketched_images = np.concatenate([self.sketched_images, sketched], axis=1)
        self.projected_loads = np.vstack([self.projected_loads, new.T @ self.loads])
        return new.shape[1]

    def residuals(self, weights: Floats, terms: Floats) -> Floats:
        """(unknowns, columns): loads @ weights, less Σ matrix_i vectors @ terms[i]."""
        count = weights.shape[1]
        expanded = self.vectors.T @ terms.transpose(1, 0, 2).reshape(self.size, len(terms) * count)
        images = (matrix @ expanded[:, i * count : (i + 1) * count] for i, matrix in enumerate(self.matrices))
        return self.loads @ weights - sum(images)


@dataclass(frozen=True, eq=False)
class Pole:
    """Trials that share a factorisation: that of the matrices weighted by `nearby`.

    Trial t has the `factors[t]` and a right-hand side for each column of `weights([t])`.
    Each enrichment is followed by `depth` Krylov steps with the third matrix, the capacity.
    """

    nearby: tuple[float, ...]
    factors: Complexes
    weights: Callable[[Indices], Complexes]
    bands: Indices
    late: Mask
    depth: int

    def extend(self, space: Subspace, candidates: Floats, excess: float) -> bool:
        """Add those shapes and their Krylov steps, and say if any was new. `excess` is the error over its share."""
        blocks, steps = [candidates], int(np.clip(np.log(excess) / np.log(STEP_GAIN), 0, MOST_STEPS))
        for _ in range(steps if len(self.factors) > 1 and not self.depth else 0):
            blocks.append(space.inverse(self.nearby) @ (space.matrices[2] @ blocks[-1][:, :STEP_WIDTH]))
        added = block = space.add(np.hstack(blocks))
        for _ in range(self.depth):
            if block and space.size < MAX_VECTORS:
                block = space.add(space.inverse(self.nearby) @ (space.matrices[2] @ space.vectors[-1:].T))
        return added > 0

    def errors(self, space: Subspace, chosen: Indices, span: float) -> tuple[Floats, Floats]:
        """The error of each chosen trial in kelvin, and the main shapes (columns) of those errors, to scale."""
        check_in()
        factors, weights = self.factors[chosen], self.weights(chosen)
        solutions = _solve(factors, space.projections, space.projected_loads @ weights)
        if (late := self.late[chosen]).any():
            # After the last time asked for the body may get far hotter, and the tolerance grows with it.
            some = space.vectors[:, :: len(space.loads) // SAMPLED_NODES + 1]
            heights = np.abs(solutions[late].transpose(0, 2, 1) @ some).max(axis=2, keepdims=True).transpose(0, 2, 1)
            for each in (weights, solutions):
                each[late] *= span / np.maximum(heights, span)
        loads, terms = _columns(weights), np.array([_columns(solutions * each[:, None, None]) for each in factors.T])
        sketch = loads.T @ space.sketched_loads - (terms.transpose(0, 2, 1) @ space.sketched_images).sum(axis=0)
        mix = _main_columns(sketch)
        if not mix.any():
            return np.zeros(len(chosen)), np.zeros((len(space.loads), 0))
        residuals = space.residuals(loads @ mix, terms @ mix)
        shapes = space.inverse(self.nearby) @ residuals
        values, turn = np.linalg.eigh(shapes.T @ residuals)
        kept = values > 1e-12 * values[-1]
        shapes = shapes @ (turn[:, kept] / np.sqrt(values[kept]))

        # Each trial's own matrix, not the pole's, says how much of each shape its error holds.
        pushes = np.ascontiguousarray((shapes.T @ residuals) @ mix.T).view(complex)
        pushes = pushes.reshape(len(pushes), len(chosen), weights.shape[2]).transpose(1, 0, 2)
        errors = _solve(factors, np.array([shapes.T @ (matrix @ shapes) for matrix in space.matrices]), pushes)
        some = np.vstack([strided(shapes, SAMPLED_NODES), shapes[np.abs(shapes).argmax(axis=0)]])
        squares = (_columns(errors).T @ some.T) ** 2
        per_trial = np.sqrt(squares.reshape(len(chosen), -1, len(some)).sum(axis=1).max(axis=1))
        at_nodes = np.linalg.qr(some, mode="r") @ _columns(errors)
        return per_trial, shapes @ (_columns(errors) @ np.linalg.svd(at_nodes, full_matrices=False)[2].T)


def _solve(factors: Complexes, matrices: Floats, right: Complexes) -> Complexes:
    return np.linalg.solve(np.tensordot(factors, matrices, 1), right)


def _columns(values: Complexes) -> Floats:
    """From (trials, rows, right-hand sides) to real (rows, columns), with real and imaginary parts side by side."""
    count, rows, sides = values.shape
    return np.ascontiguousarray(values.transpose(1, 0, 2), dtype=complex).reshape(rows, count * sides).view(float)


def _main_columns(rows: Floats) -> Floats:
    """The leading left singular vectors."""
    wide = len(rows) <= rows.shape[1]
    values, vectors = np.linalg.eigh(rows @ rows.T if wide else rows.T @ rows)
    kept = np.flatnonzero(values > WEAK_SHAPE**2 * values[-1])[-RESIDUAL_SHAPES:]
    return vectors[:, kept] if wide else rows @ vectors[:, kept] / np.sqrt(values[kept])


Measured = dict[Pole, tuple[Floats, Floats]]  # the errors of all its trials, and their shapes


def _bands(poles: Sequence[Pole]) -> Indices:
    return np.unique(joined(pole.bands for pole in poles), return_inverse=True)[1]


def _total(bands: Indices, errors: Floats) -> float:
    """The worst errors of the bands add up, but those of many not all at one place and time."""
    worst = greatest_by(bands, errors, len(bands))
    return float(min(worst.sum(), IN_STEP * np.linalg.norm(worst)))


def measure(space: Subspace, poles: Sequence[Pole], span: float) -> tuple[float, Measured]:
    """The error of the subspace as it is."""
    found = {pole: pole.errors(space, np.arange(len(pole.bands)), span) for pole in poles}
    return _total(_bands(poles), joined(each for each, _ in found.values())), found


def enrich(space: Subspace, poles: Sequence[Pole], known: Measured, allowed: float, span: float, pooled: bool) -> float:
    """Grow the subspace until its error is `allowed`, or it cannot grow. Returns that error.

    `known` holds errors that are measured already. If `pooled`, a band may use
    what the others leave of their equal shares.
    """
    bands = _bands(poles)
    errors, share = np.full(len(bands), np.inf), allowed / _total(bands, np.ones(len(bands))) if len(bands) else allowed
    active = dict(zip(poles, np.split(errors, np.cumsum([len(pole.bands) for pole in poles])[:-1]), strict=False))
    for round_number in range(MAX_ROUNDS + 1):
        for pole, own in list(active.items()):
            # A trial that is well within bounds stays so, since the basis only grows.
            chosen, stale = np.flatnonzero(own >= share / 3), pole in known
            own[chosen], shapes = known.pop(pole) if stale else pole.errors(space, chosen, span)
            if pooled and _total(bands, errors) <= allowed:
                return _total(bands, errors)
            if own.max() <= share or space.size >= MAX_VECTORS or round_number == MAX_ROUNDS:
                del active[pole]
            elif not pole.extend(space, _largest(shapes, share), own[chosen].max() / share + 1e-9) and not stale:
                del active[pole]  # It has nothing to add. `known` errors may be too old to show that.
    return _total(bands, errors)


def _largest(shapes: Floats, share: float) -> Floats:
    """The shapes of the errors that exceed their share, or else the largest."""
    heights = max_abs(shapes, axis=0)
    return shapes[:, heights > min(share, heights.max(initial=0) / 2)]

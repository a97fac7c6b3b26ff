"""Symmetric matrices that are kept as the dense block of each cell.

At high order a product by blocks is several times quicker than a sparse one, and the unknowns inside the cells can be
eliminated before anything is factorised.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from femheat._arrays import Floats, Indices, Mask, chunks, real_times


@dataclass(frozen=True, eq=False)
class Pattern:
    """`dofs` (cells, nodes) is -1 at a node that is left out. The first `shared` nodes of a cell are on its edges.

    The unknowns inside the cells come last.
    """

    dofs: Indices
    shared: int
    size: int

    def of(self, kept: Mask) -> "Pattern":
        return Pattern(np.where(kept, np.cumsum(kept) - 1, -1)[self.dofs], self.shared, int(kept.sum()))

    @cached_property
    def summing(self) -> Any:
        """From the nodes of all cells to the unknowns."""
        places = np.flatnonzero(self.dofs >= 0)
        return sparse.csr_array((np.ones(len(places)), (self.dofs.flat[places], places)), (self.size, self.dofs.size))

    def spread(self, values: Floats) -> Floats:
        """(cells, nodes, columns), from (unknowns, columns)."""
        return np.vstack([values, np.zeros(values.shape[1])]).take(self.dofs, axis=0)  # -1 takes the zeros.

    @cached_property
    def edges(self) -> "Pattern":
        """Of the unknowns that are not inside a cell."""
        return Pattern(self.dofs[:, : self.shared], self.shared, self.size - self.dofs[:, self.shared :].size)

    @cached_property
    def _entries(self) -> tuple[Indices, Indices, Indices]:
        """The place of each entry of the blocks among those of a sparse matrix, and its columns and row starts."""
        rows, columns = self.dofs[:, :, None].astype(np.int64), self.dofs[:, None]
        beyond = self.size**2
        keys, places = np.unique(
            np.where((rows < 0) | (columns < 0), beyond, rows * self.size + columns), return_inverse=True
        )
        rows, columns = np.divmod(keys[keys < beyond], max(self.size, 1))
        return (
            places.ravel(),
            columns.astype(np.int32),
            np.searchsorted(rows, np.arange(self.size + 1)).astype(np.int32),
        )

    def assembled(self, blocks: Floats) -> Any:
        places, columns, starts = self._entries
        entries = np.bincount(places, blocks.real.ravel())[: len(columns)]
        if np.iscomplexobj(blocks):
            entries = entries + 1j * np.bincount(places, blocks.imag.ravel())[: len(columns)]
        return sparse.csr_array((entries, columns, starts), (self.size,) * 2)


@dataclass(frozen=True, eq=False)
class CellMatrix:
    """The rows of a conduction matrix sum to zero, but only to within the rounding of their entries. In a good
    conductor that leaks as much heat as a weak film does. If the exact `row_sums` are given, products use them.
    """

    pattern: Pattern
    blocks: Floats  # (cells, nodes, nodes)
    links: tuple[Any, ...] = ()  # sparse arrays that are added between the cells, across contacts
    row_sums: Floats | None = None  # (cells, nodes), of the blocks

    __array_ufunc__ = None  # so that a NumPy scalar leaves the product to this class

    def __add__(self, other: "CellMatrix") -> "CellMatrix":
        return CellMatrix(self.pattern, self.blocks + other.blocks, self.links + other.links)

    def __rmul__(self, factor: complex) -> "CellMatrix":
        return CellMatrix(self.pattern, factor * self.blocks, tuple(factor * each for each in self.links))

    def __matmul__(self, values: Floats) -> Floats:
        if values.ndim == 1:
            return (self @ values[:, None])[:, 0]
        if np.iscomplexobj(values):
            return real_times(self, values)
        pattern = self.pattern
        if len(parts := list(chunks(values.shape[1], pattern.dofs.size))) > 1:
            return np.hstack([self @ values[:, some] for some in parts])
        found = pattern.summing @ self._by_cell(pattern.spread(values)).reshape(pattern.dofs.size, values.shape[1])
        return sum((each @ values for each in self.links), found)

    def _by_cell(self, local: Floats) -> Floats:
        if self.row_sums is None:
            return self.blocks @ local
        level = local[:, :1].copy()
        local -= level
        return self.blocks @ local + self.row_sums[..., None] * level

    def on(self, pattern: Pattern) -> "CellMatrix":
        """With the rows and columns of some unknowns alone."""
        kept = np.flatnonzero(np.bincount(self.pattern.dofs[pattern.dofs >= 0]))
        return replace(self, pattern=pattern, links=tuple(each[kept][:, kept] for each in self.links))

    def diagonal(self) -> Floats:
        found = self.pattern.summing @ np.einsum("cnn->cn", self.blocks).ravel()
        return sum((each.diagonal() for each in self.links), found)

    def assembled(self) -> Any:
        """As a SciPy sparse array."""
        return sum(self.links, self.pattern.assembled(self.blocks))


class Inverse:
    """Of a symmetric matrix whose real part is positive definite, by static condensation and a sparse LU."""

    def __init__(self, matrix: CellMatrix) -> None:
        self._edges, shared, blocks = matrix.pattern.edges, matrix.pattern.shared, matrix.blocks
        self._inner = matrix.pattern.dofs[:, shared:]
        self._inside = np.linalg.inv(blocks[:, shared:, shared:])
        self._extension = self._inside @ blocks[:, shared:, :shared]
        rest = self._edges.assembled(blocks[:, :shared, :shared] - blocks[:, :shared, shared:] @ self._extension)
        rest = sum((each[: self._edges.size, : self._edges.size] for each in matrix.links), rest)
        # The supernodes of a two-dimensional mesh are too small to repay blocking.
        settings = {"diag_pivot_thresh": 0, "relax": 1, "panel_size": 1, "options": {"SymmetricMode": True}}
        self._factors = splu(rest.T, "MMD_AT_PLUS_A", **settings) if self._edges.size else None

    def __matmul__(self, right: Floats) -> Floats:
        if right.ndim == 1:
            return (self @ right[:, None])[:, 0]
        edges, within, columns = self._edges, right.take(self._inner, axis=0), right.shape[1]
        pushed = self._extension.transpose(0, 2, 1) @ within
        on_edges = right[: edges.size] - edges.summing @ pushed.reshape(edges.dofs.size, columns)
        if self._factors is not None:  # The matrix is symmetric, and for one column its transpose is quicker.
            on_edges = self._factors.solve(on_edges, "T" if columns == 1 else "N")
        whole = np.empty(right.shape, dtype=on_edges.dtype)
        whole[: edges.size] = on_edges
        whole[self._inner] = self._inside @ within - self._extension @ edges.spread(on_edges)
        return whole

"""Matrices that are kept by cell, on a chain of segments."""

import numpy as np
import pytest
from scipy import sparse

from femheat.solver.space.matrices import CellMatrix, Inverse, Pattern

# Three cells, each with two ends and a middle. The last is joined to the others by a link alone.
PATTERN = Pattern(np.array([[0, 1, 5], [1, 2, 6], [3, 4, 7]]), 2, 8)
CONDUCTION = np.array([[7, 1, -8], [1, 7, -8], [-8, -8, 16]]) / 3 * np.array([1e12, 0.7e12, 1.3e12])[:, None, None]
LINK = sparse.csr_array(([2.0, -2, -2, 2], ([2, 2, 3, 3], [2, 3, 2, 3])), (8, 8))


def dense(blocks):
    whole = np.zeros((8, 8), dtype=blocks.dtype)
    for dofs, block in zip(PATTERN.dofs, blocks, strict=True):
        whole[np.ix_(dofs, dofs)] += block
    return whole


def test_with_row_sums_a_uniform_field_conducts_exactly_nothing():
    blocks, uniform = CONDUCTION * (1 + 2e-16 * np.eye(3)), np.full(8, 273.15)
    assert (CellMatrix(PATTERN, blocks) @ uniform).any()
    assert not (CellMatrix(PATTERN, blocks, (LINK,), np.zeros((3, 3))) @ uniform).any()


@pytest.mark.parametrize("kept", [np.ones(8, dtype=bool), np.arange(8) != 1])
def test_sums_products_and_the_inverse_are_those_of_the_dense_matrix(kept):
    capacity = np.tile(np.eye(3), (3, 1, 1))
    matrix = 3.0 * CellMatrix(PATTERN, CONDUCTION / 1e12, (LINK,)) + 2.0 * CellMatrix(PATTERN, capacity)
    matrix, whole = matrix.on(PATTERN.of(kept)), (dense(3e-12 * CONDUCTION + 2 * capacity) + 3 * LINK)[kept][:, kept]
    values = np.random.default_rng(0).normal(size=(kept.sum(), 4))
    assert matrix.assembled().toarray() == pytest.approx(whole)
    assert matrix.diagonal() == pytest.approx(whole.diagonal())
    assert matrix @ values.view(complex) == pytest.approx(whole @ values.view(complex))
    assert Inverse(matrix) @ values == pytest.approx(np.linalg.solve(whole, values))


def test_no_columns_give_no_columns():
    """A Lanczos chain that has run out of directions passes on such a block."""
    matrix = CellMatrix(PATTERN, np.tile(np.eye(3), (3, 1, 1)))
    assert (Inverse(matrix) @ (matrix @ np.zeros((8, 0)))).shape == (8, 0)

"""Elimination along a chain of conductances that keeps a weak leak from being rounded away."""

import numpy as np

from femheat._arrays import Complexes


def pivots(behind: Complexes, ahead: Complexes, leak: Complexes) -> Complexes:
    """The pivots of behind_j (V_j − V_{j−1}) + ahead_j (V_j − V_{j+1}) + leak_j V_j = load_j, with j along axis 0.

    Where the flow traps heat, the leak is far below the rounding of the diagonal and yet decides the answer.
    Carrying row sums in place of diagonals (as Grassmann, Taksar and Heyman do for Markov chains) never subtracts.
    """
    result = np.empty_like(leak)
    escaping = 1.0
    for node in range(len(leak)):
        row_sum = leak[node] + behind[node] * escaping
        result[node] = row_sum + ahead[node]
        escaping = row_sum / result[node]
    return result

"""Under a prior that needs only a model's residual, the evidence of all the models that add some of the last few rows.

As in `subtrees.py` each row doubles the list of models, but with one node the loops run along that list.
"""

import numpy as np

from varsel_engine.base import Floats
from varsel_engine.methods.exact.subtrees import Subtree
from varsel_engine.numerics.jit import inline, routine
from varsel_engine.targets.linear.evidence import (
    FIXED_G,
    Evidence,
    fixed_g_log_bayes_factor,
    score_by_residual,
    unexplained,
)


@inline
def _subset_residuals(matrix: Floats, rows: int, least_pivot: float, packed: Floats, inverse: Floats) -> bool:
    """Leaves them in `packed[0]`. `packed` is the lower triangle, response first, by subsets."""
    last, place = len(matrix) - 1, 0
    for i in range(rows + 1):
        for j in range(i + 1):
            packed[place, 0], place = matrix[last - i, last - j, 0], place + 1
    for row in range(rows, 0, -1):
        # Unsigned indices spare the checks for negative ones, which would keep the loops from being vectorised.
        count, start, place = np.uint64(1 << (rows - row)), row * (row + 1) // 2, 0
        pivots = packed[start + row]
        # The subset of all the earlier rows leaves the smallest pivot.
        if not pivots[count - np.uint64(1)] > least_pivot:
            return False
        for subset in range(count):
            inverse[subset] = 1 / pivots[subset]
        for i in range(row):
            for j in range(i + 1):
                before, after, across, down = packed[place], packed[place, count:], packed[start + i], packed[start + j]
                for subset in range(count):
                    after[subset] = before[subset] - across[subset] * inverse[subset] * down[subset]
                place += 1
    return True


@routine
def score_by_residuals(
    evidence: Evidence, matrix: Floats, log_odds: Floats, rank: int, size: int, out: Subtree
) -> bool:
    """Fills `log_weights`, by subset. False where some model is impossible or singular, and so needs the walk."""
    rows, log_weights, counts = len(log_odds), out.log_weights, out.counts
    if not _subset_residuals(matrix, rows, evidence.least_pivot, out.by_subset, log_weights):
        return False
    residuals, log_weights[0] = out.by_subset[0], 0.0
    for bit in range(rows):
        with_row = log_weights[1 << bit :]
        for subset in range(1 << bit):
            with_row[subset] = log_weights[subset] + log_odds[bit]
    if evidence.kind != FIXED_G:
        for subset in range(1 << rows):
            added = counts[subset]
            log_weights[subset] += score_by_residual(evidence, residuals[subset], rank + added, size + added)
        return True
    for subset in range(1 << rows):
        residuals[subset] = unexplained(evidence, residuals[subset], size + counts[subset])
        log_weights[subset] += evidence.by_size[size + counts[subset]]
    # With nothing to look up, this loop is vectorised.
    g, dof = evidence.parameter, evidence.dof
    for subset in range(1 << rows):
        log_weights[subset] += fixed_g_log_bayes_factor(g, dof, np.int32(rank + counts[subset]), residuals[subset])
    return True

"""Under a normal prior, the evidence of all the models that add some of the last few rows to a given one.

Each row doubles the list of models, so that the loops are long and no model needs a logarithm at each node. Nodes at
which a bound shows all these models to be negligible are skipped.
"""

import math
from functools import cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from varsel_engine.base import Floats, Ints
from varsel_engine.numerics.elementary import exp, log_abs
from varsel_engine.numerics.jit import inline, routine
from varsel_engine.numerics.linear import fill
from varsel_engine.numerics.subsets import LANES, UNROLLED_ROWS, add_subset_values, eliminate_last, entries
from varsel_engine.targets.linear.evidence import Evidence, eliminate

MOST_ROWS = 9
"""The most rows in a subtree. With more, the scratch space leaves the fastest cache and the bounds are looser."""
_WIDEST_RANGE = 300.0
_TO_BITS = math.sqrt(0.5 / math.log(2))
"""Scales the response so that exp(−residual / 2) becomes a power of 2."""


class Subtree(NamedTuple):
    """Scratch space. A subset has a bit for each row."""

    order: Ints
    """By the number of rows, the subsets in the order of a depth-first walk."""
    counts: Ints
    """The number of rows in each subset."""
    log_weights: Floats
    """The result: evidence times odds, by subset."""
    packed: Floats
    totals: Floats
    by_node: Floats
    by_subset: Floats


@cache
def _subsets() -> tuple[Ints, Ints]:
    order = np.zeros((MOST_ROWS + 1, 2**MOST_ROWS), dtype=np.int64)
    for rows in range(MOST_ROWS + 1):
        subsets = sorted(subset for size in range(rows + 1) for subset in combinations(range(rows), size))
        order[rows, : 2**rows] = [sum(1 << row for row in subset) for subset in subsets]
    return order, np.array([subset.bit_count() for subset in range(2**MOST_ROWS)])


def new_subtree(n_nodes: int) -> Subtree:
    packed = np.empty((2 ** (MOST_ROWS - UNROLLED_ROWS), LANES * entries(MOST_ROWS)))
    # The padding keeps the rows from competing for the same lines of the cache.
    scratch = np.empty(LANES << MOST_ROWS), np.empty((3, n_nodes)), np.empty((entries(MOST_ROWS), 2**MOST_ROWS + 8))
    return Subtree(*_subsets(), np.empty(2**MOST_ROWS), packed, *scratch)


@inline
def bound_subtree(
    evidence: Evidence, matrix: Floats, log_dets: Floats, log_odds: Floats, spare: Floats, work: Floats, out: Subtree
) -> float:
    """Bounds each node's sum, over the subsets, of evidence times odds. Returns a log scale for `score_subtree`.

    No subset leaves a smaller residual, or a smaller pivot in any row, than the whole set. The scale is infinite where
    the subsets differ too much to share one. `spare` is a matrix to overwrite.
    """
    shared, bounds, added = out.by_node[0], out.by_node[1], out.by_node[2]
    last, squares = len(matrix) - 1, evidence.noise_squares[0]
    fill(added, 0.0)
    fill(bounds, 1.0)
    before = matrix
    for place in range(len(log_odds)):
        row, odds = last - len(log_odds) + place, exp(log_odds[place])
        pivots = before[row, row]
        for node in range(len(bounds)):
            bounds[node] *= 1 + odds / math.sqrt(abs(pivots[node]))
        eliminate(before, spare, row, last + 1, added, work)
        before = spare
    highest = lowest = -math.inf
    for node in range(len(bounds)):
        shared[node] = evidence.node_weights[node] - 0.5 * (log_dets[node] + squares * evidence.node_precisions[node])
        bounds[node] = shared[node] - 0.5 * spare[last, last, node] + log_abs(bounds[node])
    for node in range(len(bounds)):
        if added[node] > _WIDEST_RANGE:
            return math.inf
        highest = max(highest, shared[node] - 0.5 * spare[last, last, node])
        lowest = max(lowest, shared[node] - 0.5 * (matrix[last, last, node] + added[node]))
    return highest if highest - lowest < _WIDEST_RANGE else math.inf


@inline
def _nodes_that_matter(bounds: Floats, negligible: float) -> tuple[int, int]:
    """Drops the lighter end for as long as all that is dropped stays negligible."""
    start, stop, dropped = 0, len(bounds), 0.0
    while start < stop:
        dropped += exp(min(bounds[start], bounds[stop - 1]) - negligible)
        if not dropped < 1:
            break
        start, stop = (start + 1, stop) if bounds[start] < bounds[stop - 1] else (start, stop - 1)
    return start, stop


@routine
def score_subtree(
    matrix: Floats, log_odds: Floats, by_size: Floats, scale: float, negligible: float, out: Subtree
) -> bool:
    """Fills `log_weights`, leaving out a total whose log is at most `negligible`. False if that is everything."""
    shared, packed, totals, log_weights = out.by_node[0], out.packed, out.totals, out.log_weights
    start, stop = _nodes_that_matter(out.by_node[1], negligible)
    if start == stop:
        return False
    rows, last, looped = len(log_odds), len(matrix) - 1, len(log_odds) - UNROLLED_ROWS
    fill(totals[: LANES << rows], 0.0)
    for first in range(start, stop, LANES):
        for lane in range(LANES):
            node, place = min(first + lane, stop - 1), LANES + lane
            packed[0, lane] = first + lane < stop
            packed[0, place] = (matrix[last, last, node] + 2 * (scale - shared[node])) * _TO_BITS**2
            for i in range(1, rows + 1):
                for j in range(i + 1):
                    place += LANES
                    packed[0, place] = matrix[last - i, last - j, node] * (1.0 if j else _TO_BITS)
        for row in range(looped):
            for subset in range(1 << row):
                eliminate_last(packed[subset + (1 << row)], packed[subset], rows - row)
        for subset in range(1 << looped):
            add_subset_values(packed[subset], totals[subset * (LANES << UNROLLED_ROWS) :])
    for k in range(1 << rows):
        log_weights[k] = totals[4 * k] + totals[4 * k + 1] + totals[4 * k + 2] + totals[4 * k + 3]
    odds = totals
    odds[0] = scale
    for bit in range(rows):
        with_row = odds[1 << bit :]
        for k in range(1 << bit):
            with_row[k] = odds[k] + log_odds[(bit + looped) % rows]
    for k in range(1 << rows):
        odds[k] += log_abs(log_weights[k])
    # So far the unrolled rows have taken the lowest bits.
    for subset in range(1 << rows):
        place = subset >> looped | (subset & ((1 << looped) - 1)) << UNROLLED_ROWS
        log_weights[subset] = odds[place] + by_size[out.counts[subset]]
    return True

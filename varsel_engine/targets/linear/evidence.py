"""A linear model's marginal likelihood, from what is left of a symmetric matrix once the model's rows are eliminated.

The matrix has one or two rows for each column of the design, and the response last. A prior that integrates over a
parameter numerically has one such matrix for each quadrature node. Elimination leaves a residual and a log determinant.
"""

import math
from typing import NamedTuple

import numpy as np

from varsel_engine.base import Floats, Ints
from varsel_engine.numerics.elementary import log_abs, log_sum_exp
from varsel_engine.numerics.jit import inline, routine
from varsel_engine.targets.g_integral import Mixing, mixed_log_bayes_factor

FIXED_G, MIXED_G, BIC, NORMAL, INTRINSIC = range(5)


class Evidence(NamedTuple):
    kind: int
    dof: float
    """Residual degrees of freedom of the empty model, plus ν."""
    noise_squares: Floats
    by_size: Floats
    most_rows: int
    """Models with more rows have probability 0."""
    least_pivot: float = -math.inf
    """A row whose pivot is no larger repeats earlier ones, and is skipped."""
    total: float = 0.0
    least_residual: float = 0.0
    parameter: float = 0.0
    """g; the number of observations, for BIC; the full model's width, for the intrinsic prior."""
    node_weights: Floats = np.zeros(1)
    node_precisions: Floats = np.ones(1)
    """1/σ², for normal priors."""
    mixing: Mixing = Mixing(0, 0.0, 0.0, 0.0, np.zeros((1, 1, 3)))
    more_nu: Floats = np.zeros(0)
    """Under normal priors, each model size's ν less the least ν."""


class NodeMatrices(NamedTuple):
    """All that is needed to score any model."""

    evidence: Evidence
    matrix: Floats
    """Rows by rows by quadrature nodes."""
    starts: Ints
    """Each term's first row."""
    offsets: Floats
    """What each term adds to the log evidence just by being in."""


class Source(NamedTuple):
    """A matrix whose rows are made on demand, given σ²: fixed + ridge I + pooled/σ² + loadings' W loadings.

    W is diagonal, with 1/(σ² + extra). `shift` adds to the last row and column, and rest/σ² to the corner. An empty
    part counts as 0. Under priors that integrate σ² out, it stays at 1.
    """

    fixed: Floats = np.zeros((1, 0, 0))
    """Quadrature nodes by rows by rows."""
    ridge: float = 0.0
    pooled: Floats = np.zeros((0, 0))
    loadings: Floats = np.zeros((0, 0))
    extra: Floats = np.zeros(0)
    shift: Floats = np.zeros(0)
    rest: float = 0.0


@inline
def unexplained(evidence: Evidence, residual: float, size: int) -> float:
    """1 − R², counting the noise prior's sum of squares as unexplained."""
    squares = evidence.noise_squares[size]
    return min((max(residual, evidence.least_residual) + squares) / (evidence.total + squares), 1.0)


@inline
def fixed_g_log_bayes_factor(g: float, dof: float, rows: int | np.int32, ratio: float) -> float:
    return 0.5 * ((dof - rows) * log_abs(1 + g) - dof * log_abs(1 + g * ratio))


@inline
def score_by_residual(evidence: Evidence, residual: float, rows: int, size: int) -> float:
    """The log evidence under the g-priors and BIC, which have one node and need no determinant."""
    ratio = unexplained(evidence, residual, size)
    if evidence.kind == FIXED_G:
        return evidence.by_size[size] + fixed_g_log_bayes_factor(evidence.parameter, evidence.dof, rows, ratio)
    if evidence.kind == MIXED_G:
        return evidence.by_size[size] + mixed_log_bayes_factor(evidence.mixing, rows, ratio)
    return -0.5 * (evidence.parameter * math.log(ratio) + rows * math.log(evidence.parameter))


@inline
def score_given_variance(evidence: Evidence, residual: float, log_det: float, size: int, precision: float) -> float:
    """The log evidence given σ² under a normal prior, without the part that is the same for all models."""
    total = evidence.by_size[size] - 0.5 * (log_det + residual + evidence.noise_squares[size] * precision)
    return total + 0.5 * evidence.more_nu[size] * math.log(precision) if evidence.more_nu[size] else total


@routine
def _score_normal(evidence: Evidence, residuals: Floats, log_dets: Floats, size: int, terms: Floats) -> float:
    weights, precisions, squares = evidence.node_weights, evidence.node_precisions, evidence.noise_squares[size]
    for node in range(len(terms)):
        terms[node] = weights[node] - 0.5 * (log_dets[node] + residuals[node] + squares * precisions[node])
    for node in range(len(terms) if evidence.more_nu[size] else 0):
        terms[node] += 0.5 * evidence.more_nu[size] * math.log(precisions[node])
    return evidence.by_size[size] + log_sum_exp(terms)


@routine
def score_intrinsic(evidence: Evidence, residuals: Floats, log_dets: Floats, rows: int, terms: Floats) -> float:
    """Casella & Moreno's equation 5, against the full model. The first node is least squares."""
    if rows == evidence.parameter:
        return 0.0
    weights, power = evidence.node_weights, 0.5 * (evidence.dof - rows + 1)
    for node in range(len(terms)):
        terms[node] = weights[node] - 0.5 * log_dets[node] - power * log_abs(residuals[node])
    return terms[0] - log_sum_exp(terms[1:])


@inline
def score(evidence: Evidence, residuals: Floats, log_dets: Floats, rows: int, size: int, terms: Floats) -> float:
    """The log evidence. Under a normal prior, `terms` is left with each node's share, in logs and unnormalised."""
    if evidence.kind == NORMAL:
        return _score_normal(evidence, residuals, log_dets, size, terms)
    if evidence.kind == INTRINSIC:
        return score_intrinsic(evidence, residuals, log_dets, rows, terms)
    return score_by_residual(evidence, residuals[0], rows, size)


@routine
def _eliminate_at_nodes(before: Floats, after: Floats, row: int, end: int, log_dets: Floats, work: Floats) -> None:
    for node in range(len(log_dets)):
        pivot = before[row, row, node]
        # Only rounding can make it 0.
        pivot = pivot if pivot != 0 else 1.0
        work[0, node] = 1 / pivot
        log_dets[node] += log_abs(pivot)
    for i in range(row + 1, end):
        factors, across = work[1], before[row, i]
        for node in range(len(log_dets)):
            factors[node] = across[node] * work[0, node]
        for j in range(i, end):
            target, source, down = after[i, j], before[i, j], before[row, j]
            for node in range(len(log_dets)):
                target[node] = source[node] - factors[node] * down[node]


@inline
def eliminate(before: Floats, after: Floats, row: int, end: int, log_dets: Floats, work: Floats) -> None:
    """Write the upper triangle of rows `row + 1` up to `end`, with `row` eliminated. `work` is 2 by nodes."""
    if len(log_dets) > 1:
        _eliminate_at_nodes(before, after, row, end, log_dets, work)
        return
    # Unsigned indices spare the checks for negative ones, which cost more than the arithmetic here.
    pivot, stop = np.uint64(row), np.uint64(end)
    inverse = 1 / before[pivot, pivot, 0]
    for i in range(np.uint64(row + 1), stop):
        factor = before[pivot, i, 0] * inverse
        for j in range(i, stop):
            after[i, j, 0] = before[i, j, 0] - factor * before[pivot, j, 0]

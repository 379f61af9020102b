"""Surrogate evidence: each model's under the quadratic approximation. Its cost does not depend on the row count."""

import math
from typing import NamedTuple

import numpy as np

from varsel_engine.base import Flags, Floats, Ints
from varsel_engine.likelihoods.checks import separating_terms
from varsel_engine.likelihoods.screening import screened_model
from varsel_engine.numerics.jit import inline, routine
from varsel_engine.numerics.linear import copy
from varsel_engine.numerics.vectors import add_one
from varsel_engine.targets.glm.fits import GlmFitTarget
from varsel_engine.targets.glm.maximum import RANK, STATISTIC
from varsel_engine.targets.glm.normal import GlmTarget

_PARTNERS = 3
_RIDGE = 1e-7


class Surrogate(NamedTuple):
    matrix: Floats
    """[A | b] by column of x. A model's log evidence is b'A⁻¹b / 2 − weight · log|A| + its columns' constants."""
    weight: float
    constant: Floats
    by_size: Floats
    """Added to the log evidence of a model with so many terms."""
    starts: Ints
    partners: Ints
    """For each term, the terms most correlated with it, which are its likeliest stand-ins."""
    flips: Ints
    """The movable terms, with those that the quadratic misjudges repeated."""


class Shared(NamedTuple):
    """The entries of θ that are in every model: given β, N(mean − slopes β, (root' root)⁻¹) under the quadratic."""

    mean: Floats
    slopes: Floats
    root: Floats


def integrate_shared(target: GlmTarget) -> Shared:
    """The intercept, any ancillary parameters, the controls and the spikes."""
    from scipy.linalg import cho_solve, cholesky

    (information, linear), count = target.quadratic, np.count_nonzero(target.prior.spike)
    root = cholesky(information[:count, :count] + np.diag(target.prior.spike[:count] ** -2), check_finite=False)
    both = np.column_stack([information[:count, target.base :], linear[:count]])
    solved = cho_solve((root, False), both, check_finite=False)
    return Shared(solved[:, -1], solved[:, :-1], root)


def surrogate_of_slab(target: GlmTarget, shared: Shared) -> Surrogate:
    matrix, own = remainder(target, shared)
    centre = target.prior.mean[target.base :] / target.added_sd
    scaled = matrix * np.outer(target.added_sd, np.append(target.added_sd, 1))
    scaled[:, -1] += centre
    scaled[:, :-1] += np.diag(1 + 1e-10 * own * target.added_sd**2)
    by_size = np.zeros(len(target.space.rules.by_size))
    return Surrogate(np.ascontiguousarray(scaled), 0.5, -(centre**2) / 2, by_size, *_neighbours(target, matrix, own))


def surrogate_of_fits(target: GlmFitTarget) -> Surrogate:
    """The weight is taken as linear in Wald's statistic, near the screened model's, to which each column adds 1."""
    matrix, own = remainder(target, integrate_shared(target))
    summary = target.summaries((screened := screened_model(target.design))[None])[0]
    rank, statistic = min(summary[RANK], target.most_coefficients - 1), max(summary[STATISTIC], summary[RANK] + 1)
    nearby = np.array([[0, 0, statistic, rank], [0, 0, statistic + 1, rank + 1], [0.5, 0, statistic + 2, rank + 1]])
    here, wider, better = target.log_weights(nearby)
    kept = np.clip(2 * (better - wider), 0.1, 1)
    scaled = matrix * np.outer(own**-0.5, np.append(own**-0.5, math.sqrt(kept)))
    scaled[:, :-1] += _RIDGE * np.eye(len(own))
    constant = np.full(len(own), wider - here + (1 - kept) / 2)
    more_terms = np.arange(len(target.space.rules.by_size)) - target.space.size(screened)
    more = np.clip(np.round(more_terms * np.median(np.diff(target.starts))), -rank, target.most_coefficients - rank)
    by_size = target.log_weights(np.column_stack([0 * more, 0 * more, statistic + more, rank + more]))
    by_size -= here + more * (wider - here)
    return Surrogate(np.ascontiguousarray(scaled), 0.0, constant, by_size, *_neighbours(target, matrix, own))


def remainder(target: GlmTarget, shared: Shared) -> tuple[Floats, Floats]:
    """The quadratic's [A | b] in β with the shared part integrated out, and A's diagonal."""
    (information, linear), base = target.quadratic, target.base
    explained = information[base:, : len(shared.mean)] @ np.column_stack([shared.slopes, shared.mean])
    matrix = np.column_stack([information[base:, base:], linear[base:]]) - explained
    return matrix, np.maximum(np.diag(matrix), 1e-12 * np.diag(information)[base:] + 1e-300)


def _neighbours(target: GlmTarget, matrix: Floats, own: Floats) -> tuple[Ints, Ints, Ints]:
    starts, movable = target.starts - target.base, target.space.rules.movable
    closeness = np.abs(matrix[:, :-1]) / np.sqrt(np.outer(own, own))
    closeness = np.maximum.reduceat(np.maximum.reduceat(closeness, starts[:-1], axis=0), starts[:-1], axis=1)
    np.fill_diagonal(closeness, -1)
    partners = movable[np.argsort(-closeness[:, movable], axis=1, kind="stable")[:, :_PARTNERS]]
    misjudged = np.intersect1d(np.array(separating_terms(target.design)[0], dtype=np.int64), movable)
    flips = np.append(movable, np.resize(misjudged, len(movable) if len(misjudged) else 0))
    return starts, np.ascontiguousarray(partners), flips


class Swept(NamedTuple):
    """The surrogate's matrix under the sweep operator. Only the swept rows are kept, and have negative pivots."""

    rows: Floats
    columns: Ints
    """The swept ones, and in the last place their number."""
    is_swept: Flags
    """Whether each column of the matrix is swept."""


def new_swept(surrogate: Surrogate) -> Swept:
    width = surrogate.matrix.shape[1]
    return Swept(np.zeros(surrogate.matrix.shape), np.zeros(width, dtype=np.int64), np.zeros(width, dtype=bool))


@inline
def clear(swept: Swept) -> None:
    for place in range(swept.columns[-1]):
        swept.is_swept[swept.columns[place]] = False
    swept.columns[-1] = 0


@routine
def sweep(whole: Floats, swept: Swept, k: int) -> None:
    """Sweeps a column in, or back out."""
    rows, columns, is_swept = swept
    row, count, entering = rows[k], columns[-1], not is_swept[k]
    if entering:
        copy(row, whole[k])
        for i in columns[:count]:
            add_one(row, rows[i], -whole[k, i])
        for i in columns[:count]:
            row[i] = rows[i, k]
    pivot, kept = row[k], 0
    for place in range(count):
        i = columns[place]
        if i != k:
            entry = rows[i, k]
            add_one(rows[i], row, -entry / pivot)
            rows[i, k], columns[kept] = entry / abs(pivot), i
            kept += 1
    for j in range(len(row)):
        row[j] /= abs(pivot)
    row[k], is_swept[k], columns[kept] = -1 / pivot, entering, k
    columns[-1] = kept + entering


@inline
def _entry(whole: Floats, swept: Swept, i: int, j: int) -> float:
    rows, columns, is_swept = swept
    if is_swept[i] or is_swept[j]:
        return rows[i, j] if is_swept[i] else rows[j, i]
    explained = 0.0
    for place in range(columns[-1]):
        explained += whole[columns[place], i] * rows[columns[place], j]
    return whole[i, j] - explained


@routine
def evidence_change(surrogate: Surrogate, swept: Swept, columns: Ints, small: Floats) -> float:
    """The change in the log evidence if these columns were swept."""
    whole, width, total = surrogate.matrix, len(columns), 0.0
    for i in range(width):
        own = columns[i]
        total += -surrogate.constant[own] if swept.is_swept[own] else surrogate.constant[own]
        for j in range(i, width + 1):
            entry = _entry(whole, swept, own, columns[j] if j < width else len(whole))
            for k in range(i):
                entry -= small[k, i] * small[k, j] / small[k, k]
            small[i, j] = entry
        total += 0.5 * small[i, width] ** 2 / small[i, i] - surrogate.weight * math.log(abs(small[i, i]))
    return total

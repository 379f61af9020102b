"""The collapsed sampler's moves: a Gibbs flip of each term, swaps of two terms, and a Metropolis step for σ²."""

import math
from typing import NamedTuple

import numpy as np

from varsel_engine.arrays import Flags, Floats, Ints
from varsel_engine.methods.collapsed.swept import ACTIVE, WEAR, Swept, entry, reset, toggle
from varsel_engine.methods.sampler import Block
from varsel_engine.models.rules import Rules, model_size, prior_odds, term_odds
from varsel_engine.numerics.elementary import logistic
from varsel_engine.numerics.jit import inline, kernel, routine
from varsel_engine.numerics.linear import copy
from varsel_engine.priors.evidence import (
    INTRINSIC,
    NORMAL,
    Evidence,
    Source,
    score,
    score_by_residual,
    score_given_variance,
)

_NOBODY = -1


class Model(NamedTuple):
    evidence: Evidence
    source: Source
    starts: Ints
    offsets: Floats
    pairs: Ints
    """Terms that can stand in for each other."""
    random_swaps: int
    variance_period: int
    plain_dof: float
    """Degrees of freedom of σ² beyond those of the source's loadings."""


class State(NamedTuple):
    gamma: Flags
    matrix: Swept
    iteration: Ints
    rows: Ints
    block: Floats
    work: Floats


@inline
def _score_single(evidence: Evidence, residual: float, log_det: float, rows: int, size: int, variance: float) -> float:
    if evidence.kind == NORMAL:
        return score_given_variance(evidence, residual, log_det, size, 1 / variance)
    return score_by_residual(evidence, residual, rows, size)


@routine
def _look(model: Model, state: State, leaving: int, entering: int, size: int) -> float:
    """The log evidence of the model after these changes, when its size is `size`."""
    matrix, rows, block, evidence, count = state.matrix, state.rows, state.block, model.evidence, 0
    if leaving != _NOBODY:
        # Backwards, so that a correlated coefficient never lacks its multiplier.
        for row in range(model.starts[leaving + 1] - 1, model.starts[leaving] - 1, -1):
            rows[count] = row
            count += 1
    removed = count
    if entering != _NOBODY:
        for row in range(model.starts[entering], model.starts[entering + 1]):
            rows[count] = row
            count += 1
    active = matrix.counts[ACTIVE] + count - 2 * removed
    if active > evidence.most_rows:
        return -math.inf
    residuals, log_dets = state.work[0], state.work[1]
    for layer in range(len(residuals)):
        residual, log_det = matrix.diagonal[layer, len(matrix.row) - 1], matrix.log_det[layer]
        for i in range(count):
            block[i, i], block[i, count] = matrix.diagonal[layer, rows[i]], matrix.response[layer, rows[i]]
            for j in range(i + 1, count):
                block[i, j] = entry(model.source, matrix, layer, rows[i], rows[j])
        for k in range(count):
            pivot = block[k, k]
            if pivot == 0 or (k >= removed and layer == 0 and pivot <= evidence.least_pivot):
                return -math.inf
            residual -= block[k, count] ** 2 / pivot
            log_det += math.log(abs(pivot)) if evidence.kind >= NORMAL else 0.0
            for i in range(k + 1, count):
                for j in range(i, count + 1):
                    block[i, j] -= block[k, i] * block[k, j] / pivot
        residuals[layer], log_dets[layer] = residual, log_det
    if evidence.kind == INTRINSIC:
        return score(evidence, residuals, log_dets, active, size, state.work[2])
    return _score_single(evidence, residuals[0], log_dets[0], active, size, matrix.variance[0])


@inline
def _look_at_flip(model: Model, state: State, term: int, size: int) -> float:
    """As `_look`, with a short cut for the usual case of one row and one layer."""
    matrix, evidence, row, is_in = state.matrix, model.evidence, model.starts[term], state.gamma[term]
    if evidence.kind == INTRINSIC or model.starts[term + 1] > row + 1:
        return _look(model, state, term if is_in else _NOBODY, _NOBODY if is_in else term, size)
    pivot, active = matrix.diagonal[0, row], matrix.counts[ACTIVE] + (-1 if is_in else 1)
    if not is_in and (pivot <= evidence.least_pivot or active > evidence.most_rows):
        return -math.inf
    residual = matrix.diagonal[0, len(matrix.row) - 1] - matrix.response[0, row] ** 2 / pivot
    log_det = matrix.log_det[0] + math.log(abs(pivot)) if evidence.kind == NORMAL else 0.0
    return _score_single(evidence, residual, log_det, active, size, matrix.variance[0])


@routine
def _flip(model: Model, state: State, term: int) -> None:
    first, stop = model.starts[term], model.starts[term + 1]
    for i in range(stop - first):
        toggle(model.source, state.matrix, stop - 1 - i if state.gamma[term] else first + i)
    state.gamma[term] = not state.gamma[term]


@routine
def _rebuild(model: Model, state: State, size: int) -> float:
    """Sweeps afresh, and returns the log evidence."""
    reset(model.source, state.matrix)
    for term in range(len(state.gamma)):
        if state.gamma[term]:
            state.gamma[term] = False
            _flip(model, state, term)
    state.matrix.counts[WEAR] = 0
    return _look(model, state, np.int64(_NOBODY), np.int64(_NOBODY), size)


@inline
def _try_swap(
    model: Model, rules: Rules, state: State, one: int, other: int, size: int, current: float, rng: np.random.Generator
) -> float:
    """Returns the log evidence afterwards. Barker's rule, since under Metropolis's two copies would swap in step."""
    gamma = state.gamma
    leaving, entering = (one, other) if gamma[one] else (other, one)
    lost = term_odds(rules, gamma, leaving)
    gamma[leaving] = False
    odds = term_odds(rules, gamma, entering) - lost + model.offsets[entering] - model.offsets[leaving]
    gamma[leaving] = True
    if odds > -math.inf:
        proposed = _look(model, state, leaving, entering, size)
        if rng.random() < logistic(odds + proposed - current):
            _flip(model, state, leaving)
            _flip(model, state, entering)
            return proposed
    return current


@routine
def _log_variance_density(model: Model, matrix: Swept) -> float:
    total = -0.5 * model.plain_dof * math.log(matrix.variance[0])
    for weight in matrix.weights:
        total += 0.5 * math.log(weight)
    return total


@routine
def _move_variance(model: Model, state: State, size: int, current: float, rng: np.random.Generator) -> float:
    """Steps in log σ² are kept away from 0, since each costs a rebuild however small it is."""
    matrix, old = state.matrix, state.matrix.variance[0]
    columns = matrix.counts[ACTIVE] // (1 if model.source.ridge else 2)
    scale = 2 * math.sqrt(2 / max(model.evidence.dof - columns, 2.0)) * (4 if rng.random() < 0.05 else 1)
    step = scale * ((1 if rng.random() < 0.5 else -1) + 0.3 * rng.standard_normal())
    before = current + _log_variance_density(model, matrix)
    matrix.variance[0] = old * math.exp(step)
    proposed = _rebuild(model, state, size)
    if math.log(rng.random()) < proposed + _log_variance_density(model, matrix) - before:
        return proposed
    matrix.variance[0] = old
    return _rebuild(model, state, size)


@kernel
def step(model: Model, rules: Rules, state: State, rng: np.random.Generator, block: Block) -> None:
    gamma, matrix, movable, size = state.gamma, state.matrix, rules.movable, model_size(rules, state.gamma)
    for draw in range(len(block.gamma)):
        if state.iteration[0] == 0 or matrix.counts[WEAR] > 100 + 20 * matrix.counts[ACTIVE]:
            _rebuild(model, state, size)
        current = _look(model, state, np.int64(_NOBODY), np.int64(_NOBODY), size)
        if model.evidence.kind == NORMAL and state.iteration[0] % model.variance_period == 0:
            current = _move_variance(model, state, size, current, rng)
        state.iteration[0] += 1

        chances = block.chance[draw]
        for term in movable:
            is_in = gamma[term]
            odds = prior_odds(rules, gamma, term, size - is_in) + model.offsets[term]
            chances[term] = is_in
            if abs(odds) < math.inf:
                change = -1 if is_in else 1
                flipped = _look_at_flip(model, state, term, size + change)
                chances[term] = chance = logistic(odds + change * (flipped - current))
                if (rng.random() < chance) != is_in:
                    _flip(model, state, term)
                    size, current = size + change, flipped

        for attempt in range(len(model.pairs) + model.random_swaps):
            if attempt < len(model.pairs):
                one, other = model.pairs[attempt, 0], model.pairs[attempt, 1]
            else:
                one, other = movable[int(rng.random() * len(movable))], movable[int(rng.random() * len(movable))]
            if gamma[one] != gamma[other]:
                current = _try_swap(model, rules, state, one, other, size, current, rng)
        copy(block.gamma[draw], gamma)
        block.variance[draw] = matrix.variance[0]

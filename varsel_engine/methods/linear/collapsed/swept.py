"""The sweep operator on the evidence matrix. Evaluating a move costs O(1), and making it O(active × all).

Only the active rows are held, with the diagonal and the response's column of the rest, so thousands of columns fit.
Sweeping is its own inverse, so the same pivot takes a row in or out.
"""

import math
from typing import NamedTuple

import numpy as np

from varsel_engine.base import Floats, Ints
from varsel_engine.numerics.jit import inline, routine
from varsel_engine.numerics.linear import add_rows, add_scaled, copy, fill
from varsel_engine.numerics.vectors import add_one
from varsel_engine.targets.linear.evidence import Source

ACTIVE, UPDATES, MADE = range(3)
_MOST_SPARE_ROWS = 32
SKIPPED = -1


class Swept(NamedTuple):
    """Quadrature nodes are on the first axis. The last entry of `diagonal` is the residual."""

    counts: Ints
    """The active rows, a measure of the rounding error gathered since the last `reset`, and the rows of `original`."""
    slot: Ints
    """Where each row is held, or −1."""
    active: Ints
    original: Floats
    """The active rows before any sweep, and then some that have left, since those often return."""
    swept: Floats
    diagonal: Floats
    response: Floats
    log_det: Floats
    variance: Floats
    weights: Floats
    factors: Floats
    row: Floats


def new_swept(source: Source, rows: int, most_active: int, copies: int) -> Swept:
    """Several empty matrices along an extra first axis, from which `one_of` picks."""
    n_nodes = len(source.fixed)
    return Swept(
        np.zeros((copies, 3), dtype=np.int64),
        np.full((copies, rows + 1), -1),
        np.zeros((copies, most_active + 1), dtype=np.int64),
        # Untouched pages of these cost no memory.
        np.zeros((copies, n_nodes, most_active + 1, rows + 1)),
        np.zeros((copies, n_nodes, most_active + 1, rows + 1)),
        np.zeros((copies, n_nodes, rows + 1)),
        np.zeros((copies, n_nodes, rows + 1)),
        np.zeros((copies, n_nodes)),
        np.ones((copies, 1)),
        np.zeros((copies, len(source.extra))),
        np.zeros(max(len(source.extra), most_active)),
        np.zeros(rows + 1),
    )


@inline
def one_of(copies: Swept, place: int) -> Swept:
    return Swept(
        copies.counts[place],
        copies.slot[place],
        copies.active[place],
        copies.original[place],
        copies.swept[place],
        copies.diagonal[place],
        copies.response[place],
        copies.log_det[place],
        copies.variance[place],
        copies.weights[place],
        copies.factors,
        copies.row,
    )


@inline
def _make_row(source: Source, state: Swept, node: int, row: int, out: Floats) -> None:
    last = len(out) - 1
    fill(out, 0.0)
    if source.fixed.shape[1]:
        copy(out, source.fixed[node, row])
    if len(source.pooled):
        add_one(out, source.pooled[row], 1 / state.variance[0])
    for k in range(len(state.weights)):
        state.factors[k] = state.weights[k] * source.loadings[k, row]
    add_rows(out, source.loadings, state.factors[: len(state.weights)])
    if row < last:
        out[row] += source.ridge
        out[last] += source.shift[row] if len(source.shift) else 0.0
    else:
        out[last] += source.rest / state.variance[0]
        add_one(out[: len(source.shift)], source.shift, 1.0)


@inline
def _off_diagonal(source: Source, state: Swept, node: int, i: int, j: int) -> float:
    total = source.fixed[node, i, j] if source.fixed.shape[1] else 0.0
    if len(source.pooled):
        total += source.pooled[i, j] / state.variance[0]
    for k in range(len(state.weights)):
        total += state.weights[k] * source.loadings[k, i] * source.loadings[k, j]
    return total


@routine
def reset(source: Source, state: Swept) -> None:
    """Resets the matrix to have no active rows, at the current variance."""
    last = len(state.row) - 1
    fill(state.counts, 0)
    fill(state.slot, -1)
    fill(state.log_det, 0.0)
    for k in range(len(state.weights)):
        state.weights[k] = 1 / (state.variance[0] + source.extra[k])
    for node in range(len(state.log_det)):
        diagonal = state.diagonal[node]
        for j in range(last):
            diagonal[j] = source.ridge + (source.fixed[node, j, j] if source.fixed.shape[1] else 0.0)
            diagonal[j] += source.pooled[j, j] / state.variance[0] if len(source.pooled) else 0.0
        for k in range(len(state.weights)):
            loadings, weight = source.loadings[k], state.weights[k]
            for j in range(last):
                diagonal[j] += weight * loadings[j] * loadings[j]
        _make_row(source, state, node, last, state.response[node])
        diagonal[last] = state.response[node, last]


@inline
def _entry(source: Source, state: Swept, node: int, i: int, j: int) -> float:
    """An off-diagonal entry of the swept matrix."""
    if state.slot[i] >= 0:
        return state.swept[node, state.slot[i], j]
    if state.slot[j] >= 0:
        return state.swept[node, state.slot[j], i]
    total = _off_diagonal(source, state, node, i, j)
    for held in range(state.counts[ACTIVE]):
        total -= state.original[node, held, i] * state.swept[node, held, j]
    return total


@routine
def evaluate_toggle(source: Source, state: Swept, rows: Ints, least_pivot: float, block: Floats, found: Floats) -> int:
    """Put in `found` each quadrature node's residual and log determinant, were these rows toggled.

    Rows that would repeat active ones are skipped, and become `SKIPPED`. Returns their number.
    """
    count, skipped = len(rows), 0
    for node in range(len(state.log_det)):
        residual, log_det = state.diagonal[node, len(state.row) - 1], state.log_det[node]
        for i in range(count):
            block[i, i], block[i, count] = state.diagonal[node, rows[i]], state.response[node, rows[i]]
            for j in range(i + 1, count):
                block[i, j] = _entry(source, state, node, rows[i], rows[j])
        for k in range(count):
            pivot = block[k, k]
            if pivot == 0 or (node == 0 and state.slot[rows[k]] < 0 and pivot <= least_pivot):
                rows[k], skipped = SKIPPED, skipped + 1
                continue
            residual -= block[k, count] ** 2 / pivot
            log_det += math.log(abs(pivot))
            for i in range(k + 1, count):
                add_scaled(block[i, i : count + 1], block[k, i:], -block[k, i] / pivot)
        found[0, node], found[1, node] = residual, log_det
        if skipped:
            break
    return skipped


@inline
def _exchange(state: Swept, one: int, other: int) -> None:
    state.active[one], state.active[other] = state.active[other], state.active[one]
    for node in range(len(state.log_det) if one != other else 0):
        first, second = state.original[node, one], state.original[node, other]
        for j in range(len(first)):
            first[j], second[j] = second[j], first[j]


@routine
def toggle(source: Source, state: Swept, row: int) -> None:
    count, slot, values, last = state.counts[ACTIVE], state.slot[row], state.row, len(state.row) - 1
    sign, place, made = 1.0 if slot < 0 else -1.0, count, state.counts[MADE]
    if slot < 0:
        while place < made and state.active[place] != row:
            place += 1
        if place == made:
            place = min(made, count + _MOST_SPARE_ROWS, len(state.active) - 1)
            state.active[place], state.counts[MADE] = row, max(made, place + 1)
            for node in range(len(state.log_det)):
                _make_row(source, state, node, row, state.original[node, place])
        _exchange(state, count, place)
    for node in range(len(state.log_det)):
        swept, diagonal, response = state.swept[node], state.diagonal[node], state.response[node]
        if slot < 0:
            original = state.original[node, count]
            copy(values, original)
            for held in range(count):
                state.factors[held] = -original[state.active[held]]
            add_rows(values, swept, state.factors[:count])
            for held in range(count):
                values[state.active[held]] = swept[held, row]
            if abs(diagonal[row]) < 1e-6 * abs(original[row]):
                state.counts[UPDATES] += 100
        else:
            copy(values, swept[slot])
        inverse = 1 / diagonal[row]
        state.log_det[node] -= math.log(abs(inverse))
        for held in range(count):
            factor = values[state.active[held]] * inverse
            add_one(swept[held], values, -factor)
            swept[held, row] = sign * factor
        towards_response = values[last] * inverse
        for j in range(len(values)):
            diagonal[j] -= values[j] * values[j] * inverse
        add_one(response, values, -towards_response)
        diagonal[row], response[row] = -inverse, sign * towards_response
        if slot < 0:
            new = swept[count]
            for j in range(len(values)):
                new[j] = values[j] * inverse
            new[row] = -inverse
        else:
            copy(swept[slot], swept[count - 1])
    if slot < 0:
        state.slot[row] = count
    else:
        _exchange(state, slot, count - 1)
        state.slot[state.active[slot]] = slot
        state.slot[row] = -1
    state.counts[ACTIVE] += 1 if slot < 0 else -1
    state.counts[UPDATES] += 1

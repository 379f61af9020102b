"""The evidence matrix swept on the current model's rows. Looking at a move costs O(1), and taking it O(active × all).

Only the active rows are held, with the diagonal and the response's column of the rest, so thousands of columns fit.
Sweeping is its own inverse, so the same pivot takes a row in or out.
"""

import math
from typing import NamedTuple

import numpy as np

from varsel_engine.arrays import Floats, Ints
from varsel_engine.numerics.jit import inline, routine
from varsel_engine.numerics.linear import add_scaled, copy, fill
from varsel_engine.priors.evidence import Source

ACTIVE, WEAR = range(2)


class Swept(NamedTuple):
    """Layers are on the first axis. The last entry of `diagonal` is the residual."""

    counts: Ints
    """The active rows, and a measure of the rounding error gathered since the last `reset`."""
    slot: Ints
    """Where each row is held, or −1."""
    active: Ints
    original: Floats
    swept: Floats
    diagonal: Floats
    response: Floats
    log_det: Floats
    variance: Floats
    weights: Floats
    row: Floats


def new_swept(source: Source, rows: int, most_active: int) -> Swept:
    layers = len(source.fixed)
    return Swept(
        np.zeros(2, dtype=np.int64),
        np.full(rows + 1, -1),
        np.zeros(most_active + 1, dtype=np.int64),
        # Untouched pages of these cost no memory.
        np.zeros((layers, most_active + 1, rows + 1)),
        np.zeros((layers, most_active + 1, rows + 1)),
        np.zeros((layers, rows + 1)),
        np.zeros((layers, rows + 1)),
        np.zeros(layers),
        np.ones(1),
        np.zeros(len(source.extra)),
        np.zeros(rows + 1),
    )


@routine
def _make_row(source: Source, state: Swept, layer: int, row: int, out: Floats) -> None:
    last = len(out) - 1
    fill(out, 0.0)
    if source.fixed.shape[1]:
        copy(out, source.fixed[layer, row])
    if len(source.pooled):
        add_scaled(out, source.pooled[row], 1 / state.variance[0])
    loadings, weights, count = source.loadings, state.weights, len(state.weights)
    for k in range(0, count - 3, 4):
        a, b, c, d = loadings[k], loadings[k + 1], loadings[k + 2], loadings[k + 3]
        fa, fb, fc, fd = weights[k] * a[row], weights[k + 1] * b[row], weights[k + 2] * c[row], weights[k + 3] * d[row]
        for j in range(len(out)):
            out[j] += fa * a[j] + fb * b[j] + fc * c[j] + fd * d[j]
    for k in range(count - count % 4, count):
        add_scaled(out, loadings[k], weights[k] * loadings[k, row])
    if row < last:
        out[row] += source.ridge
        out[last] += source.shift[row] if len(source.shift) else 0.0
    else:
        out[last] += source.rest / state.variance[0]
        add_scaled(out[: len(source.shift)], source.shift, 1.0)


@inline
def _off_diagonal(source: Source, state: Swept, layer: int, i: int, j: int) -> float:
    total = source.fixed[layer, i, j] if source.fixed.shape[1] else 0.0
    if len(source.pooled):
        total += source.pooled[i, j] / state.variance[0]
    for k in range(len(state.weights)):
        total += state.weights[k] * source.loadings[k, i] * source.loadings[k, j]
    return total


@routine
def reset(source: Source, state: Swept) -> None:
    """To no active rows, at the current variance."""
    last = len(state.row) - 1
    fill(state.counts, 0)
    fill(state.slot, -1)
    fill(state.log_det, 0.0)
    for k in range(len(state.weights)):
        state.weights[k] = 1 / (state.variance[0] + source.extra[k])
    for layer in range(len(state.log_det)):
        diagonal = state.diagonal[layer]
        for j in range(last):
            diagonal[j] = source.ridge + (source.fixed[layer, j, j] if source.fixed.shape[1] else 0.0)
            diagonal[j] += source.pooled[j, j] / state.variance[0] if len(source.pooled) else 0.0
        for k in range(len(state.weights)):
            loadings, weight = source.loadings[k], state.weights[k]
            for j in range(last):
                diagonal[j] += weight * loadings[j] * loadings[j]
        _make_row(source, state, layer, last, state.response[layer])
        diagonal[last] = state.response[layer, last]


@routine
def entry(source: Source, state: Swept, layer: int, i: int, j: int) -> float:
    """Of the swept matrix, for two different rows."""
    if state.slot[i] >= 0:
        return state.swept[layer, state.slot[i], j]
    if state.slot[j] >= 0:
        return state.swept[layer, state.slot[j], i]
    total = _off_diagonal(source, state, layer, i, j)
    for held in range(state.counts[ACTIVE]):
        total -= state.original[layer, held, i] * state.swept[layer, held, j]
    return total


@routine
def _unswept_row(source: Source, state: Swept, layer: int, row: int) -> None:
    """Puts an inactive row of the swept matrix in `state.row`, and its original in the first free slot."""
    count, swept, active, out = state.counts[ACTIVE], state.swept[layer], state.active, state.row
    original = state.original[layer, count]
    _make_row(source, state, layer, row, original)
    copy(out, original)
    for k in range(0, count - 3, 4):
        a, b, c, d = swept[k], swept[k + 1], swept[k + 2], swept[k + 3]
        fa, fb, fc, fd = original[active[k]], original[active[k + 1]], original[active[k + 2]], original[active[k + 3]]
        for j in range(len(out)):
            out[j] -= fa * a[j] + fb * b[j] + fc * c[j] + fd * d[j]
    for k in range(count - count % 4, count):
        add_scaled(out, swept[k], -original[active[k]])
    for held in range(count):
        out[active[held]] = swept[held, row]


@routine
def toggle(source: Source, state: Swept, row: int) -> None:
    count, slot, values, last = state.counts[ACTIVE], state.slot[row], state.row, len(state.row) - 1
    sign = 1.0 if slot < 0 else -1.0
    for layer in range(len(state.log_det)):
        swept, diagonal, response = state.swept[layer], state.diagonal[layer], state.response[layer]
        if slot < 0:
            _unswept_row(source, state, layer, row)
            if abs(diagonal[row]) < 1e-6 * abs(state.original[layer, count, row]):
                state.counts[WEAR] += 100
        else:
            copy(values, swept[slot])
        inverse = 1 / diagonal[row]
        state.log_det[layer] -= math.log(abs(inverse))
        for held in range(count):
            factor = values[state.active[held]] * inverse
            add_scaled(swept[held], values, -factor)
            swept[held, row] = sign * factor
        towards_response = values[last] * inverse
        for j in range(len(values)):
            diagonal[j] -= values[j] * values[j] * inverse
            response[j] -= values[j] * towards_response
        diagonal[row], response[row] = -inverse, sign * towards_response
        if slot < 0:
            new = swept[count]
            for j in range(len(values)):
                new[j] = values[j] * inverse
            new[row] = -inverse
        else:
            copy(swept[slot], swept[count - 1])
            copy(state.original[layer, slot], state.original[layer, count - 1])
    if slot < 0:
        state.active[count], state.slot[row] = row, count
    else:
        state.active[slot] = state.active[count - 1]
        state.slot[state.active[slot]] = slot
        state.slot[row] = -1
    state.counts[ACTIVE] += 1 if slot < 0 else -1
    state.counts[WEAR] += 1

"""The kernel that integrates out each cluster's intercept, by adaptive Gauss–Hermite quadrature.

Laplace's approximation, which is the rule with one node, is biased for yes/no outcomes in small clusters.

It calls the family's own kernel, and so is compiled once for all families. That kernel is only fast on many rows, so
small clusters are packed into a *group*, whose clusters take each step together. A group is one *block* of rows, unless
it is a single cluster that is too large for one.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from varsel_engine.base import Floats, Ints
from varsel_engine.families.compiled import COUNT
from varsel_engine.numerics.addresses import call_at
from varsel_engine.numerics.elementary import exp, log_abs
from varsel_engine.numerics.jit import inline, kernel, routine
from varsel_engine.numerics.linear import add_scaled, copy, fill
from varsel_engine.numerics.stack import STACK_FLOATS, stack_floats, view_of

_ADDRESS, _ANCILLARY, _GROUPS, _BLOCKS, _HEADER = range(5)
"""The kernel's `runs` begin with these numbers. The lists of `Plan` follow, in order."""
_RULE_SIZES, _WIDEST_SDS = (7, 13, 25), (0.8, 1.5)
"""A cluster's intercept is further from normal the less the rows say about it, so a wider one gets more nodes."""
_RULE_STARTS = np.cumsum([0, *_RULE_SIZES])
_NODES, _WEIGHTS = map(np.concatenate, zip(*map(hermegauss, _RULE_SIZES), strict=True))
_LOG_WEIGHTS = np.log(_WEIGHTS / math.sqrt(2 * math.pi)) + _NODES**2 / 2
_LEAST_LOG_SD = -30.0
"""The likelihood is constant below this, and further down its precision would overflow."""
_MOST_STEPS, _LAST_STEP_IN_SDS = 100, 0.2
_SHIFT, _CENTRE, _SD, _SLOPE, _CURVATURE, _LOW, _HIGH, _SHARES = range(8)
"""Rows of the scratch space by cluster. From `_SHARES` on there is one for each node."""
MOST_CLUSTERS = STACK_FLOATS // (_SHARES + _RULE_SIZES[-1])
USUAL_EVALUATIONS = 4 + _RULE_SIZES[0]


class Plan(NamedTuple):
    """Every list of starts ends with the total."""

    sizes: Ints
    """The number of clusters in each group."""
    group_starts: Ints
    """Each group's first block."""
    members: Ints
    """Each row's cluster, counted within its group."""
    run_starts: Ints
    runs: Ints
    """The family's own `runs`, for each block in turn."""
    block_starts: Ints
    """Each block's first row."""


def packed(address: int, n_ancillary: int, plan: Plan) -> Ints:
    header = [address, n_ancillary, len(plan.sizes), len(plan.block_starts) - 1]
    return np.concatenate([header, *plan]).astype(np.int64)


class _Work(NamedTuple):
    address: int
    n_ancillary: int
    plan: Plan
    response: Floats
    """Flat. Each block's part is a whole contiguous matrix, as the family's kernel needs it."""
    by_cluster: Floats
    eta: Floats
    out: Floats
    weighted: Floats
    """These three are scratch space for one block's arguments."""


@routine
def _evaluate(work: _Work, block: int, eta: Floats, n_out: int | np.int64, shares: Floats) -> float:
    """Calls the family's kernel with η moved by `_SHIFT`, and the rows' counts times any `shares` by cluster."""
    plan, shift = work.plan, work.by_cluster[_SHIFT]
    first, stop, n_rows = plan.block_starts[block], plan.block_starts[block + 1], plan.block_starts[-1]
    own, members, rows, depth = eta[first:stop], plan.members[first:stop], stop - first, len(work.response) // n_rows
    for i in range(rows):
        work.eta[i] = own[i] + shift[np.uint64(members[i])]
    copy(work.eta[rows : rows + work.n_ancillary], eta[n_rows:])
    response = view_of(work.response, depth * first, (depth, rows))
    if len(shares):
        copy(work.weighted[: depth * rows], work.response[depth * first :])
        response = view_of(work.weighted, 0, (depth, rows))
        for i in range(rows):
            response[COUNT, i] *= shares[np.uint64(members[i])]
    length, runs = rows + work.n_ancillary, plan.runs[plan.run_starts[block] : plan.run_starts[block + 1]]
    return call_at(work.address, (response, runs, work.eta[:length], view_of(work.out, 0, (n_out, length))))


@inline
def _add_by_cluster(work: _Work, block: int, row: int, totals: Floats) -> None:
    """Adds up this row of the family's `out`."""
    members = work.plan.members[work.plan.block_starts[block] : work.plan.block_starts[block + 1]]
    values = work.out[row * (len(members) + work.n_ancillary) :]
    for i in range(len(members)):
        totals[np.uint64(members[i])] += values[i]


@routine
def _find_modes(work: _Work, group: int, eta: Floats, precision: float) -> float:
    """Leaves each intercept's mode and sd in `_CENTRE` and `_SD`, by Newton's method. Returns the widest sd."""
    state, count, widest = work.by_cluster, work.plan.sizes[group], 0.0
    shift, slope, curvature, low, high = state[_SHIFT], state[_SLOPE], state[_CURVATURE], state[_LOW], state[_HIGH]
    for c in range(count):
        shift[c], low[c], high[c] = 0.0, -math.inf, math.inf
    for steps in range(_MOST_STEPS):
        for c in range(count):
            slope[c], curvature[c] = -precision * shift[c], precision
        for block in range(work.plan.group_starts[group], work.plan.group_starts[group + 1]):
            _evaluate(work, block, eta, 2 + work.n_ancillary, eta[:0])
            _add_by_cluster(work, block, 0, slope)
            _add_by_cluster(work, block, 1, curvature)
        is_moving, widest = False, 0.0
        for c in range(count):
            step = slope[c] / curvature[c]
            state[_CENTRE, c], state[_SD, c] = shift[c] + step, 1 / math.sqrt(curvature[c])
            widest = max(widest, state[_SD, c])
            if step * slope[c] > _LAST_STEP_IN_SDS**2:
                is_moving = True
                low[c], high[c] = (shift[c], high[c]) if step > 0 else (low[c], shift[c])
                shift[c] += max(min(step, 2.0 + steps), -2.0 - steps)
                shift[c] = shift[c] if low[c] < shift[c] < high[c] else (low[c] + high[c]) / 2
        if not is_moving:
            break
    return widest


@inline
def _move_to(state: Floats, count: int, node: int) -> None:
    for c in range(count):
        state[_SHIFT, c] = state[_CENTRE, c] + state[_SD, c] * _NODES[node]


@routine
def _integrate(work: _Work, group: int, eta: Floats, precision: float, first: int, stop: int) -> float:
    """The group's log likelihood by these nodes, less the log of the intercepts' sd. Leaves each node's `_SHARES`."""
    state, count, total = work.by_cluster, work.plan.sizes[group], 0.0
    top, mass = state[_HIGH, :count], state[_LOW, :count]
    fill(top, -math.inf)
    fill(mass, 0.0)
    for node in range(first, stop):
        _move_to(state, count, node)
        logs = state[_SHARES + node - first]
        for c in range(count):
            logs[c] = _LOG_WEIGHTS[node] - 0.5 * precision * state[_SHIFT, c] ** 2
        for block in range(work.plan.group_starts[group], work.plan.group_starts[group + 1]):
            constant = _evaluate(work, block, eta, np.int64(1), eta[:0])
            total += constant if node == first else 0.0
            _add_by_cluster(work, block, 0, logs)
        for c in range(count):
            top[c] = max(top[c], logs[c])
    for row in range(_SHARES, _SHARES + stop - first):
        shares = state[row]
        for c in range(count):
            shares[c] = exp(max(shares[c] - top[c], -200.0))
            mass[c] += shares[c]
    for row in range(_SHARES, _SHARES + stop - first):
        for c in range(count):
            state[row, c] /= mass[c]
    for c in range(count):
        total += top[c] + log_abs(mass[c] * state[_SD, c])
    return total


@routine
def _add_derivatives(
    work: _Work, group: int, eta: Floats, precision: float, first: int, stop: int, out: Floats
) -> None:
    """A derivative of the log of an integral is the posterior mean of that of the log of its integrand."""
    state, plan, n_rows, extra = work.by_cluster, work.plan, work.plan.block_starts[-1], work.n_ancillary
    for node in range(first, stop):
        _move_to(state, plan.sizes[group], node)
        shares = state[_SHARES + node - first]
        for c in range(plan.sizes[group]):
            out[0, n_rows + extra] += shares[c] * (precision * state[_SHIFT, c] ** 2 - 1)
        for block in range(plan.group_starts[group], plan.group_starts[group + 1]):
            _evaluate(work, block, eta, 2 + extra, shares)
            start, rows = plan.block_starts[block], plan.block_starts[block + 1] - plan.block_starts[block]
            add_scaled(out[0, start : start + rows], work.out, 1.0)
            add_scaled(out[1, start : start + rows], work.out[rows + extra :], 1.0)
            add_scaled(out[0, n_rows : n_rows + extra], work.out[rows:], 1.0)


@kernel
def integrated_log_likelihood(response: Floats, runs: Ints, eta: Floats, out: Floats) -> float:
    groups, blocks, n_rows = runs[_GROUPS], runs[_BLOCKS], runs[-1]
    of_groups, of_rows = runs[_HEADER:], runs[_HEADER + 2 * groups + 1 :]
    of_blocks = of_rows[n_rows:]
    plan = Plan(of_groups, of_groups[groups:], of_rows, of_blocks, of_blocks[blocks + 1 :], runs[-blocks - 1 :])
    work = _Work(
        runs[_ADDRESS],
        runs[_ANCILLARY],
        plan,
        view_of(response, 0, (response.size,)),
        view_of(stack_floats(), 0, (STACK_FLOATS // MOST_CLUSTERS, MOST_CLUSTERS)),
        view_of(stack_floats(), 0, (STACK_FLOATS,)),
        view_of(stack_floats(), 0, (STACK_FLOATS,)),
        view_of(stack_floats(), 0, (STACK_FLOATS,)),
    )
    log_sd, total = max(eta[n_rows + work.n_ancillary], _LEAST_LOG_SD), 0.0
    precision = exp(-2 * log_sd)
    for row in range(min(len(out), 2)):
        fill(out[row], 0.0)
    for group in range(groups):
        widest = _find_modes(work, group, eta, precision)
        rule = int(widest > _WIDEST_SDS[0]) + int(widest > _WIDEST_SDS[1])
        first, stop = _RULE_STARTS[rule], _RULE_STARTS[rule + 1]
        total += _integrate(work, group, eta, precision, first, stop) - plan.sizes[group] * log_sd
        if len(out):
            _add_derivatives(work, group, eta, precision, first, stop, out)
    return total

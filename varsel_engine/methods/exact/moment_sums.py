"""Exact moments of the coefficients, gathered on the way back up the walk.

A variable's posterior, given the later ones, is normal about a linear function of them, which its pivot row holds. So
a subtree's sums over the later variables extend to it at the cost of one elimination, however many models it has.
The response counts as a last variable, fixed at −1.
"""

import math
from typing import NamedTuple

import numpy as np

from varsel_engine.base import Flags, Floats, Ints
from varsel_engine.methods.exact.walk import Stack, Tree, descend, score_level
from varsel_engine.numerics.jit import inline, kernel, routine
from varsel_engine.numerics.linear import fill
from varsel_engine.targets.g_integral import interpolate
from varsel_engine.targets.linear.base import NodeSums
from varsel_engine.targets.linear.evidence import BIC, FIXED_G, NORMAL, Evidence, unexplained


class Sums(NamedTuple):
    """Sums at each level of the stack, over the models of its subtree so far. Nodes are on the last axis."""

    first: Floats
    second: Floats
    noise: Floats
    """The weight of the variance that a pivot leaves."""
    variance: Floats
    inside: Floats
    """By level and group, the probability of the models that hold the group. Every model holds group 0."""
    both: Floats
    """Groups by groups, above and on the diagonal: the probability that both are in."""


def new_sums(stack: Stack) -> Sums:
    levels, rows, _, n_nodes = stack.matrices.shape
    first, noise, groups = np.zeros((levels, rows, n_nodes)), np.zeros((levels, n_nodes)), len(stack.gamma) + 1
    by_group = np.zeros((levels, groups)), np.zeros((groups, groups))
    return Sums(first, np.zeros(stack.matrices.shape), noise, np.zeros(1), *by_group)


def node_sums(tree: Tree, sums: Sums, n_rows: int) -> NodeSums:
    """The root's sums, in the matrix's own order."""
    n_nodes, rows = sums.noise.shape[1], tree.rows[:-1]
    first, second = np.zeros((n_rows, n_nodes)), np.zeros((n_rows, n_rows, n_nodes))
    first[rows], second[rows[:, None], rows] = sums.first[0, :-1], sums.second[0, :-1, :-1]
    return NodeSums(sums.noise[0], first, second, float(sums.variance[0]))


def joint_inclusion(tree: Tree, sums: Sums, forced: Flags) -> Floats:
    """Terms by terms, the probability that both are in."""
    # A term that can never enter takes the last group, which is then unused.
    group = np.where(forced, 0, -1)
    group[tree.terms] = 1 + np.arange(len(tree.terms))
    return (sums.both + np.triu(sums.both, 1).T)[np.ix_(group, group)]


@kernel
def add_moments(evidence: Evidence, tree: Tree, stack: Stack, sums: Sums, masks: Ints, probabilities: Floats) -> None:
    """Add models, given in the walk's order with any left out. The mask 0 closes all levels into the root."""
    depth = stack.depth[0]
    for model in range(len(masks)):
        while depth and masks[model] & ((1 << stack.next_group[depth - 1]) - 1) != stack.masks[depth]:
            # With the number of nodes as a constant, the compiler removes the loops over them.
            if sums.noise.shape[1] == 1:
                _close_level(tree, stack, sums, depth, np.int64(1))
            else:
                _close_level(tree, stack, sums, depth, sums.noise.shape[1])
            depth -= 1
        for group in range(stack.next_group[depth - 1] if depth else 0, len(tree.needs)):
            if (masks[model] >> group) & 1:
                descend(evidence, tree, stack, depth, group)
                depth += 1
        if depth:
            _add_model(evidence, tree, stack, sums, depth, probabilities[model])
            sums.inside[depth, 0] += probabilities[model]
    stack.depth[0] = depth


@kernel
def solve_models(evidence: Evidence, tree: Tree, stack: Stack, sums: Sums, masks: Ints, out: Floats) -> None:
    """Sets each row of `out` to one model's posterior means of the variables, in the tree's order, and last of σ²."""
    depth, corner = 0, len(tree.rows) - 1
    for model in range(len(masks)):
        while depth and masks[model] & ((1 << stack.next_group[depth - 1]) - 1) != stack.masks[depth]:
            depth -= 1
        for group in range(stack.next_group[depth - 1] if depth else 0, len(tree.needs)):
            if (masks[model] >> group) & 1:
                descend(evidence, tree, stack, depth, group)
                depth += 1
        values = sums.first[depth]
        fill(values[corner], 0.0)
        _add_model(evidence, tree, stack, sums, depth, 1.0)
        for node in range(values.shape[1]):
            out[model, corner] -= values[corner, node] / evidence.node_precisions[node % len(evidence.node_precisions)]
        _substitute_back(tree, stack, depth, values, out[model])


@routine
def _substitute_back(tree: Tree, stack: Stack, depth: int, values: Floats, totals: Floats) -> None:
    """Fills `values`, which is rows by nodes, from its last row up. `totals` gets the sums over the nodes."""
    corner = len(tree.rows) - 1
    for level in range(depth, 0, -1):
        group = stack.next_group[level - 1] - 1
        for row in range(tree.starts[group + 1] - 1, tree.starts[group] - 1, -1):
            pivots, own = stack.matrices[level - 1 if row == tree.starts[group] else level, row], values[row]
            fill(own, 0.0)
            for later in range(row + 1, corner + 1):
                # A row that is out of the model has a total of exactly 0.
                if later == corner or totals[later] != 0:
                    for node in range(len(own)):
                        own[node] += pivots[later, node] * values[later, node]
            for node in range(len(own)):
                own[node] /= -pivots[row, node]
                totals[row] += own[node]


@inline
def _add_model(evidence: Evidence, tree: Tree, stack: Stack, sums: Sums, depth: int, probability: float) -> None:
    corner, size, rows = len(tree.rows) - 1, tree.least_size + depth - 1, stack.rows[depth]
    first, second, noise = sums.first[depth, corner], sums.second[depth, corner, corner], sums.noise[depth]
    if evidence.kind == NORMAL:
        total = score_level(evidence, tree, stack, depth) - evidence.by_size[size]
        for node in range(len(noise)):
            weight = probability * math.exp(stack.work[2, node] - total)
            first[node] -= weight
            second[node] += weight
            noise[node] += weight
        return
    # β given g and σ² is N(s β̂, s σ² (X'X)⁻¹), where s = 1 − lost.
    ratio = unexplained(evidence, stack.matrices[depth, corner, corner, 0], size)
    dof, lost, lost_squared = evidence.dof, 0.0, 0.0
    if evidence.kind == BIC:
        dof -= rows
    elif evidence.kind == FIXED_G:
        lost = 1 / (1 + evidence.parameter)
        lost_squared = lost * lost
    else:
        lost = math.exp(interpolate(evidence.mixing, rows, ratio, 1))
        lost_squared = math.exp(interpolate(evidence.mixing, rows, ratio, 2))
    scale = probability * (evidence.total + evidence.noise_squares[size]) / (dof - 2)
    first[0] -= probability * (1 - lost)
    second[0] += probability * (1 - 2 * lost + lost_squared)
    noise[0] += scale * (ratio * (1 - lost) + (1 - ratio) * (lost - lost_squared))
    sums.variance[0] += scale * (ratio + (1 - ratio) * lost)


@inline
def _close_level(tree: Tree, stack: Stack, sums: Sums, depth: int, n_nodes: int | np.int64) -> None:
    """Extends the level's sums to the rows of its own group, and moves them to the level above."""
    group, first, second, noise, slopes = (
        stack.next_group[depth - 1] - 1,
        sums.first,
        sums.second,
        sums.noise,
        stack.work,
    )
    # Unsigned indices spare the checks for negative ones, which cost more than the arithmetic here.
    here, above, start, end = (
        np.uint64(depth),
        np.uint64(depth - 1),
        np.uint64(tree.starts[group]),
        np.uint64(len(tree.rows)),
    )
    nodes, one = np.uint64(n_nodes), np.uint64(1)
    for place in range(tree.starts[group + 1] - 1, tree.starts[group] - 1, -1):
        row = np.uint64(place)
        level, pivots = above if row == start else here, stack.matrices
        for node in range(nodes):
            slopes[1, node] = 1 / pivots[level, row, row, node]
            second[here, row, row, node] += noise[here, node] * slopes[1, node]
        # The first pass gives the products with later variables, from which the second gives the square.
        for later in range(row + one, end):
            for node in range(nodes):
                slopes[0, node] = -pivots[level, row, later, node] * slopes[1, node]
                first[here, row, node] += slopes[0, node] * first[here, later, node]
            for other in range(row + one, end):
                for node in range(nodes):
                    second[here, row, other, node] += slopes[0, node] * second[here, later, other, node]
        for later in range(row + one, end):
            for node in range(nodes):
                product = second[here, row, later, node]
                second[here, row, row, node] -= pivots[level, row, later, node] * slopes[1, node] * product
                second[here, later, row, node] += product
    for node in range(nodes):
        noise[above, node], noise[here, node] = noise[above, node] + noise[here, node], 0.0
    for row in range(start, end):  # type: ignore[assignment]
        for node in range(nodes):
            first[above, row, node], first[here, row, node] = first[above, row, node] + first[here, row, node], 0.0
        for other in range(start, end):
            for node in range(nodes):
                second[above, row, other, node] += second[here, row, other, node]
                second[here, row, other, node] = 0.0
    inside, own = sums.inside, np.uint64(group)
    inside[here, own] = inside[here, 0]
    inside[above, 0] += inside[here, 0] * (group > 0)
    for later in range(own, np.uint64(len(tree.needs))):
        sums.both[own, later] += inside[here, later]
        inside[above, later], inside[here, later] = inside[above, later] + inside[here, later], 0.0
    inside[here, 0] = 0.0

"""A depth-first walk over all models, in which each model costs one elimination from its parent's matrix.

Terms are renumbered as groups. Group 0 holds the rows of all the forced terms, and is in every model. A model is a
mask of groups, and its children add a later group, so that the rows still to be eliminated are always the last ones.
The last few groups are left to `subtrees.py` or `residuals.py`.
"""

import math
from collections.abc import Hashable
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from varsel_engine.base import Flags, Floats, Ints
from varsel_engine.methods.exact.residuals import score_by_residuals
from varsel_engine.methods.exact.subtrees import MOST_ROWS, Subtree, bound_subtree, new_subtree, score_subtree
from varsel_engine.models.space import ModelSpace
from varsel_engine.numerics.elementary import exp
from varsel_engine.numerics.jit import inline, kernel, routine
from varsel_engine.numerics.linear import copy
from varsel_engine.numerics.subsets import UNROLLED_ROWS
from varsel_engine.targets.linear.evidence import INTRINSIC, NORMAL, Evidence, NodeMatrices, eliminate, score
from varsel_engine.targets.overlap import Overlap, is_ruled_out, new_basis

_SCORED, _NEGLIGIBLE, _ONE_BY_ONE = range(3)
_LARGEST_LOG_ODDS = 50
"""Within a subtree, whose bound multiplies them."""


class Tree(NamedTuple):
    terms: Ints
    """The term of each group after the first."""
    rows: Ints
    """The matrix's rows, in the order of the groups."""
    starts: Ints
    needs: Ints
    """For each group, the mask of the groups that it requires."""
    log_odds: Floats
    bonus_needs: Ints
    bonus: Floats
    """The prior's `stay_out` weights, each earned by the models that hold its `bonus_needs`."""
    least_size: int
    deepest: int
    overlap: Overlap
    first_plain: int
    """The groups from here on have one row and no constraint, and their subsets are scored together."""
    by_size: Floats
    """The prior's part by size, which only decides what is negligible."""


class Stack(NamedTuple):
    """The path to the current model. Level 0 is the untouched matrix, and level 1 the model of forced terms alone."""

    depth: Ints
    matrices: Floats
    log_dets: Floats
    next_group: Ints
    masks: Ints
    log_odds: Floats
    rows: Ints
    ranks: Ints
    work: Floats
    gamma: Flags
    basis: Floats
    subtree: Subtree
    log_best: Floats
    """The greatest weight in a subtree so far, with the prior's part by size."""
    log_negligible: float
    """The share of that weight that each subtree may leave out."""


_LAST_TREES: WeakKeyDictionary[ModelSpace, tuple[Hashable, Tree]] = WeakKeyDictionary()


def tree_of(space: ModelSpace, matrices_at_nodes: NodeMatrices, overlap: Overlap) -> Tree:
    """The last one is kept, since most changes to a prior on coefficients leave it as it is."""
    evidence, _, starts, offsets = matrices_at_nodes
    noise_by_size = evidence.kind == NORMAL and bool(np.ptp(evidence.noise_squares) or evidence.more_nu.any())
    together = evidence.kind != INTRINSIC and not noise_by_size
    key, last = (starts.tobytes(), offsets.tobytes(), together), _LAST_TREES.get(space)
    if last is None or last[0] != key:
        last = _LAST_TREES[space] = key, _new_tree(space, np.diff(starts), offsets, together)
    return last[1]._replace(overlap=overlap)


def _new_tree(space: ModelSpace, widths: Ints, offsets: Floats, together: bool) -> Tree:
    rules = space.rules
    # Late groups are eliminated most often, so the wide terms go early.
    terms = rules.movable[np.lexsort((-widths[rules.movable], space.depth[rules.movable]))]
    bits = np.zeros(len(widths), dtype=np.int64)
    bits[terms] = 2 << np.arange(len(terms))
    needs = np.array([bits[list(parents)].sum() if parents else 0 for parents in space.parents], dtype=np.int64)
    rank = np.full(len(widths), -1)
    rank[space.forced], rank[terms] = 0, 1 + np.arange(len(terms))
    row_rank = np.append(np.repeat(rank, widths), len(terms) + 1)
    rows = np.argsort(row_rank, kind="stable")[(row_rank < 0).sum() :]
    earning = [term for term in np.flatnonzero(rules.stay_out) if (rank[list(space.parents[term])] >= 0).all()]
    odds, least_size, plain = rules.log_odds + offsets, int(space.size(space.forced)), 0
    if together:
        tied = needs | bits & np.bitwise_or.reduce(needs[earning])
        is_plain = (widths == 1) & (tied == 0) & (np.abs(odds) < _LARGEST_LOG_ODDS)
        plain = int(is_plain[terms[::-1][:MOST_ROWS]].cumprod().sum())
    return Tree(
        terms,
        rows,
        np.cumsum([0, widths[space.forced].sum(), *widths[terms]]),
        np.append(0, needs[terms]),
        np.append(odds[space.forced].sum(), odds[terms]),
        needs[earning],
        rules.stay_out[earning],
        least_size,
        int(space.sizes[-1]) - least_size + 1,
        Overlap(),
        len(terms) + 1 - plain,
        rules.by_size,
    )


def new_stack(tree: Tree, matrices_at_nodes: NodeMatrices, forced: Flags, tolerance: float = -math.inf) -> Stack:
    """The walk may leave out a share of the posterior whose log is `tolerance`."""
    levels, n_nodes = tree.deepest + 1, matrices_at_nodes.matrix.shape[2]
    matrices = np.empty((levels, len(tree.rows), len(tree.rows), n_nodes))
    matrices[0] = matrices_at_nodes.matrix[tree.rows[:, None], tree.rows]
    next_group, masks, rows, ranks = np.zeros((4, levels), dtype=np.int64)
    depth, log_dets = np.zeros(1, dtype=np.int64), np.zeros((levels, n_nodes))
    scratch = np.zeros((3, n_nodes)), forced.copy(), new_basis(tree.overlap), new_subtree(n_nodes)
    # Each model before the plain groups has one subtree, or a few smaller ones.
    pruning = np.full(1, -np.inf), tolerance - math.log(2) * (tree.first_plain - 1)
    return Stack(depth, matrices, log_dets, next_group, masks, np.zeros(levels), rows, ranks, *scratch, *pruning)


@inline
def descend(evidence: Evidence, tree: Tree, stack: Stack, depth: int, group: int) -> bool:
    """Fill level `depth + 1` with the model of level `depth` and one more group. False if that model is impossible."""
    before, after, log_dets = stack.matrices[depth], stack.matrices[depth + 1], stack.log_dets[depth + 1]
    first, stop, end = tree.starts[group], tree.starts[group + 1], len(tree.rows)
    stack.rows[depth + 1] = stack.rows[depth] + stop - first
    if stack.rows[depth + 1] > evidence.most_rows:
        return False
    if len(log_dets) > 1:
        copy(log_dets, stack.log_dets[depth])
    if first == stop:
        for i in range(end):
            for j in range(i, end):
                copy(after[i, j], before[i, j])
    added = 0
    for row in range(first, stop):
        if before[row, row, 0] > evidence.least_pivot:
            eliminate(before, after, row, end, log_dets, stack.work)
            before, added = after, added + 1
    stack.masks[depth + 1], stack.ranks[depth + 1] = stack.masks[depth] | (1 << group), stack.ranks[depth] + added
    if added < stop - first:
        for later in range(len(tree.terms)):
            stack.gamma[tree.terms[later]] = (stack.masks[depth + 1] >> (later + 1)) & 1
        if not added or is_ruled_out(tree.overlap, stack.gamma, stack.basis):
            return False
    stack.next_group[depth] = stack.next_group[depth + 1] = group + 1
    return True


@inline
def score_level(evidence: Evidence, tree: Tree, stack: Stack, depth: int) -> float:
    corner, size = len(tree.rows) - 1, tree.least_size + depth - 1
    residuals = stack.matrices[depth, corner, corner]
    return score(evidence, residuals, stack.log_dets[depth], stack.ranks[depth], size, stack.work[2])


@inline
def _bonus(tree: Tree, mask: int) -> float:
    total = 0.0
    for i in range(len(tree.bonus)):
        if not tree.bonus_needs[i] & ~mask:
            total += tree.bonus[i]
    return total


@routine
def _score_together(evidence: Evidence, tree: Tree, stack: Stack, depth: int, shared: float) -> int:
    """The models that add some of the remaining groups to this level's. `shared` is its part of their log weight."""
    matrix, odds, subtree = stack.matrices[depth], tree.log_odds[stack.next_group[depth] :], stack.subtree
    size = tree.least_size + depth - 1
    if evidence.kind != NORMAL:
        fits = stack.rows[depth] + len(odds) <= evidence.most_rows
        if fits and score_by_residuals(evidence, matrix, odds, stack.ranks[depth], size, subtree):
            return _SCORED
        return _ONE_BY_ONE
    scale = bound_subtree(evidence, matrix, stack.log_dets[depth], odds, stack.matrices[depth + 1], stack.work, subtree)
    if scale == math.inf:
        return _ONE_BY_ONE
    by_size = -1e300
    for larger in range(size + 1, size + len(odds) + 1):
        by_size = max(by_size, tree.by_size[larger] + evidence.by_size[larger])
    negligible = stack.log_best[0] + stack.log_negligible - shared - by_size
    return _SCORED if score_subtree(matrix, odds, evidence.by_size[size:], scale, negligible, subtree) else _NEGLIGIBLE


@kernel
def walk(
    evidence: Evidence, tree: Tree, stack: Stack, masks: Ints, sizes: Ints, ranks: Ints, log_weights: Floats
) -> int:
    """Go on until the outputs are full or the depth is −1, and return how many models were written.

    A weight is the evidence times the model prior, but for the prior's part by size.
    """
    depth, count = stack.depth[0], 0
    while depth >= 0 and count < len(masks):
        group = stack.next_group[depth]
        if depth == tree.deepest or group == (len(tree.needs) if depth else 1):
            depth -= 1
            continue
        rest = len(tree.needs) - group
        if (
            group >= tree.first_plain
            and UNROLLED_ROWS <= rest <= tree.deepest - depth
            and 1 << rest <= len(masks) - count
        ):
            mask, size, rank = stack.masks[depth], tree.least_size + depth - 1, stack.ranks[depth]
            shared, subtree = stack.log_odds[depth] + _bonus(tree, mask), stack.subtree
            outcome = _score_together(evidence, tree, stack, depth, shared)
            if outcome == _SCORED:
                best = stack.log_best[0]
                for subset in subtree.order[rest, 1 : 1 << rest]:
                    added, weight = subtree.counts[subset], shared + subtree.log_weights[subset]
                    masks[count], sizes[count], ranks[count] = mask | subset << group, size + added, rank + added
                    log_weights[count], best = weight, max(best, weight + tree.by_size[size + added])
                    count += 1
                stack.log_best[0] = best
            if outcome != _ONE_BY_ONE:
                depth -= 1
                continue
        stack.next_group[depth] = group + 1
        if tree.needs[group] & ~stack.masks[depth] or not descend(evidence, tree, stack, depth, group):
            continue
        depth += 1
        stack.log_odds[depth] = stack.log_odds[depth - 1] + tree.log_odds[group]
        weight = stack.log_odds[depth] + score_level(evidence, tree, stack, depth) + _bonus(tree, stack.masks[depth])
        masks[count], sizes[count], log_weights[count] = stack.masks[depth], tree.least_size + depth - 1, weight
        ranks[count] = stack.ranks[depth]
        count += 1
    stack.depth[0] = depth
    return count


class SizeSums(NamedTuple):
    """The walk's sums, kept by model size so that any prior on sizes is a reweighting."""

    log_best: Floats
    best: Ints
    """The mask of the best model."""
    shares: Floats
    """Sizes by events: the total weight of the models that share a bit with the event's mask, relative to the best."""


@kernel
def add_up(masks: Ints, sizes: Ints, log_weights: Floats, events: Ints, sums: SizeSums, weights: Floats) -> None:
    """`weights` is scratch space. The exponentials have a loop of their own, so that it is vectorised."""
    log_best, shares = sums.log_best, sums.shares
    for model in range(len(masks)):
        size = sizes[model]
        if log_weights[model] > log_best[size]:
            shrink = math.exp(log_best[size] - log_weights[model])
            log_best[size], sums.best[size] = log_weights[model], masks[model]
            for event in range(len(events)):
                shares[size, event] *= shrink
    for model in range(len(masks)):
        weights[model] = log_weights[model] - log_best[sizes[model]]
    for model in range(len(masks)):
        # Even 10¹¹ models this light would add nothing.
        weights[model] = exp(weights[model]) if weights[model] > -60 else 0.0
    for model in range(len(masks)):
        size, mask, weight = np.uint64(sizes[model]), masks[model], weights[model]
        for event in range(len(events) if weight else 0):
            shares[size, event] += weight if mask & events[event] else 0.0

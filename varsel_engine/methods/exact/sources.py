"""Where an enumeration gets every model's weight: from one walk, or from a walk at each node of a mixture."""

import math
import statistics
import threading
from collections.abc import Iterator
from time import perf_counter
from typing import NamedTuple, cast
from weakref import WeakKeyDictionary

import numpy as np

from varsel_engine.base import Flags, Floats, Ints
from varsel_engine.methods.clock import TURN_SECONDS
from varsel_engine.methods.estimate import Moments
from varsel_engine.methods.exact import moment_sums
from varsel_engine.methods.exact.walk import SizeSums, add_up, new_stack, tree_of, walk
from varsel_engine.methods.linear.dependent import at_centre
from varsel_engine.numerics.elementary import exp, log_abs
from varsel_engine.numerics.jit import kernel
from varsel_engine.numerics.vectors import whole_vectors
from varsel_engine.problem import Problem
from varsel_engine.targets.linear.base import LinearTarget
from varsel_engine.targets.linear.dependent import DependentTarget
from varsel_engine.targets.linear.lattice import Node, flood
from varsel_engine.targets.overlap import check_seconds

BATCH = 2**15 + 2
"""Models at a time, so that they stay in the cache."""
_NEGLIGIBLE = 1e-11
"""The total probability of the models that the moments leave out."""
_NODE_SECONDS = 1e-3
_LEAST_NODE_PROBABILITY = 1e-5
Batch = tuple[Ints, Ints, Floats]
"""Some models' masks, sizes and log weights, without the model prior's part by size. The next batch overwrites them."""


class Cost(NamedTuple):
    seconds_per_model: float
    memory: float


class _Outputs(threading.local):
    """Fresh pages for each of a map's enumerations would add a tenth to its time."""

    def __init__(self) -> None:
        self.whole, (self.weights, self.spare) = np.empty((3, BATCH), dtype=np.int64), np.empty((2, BATCH))


OUTPUTS = _Outputs()
_COSTS: WeakKeyDictionary[Problem, Cost] = WeakKeyDictionary()


def walk_cost(problem: Problem) -> Cost:
    """The cost is kept, since choosing a method asks for it several times."""
    if problem not in _COSTS:
        _COSTS[problem] = _walk_cost(problem)
    return _COSTS[problem]


def _walk_cost(problem: Problem) -> Cost:
    if problem.target.algebra == "mixture":
        each, memory = _walk_cost(at_centre(problem))
        count, stored = (
            cast(DependentTarget, problem.target).usual_node_count,
            9 * 2.0 ** len(problem.space.rules.movable),
        )
        return Cost(count * (each + 3e-8 + _NODE_SECONDS * math.exp(-problem.space.log_count)), memory + 4 * stored)
    target = cast(LinearTarget, problem.target)
    n_nodes = target.node_count
    rows = int(target.starts[-1]) + 1
    levels = int(problem.space.sizes[-1] - problem.space.size(problem.space.forced)) + 2
    typical_width = statistics.median(np.diff(target.starts).tolist())
    # Under a size cap the walk stops high in the tree, where more rows remain.
    trailing = typical_width * (2 + len(problem.space.rules.movable) / levels)
    each = 7e-8 + n_nodes * typical_width * (3e-9 + 3e-10 * trailing**2)
    # The wider terms come first, and each is eliminated once for every model of those before it. Such large
    # matrices do not fit in the cache, so each operation costs more.
    widths = np.sort(np.diff(target.starts))[::-1].astype(float)
    shares = np.exp(np.minimum(math.log(2) * np.arange(len(widths)) - problem.space.log_count, 0))
    work = shares * widths * np.cumsum(widths[::-1])[::-1] ** 2
    each += 8e-10 * n_nodes * work[widths > typical_width].sum()
    each += check_seconds(target.overlap, math.exp(problem.space.log_count)) / 4
    return Cost(each, 16.0 * levels * rows**2 * n_nodes)


class Walk:
    """The models of one linear target. `margin` is as for `Enumeration`."""

    progress = 0.0
    """The share of the whole enumeration that `prepare` has done."""
    relative_work = 1.0

    def __init__(self, target: LinearTarget, margin: float, turn: int) -> None:
        self.target, self._space, self._turn = target, target.space, turn
        self._at_nodes = target.matrices_at_nodes(margin)
        self.tree = tree_of(self._space, self._at_nodes, target.overlap)

    def prepare(self) -> bool:
        """Does a few hundredths of a second of any work that must precede `batches`. False once none is left."""
        return False

    def compile(self) -> None:
        stack, (masks, sizes, ranks) = new_stack(self.tree, self._at_nodes, self._space.forced), OUTPUTS.whole[:, :0]
        walk(self._at_nodes.evidence, self.tree, stack, masks, sizes, ranks, OUTPUTS.weights[:0])

    def batches(self, tolerance: float = -math.inf) -> Iterator[tuple[Batch, bool]]:
        """Also says whether each batch is the last. They may leave out a share whose log is `tolerance`."""
        stack = new_stack(self.tree, self._at_nodes, self._space.forced, tolerance)
        while stack.depth[0] >= 0:
            (masks, sizes, ranks), weights = OUTPUTS.whole[:, : self._turn], OUTPUTS.weights[: self._turn]
            count = walk(self._at_nodes.evidence, self.tree, stack, masks, sizes, ranks, weights)
            yield (masks[:count], sizes[:count], weights[:count]), bool(stack.depth[0] < 0)

    def probabilities(self, log_total: float, least: float = _NEGLIGIBLE) -> Iterator[tuple[Ints, Floats]]:
        """The models' masks and probabilities. Those left out have a total probability below `least`."""
        threshold = (math.log(least) if least else -math.inf) - self._space.log_count
        for (masks, sizes, weights), _ in self.batches():
            weights += self._space.rules.by_size[sizes] - log_total
            yield masks[weights > threshold], np.exp(weights[weights > threshold])

    def as_gamma(self, masks: Ints) -> Flags:
        gamma = np.tile(self._space.forced, (len(masks), 1))
        bits = np.unpackbits(masks.astype("<i8").view(np.uint8).reshape(-1, 8), axis=1, bitorder="little")
        gamma[:, self.tree.terms] = bits[:, 1 : len(self.tree.needs)]
        return gamma

    def model_means(self, gamma: Flags) -> Floats | None:
        """Each model's posterior mean of (intercept, controls, β) in raw units, if the target can give it."""
        if not self.target.has_model_means:
            return None
        at_nodes = self._at_nodes if self.target.samples_variance else self.target.matrices_for_moments()
        stack, rows = new_stack(self.tree, at_nodes, self._space.forced), self.tree.rows
        masks = 1 + gamma[:, self.tree.terms] @ (2 << np.arange(len(self.tree.terms)))
        solved, variables = np.zeros((len(gamma), len(rows))), np.zeros((len(gamma), at_nodes.starts[-1]))
        moment_sums.solve_models(at_nodes.evidence, self.tree, stack, moment_sums.new_sums(stack), masks, solved)
        variables[:, rows[:-1]] = solved[:, :-1]
        return self.target.model_means(variables, solved[:, -1:])

    def moments(self, log_total: float) -> Moments:
        at_nodes, tree = self.target.matrices_for_moments(), self.tree
        stack = new_stack(tree, at_nodes, self._space.forced)
        sums = moment_sums.new_sums(stack)
        for masks, probabilities in self.probabilities(log_total):
            moment_sums.add_moments(at_nodes.evidence, tree, stack, sums, masks, probabilities)
        moment_sums.add_moments(at_nodes.evidence, tree, stack, sums, np.zeros(1, dtype=np.int64), np.zeros(1))
        joint = moment_sums.joint_inclusion(tree, sums, self._space.forced)
        return Moments(*self.target.moments(moment_sums.node_sums(tree, sums, int(at_nodes.starts[-1]))), joint)


class MixtureWalk(Walk):
    """Adds up each model's weight over the nodes in (ρ, φ), spreading out until the next nodes hold next to nothing."""

    def __init__(self, target: DependentTarget, margin: float, turn: int, tolerance: float) -> None:
        super().__init__(target.central, 0.0, turn)
        self._mixture, self._margin, self._tolerance = target, margin, tolerance
        self._weights = np.full(2 ** len(self.tree.terms), -np.inf)
        self._sizes = np.zeros(len(self._weights), dtype=np.int8)
        self._by_size: dict[Node, Floats] = {}
        """Each node's log weight by model size, with the model prior."""
        self._greatest = np.full(len(self._space.rules.by_size), -np.inf)
        self._work = self._add_nodes()

    def prepare(self) -> bool:
        until = perf_counter() + TURN_SECONDS
        is_unfinished = any(perf_counter() > until for _ in self._work)
        self.relative_work = len(self._by_size) / self._mixture.usual_node_count
        self.progress = -math.expm1(-2 * self.relative_work)
        return is_unfinished

    def _add_nodes(self) -> Iterator[None]:
        mixture, count = self._mixture, len(self._greatest)
        everything = np.ones(whole_vectors(1), dtype=np.int64)
        for node in flood(mixture.lattice, mixture.seeds, self._shortfall):
            sums = SizeSums(
                np.full(count, -np.inf), np.zeros(count, dtype=np.int64), np.zeros((count, len(everything)))
            )
            own = Walk(mixture.component(node), self._margin, self._turn)
            for (masks, sizes, weights), _ in own.batches(self._tolerance):
                weights += mixture.log_weight(node)
                add_up(masks, sizes, weights, everything, sums, OUTPUTS.spare)
                _accumulate(masks, sizes, weights, self._weights, self._sizes)
                yield None
            with np.errstate(divide="ignore"):
                self._by_size[node] = sums.log_best + np.log(sums.shares[:, 0]) + self._space.rules.by_size
            np.maximum(self._greatest, self._by_size[node], out=self._greatest)

    def _shortfall(self, node: Node) -> float:
        """The least, over the priors on sizes within the margin, by which this node falls short of the best."""
        own = self._by_size[node]
        possible = np.isfinite(own)
        rivals = np.maximum(self._greatest[possible], self._greatest.max() - 2 * self._margin)
        return float((rivals - own[possible]).min(initial=np.inf))

    def batches(self, tolerance: float = -math.inf) -> Iterator[tuple[Batch, bool]]:
        for start in range(0, len(self._weights), BATCH):
            places = start + np.flatnonzero(self._weights[start : start + BATCH] > -np.inf)
            batch = 2 * places + 1, self._sizes[places].astype(np.int64), self._weights[places]
            yield batch, start + BATCH >= len(self._weights)

    def model_means(self, gamma: Flags) -> None:
        return None

    def moments(self, log_total: float) -> Moments:
        chances, parts = [], []
        for node, by_size in self._by_size.items():
            own_total = float(np.logaddexp.reduce(by_size))
            if (chance := math.exp(own_total - log_total)) > _LEAST_NODE_PROBABILITY:
                own = Walk(self._mixture.component(node), 0.0, self._turn)
                chances.append(chance)
                parts.append(own.moments(own_total - self._mixture.log_weight(node)))
        means = np.array([part.mean for part in parts])
        mean, within, joint = (np.average(field, axis=0, weights=chances) for field in zip(*parts, strict=True))
        return Moments(mean, within + (means - mean).T * chances @ (means - mean) / sum(chances), joint)


@kernel
def _accumulate(masks: Ints, sizes: Ints, log_weights: Floats, totals: Floats, stored_sizes: np.ndarray) -> None:
    for model in range(len(masks)):
        place, weight = masks[model] >> 1, log_weights[model]
        high, low = max(totals[place], weight), min(totals[place], weight)
        totals[place] = high + log_abs(1 + exp(low - high)) if low > high - 30 else high
        stored_sizes[place] = sizes[model]


def source_of(problem: Problem, margin: float, tolerance: float) -> Walk:
    is_mixture = problem.target.algebra == "mixture"
    seconds = walk_cost(at_centre(problem) if is_mixture else problem).seconds_per_model
    turn = max(1, min(int(TURN_SECONDS / seconds), 2 ** len(problem.space.rules.movable) + 2, BATCH))
    if is_mixture:
        return MixtureWalk(cast(DependentTarget, problem.target), margin, turn, tolerance)
    return Walk(cast(LinearTarget, problem.target), margin, turn)

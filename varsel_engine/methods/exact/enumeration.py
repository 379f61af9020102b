"""Runs the walk over all models in short time slices, and turns its sums into an estimate."""

import math
import statistics
import threading
from collections.abc import Iterator
from typing import NamedTuple, cast
from weakref import WeakKeyDictionary

import numpy as np

from varsel_engine.base.arrays import Flags, Floats, Ints
from varsel_engine.base.lazy import cached_property
from varsel_engine.methods.clock import TURN_SECONDS, Clocked
from varsel_engine.methods.estimate import EXACT_DRAWS, LISTED_MODELS, Estimate, ModelList, Moments, Sample
from varsel_engine.methods.exact import moment_sums
from varsel_engine.methods.exact.thinning import ThinnedModels
from varsel_engine.methods.exact.walk import SizeSums, Stack, add_up, new_stack, tree_of, walk
from varsel_engine.methods.exact.weighing import systematic_counts
from varsel_engine.numerics.vectors import whole_vectors
from varsel_engine.problem import Problem
from varsel_engine.targets.linear.base import LinearTarget
from varsel_engine.targets.overlap import check_seconds

_BATCH = 2**15 + 2
"""Models at a time, so that they stay in the cache."""
_NEGLIGIBLE = 1e-11
"""The total probability of the models that the moments leave out."""
_LOG_SKIPPED = math.log(1e-7)
"""A bound on the probability that is skipped where no models are listed."""


class Cost(NamedTuple):
    seconds_per_model: float
    memory: float


class Weighed(NamedTuple):
    inclusion: Floats
    sizes: Floats
    log_total: float
    best: Flags
    best_probability: float
    any_in: Floats
    """For each set of terms in `any_of`, the probability that some member is in."""


class _Outputs(threading.local):
    """Fresh pages for each of a map's enumerations would add a tenth to its time."""

    def __init__(self) -> None:
        self.whole, (self.weights, self.spare) = np.empty((3, _BATCH), dtype=np.int64), np.empty((2, _BATCH))


_OUTPUTS = _Outputs()
_COSTS: WeakKeyDictionary[Problem, Cost] = WeakKeyDictionary()


def walk_cost(problem: Problem) -> Cost:
    """Kept, since choosing a method asks for it several times."""
    if problem not in _COSTS:
        _COSTS[problem] = _walk_cost(problem)
    return _COSTS[problem]


def _walk_cost(problem: Problem) -> Cost:
    target = cast(LinearTarget, problem.target)
    n_nodes = target.node_count
    rows = int(target.starts[-1]) + 1
    levels = int(problem.space.sizes[-1] - problem.space.size(problem.space.forced)) + 2
    typical_width = statistics.median(np.diff(target.starts).tolist())
    # Under a size cap the walk stops high in the tree, where more rows remain.
    trailing = typical_width * (2 + len(problem.space.rules.movable) / levels)
    each = 7e-8 + n_nodes * typical_width * (3e-9 + 3e-10 * trailing**2)
    # The wider terms come first, and each is eliminated once for every model of those before it.
    widths = np.sort(np.diff(target.starts))[::-1].astype(float)
    shares = np.exp(np.minimum(math.log(2) * np.arange(len(widths)) - problem.space.log_count, 0))
    work = shares * widths * np.cumsum(widths[::-1])[::-1] ** 2
    each += 3e-10 * n_nodes * work[widths > typical_width].sum() + check_seconds(target.overlap) / 4
    return Cost(each, 16.0 * levels * rows**2 * n_nodes)


class Enumeration(Clocked):
    """`margin` is for a caller that will `weigh` by other priors on sizes: how far they may differ, in logs.

    Such a caller has no use for the list of models, and can spare its cost and that of negligible models.
    """

    def __init__(
        self,
        problem: Problem,
        margin: float = 0.0,
        list_models: bool = True,
        any_of: Flags | None = None,
        thinned: ThinnedModels | None = None,
    ) -> None:
        self._problem, self._space, self._target = problem, problem.space, cast(LinearTarget, problem.target)
        with self.timed():
            self._at_nodes = self._target.matrices_at_nodes(margin)
            self._tree = tree_of(self._space, self._at_nodes, self._target.overlap)
            tolerance = -math.inf if list_models else _LOG_SKIPPED - 2 * margin
            self._stack: Stack | None = new_stack(self._tree, self._at_nodes, self._space.forced, tolerance)
        sizes, groups = len(self._space.rules.by_size), len(self._tree.needs)
        bits = 1 << np.arange(groups)
        events = bits if any_of is None else np.append(bits, any_of[:, self._tree.terms] @ bits[1:])
        self._n_events, self._events = len(events), np.zeros(whole_vectors(len(events)), dtype=np.int64)
        self._events[: len(events)], shares = events, np.zeros((sizes, len(self._events)))
        self._sums = SizeSums(np.full(sizes, -np.inf), np.zeros(sizes, dtype=np.int64), shares)
        self._best_masks, self._best_weights = np.zeros(0, dtype=np.int64), np.zeros(0)
        self._turn = max(1, min(int(TURN_SECONDS / walk_cost(problem).seconds_per_model), 2 ** (groups - 1) + 2))
        self._visited, self._list_models, self._thinned = 0, list_models, thinned

    @property
    def progress(self) -> float:
        return 1.0 if self._stack is None else min(self._visited / math.exp(self._space.log_count), 0.999)

    def advance(self, draws: int | None = None) -> None:
        if self._stack is None:
            return
        if self._list_models and not self._visited:
            # Compiles, or loads, outside the clock, which a study does not read.
            add_up(*self._next_models(self._stack, 0), self._events, self._sums, _OUTPUTS.spare)
        self.run_timed(self._take_turn, [self._stack])

    def _next_models(self, stack: Stack, most: int) -> tuple[Ints, Ints, Floats]:
        """At most `_BATCH`, in arrays that this thread's next call overwrites."""
        (masks, sizes, ranks), weights = _OUTPUTS.whole[:, :most], _OUTPUTS.weights[:most]
        count = walk(self._at_nodes.evidence, self._tree, stack, masks, sizes, ranks, weights)
        return masks[:count], sizes[:count], weights[:count]

    def _take_turn(self, stack: Stack) -> None:
        for _ in range(0, self._turn, _BATCH):
            masks, sizes, weights = self._next_models(stack, self._turn)
            add_up(masks, sizes, weights, self._events, self._sums, _OUTPUTS.spare)
            if self._thinned:
                with np.errstate(divide="ignore"):
                    self._thinned.add(masks, sizes, weights, self._sums.log_best + np.log(self._sums.shares[:, 0]))
            if self._list_models:
                weights += self._space.rules.by_size[sizes]
                self._keep_best(masks, weights)
            self._visited += int(np.count_nonzero(weights > -np.inf))
            if stack.depth[0] < 0:
                self._stack = None
                return

    def _keep_best(self, masks: Ints, weights: Floats) -> None:
        good = weights > (self._best_weights.min() if len(self._best_weights) == LISTED_MODELS else -np.inf)
        masks, weights = np.append(self._best_masks, masks[good]), np.append(self._best_weights, weights[good])
        kept = np.argpartition(weights, -min(len(weights), LISTED_MODELS))[-LISTED_MODELS:] if good.any() else ...
        self._best_masks, self._best_weights = masks[kept], weights[kept]

    def weigh(self, by_size: Floats) -> Weighed:
        """The finished posterior under a prior on sizes, which must allow no size that the problem's does not."""
        log_scales = self._sums.log_best + by_size
        top = int(log_scales.argmax())
        if not np.isfinite(log_scales[top]):
            raise self._space.no_model_fits()
        shares = self._sums.shares[:, : self._n_events] * np.exp(log_scales - log_scales[top])[:, None]
        total = shares[:, 0].sum()
        inclusion, events = self._space.forced.astype(float), np.minimum(shares[:, 1:].sum(axis=0) / total, 1)
        inclusion[self._tree.terms], any_in = events[: len(self._tree.terms)], events[len(self._tree.terms) :]
        best = self._as_gamma(self._sums.best[[top]])[0]
        return Weighed(inclusion, shares[:, 0] / total, log_scales[top] + math.log(total), best, 1 / total, any_in)

    @cached_property
    def _weighed(self) -> Weighed:
        return self.weigh(self._space.rules.by_size)

    def estimate(self) -> Estimate | None:
        if self._stack is not None:
            return None
        inclusion, sizes, log_total, *_ = self._weighed
        return Estimate(
            inclusion,
            np.zeros(len(inclusion)),
            sizes,
            self._model_list,
            self._sample,
            self._moments if self._target.has_moments else None,
            log_evidence=log_total - (self._space.implied.log_total or 0) if self.has_evidence else None,
        )

    @property
    def has_evidence(self) -> bool:
        """Whether the total weight is a marginal likelihood, and not just relative to some model's."""
        return self._target.has_evidence and self._space.implied.log_total is not None

    def _as_gamma(self, masks: Ints) -> Flags:
        gamma = np.tile(self._space.forced, (len(masks), 1))
        bits = np.unpackbits(masks.astype("<i8").view(np.uint8).reshape(-1, 8), axis=1, bitorder="little")
        gamma[:, self._tree.terms] = bits[:, 1 : len(self._tree.needs)]
        return gamma

    def _model_list(self) -> ModelList:
        listed = np.lexsort((self._best_masks, -self._best_weights))
        gamma, probability = (
            self._as_gamma(self._best_masks[listed]),
            np.exp(self._best_weights[listed] - self._weighed.log_total),
        )
        return ModelList(gamma, probability, np.zeros(len(listed)), self._visited, None)

    def thinned_models(self, priors: Floats) -> tuple[Flags, Floats]:
        """The models that `thinned` kept, and their weights under each row of `priors`, as `weigh` takes one."""
        assert self._thinned is not None
        masks, sizes, log_weights = self._thinned.kept()
        log_weights = log_weights + priors[:, sizes]
        return self._as_gamma(masks), np.exp(log_weights - log_weights.max(axis=1, keepdims=True))

    def model_means(self, gamma: Flags) -> Floats | None:
        """Each model's posterior mean of (intercept, controls, β) in raw units, if the target can give it."""
        if not self._target.has_model_means:
            return None
        at_nodes = self._at_nodes if self._target.samples_variance else self._target.matrices_for_moments()
        stack, rows = new_stack(self._tree, at_nodes, self._space.forced), self._tree.rows
        masks = 1 + gamma[:, self._tree.terms] @ (2 << np.arange(len(self._tree.terms)))
        solved, variables = np.zeros((len(gamma), len(rows))), np.zeros((len(gamma), at_nodes.starts[-1]))
        moment_sums.solve_models(at_nodes.evidence, self._tree, stack, moment_sums.new_sums(stack), masks, solved)
        variables[:, rows[:-1]] = solved[:, :-1]
        return self._target.model_means(variables, solved[:, -1:])

    def every_model(self) -> tuple[Ints, Ints, Floats]:
        """The movable terms, each model as a bit for each of them, and the models' probabilities."""
        masks, probabilities = map(np.concatenate, zip(*self._walk_again(-math.inf), strict=True))
        return self._tree.terms, masks >> 1, probabilities

    def _walk_again(self, least: float = math.log(_NEGLIGIBLE)) -> Iterator[tuple[Ints, Floats]]:
        """The masks and probabilities of all the models that matter, in the walk's order."""
        stack = new_stack(self._tree, self._at_nodes, self._space.forced)
        while stack.depth[0] >= 0:
            masks, sizes, weights = self._next_models(stack, self._turn)
            weights += self._space.rules.by_size[sizes] - self._weighed.log_total
            kept = weights > least - math.log(self._visited)
            yield masks[kept], np.exp(weights[kept])

    def _sample(self) -> Sample:
        rng = np.random.default_rng(self._problem.analysis.seed)
        picked, start = [], rng.random()
        for masks, probabilities in self._walk_again():
            picked.append(np.repeat(masks, systematic_counts(probabilities, EXACT_DRAWS, start)))
            start += probabilities.sum() * EXACT_DRAWS
        gamma = self._as_gamma(rng.permutation(np.concatenate(picked)))
        return Sample(1, gamma, self._target.parameters(gamma, None, None, rng))

    def _moments(self) -> Moments:
        at_nodes = self._target.matrices_for_moments()
        stack = new_stack(self._tree, at_nodes, self._space.forced)
        sums, joint = moment_sums.new_sums(stack), np.zeros((len(self._space.forced),) * 2)
        for masks, probabilities in self._walk_again():
            moment_sums.add_moments(at_nodes.evidence, self._tree, stack, sums, masks, probabilities)
            weighted = self._as_gamma(masks) * np.sqrt(probabilities)[:, None]
            joint += weighted.T @ weighted
        moment_sums.add_moments(at_nodes.evidence, self._tree, stack, sums, np.zeros(1, dtype=np.int64), np.zeros(1))
        return Moments(*self._target.moments(moment_sums.node_sums(self._tree, sums, int(at_nodes.starts[-1]))), joint)

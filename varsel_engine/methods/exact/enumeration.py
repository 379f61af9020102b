"""Runs the walk over all models in short time slices, and turns its sums into an estimate."""

import math
from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from varsel_engine.base import Flags, Floats, Ints, cached_property
from varsel_engine.methods.clock import TURN_SECONDS, Clocked
from varsel_engine.methods.estimate import EXACT_DRAWS, LISTED_MODELS, Estimate, ModelList, Sample
from varsel_engine.methods.exact.sources import BATCH, OUTPUTS, Batch, source_of, walk_cost
from varsel_engine.methods.exact.walk import SizeSums, add_up
from varsel_engine.methods.exact.weighing import ThinnedModels, systematic_counts
from varsel_engine.numerics.vectors import whole_vectors
from varsel_engine.problem import Problem

_LOG_SKIPPED = math.log(1e-7)
"""A bound on the probability that is skipped where no models are listed."""


class Weighed(NamedTuple):
    inclusion: Floats
    sizes: Floats
    log_total: float
    best: Flags
    best_probability: float
    any_in: Floats
    """For each set of terms in `any_of`, the probability that some member is in."""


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
        self._problem, self._space = problem, problem.space
        tolerance = -math.inf if list_models else _LOG_SKIPPED - 2 * margin
        with self.timed():
            self._source = source_of(problem, margin, tolerance)
        self._tree = self._source.tree
        self._as_gamma = self._source.as_gamma
        self.model_means = self._source.model_means
        self._batches_per_turn = max(int(TURN_SECONDS / walk_cost(problem).seconds_per_model / BATCH), 1)
        self._tolerance, self._list_models, self._thinned = tolerance, list_models, thinned
        self.count_again(any_of)

    def count_again(self, any_of: Flags | None) -> None:
        """Starts the sums afresh, for other sets of terms. A mixture's nodes are not walked again."""
        sizes, groups = len(self._space.rules.by_size), len(self._tree.needs)
        bits = 1 << np.arange(groups)
        events = bits if any_of is None else np.append(bits, any_of[:, self._tree.terms] @ bits[1:])
        self._n_events, self._events = len(events), np.zeros(whole_vectors(len(events)), dtype=np.int64)
        self._events[: len(events)], shares = events, np.zeros((sizes, len(self._events)))
        self._sums = SizeSums(np.full(sizes, -np.inf), np.zeros(sizes, dtype=np.int64), shares)
        self._best_masks, self._best_weights = np.zeros(0, dtype=np.int64), np.zeros(0)
        self._batches, self._is_done, self._visited = self._source.batches(self._tolerance), False, 0
        if self._thinned:
            self._thinned.clear()

    @property
    def relative_work(self) -> float:
        """The work done, as a multiple of what `expected_seconds` allowed for."""
        return self._source.relative_work

    @property
    def progress(self) -> float:
        walked = self._visited / math.exp(self._space.log_count)
        return 1.0 if self._is_done else min(max(walked, self._source.progress), 0.999)

    def advance(self, draws: int | None = None) -> None:
        if self._is_done:
            return
        if self._list_models and not self.progress:
            # Compiles, or loads, outside the clock, which a study does not read.
            self._source.compile()
            add_up(
                OUTPUTS.whole[0, :0], OUTPUTS.whole[1, :0], OUTPUTS.weights[:0], self._events, self._sums, OUTPUTS.spare
            )
        self.run_timed(self._take_turn, [self._batches])

    def _take_turn(self, batches: Iterator[tuple[Batch, bool]]) -> None:
        if self._source.prepare():
            return
        for (masks, sizes, weights), is_last in islice(batches, self._batches_per_turn):
            self._is_done = is_last
            add_up(masks, sizes, weights, self._events, self._sums, OUTPUTS.spare)
            if self._thinned:
                with np.errstate(divide="ignore"):
                    self._thinned.add(masks, sizes, weights, self._sums.log_best + np.log(self._sums.shares[:, 0]))
            if self._list_models:
                weights += self._space.rules.by_size[sizes]
                self._keep_best(masks, weights)
            self._visited += int(np.count_nonzero(weights > -np.inf))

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
        if not self._is_done:
            return None
        inclusion, sizes, log_total, *_ = self._weighed
        return Estimate(
            inclusion,
            np.zeros(len(inclusion)),
            sizes,
            self._model_list,
            self._sample,
            partial(self._source.moments, log_total) if self._source.target.has_moments else None,
            log_evidence=log_total - (self._space.implied.log_total or 0) if self.has_evidence else None,
        )

    @property
    def has_evidence(self) -> bool:
        """Whether the total weight is a marginal likelihood, and not just relative to some model's."""
        return self._source.target.has_evidence and self._space.implied.log_total is not None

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

    def every_model(self) -> tuple[Ints, Ints, Floats]:
        """The movable terms, each model as a bit for each of them, and the models' probabilities."""
        masks, probabilities = map(
            np.concatenate, zip(*self._source.probabilities(self._weighed.log_total, 0), strict=True)
        )
        return self._tree.terms, masks >> 1, probabilities

    def _sample(self) -> Sample:
        rng = np.random.default_rng(self._problem.analysis.seed)
        picked, start = [], rng.random()
        for masks, probabilities in self._source.probabilities(self._weighed.log_total):
            picked.append(np.repeat(masks, systematic_counts(probabilities, EXACT_DRAWS, start)))
            start += probabilities.sum() * EXACT_DRAWS
        gamma = self._as_gamma(rng.permutation(np.concatenate(picked)))
        return Sample(1, gamma, self._problem.target.parameters(gamma, None, None, rng))

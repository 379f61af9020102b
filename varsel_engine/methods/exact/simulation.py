"""Enumeration where a model's evidence has no closed form, and is found by fitting it or by importance sampling."""

import math

import numpy as np
from scipy.special import logsumexp

from varsel_engine.base import Floats, workers
from varsel_engine.methods.clock import TURN_SECONDS, Clocked
from varsel_engine.methods.estimate import EXACT_DRAWS, LISTED_MODELS, Estimate, ModelList, Sample
from varsel_engine.methods.exact.weighing import event_probabilities, systematic_counts
from varsel_engine.methods.simulator import Simulator
from varsel_engine.models.space import ModelSpace
from varsel_engine.problem import Problem


class SimulatedEnumeration(Clocked):
    def __init__(self, problem: Problem, simulator: Simulator) -> None:
        self._space, self._seed, self.simulator = problem.space, problem.analysis.seed, simulator
        self.models = self._space.every_model()
        # A power of two, so that every prior that stores its fits cuts the models alike.
        self._turn = 2 ** max(math.ceil(math.log2(TURN_SECONDS / 2 / simulator.seconds_per_model)), 0)
        self._log_evidence: list[Floats] = []

    @property
    def progress(self) -> float:
        return min(len(self._log_evidence) * self._turn / len(self.models), 1.0)

    def advance(self, draws: int | None = None) -> None:
        if not self._log_evidence:
            # Off the clock, since it may compile.
            self._simulate(0, 1)
        first, parts = len(self._log_evidence) * self._turn, workers.worker_count()
        starts = range(first, len(self.models), self._turn)[:parts]
        self._log_evidence += self.run_timed(lambda start: self._simulate(start, start + self._turn), starts)

    def _simulate(self, start: int, stop: int) -> Floats:
        rngs = (np.random.default_rng([self._seed, model]) for model in range(start, stop))
        return self.simulator.log_evidence(self.models[start:stop], rngs)

    def weigh(self, space: ModelSpace) -> tuple[Floats, Floats, float]:
        """The models' probabilities under this prior on them, their variances, and the log of the total weight."""
        log_weights = np.vstack(self._log_evidence) + space.log_weights(self.models)[:, None]
        replicates = log_weights.shape[1]
        log_total = logsumexp(log_weights) - math.log(replicates)
        if not np.isfinite(log_total):
            raise space.no_model_fits()
        weights = np.exp(log_weights - log_total)
        return weights.mean(axis=1), weights.var(axis=1, ddof=1) / replicates, log_total

    def estimate(self) -> Estimate | None:
        if self.progress < 1:
            return None
        space, models = self._space, self.models
        probability, variance, log_total = self.weigh(space)
        inclusion, mcse = event_probabilities(probability, variance, models)
        own_error = np.sqrt(np.maximum(variance * (1 - 2 * probability) + probability**2 * variance.sum(), 0))
        best, prior_total = np.argsort(-probability, kind="stable")[:LISTED_MODELS], space.implied.log_total
        return Estimate(
            inclusion,
            mcse,
            np.bincount(space.size(models), probability, len(space.rules.by_size)).astype(float),
            lambda: ModelList(models[best], probability[best], own_error[best], len(models), None),
            lambda: self._sample(probability),
            log_evidence=None if prior_total is None else log_total - prior_total,
            warnings=self.simulator.warnings,
        )

    def _sample(self, probability: Floats) -> Sample:
        rng = np.random.default_rng(self._seed)
        counts = systematic_counts(probability, EXACT_DRAWS, rng.random())
        drawn = self.simulator.draw(self.models[counts > 0], counts[counts > 0], rng)
        order = rng.permutation(counts.sum())
        parameters = drawn.take(order)
        return Sample(1, np.repeat(self.models, counts, axis=0)[order], parameters)

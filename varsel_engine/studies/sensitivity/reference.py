"""The posterior under the current prior, as models with weights: the source of a study's groups and bounds."""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from varsel_engine.base.arrays import Flags, Floats
from varsel_engine.methods.exact import simulator
from varsel_engine.methods.exact.enumeration import Enumeration
from varsel_engine.methods.exact.simulation import SimulatedEnumeration
from varsel_engine.methods.exact.weighing import systematic_counts
from varsel_engine.methods.pooling import Pool
from varsel_engine.methods.registry import sampler_of
from varsel_engine.posterior.bounds import MOST_EXACT_TERMS, Bounds, exact_bounds, inner_bounds
from varsel_engine.posterior.joint import Weighted, stand_in_table
from varsel_engine.problem import Problem
from varsel_engine.studies.sensitivity.cell import WANTED_ERROR, Budget

_MOST_LISTED, _DRAWS_PER_CHAIN = 2**14, 2000


class Reference(NamedTuple):
    groups: Flags
    """A row for each group of terms that stand in for one another, and a column for each term."""
    bounds: Bounds
    models: Weighted
    """Every model with its probability, or a sample of models if there are too many."""

    def covariance(self, terms: np.ndarray) -> Floats:
        """The covariance of the indicators, which is the slope of one term's inclusion in another's prior log odds."""
        return np.atleast_2d(np.cov(self.models.gamma[:, terms].T, aweights=self.models.weights, ddof=0))


def reference(problem: Problem, budget: Budget) -> Generator[None, None, Reference]:
    space, method = problem.space, budget.method(problem)
    if method == "exact":
        bounds, models = yield from _enumerated(problem)
    else:
        sampler, alone = sampler_of(problem, method), np.zeros((0, len(space.forced)), dtype=bool)
        pool = Pool(sampler, space, space.rules.by_size[None], alone, problem.analysis.seed)
        draws = int(np.clip(budget.sampling / 4.5 / sampler.seconds_per_draw, 200, _DRAWS_PER_CHAIN))
        pooled = yield from pool.run(WANTED_ERROR, budget.sampling, draws)
        gamma = pool.gamma
        bounds = inner_bounds(pooled.probability[0], pooled.mcse[0], space.rules.movable, gamma)
        models = Weighted(gamma, np.full(len(gamma), 1 / len(gamma)), 2, None)
    names, found = problem.design.names, stand_in_table(problem, models, bounds.inclusion, bounds.mcse)["terms"]
    groups = np.array([np.isin(names, terms) for terms in found], dtype=bool).reshape(-1, len(names))
    return Reference(groups, bounds, models)


def _enumerated(problem: Problem) -> Generator[None, None, tuple[Bounds, Weighted]]:
    space, by_simulation = problem.space, simulator(problem)
    found = SimulatedEnumeration(problem, by_simulation) if by_simulation else Enumeration(problem, list_models=False)
    while found.progress < 1:
        found.advance()
        yield None
    estimate = found.estimate()
    assert estimate is not None
    if isinstance(found, Enumeration):
        terms, masks, probability = found.every_model()
    else:
        terms, probability = space.rules.movable, found.weigh(space)[0]
        masks = found.models[:, terms] @ (1 << np.arange(len(terms)))
    counts = systematic_counts(probability, _MOST_LISTED, start=0.5)
    listed = np.flatnonzero(counts if len(masks) > _MOST_LISTED else probability)
    gamma = np.tile(space.forced, (len(listed), 1))
    gamma[:, terms] = (masks[listed, None] >> np.arange(len(terms))) & 1
    models = Weighted(gamma, (counts / counts.sum() if len(masks) > _MOST_LISTED else probability)[listed], 0, None)
    if len(terms) > MOST_EXACT_TERMS:
        return inner_bounds(estimate.inclusion, estimate.mcse, terms, np.repeat(gamma, counts[listed], axis=0)), models
    return exact_bounds(estimate.inclusion, estimate.mcse, terms, masks, probability), models

"""The posterior under the current prior, as models with weights: the source of a study's groups and bounds."""

from typing import NamedTuple

import numpy as np

from varsel_engine.base import Flags, Floats
from varsel_engine.methods.exact.enumeration import Enumeration
from varsel_engine.methods.exact.simulation import SimulatedEnumeration
from varsel_engine.methods.exact.weighing import systematic_counts
from varsel_engine.posterior.bounds import MOST_EXACT_TERMS, Bounds, exact_bounds, inner_bounds
from varsel_engine.posterior.joint import Weighted, stand_in_table
from varsel_engine.problem import Problem

_MOST_LISTED = 2**14


class Reference(NamedTuple):
    groups: Flags
    """A row for each group of terms that stand in for one another, and a column for each term."""
    bounds: Bounds
    models: Weighted
    """Every model with its probability, or a sample of models if there are too many."""

    def covariance(self, terms: np.ndarray) -> Floats:
        """The covariance of the indicators, which is the slope of one term's inclusion in another's prior log odds."""
        return np.atleast_2d(np.cov(self.models.gamma[:, terms].T, aweights=self.models.weights, ddof=0))


def sampled_reference(problem: Problem, gamma: Flags, inclusion: Floats, mcse: Floats) -> Reference:
    """`gamma` holds the draws of two chains, end to end."""
    bounds = inner_bounds(inclusion, mcse, problem.space.rules.movable, gamma)
    return _with_groups(problem, bounds, Weighted(gamma, np.full(len(gamma), 1 / len(gamma)), 2, None))


def enumerated_reference(problem: Problem, found: Enumeration | SimulatedEnumeration) -> Reference:
    space, estimate = problem.space, found.estimate()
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
        bounds = inner_bounds(estimate.inclusion, estimate.mcse, terms, np.repeat(gamma, counts[listed], axis=0))
    else:
        bounds = exact_bounds(estimate.inclusion, estimate.mcse, terms, masks, probability)
    return _with_groups(problem, bounds, models)


def _with_groups(problem: Problem, bounds: Bounds, models: Weighted) -> Reference:
    names, found = problem.design.names, stand_in_table(problem, models, bounds.inclusion, bounds.mcse)["terms"]
    groups = np.array([np.isin(names, terms) for terms in found], dtype=bool).reshape(-1, len(names))
    return Reference(groups, bounds, models)

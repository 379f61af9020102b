"""Terms taken together, since each one's own probability can mislead."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from varsel_engine.base import Flags, Floats, Ints
from varsel_engine.design import Design
from varsel_engine.design.reduced import column_starts, reduced
from varsel_engine.methods.estimate import ModelList, Sample
from varsel_engine.methods.monte_carlo import standard_error
from varsel_engine.models.implied import implied_prior
from varsel_engine.models.space import ModelSpace
from varsel_engine.posterior.coefficients import FEWEST_DRAWS, LEAST_EXACT_CONDITION
from varsel_engine.problem import Problem

_CORRELATED, _NEAR_COPY = 0.6, 0.95
_SETTLED, _NEGLIGIBLE, _MOST_SEEDS = 0.95, 0.01, 60
_TAKES_OVER = 1.3
"""A stand-in is so many times likelier when the rest of its group is out."""
_LEAST_SURPRISE = 0.05
_BATCHES = 32


class Weighted(NamedTuple):
    """Models that represent the posterior: all of those that matter, or else draws."""

    gamma: Flags
    weights: Floats
    chains: int
    """0 for a complete list."""
    pairs: Floats | None
    """The exact probability of each two terms, where it is known."""


def weighted_models(models: ModelList, sample: Sample, pairs: Floats | None) -> Weighted:
    if models.visited_once is None and models.probability.sum() > 1 - 1e-10:
        return Weighted(models.gamma, models.probability, 0, pairs)
    return Weighted(sample.gamma, np.full(len(sample.gamma), 1 / len(sample.gamma)), sample.chains, pairs)


def both_in(models: Weighted, rows: Ints, columns: Ints) -> Floats:
    if models.pairs is not None:
        return np.minimum(models.pairs[rows[:, None], columns], 1)
    return np.minimum((models.gamma[:, rows].T * models.weights) @ models.gamma[:, columns], 1)


def conditional(models: Weighted, term: int) -> dict[str, Floats]:
    """Every term's probability when this one is in, and when it is out. Not a number where that is too rare to say."""
    own = models.weights @ models.gamma if models.pairs is None else np.diag(models.pairs)
    both = both_in(models, np.array([term]), np.arange(len(own)))[0]
    least = FEWEST_DRAWS * models.weights[0] if models.chains and models.pairs is None else LEAST_EXACT_CONDITION
    cases = {"if_in": (both, own[term]), "if_out": (own - both, 1 - own[term])}
    return {name: np.clip(part / (whole if whole >= least else np.nan), 0, 1) for name, (part, whole) in cases.items()}


def stand_in_table(problem: Problem, models: Weighted, inclusion: Floats, mcse: Floats) -> pd.DataFrame:
    """Grows a group from each undecided term, with correlated terms that tend to enter when the group is out."""
    names, rows = problem.design.names, []
    free = (inclusion > _NEGLIGIBLE) & (inclusion < _SETTLED)
    for seed in [term for term in np.argsort(-inclusion, kind="stable") if free[term]][:_MOST_SEEDS]:
        correlations = free * _correlations(problem.design, seed)
        group = _grown(models, seed, correlations) if free[seed] else []
        if len(group) < 2:
            continue
        chance, error = _any_in(models, group)
        # The single probabilities use every draw, so they bound an estimate from the thinned ones.
        chance = float(np.clip(chance, inclusion[group].max(), inclusion[group].sum()))
        prior = _prior_of_any(problem.space, group)
        if _worth_reporting(chance, inclusion[group], prior, bool(correlations[group].min() > _NEAR_COPY)):
            free[group] = False
            # Chains that hardly swap one member for another have not shown how often all are out.
            doubtful = error == 0 or mcse[group].max() > _LEAST_SURPRISE
            error = max(error, mcse[group].min()) if doubtful else error
            rows.append((tuple(names[term] for term in sorted(group)), chance, error, prior))
    table = pd.DataFrame(rows, columns=["terms", "probability", "mcse", "prior"])
    table = table.sort_values("probability", ascending=False, kind="stable")
    return table.set_axis(pd.RangeIndex(1, len(table) + 1, name="group"))


def _worth_reporting(chance: float, members: Floats, prior: float, copies: bool) -> bool:
    """Likelier than its best member. Unless near-copies, the members must be all out far less often than by chance."""
    expected_out = np.fmin(np.prod(1 - members), 1 - prior)
    return bool(chance >= max(0.5, members.max() + _LEAST_SURPRISE) and (copies or 1 - chance < expected_out / 2))


def _correlations(design: Design, term: int) -> Floats:
    """The size of each term's correlation with this one; for categories, the largest of their columns'."""
    data = reduced(design)
    own, lengths = design.terms[term].columns, np.sqrt(np.maximum((data.x**2).sum(axis=0), data.least_pivot))
    correlation = np.abs(data.x[:, own].T @ data.x) / lengths / lengths[own, None]
    return np.maximum.reduceat(correlation.max(axis=0), column_starts(design)[:-1])


def _grown(models: Weighted, seed: int, correlations: Floats) -> list[int]:
    candidates, weights = np.flatnonzero(correlations > _CORRELATED), models.weights
    group, covered, gamma = [seed], models.gamma[:, seed].copy(), models.gamma[:, candidates].astype(float)
    while len(candidates):
        inside, gain, overlap = weights @ covered, (weights * ~covered) @ gamma, (weights * covered) @ gamma
        # A near-copy need not pass this test, which a prior that favours large models can make it fail.
        gain[(gain * inside < _TAKES_OVER * overlap * (1 - inside)) & (correlations[candidates] < _NEAR_COPY)] = 0
        if gain.max() < _NEGLIGIBLE:
            break
        group.append(int(candidates[gain.argmax()]))
        covered |= models.gamma[:, group[-1]]
    return group


def _any_in(models: Weighted, group: list[int]) -> tuple[float, float]:
    if models.pairs is not None and len(group) == 2:
        return min(float(models.pairs[group, group].sum() - models.pairs[group[0], group[1]]), 1), 0.0
    covered = models.gamma[:, group].max(axis=1)
    chance = min(float(models.weights @ covered), 1)
    if not models.chains:
        return chance, 0.0
    by_chain = covered.reshape(models.chains, -1)
    parts = np.array_split(by_chain, min(_BATCHES, by_chain.shape[1]), axis=1)
    batches = np.stack([part.mean(axis=1) for part in parts], axis=1)
    return chance, max(float(standard_error(batches[:, :, None])[0]), 1 / len(covered))


def _prior_of_any(space: ModelSpace, group: list[int]) -> float:
    """One minus the share of the prior's weight that is left when the group may not enter."""
    if space.implied.log_total is None:
        return math.nan
    rules = space.rules._replace(movable=space.rules.movable[~np.isin(space.rules.movable, group)])
    with np.errstate(invalid="ignore"):
        without = implied_prior(rules, space.forced, space.smallest).log_total
    return math.nan if without is None else -math.expm1(without - space.implied.log_total)

"""The effects under each prior of a batch, from one shared set of draws.

The priors of a batch differ only by model size, so they give the same draws different weights. The draws favour models
that hold a rare term, since its effect is wanted given that it is in.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from varsel_engine.base import Flags, Floats, Ints
from varsel_engine.design import coefficient_starts
from varsel_engine.methods.estimate import Sample
from varsel_engine.methods.exact.weighing import systematic_counts
from varsel_engine.methods.simulator import Simulator
from varsel_engine.posterior.effects import effect_draws
from varsel_engine.problem import Problem
from varsel_engine.targets.base import Parameters

_FEWEST_DRAWS = 20
"""An effect is unknown if the draws that hold its term are worth fewer independent ones than this."""
_MOST_CELLS = 4_000_000
"""Draws times coefficients. About ten arrays of that size are held at once, in each thread."""
_SOLVED_MODELS, _SOLVING_WORK = (40, 400), 1.5e6
"""The fewest and the most models whose means are solved for, and the limit on their number times their columns²."""
_DRAWS_PER_MODEL = 4
_INTERVAL = (0.025, 0.975)


class CellEffects(NamedTuple):
    """Each array has a column for each effect, given that its term is in, and NaN where that is too rare to say.

    The first row is the coefficient. The last is the effect as the field states it, before any exponential.
    """

    mean: Floats
    mcse: Floats
    sd: Floats | None = None
    """Given for the analysis's own prior, and for every prior if there is a focus."""
    interval: Floats | None = None
    """The 2.5% and 97.5% points, along a new first axis. Only the analysis's own prior has draws enough for them."""


class WeightedModels(NamedTuple):
    gamma: Flags
    weights: Floats
    """Priors by the rows of `gamma`, in proportion to their posterior probabilities."""
    draw: Callable[[Ints, np.random.Generator], Parameters]
    """Gives a draw of the parameters for each of some rows, which are in ascending order and may repeat."""
    holds_coefficients: bool = False
    """True if the rows are a chain's draws with their own coefficients, so that a repeat adds no information."""
    means: Callable[[Flags], Floats | None] | None = None
    """Gives each model's posterior mean of (intercept, controls, β), where that needs no draws."""


def from_target(
    problem: Problem, gamma: Flags, weights: Floats, beta: Floats | None = None, variance: Floats | None = None
) -> WeightedModels:
    """The target draws whichever of β and σ² is not given for each row."""

    def draw(rows: Ints, rng: np.random.Generator) -> Parameters:
        own_beta, own_variance = (None if part is None else part[rows].astype(float) for part in (beta, variance))
        return problem.target.parameters(gamma[rows], own_beta, own_variance, rng)

    return WeightedModels(gamma, weights, draw, beta is not None)


def from_simulator(simulator: Simulator, gamma: Flags, weights: Floats) -> WeightedModels:
    def draw(rows: Ints, rng: np.random.Generator) -> Parameters:
        distinct, counts = np.unique(rows, return_counts=True)
        return simulator.draw(gamma[distinct], counts, rng)

    return WeightedModels(gamma, weights, draw)


def from_sample(sample: Sample) -> WeightedModels:
    def draw(rows: Ints, rng: np.random.Generator) -> Parameters:
        return sample.parameters.take(rows)

    return WeightedModels(sample.gamma, np.ones((1, len(sample.gamma))), draw, True)


class Precision(NamedTuple):
    draws: int
    intervals: bool


def precision(problem: Problem, is_own: bool) -> Precision:
    """How much work the effects of one batch get."""
    if is_own:
        return Precision(8000 if problem.design.focus else 3000, True)
    return Precision(1000 if problem.design.focus else 600, False)


class _Mirrored(np.random.Generator):
    """Gives the negatives of the normal numbers that a plain generator with the same seed gives."""

    def standard_normal(self, *arguments: Any, **options: Any) -> Any:
        return -super().standard_normal(*arguments, **options)


def effects_by_prior(problem: Problem, source: WeightedModels, wanted: Precision) -> list[CellEffects]:
    source = source._replace(weights=source.weights / source.weights.sum(axis=1, keepdims=True))
    wanted = wanted._replace(
        draws=min(wanted.draws, max(_MOST_CELLS // int(coefficient_starts(problem.design)[-1]), 200))
    )
    proposal = _proposal(source, for_rare_terms=problem.design.focus is None)
    count = int(np.clip(_SOLVING_WORK / problem.design.rows.x.shape[1] ** 2, *_SOLVED_MODELS))
    solved = _from_model_means(problem, source, proposal, wanted.draws if wanted.intervals else count)
    if solved and not (wanted.intervals or problem.design.focus):
        return solved
    drawn = _from_draws(problem, source, proposal, wanted)
    if not solved:
        return drawn
    return [cell._replace(mean=own.mean, mcse=own.mcse) for cell, own in zip(drawn, solved, strict=True)]


def _proposal(source: WeightedModels, for_rare_terms: bool) -> Floats:
    """The chance of picking each row: a mixture of the posteriors, and of those given that each term is in."""
    mixture = source.weights.mean(axis=0) + source.weights[0]
    gamma = source.gamma.astype(float)
    inclusion = mixture @ gamma
    by_term = mixture * (gamma @ (1 / np.maximum(inclusion, 1e-300))) / len(inclusion)
    proposal = mixture + by_term * (4 if for_rare_terms else 1)
    return proposal / proposal.sum()


def _from_model_means(problem: Problem, source: WeightedModels, proposal: Floats, count: int) -> list[CellEffects]:
    """A model that matters is always picked, so the only error comes from sampling the unlikely ones."""
    if source.means is None:
        return []
    chances = _capped(proposal, count) if len(proposal) > count else np.ones(len(proposal))
    picked = np.flatnonzero(systematic_counts(chances, 1, start=0.5))
    gamma = source.gamma[picked]
    if (means := source.means(gamma)) is None:
        return []
    base, beta = np.hsplit(means, [means.shape[1] - problem.design.rows.x.shape[1]])
    values, included = effect_draws(problem.design, Sample(1, gamma, Parameters(base, beta, np.ones(len(beta)))))
    weights = source.weights[:, picked] / chances[picked]
    mean, mcse = _weighted_means(values * included, included, weights, weights**2 * (1 - chances[picked]))
    return [CellEffects(mean[:, prior], mcse[:, prior]) for prior in range(len(weights))]


def _capped(proposal: Floats, count: int) -> Floats:
    """Chances in proportion to the proposal, but at most 1, which add up to about `count` if there are so many."""
    chances = np.minimum(count * proposal, 1)
    for _ in range(3):
        rest = chances < 1
        if not chances[rest].any():
            break
        chances = np.minimum(chances * np.where(rest, (count - (~rest).sum()) / max(chances[rest].sum(), 1e-200), 1), 1)
    return chances


def _from_draws(problem: Problem, source: WeightedModels, proposal: Floats, wanted: Precision) -> list[CellEffects]:
    """In a linear model each draw is paired with its mirror image (antithetic sampling).

    A model's coefficients are then normal given a few scales, so a pair's average is nearly that model's mean.
    """
    antithetic = problem.design.family.has_closed_form and not source.holds_coefficients
    generators = [np.random.Generator, _Mirrored][: 1 + antithetic]
    # Each distinct model has a fixed cost, so the many draws for an interval come several to a model.
    repeats = _DRAWS_PER_MODEL if antithetic and wanted.intervals else 1
    counts = repeats * systematic_counts(proposal, wanted.draws // len(generators) // repeats, start=0.5)
    picked = np.repeat(np.arange(len(counts)), counts)
    weights, gamma = source.weights[:, picked] / proposal[picked], source.gamma[picked]
    drawn = (source.draw(picked, generator(np.random.PCG64(problem.analysis.seed))) for generator in generators)
    found = [effect_draws(problem.design, Sample(1, gamma, parameters)) for parameters in drawn]
    included = found[0].included
    values = np.array([each.values for each in found]) * included
    squared_weights = weights**2 * (counts[picked] if source.holds_coefficients else 1)
    mean, mcse = _weighted_means(values.mean(axis=0), included, weights, squared_weights)
    with np.errstate(divide="ignore", invalid="ignore"):
        known = (weights @ included) ** 2 / (squared_weights @ included) >= _FEWEST_DRAWS
        centre = np.nan_to_num(mean[:, :1])
        squares = weights @ (((values - centre) * included) ** 2).mean(axis=0) / (weights @ included)
    parts = np.where(known, [mean, mcse, np.sqrt(np.maximum(squares - (mean - centre) ** 2, 0))], np.nan)
    cells = [CellEffects(*parts[:, :, prior]) for prior in range(len(weights))]
    if wanted.intervals:
        cells[0] = cells[0]._replace(interval=_intervals(values, weights[0, :, None] * included * known[0]))
    return cells


def _weighted_means(values: Floats, included: Flags, weights: Floats, variances: Floats) -> tuple[Floats, Floats]:
    """The means over the rows that hold each term, and their errors, as scales by priors by effects.

    `values` is 0 where a term is out. `variances` are those of the `weights`.
    """
    inside = included.astype(float)
    # Sums are taken about a rough centre, so that a small spread is not lost beside a large effect.
    centre = values.sum(axis=1, keepdims=True) / np.maximum(inside.sum(axis=0), 1)
    gaps, total = (values - centre) * inside, weights @ inside
    with np.errstate(divide="ignore", invalid="ignore"):
        mean = weights @ gaps / total
        squares = variances @ gaps**2 - 2 * mean * (variances @ gaps) + mean**2 * (variances @ inside)
        return mean + centre, np.sqrt(np.maximum(squares, 0)) / total


def _intervals(values: Floats, weights: Floats) -> Floats:
    """`values` is sets of draws by scales by draws by effects, and `weights` is draws by effects."""
    found = np.full((2, values.shape[1], values.shape[3]), np.nan)
    for column in np.flatnonzero(weights.any(axis=0)):
        rows = np.flatnonzero(weights[:, column])
        draws, shares = np.hstack(list(values[:, :, rows, column])), np.tile(weights[rows, column], len(values))
        found[:, :, column] = np.quantile(draws, _INTERVAL, axis=1, weights=shares, method="inverted_cdf")
    return found

"""The pseudoprior that an analysis states, from a pilot run of the full model (Dellaportas et al. §2.4)."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from varsel_engine.base import Floats, VarselError
from varsel_engine.design import by_coefficient
from varsel_engine.methods.sampler import Sampler, draw_block, with_rules
from varsel_engine.models.per_term import by_term
from varsel_engine.priors.normal_columns import unit_sizes
from varsel_engine.problem import Problem

_WARM_UP, _MOST_SECONDS = 20, 5.0


class Independent(NamedTuple):
    """A normal for each of the sampler's coefficients, in working units. Empty where the sampler fits its own."""

    mean: Floats = np.zeros(0)
    sd: Floats = np.zeros(0)


def stated_pseudoprior(problem: Problem, pilot: Callable[[Problem], Sampler]) -> Independent:
    """`pilot` gives a sampler whose state has a `gamma`."""
    design, stated = problem.design, problem.analysis.pseudoprior
    if stated is None:
        return Independent()
    centre = by_coefficient(design, by_term(design, "pseudoprior.mean", stated.mean, rest=0.0))
    width = by_coefficient(design, by_term(design, "pseudoprior.sd", stated.sd, rest=1.0))
    mean, sd = _run_full_model(problem, pilot(problem), stated.pilot_draws)
    # Any entries before these belong to the intercept and the controls.
    own = slice(len(mean) - len(centre), None)
    if stated.units == "pilot":
        mean[own], sd[own] = mean[own] + centre * sd[own], width * sd[own]
    else:
        unit = by_coefficient(design, unit_sizes(design, stated.units))
        mean[own], sd[own] = centre * unit, width * unit
    return Independent(mean, sd)


def _run_full_model(problem: Problem, sampler: Sampler, draws: int) -> tuple[Floats, Floats]:
    if draws > (most := max(int(_MOST_SECONDS / sampler.seconds_per_draw), 2)):
        raise VarselError(f"The pilot run would take too long here. Set pseudoprior.pilot_draws to at most {most:,}.")
    rules, rng, length = problem.space.rules, np.random.default_rng([problem.analysis.seed, 1]), _WARM_UP + draws
    state = sampler.init(0, rng)
    state.gamma[rules.movable] = True
    held = with_rules(sampler, rules._replace(movable=rules.movable[:0]))
    block = draw_block(held, state, rng, problem.space.forced, length)
    sd = block.beta[_WARM_UP:].std(axis=0, ddof=1)
    # A term that may never enter has not moved.
    return block.beta[_WARM_UP:].mean(axis=0), np.where(sd > 0, sd, 1.0)

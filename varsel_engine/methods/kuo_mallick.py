"""Kuo & Mallick's first algorithm (§2): an excluded coefficient is drawn from its prior."""

from varsel_engine.methods.indicators import indicator_sampler
from varsel_engine.methods.linear_model import linear_obstacle, linear_target
from varsel_engine.methods.sampler import Sampler
from varsel_engine.problem import Problem


def obstacle(problem: Problem) -> str | None:
    return linear_obstacle(problem, blocks=True, correlation=True)


def sampler(problem: Problem) -> Sampler:
    prior = linear_target(problem).prior
    return indicator_sampler(problem, prior.mean, prior.slab)

"""Gibbs variable selection (Dellaportas et al. §2.4): an excluded coefficient stays near its full-model estimate."""

from varsel_engine.methods.indicators import indicator_sampler
from varsel_engine.methods.linear_model import linear_obstacle, linear_target
from varsel_engine.methods.pilot import pilot_fit
from varsel_engine.methods.sampler import Sampler
from varsel_engine.problem import Problem


def obstacle(problem: Problem) -> str | None:
    return linear_obstacle(problem, blocks=True)


def sampler(problem: Problem) -> Sampler:
    pilot = pilot_fit(linear_target(problem))
    return indicator_sampler(problem, pilot.mean, pilot.sd)

"""The methods for every family but the Gaussian."""

from collections.abc import Callable

from varsel_engine.methods.glm import carlin_chib, collapsed, fitted, indicators, ssvs
from varsel_engine.methods.glm.coefficients import glm_target
from varsel_engine.methods.glm.importance import ImportanceModels
from varsel_engine.methods.sampler import Sampler
from varsel_engine.methods.starts import unsupported_sizes
from varsel_engine.problem import Problem
from varsel_engine.targets.glm.fits import GlmFitTarget
from varsel_engine.targets.glm.normal import GlmTarget

_MOST_COLUMNS, _MOST_COLUMNS_FOR_CARLIN_CHIB = 2000, 300
_SAMPLERS: dict[str, Callable[[Problem], Sampler]] = {
    "collapsed": collapsed.sampler,
    "ssvs": ssvs.sampler,
    "gvs": indicators.gvs,
    "kuo_mallick": indicators.kuo_mallick,
    "carlin_chib": carlin_chib.sampler,
}


def unsupported_reason(problem: Problem, name: str) -> str | None:
    """For a sampler that knows the problem's prior."""
    target, most = glm_target(problem), _MOST_COLUMNS_FOR_CARLIN_CHIB if name == "carlin_chib" else _MOST_COLUMNS
    if name not in _SAMPLERS:
        return f"it relies on closed forms of the linear model, which the {problem.design.family} family lacks"
    if target.has_bounds:
        return "it cannot keep coefficients within bounds"
    if target.prior.correlation is not None and name == "collapsed":
        return "it needs coefficients that are independent in the prior"
    if target.layout.size - target.base > most:
        return f"outside the gaussian family it is limited to {most:,} coefficients"
    return unsupported_sizes(problem, swaps=name == "collapsed")


def sampler(problem: Problem, name: str) -> Sampler:
    return fitted.sampler(problem) if problem.target.algebra == "fits" else _SAMPLERS[name](problem)

"""The methods for every family but the Gaussian."""

from collections.abc import Callable

from varsel_engine.methods.glm import carlin_chib, collapsed, fitted, indicators, ssvs, wide
from varsel_engine.methods.glm.coefficients import glm_target
from varsel_engine.methods.sampler import Sampler
from varsel_engine.methods.starts import unsupported_sizes
from varsel_engine.problem import Problem

_MOST_COLUMNS, _MOST_COLUMNS_FOR_CARLIN_CHIB = 2000, 300
_SMALL_MODEL = 50
_SAMPLERS: dict[str, Callable[[Problem], Sampler]] = {
    "collapsed": collapsed.sampler,
    "ssvs": ssvs.sampler,
    "gvs": indicators.gvs,
    "kuo_mallick": indicators.kuo_mallick,
    "carlin_chib": carlin_chib.sampler,
}


def unsupported_reason(problem: Problem, name: str) -> str | None:
    """Why a sampler that knows the problem's prior cannot serve it, or None."""
    target, most = glm_target(problem), _MOST_COLUMNS_FOR_CARLIN_CHIB if name == "carlin_chib" else _MOST_COLUMNS
    if name not in _SAMPLERS:
        return f"it relies on closed forms of the linear model, which the {problem.design.family} family lacks"
    if target.has_bounds:
        return "it cannot keep coefficients within bounds"
    if target.prior.correlation is not None and name == "collapsed":
        return "it needs coefficients that are independent in the prior"
    if name == "collapsed" and target.is_very_wide:
        expected, limit = wide.expected_coefficients(problem), wide.MOST_COEFFICIENTS // 2
        if target.layout.size - target.base > most and target.algebra == "likelihood" and expected > limit:
            return (
                f"on so wide a table the model prior may expect up to {limit} coefficients, and it expects "
                f"{expected:,.0f}, so set a small expected model size"
            )
    elif name != "collapsed" and target.layout.size - target.base > most:
        return f"outside the gaussian family it is limited to {most:,} coefficients"
    return unsupported_sizes(problem, swaps=name == "collapsed")


def _suits_wide_sampler(problem: Problem) -> bool:
    """Where full matrices still fit, they serve better for large models and for spikes that matter."""
    target = glm_target(problem)
    if not target.is_very_wide or target.algebra == "fits" or target.layout.size - target.base > _MOST_COLUMNS:
        return target.is_very_wide
    return wide.expected_coefficients(problem) <= _SMALL_MODEL and wide.spike_share(target) < 1


def sampler(problem: Problem, name: str) -> Sampler:
    if name == "collapsed" and _suits_wide_sampler(problem):
        return wide.sampler(problem)
    return fitted.sampler(problem) if problem.target.algebra == "fits" else _SAMPLERS[name](problem)

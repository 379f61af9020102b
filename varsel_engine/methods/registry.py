"""Every method, and the priors it serves. A new sampler is a file of its own and a row here."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, get_args

from varsel_engine.base import VarselError, in_code, in_words, settings
from varsel_engine.methods import exact, glm, imputing, moment
from varsel_engine.methods.chains import Chains
from varsel_engine.methods.estimate import Computation
from varsel_engine.methods.linear import (
    carlin_chib,
    casella_moreno,
    collapsed,
    conditionals,
    dependent,
    geweke,
    indicators,
    ssvs,
)
from varsel_engine.methods.sampler import Sampler
from varsel_engine.priors import PRIORS, NormalPrior
from varsel_engine.priors.base import Form
from varsel_engine.problem import Problem

_QUICK_SECONDS = 2.0
_MOST_CORRELATED_COLUMNS = 150
"""Beside a pseudoprior, every move inverts a part of R."""
_MIXTURE, _SLAB, _CONJUGATE, _ANY = ("mixture",), ("point_mass",), ("conjugate",), get_args(Form)


class Method(NamedTuple):
    title: str
    summary: str
    forms: tuple[str, ...]
    """The forms of prior that it serves."""
    unsupported_reason: Callable[[Problem], str | None]
    """Why it cannot serve a problem whose prior it knows, as the end of a sentence."""
    linear_sampler: Callable[[Problem], Sampler] | None = None
    takes_pseudoprior: bool = False
    takes_dependence: bool = True
    """Whether its linear sampler has a `take_over`."""


# In the order in which `auto` prefers them.
METHODS = {
    "exact": Method("Exact", "Works out every model's probability.", _ANY, exact.unsupported_reason),
    "collapsed": Method(
        "Collapsed Gibbs",
        "Integrates the coefficients out, then flips and swaps terms. The fastest sampler.",
        _ANY,
        collapsed.unsupported_reason,
        collapsed.sampler,
    ),
    "ssvs": Method(
        "SSVS (George & McCulloch)",
        "Draws all coefficients, then the noise, then each term's in-or-out switch.",
        _MIXTURE,
        partial(conditionals.unsupported_reason, blocks=True, correlation=True),
        ssvs.sampler,
    ),
    "geweke": Method(
        "Geweke",
        "Draws each term's switch and coefficient together. Handles signs and bounds.",
        _SLAB,
        partial(conditionals.unsupported_reason, blocks=False, bounds=True),
        geweke.sampler,
    ),
    "gvs": Method(
        "Gibbs variable selection",
        "Keeps an excluded coefficient near a pilot estimate, so that it can come back.",
        _SLAB,
        partial(conditionals.unsupported_reason, blocks=True, correlation=True),
        indicators.gvs,
        takes_pseudoprior=True,
    ),
    "kuo_mallick": Method(
        "Kuo–Mallick",
        "Draws an excluded coefficient from its prior. Simple, and slow under a wide slab.",
        _SLAB,
        partial(conditionals.unsupported_reason, blocks=True, correlation=True),
        indicators.kuo_mallick,
    ),
    "carlin_chib": Method(
        "Carlin–Chib",
        "Gives every model its own coefficients, and jumps between models.",
        _SLAB,
        carlin_chib.unsupported_reason,
        carlin_chib.sampler,
        takes_pseudoprior=True,
        takes_dependence=False,
    ),
    "casella_moreno": Method(
        "Casella–Moreno",
        "Proposes a size, then any model of that size (independence Metropolis–Hastings).",
        _CONJUGATE,
        casella_moreno.unsupported_reason,
        casella_moreno.sampler,
    ),
}


def unsupported_reason(problem: Problem, name: str) -> str | None:
    """Why the method cannot serve the problem, as the end of a sentence, or None if it can."""
    method = METHODS[name]
    if problem.prior.form not in method.forms:
        served = [prior.phrase for prior in PRIORS.values() if prior.form in method.forms]
        return f"it is built for {in_words(served, len(served))}, and not for {problem.prior.phrase}"
    if problem.target.algebra == "imputation":
        return imputing.unsupported_reason(problem, name)
    if problem.target.algebra == "moment" and name != "exact":
        return moment.unsupported_reason(problem)
    if problem.target.algebra == "mixture" and name != "exact":
        if not method.takes_dependence:
            return "it cannot allow for clusters or a time order"
        problem = dependent.at_centre(problem)
    if method.takes_pseudoprior and _correlated_columns(problem) > _MOST_CORRELATED_COLUMNS:
        return f"under a correlated slab it is limited to {_MOST_CORRELATED_COLUMNS} columns"
    if name == "exact" or problem.target.algebra == "elimination":
        return method.unsupported_reason(problem)
    return glm.unsupported_reason(problem, name)


def _correlated_columns(problem: Problem) -> int:
    prior = problem.prior
    return problem.design.rows.x.shape[1] * (isinstance(prior, NormalPrior) and prior.correlation != "identity")


def sampler_of(problem: Problem, name: str) -> Sampler:
    if problem.target.algebra == "imputation":
        return imputing.sampler(problem)
    if problem.target.algebra == "moment":
        return moment.sampler(problem)
    linear = METHODS[name].linear_sampler
    assert linear is not None
    if problem.target.algebra == "mixture":
        return dependent.sampler(problem, linear)
    return linear(problem) if problem.target.algebra == "elimination" else glm.sampler(problem, name)


def start(problem: Problem, name: str) -> Computation:
    return exact.start(problem) if name == "exact" else Chains(partial(sampler_of, name=name), problem)


def methods_for(problem: Problem) -> list[str]:
    return [name for name in METHODS if unsupported_reason(problem, name) is None]


def exact_seconds(problem: Problem) -> float:
    """Roughly how long `exact` would take; infinite where it cannot run."""
    return float("inf") if unsupported_reason(problem, "exact") else exact.expected_seconds(problem)


def chosen_method(problem: Problem) -> str:
    """The method that the analysis asks for, with `auto` resolved. Raises if it cannot serve the problem."""
    name = settings.choice("method", problem.analysis.method, ["auto", *METHODS])
    if name != "auto" and unsupported_reason(problem, name) is None:
        return name
    usable = methods_for(problem)
    if not usable:
        reasons = [
            f"{m.title}: {unsupported_reason(problem, n)}" for n, m in METHODS.items() if problem.prior.form in m.forms
        ]
        raise VarselError(f"No method can serve this analysis. {'; '.join(reasons)}. Change the prior, or drop terms.")
    if name != "auto":
        raise VarselError(
            f"{METHODS[name].title} cannot run here: {unsupported_reason(problem, name)}. Choose {_any_of(usable)}."
        )
    if usable[0] != "exact" or len(usable) == 1:
        return usable[0]
    slow = exact.expected_seconds(problem, with_coefficients=True) > _QUICK_SECONDS
    return usable[1] if slow or exact.is_rough(problem) else "exact"


def _any_of(names: list[str]) -> str:
    return in_words((METHODS[name].title for name in names), len(names), "or") + in_code(*names)

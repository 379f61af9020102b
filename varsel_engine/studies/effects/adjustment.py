"""The focus's effect with no adjustment and with all of it, and how far each adjustment moves it."""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from varsel_engine.analysis import Analysis
from varsel_engine.base import Flags, Floats, VarselError
from varsel_engine.defaults import fresh_prior
from varsel_engine.design import Design, per_design
from varsel_engine.models import Bernoulli
from varsel_engine.posterior import Posterior
from varsel_engine.posterior.effects import effect_draws, effect_scale, effect_terms
from varsel_engine.priors import PRIORS, Noise
from varsel_engine.problem import Problem, build_problem
from varsel_engine.run import Run

NORMAL_POINT = 1.959964
_MOST_REFITS = 4


class SingleModel(NamedTuple):
    """The effects in one model, on their own scale before any exponential."""

    mean: Floats
    covariance: Floats
    is_exact: bool
    is_shrunk: bool
    """False if the coefficients have a flat prior, so that they are those of least squares or maximum likelihood."""


class Adjustment(NamedTuple):
    unadjusted: pd.DataFrame | None
    """By the focus's coefficient: `effect`, `effect_lower` and `effect_upper` in the model with no candidate term."""
    full: pd.DataFrame | None
    """The focus's estimate in the model with every candidate. None if the rows are too few for it."""
    without: pd.DataFrame
    """Terms by the focus's coefficients: the effect without that term, with the terms that move it most first.

    The other terms are all kept, or those of the median model if there is no `full`."""
    t_values: Floats | None
    """The focus's t statistics in the full model, if that is a linear one by least squares."""
    residual_dof: int


def adjustment(problem: Problem, median: Flags) -> Adjustment:
    return _adjustment(problem.design, problem.analysis, tuple(median.tolist()))


@per_design
def _adjustment(design: Design, analysis: Analysis, median: tuple[bool, ...]) -> Adjustment:
    owners = np.array([term.name for term in effect_terms(design).values()], dtype=object)
    assert design.focus is not None
    own, none = owners == design.focus.name, np.array([not term.factors for term in design.terms])
    full = _fitted(design, analysis, none | True) if PRIORS["bic"].suits_rows(design) else None
    held = none | True if full else none | np.array(median)
    base, without = full or _fitted(design, analysis, held), {}
    if base:
        for term in np.flatnonzero(held & ~none).tolist():
            dropped = np.isin(owners, np.array(design.names, dtype=object)[_with_dependants(design, term) & held])
            # Setting a term's coefficients to 0 in the posterior is exactly a refit, if the model is linear.
            weights = np.linalg.lstsq(base.covariance[np.ix_(dropped, dropped)], base.mean[dropped], rcond=1e-14)[0]
            without[term] = base.mean[own] - base.covariance[np.ix_(own, dropped)] @ weights
        spread = np.sqrt(np.diag(base.covariance)[own])

        def ranked() -> list[int]:
            return sorted(without, key=lambda term: -np.abs((without[term] - base.mean[own]) / spread).max())

        if not base.is_exact:
            refits = {
                term: _fitted(design, analysis, held & ~_with_dependants(design, term))
                for term in ranked()[:_MOST_REFITS]
            }
            without = {term: refit.mean[own] for term, refit in refits.items() if refit}
        without = {term: without[term] for term in ranked()}
    labels = np.array(list(effect_terms(design)), dtype=object)[own]
    effects = effect_scale(design).shown(np.reshape(list(without.values()), (-1, len(labels))))
    names = pd.Index([design.names[term] for term in without], name="term")
    dof, t_values = design.n_rows - 1 - len(owners), None
    if full and design.family.has_closed_form and (design.gaps or not full.is_shrunk) and dof > 2:
        # The posterior is Student's t, whose variance exceeds the square of the standard error by dof / (dof − 2).
        t_values = full.mean[own] / np.sqrt(np.diag(full.covariance)[own] * (dof - 2) / dof)
    tables = (_table(design, model, own) for model in (_fitted(design, analysis, none), full))
    return Adjustment(next(tables), next(tables), pd.DataFrame(effects, names, labels), t_values, dof)


def _with_dependants(design: Design, term: int) -> Flags:
    """The term, and the products and curves that are built on it."""
    name = design.names[term]
    return np.array([name in (other.name, *other.lower_order, *other.requires) for other in design.terms])


def _fitted(design: Design, analysis: Analysis, gamma: Flags) -> SingleModel | None:
    """Under flat priors, or under a wide slab where those cannot be used, as with gaps or collinear terms."""
    certain = Bernoulli({"*": 0.0} | {name: 1.0 for name, is_in in zip(design.names, gamma, strict=True) if is_in})
    plain = {"always": (), "requires": {}, "noise": Noise(), "intercept_sd": None, "method": "auto", "draws": None}
    for kind in ("bic", "spike_slab"):
        with suppress(VarselError):
            changes = plain | {"prior": fresh_prior(design, kind), "model_prior": certain}
            return _moments(Run(build_problem(design, analysis.with_settings(changes))).result())
    return None


def _moments(posterior: Posterior) -> SingleModel:
    design, is_shrunk = posterior.problem.design, posterior.problem.prior.shrinks
    if posterior.moments is not None:
        labels = list(effect_terms(design))
        mean, covariance = posterior.coefficients["mean"][labels], posterior.covariance.loc[labels, labels]
        return SingleModel(mean.to_numpy(), covariance.to_numpy(), True, is_shrunk)
    values = effect_draws(design, posterior.sample).values[-1]
    return SingleModel(values.mean(axis=0), np.atleast_2d(np.cov(values, rowvar=False)), False, is_shrunk)


def _table(design: Design, model: SingleModel | None, own: Flags) -> pd.DataFrame | None:
    if model is None:
        return None
    mean, reach = model.mean[own], NORMAL_POINT * np.sqrt(np.diag(model.covariance)[own])
    points = effect_scale(design).shown(np.column_stack([mean, mean - reach, mean + reach]))
    labels = pd.Index(list(effect_terms(design)), name="coefficient")[own]
    return pd.DataFrame(points, labels, ["effect", "effect_lower", "effect_upper"])


def robustness_value(t_value: float, dof: int, alpha: float | None = None) -> float:
    """Cinelli and Hazlett's robustness value, for an estimate with this t statistic.

    It is the share of the residual variance, of both the focus and the response, that an unmeasured confounder must
    explain to bring the estimate to 0. With `alpha`, it is the share that brings 0 into the interval at that level.
    """
    f = abs(t_value) / math.sqrt(dof)
    critical = 0.0 if alpha is None else float(stdtrit(dof - 1, 1 - alpha / 2)) / math.sqrt(dof - 1)
    if f * critical > 1 and f > critical:
        # For a very strong effect, the most harmful confounder explains less of the response than of the focus.
        return (f**2 - critical**2) / (1 + f**2)
    excess = max(f - critical, 0.0)
    return 2 * excess / (math.sqrt(excess**2 + 4) + excess)

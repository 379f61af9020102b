"""Casella & Moreno's test of each model against the full one."""

import math
from collections.abc import Generator
from typing import cast

import numpy as np
import pandas as pd
from scipy.special import expit, logsumexp

from varsel_engine.base import VarselError, settings
from varsel_engine.methods import exact, unsupported_reason
from varsel_engine.methods.estimate import LISTED_MODELS
from varsel_engine.methods.exact.enumeration import Enumeration
from varsel_engine.posterior import Posterior
from varsel_engine.priors.base import ZERO_OR_SLAB
from varsel_engine.problem import Problem
from varsel_engine.studies.one_model import only_model


def against_full(posterior: Posterior, count: int = 10) -> pd.DataFrame:
    """Compares each of a posterior's `count` most probable models with the full one, by its `probability`.

    Only those two are possible, at even odds, so the model prior plays no part. The table also has the `terms`,
    the natural `log_bayes_factor`, and that one's Monte Carlo error `mcse`.

    >>> against_full(fit(load_sample("hald"), "heat ~ .", prior="intrinsic"), count=2).columns.tolist()
    ['terms', 'probability', 'log_bayes_factor', 'mcse']
    """
    *_, table = against_full_steps(posterior, count)
    return cast(pd.DataFrame, table)


def against_full_steps(posterior: Posterior, count: int) -> Generator[float | pd.DataFrame, None, None]:
    """Yields the share done after each model, and finally the table."""
    problem, models = posterior.problem, posterior.model_list.gamma
    models = models[: settings.whole_number("count", count, 1, LISTED_MODELS)]
    if problem.design.gaps:
        raise VarselError(
            "A single model's evidence is not computed when gaps are filled in. Drop the incomplete rows."
        )
    try:
        whole = only_model(problem, np.ones(models.shape[1], dtype=bool))
    except VarselError:
        raise VarselError(
            "The full model has no marginal likelihood under this prior, since its terms are collinear or too many "
            f"for the rows. Use fewer terms, or {ZERO_OR_SLAB}."
        ) from None
    full, full_error = _log_evidence(whole, 0)
    found = np.zeros((len(models), 2))
    for place, gamma in enumerate(models):
        yield (place + 1) / (len(models) + 1)
        if not gamma.all():
            own, own_error = _log_evidence(only_model(problem, gamma), place + 1)
            found[place] = own - full, math.hypot(own_error, full_error)
    logs, errors = found.T
    yield posterior.models[["terms"]].head(count).assign(probability=expit(logs), log_bayes_factor=logs, mcse=errors)


def _log_evidence(alone: Problem, stream: int) -> tuple[float, float]:
    """One model's log marginal likelihood and its Monte Carlo error.

    It is computed afresh, since a run may never visit an improbable model.
    """
    gamma = alone.space.forced
    if reason := unsupported_reason(alone, "exact"):
        raise VarselError(f"A model of {gamma.sum():,} terms is too large to compute: {reason}. Use fewer terms.")
    if simulator := exact.simulator(alone):
        logs = simulator.log_evidence(gamma[None], [np.random.default_rng([alone.analysis.seed, stream])])[0]
        mean = float(logsumexp(logs) - math.log(len(logs)))
        if not math.isfinite(mean) or simulator.warnings:
            raise VarselError(
                "A model's evidence could not be estimated reliably. Use fewer terms, or a narrower slab."
            )
        return mean, float(np.exp(logs - mean).std(ddof=1) / math.sqrt(len(logs)))
    enumeration = Enumeration(alone)
    while enumeration.progress < 1:
        enumeration.advance()
    return enumeration.weigh(alone.space.rules.by_size).log_total - alone.space.log_weights(gamma[None])[0], 0.0

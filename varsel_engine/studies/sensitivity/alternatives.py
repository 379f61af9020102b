"""The choices in a prior that are not numbers: its kind, its correlation, and the kind of prior on models."""

from collections.abc import Mapping
from typing import cast

from varsel_engine.base import Alternative, FrozenMap
from varsel_engine.defaults import fresh_prior
from varsel_engine.models import Bernoulli, BetaBinomial, ModelPrior
from varsel_engine.priors import PRIORS, Noise
from varsel_engine.problem import Problem

KIND, MODEL_PRIOR = "Kind of prior", "Kind of prior on models"
RIVALS = (
    "g_prior",
    "spike_slab",
    "zellner_siow",
    "normal_mixture",
    "bic",
    "robust",
    "hyper_g_n",
    "intrinsic",
    "hyper_g",
)
"""The kinds of prior that a study tries, those that differ most first. A change to this list moves every verdict."""


def other_priors(problem: Problem) -> list[Alternative]:
    """The other priors that a study may try. Some may prove undefined for the data."""
    return [*_on_models(problem), *problem.prior.variants(problem.design), *_other_kinds(problem)]


def kind_of(other: Alternative) -> str:
    """The name by which `study.leave_out` refers to an alternative, such as "bic" or "correlation"."""
    key, value = next(iter(other.changes.items()))
    return key.partition(".")[2] or value.kind


def _other_kinds(problem: Problem) -> list[Alternative]:
    design, found = problem.design, []
    for kind in RIVALS:
        other = PRIORS[kind]
        if kind != problem.prior.kind and other.can_take(design) and other.suits_rows(design):
            prior = fresh_prior(design, kind)
            reset = {} if prior.takes_intercept_sd else {"intercept_sd": None, "noise": Noise()}
            found.append(Alternative(KIND, prior.phrase, FrozenMap({"prior": prior, **reset})))
    return found


def _on_models(problem: Problem) -> list[Alternative]:
    """A beta-binomial model prior in place of a Bernoulli one, or the reverse, with the same expected size."""
    prior, space = problem.analysis.model_prior, problem.space
    if isinstance(prior, Bernoulli) and (prior.conditional or isinstance(prior.p, Mapping)):
        return []
    if len(space.rules.movable) < 2 or len(space.sizes) <= len(space.rules.movable):
        return []
    chance = float(space.implied.inclusion[space.rules.movable].mean())
    other: ModelPrior
    if isinstance(prior, Bernoulli):
        chance = prior.expected_size / len(space.rules.movable) if prior.expected_size else cast(float, prior.p)
        other = BetaBinomial(1, b := float(f"{max(1 / chance - 1, 1e-3):.3g}"))
        name = f"a beta-binomial(1, {b:g}) prior on models"
    else:
        other = Bernoulli(p := float(f"{min(chance, 0.999):.3g}"))
        name = f"a fixed chance p = {p:g} for each term"
    return [Alternative(MODEL_PRIOR, name, FrozenMap({"model_prior": other}))]

"""Normal priors that a linear model cannot compute with, or that are at odds with its data."""

import math

import numpy as np

from varsel_engine.base import Caution, Remedy, VarselError, listed
from varsel_engine.design import Design
from varsel_engine.design.reduced import PERFECT_FIT, column_starts, reduced, term_means
from varsel_engine.likelihoods import full_fit
from varsel_engine.likelihoods.standard_errors import term_errors
from varsel_engine.priors.normal_columns import NormalColumns
from varsel_engine.targets.linear.nuisance import BaseTerms

_WORKING_RANGE = 1e30
_WORST_CONDITION = 1e13
_FAR = 5


def check_precision(design: Design, prior: NormalColumns, base: BaseTerms, least_variance: float) -> None:
    nonzero = np.concatenate([prior.slab, prior.spike[prior.spike > 0]])
    far = np.maximum(np.abs(prior.mean), np.maximum(prior.lower, -prior.upper)) / np.minimum(prior.slab, 1)
    if nonzero.max() > _WORKING_RANGE or nonzero.min() < 1 / _WORKING_RANGE or far.max() > 1e5:
        raise VarselError("The prior's scale or mean is too extreme for these data to compute with. Check its units.")
    if not 1 / _WORKING_RANGE < least_variance < _WORKING_RANGE:
        raise VarselError("noise.lambda is too extreme for these data. Give it in the response's units, squared.")
    row, _, extra = base.intercept_observation()
    if ((row * prior.slab) ** 2).max() / (extra + least_variance) > _WORST_CONDITION:
        raise VarselError(
            "With predictors this far from 0, intercept_sd is too tight to compute with. "
            "Centre the predictors, or remove intercept_sd."
        )
    if prior.slab.max() ** 2 * design.n_rows / least_variance > _WORST_CONDITION and not reduced(design).full_rank:
        raise VarselError(
            "With collinear columns, a slab this wide beside the noise loses the answer to rounding. "
            "Use a narrower slab or a larger λ, or drop the redundant columns."
        )


def conflict_warnings(design: Design, prior: NormalColumns) -> tuple[Caution, ...]:
    """For an effect far outside the slab, the posterior can prefer to inflate σ² and leave the term out."""
    errors, data = term_errors(design), reduced(design)
    if errors is None:
        return ()
    gap = errors.estimate
    if prior.mean.any() and (fit := full_fit(design)):
        gap = np.sqrt(term_means(design, (fit.estimate / data.scales.coefficient_unit - prior.mean) ** 2))
    distance = gap / np.sqrt(term_means(design, prior.slab**2) + errors.standard_error**2)
    cost = np.diff(column_starts(design)) @ distance**2
    if distance.max() < _FAR or cost < 0.5 * data.dof * math.log(data.total / max(data.rest, PERFECT_FIT * data.total)):
        return ()
    names = np.array(design.names, dtype=object)[distance >= _FAR]
    finding = (
        f"The data put the effect of {listed(names, 4)} far outside the slab, so this prior treats much of it as noise."
    )
    remedy = Remedy("Use the default prior", {"prior": None})
    return (Caution("prior_conflict", finding, "Widen the slab, or set it in standardized units.", [remedy]),)

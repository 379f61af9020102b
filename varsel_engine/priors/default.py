"""The prior used where none is named: George & McCulloch's mixture, adjusted where its usual scales would mislead."""

from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc

from varsel_engine.base import Caution, Flags, Floats, PerTerm, listed
from varsel_engine.design import Design, per_design
from varsel_engine.design.least_squares import pseudo_inverse, small_residual_sd
from varsel_engine.design.reduced import reduced
from varsel_engine.likelihoods import full_fit
from varsel_engine.likelihoods.standard_errors import term_errors
from varsel_engine.priors.mixture import NormalMixture, sparse_columns
from varsel_engine.priors.normal_columns import outside_slab

_TAU, _C = 0.1, 100.0
_WIDEST_SPIKE = 3.0
"""The widest spike allowed, in the standard errors that a term would have by itself."""
_MOST_USUAL_SPIKES = 2000
_UNEVEN = 2.5
_LARGE_EFFECT = 2.5
"""Standardized."""
_MOST_SPARSE_SHARE = 0.06
_SPARSE_LEVELS_DIFFER = 1e-3
"""A p-value."""


class DefaultPrior(NamedTuple):
    prior: NormalMixture
    repairs: tuple[Caution, ...]
    """One sentence for each way in which it differs from `NormalMixture()`."""


def default_mixture(design: Design, centred: bool = True) -> DefaultPrior:
    return _fitted_mixture(design.with_centring(centred))


@per_design
def _fitted_mixture(design: Design) -> DefaultPrior:
    if term_errors(design) is None:
        return _standardized(design)
    names = np.array(design.names, dtype=object)
    set_aside = tuple(names[_uninformative_sparse_levels(design)])
    errors = term_errors(design, sparse_columns(design, set_aside))
    assert errors is not None
    usual = errors.standard_error
    uneven, near_copies = usual > _UNEVEN * errors.median, _TAU * usual > _WIDEST_SPIKE * errors.alone
    unit = np.where(uneven, errors.median, usual)
    spike, slab = _TAU * np.where(near_copies, errors.alone, unit), _TAU * _C * unit
    slab = np.where(near_copies, np.minimum(slab, np.maximum(_C * spike, _LARGE_EFFECT)), slab)
    strong = outside_slab(design, errors, slab)
    tau = _rounded(spike / usual)
    c = _rounded(np.where(strong, errors.estimate, slab) / spike).clip(2, 1e12)
    sentences = {
        "The default prior takes its standard errors from what the data identify, because the full model has "
        f"{'collinear columns' if not reduced(design).full_rank else 'rows that it predicts perfectly'}.": (
            full_fit(design) is None
        ),
        f"The default prior judges {listed(set_aside)} without the levels that have very few rows, which would "
        "otherwise set its scale.": set_aside,
        f"The default prior has a narrower spike for {listed(names[near_copies])}, which other terms so nearly repeat "
        "that the usual one would hide a plain effect.": near_copies.any(),
        f"The default prior is narrower for {listed(names[uneven & ~near_copies])}, because a few imprecise levels "
        "would otherwise set its scale.": (uneven & ~near_copies).any(),
        f"The default prior has a wider slab for {listed(names[strong])}, because the data put the effect far outside "
        "the usual one.": strong.any(),
    }
    prior = NormalMixture(
        _by_term(names, tau, _TAU), _by_term(names, c, _C), set_aside=set_aside or None, centred=design.is_centred
    )
    return DefaultPrior(prior, tuple(Caution("default_prior", text) for text, holds in sentences.items() if holds))


def _standardized(design: Design) -> DefaultPrior:
    tau, c = design.family.standardized_mixture
    # Beside one dominant effect, the others would all fit inside a spike that is set by the response's spread.
    if design.family.has_units and (noise := small_residual_sd(design)):
        tau, c = _rounded(np.array([tau * noise, c / noise])).tolist()
    # Each usual spike is narrow, but many thousands together would explain as much as a real effect does.
    if not design.family.has_closed_form and design.rows.x.shape[1] > _MOST_USUAL_SPIKES:
        tau, c = _rounded(np.array([tau / 25, c * 25])).tolist()
    sentence = (
        f"The full model gives no standard errors here, so the default prior is {NormalMixture.phrase} with "
        f"τ = {tau:g} and c = {c:g} in standardized units."
    )
    prior = NormalMixture(tau=tau, c=c, units="standardized", centred=design.is_centred)
    return DefaultPrior(prior, (Caution("default_prior", sentence),))


def _uninformative_sparse_levels(design: Design) -> Flags:
    """By term: whether it has sparse levels that hold few of the rows, and that least squares finds ordinary."""
    found, data, inverse = np.zeros(len(design.terms), dtype=bool), reduced(design), None
    for place, term in enumerate(design.terms):
        sparse_rows = sum(category.rows[category.sparse].sum() for category in term.categories)
        if 0 < sparse_rows <= _MOST_SPARSE_SHARE * design.n_rows and (inverse := inverse or pseudo_inverse(design)):
            columns = term.columns.start + np.flatnonzero(term.sparse)
            estimate, spare = inverse.estimate[columns], max(data.dof - len(data.y) + len(inverse.null), 1)
            explained = estimate @ np.linalg.lstsq(inverse.matrix[np.ix_(columns, columns)], estimate, rcond=1e-10)[0]
            ratio = explained / len(columns) / max(inverse.residual / spare, 1e-300)
            found[place] = fdtrc(len(columns), spare, ratio) > _SPARSE_LEVELS_DIFFER
    return found


def _rounded(values: Floats) -> Floats:
    return np.array([float(f"{value:.2g}") for value in values])


def _by_term(names: np.ndarray, values: Floats, usual: float) -> PerTerm:
    own = dict(zip(names[values != usual], values[values != usual].tolist(), strict=True))
    return own | {"*": usual} if own else usual

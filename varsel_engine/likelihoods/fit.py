"""The maximum-likelihood fit of any subset of the terms, in any family."""

import math
from typing import NamedTuple

import numpy as np

from varsel_engine.base import Flags, Floats
from varsel_engine.design import RANK_TOLERANCE, Design, per_design
from varsel_engine.design.least_squares import inverse_gram
from varsel_engine.design.reduced import PERFECT_FIT, reduced
from varsel_engine.likelihoods.layout import layout_of
from varsel_engine.likelihoods.newton import Normal, find_mode
from varsel_engine.likelihoods.registry import likelihood_of

RIDGE = 1e-10
"""A precision too small to move any finite estimate, which keeps an infinite one finite."""
ANCILLARY_RIDGE = 1e-4
"""The precision that keeps an ancillary parameter finite, such as the log of a dispersion estimated as 0."""
WEAK_SD = 2.5
"""A standardized effect on the logit or log scale is seldom larger, nor is the log of an ancillary parameter."""
_NO_INFORMATION = 1e-5


class TermFit(NamedTuple):
    log_likelihood: float
    """The maximum, with all constants. Under separation it is the value that the log likelihood approaches."""
    coefficients: Floats
    """All of θ, in the data's own units. 0 for a term that is out."""
    covariance: Floats
    """Covariance of the coefficients, from the observed information, or in the linear model the unbiased σ²."""
    deviance: float
    rank: int
    """The number of independent columns, with the intercept, the controls and any ancillary parameters."""
    full_rank: bool
    separated: bool
    """Whether some estimate is infinite. Trust the coefficients and covariance only if not, and at full rank."""
    theta: Floats = np.zeros(0)
    """The coefficients in working units."""


class FullFit(NamedTuple):
    """The estimates of the model with every term, by coefficient and in the data's own units."""

    estimate: Floats
    standard_error: Floats
    variance: float
    """The residual variance; 1 outside the Gaussian family."""


def can_interpolate(design: Design, share: float = 1.0) -> bool:
    """Whether this share of the uncensored rows is at most the number of coefficients, in a family with a free scale.

    As a model nears a perfect fit its scale goes to 0 and its likelihood to infinity, so the mode is no guide to it.
    """
    coefficients = layout_of(design).size - len(design.family.ancillary)
    return design.family.has_free_scale and coefficients >= share * int(design.event_observed.sum())


def fit_terms(design: Design, gamma: Flags) -> TermFit:
    """`gamma` says, for each term, whether it is in. The intercept and controls always are."""
    layout = layout_of(design)
    chosen = layout.in_model(gamma)
    fit = _least_squares(design, chosen) if design.family.has_closed_form else _by_newton(design, chosen)
    theta, covariance = np.zeros(len(chosen)), np.zeros((len(chosen), len(chosen)))
    theta[chosen], covariance[np.ix_(chosen, chosen)] = fit.coefficients, fit.covariance
    covariance = layout.raw_differences(layout.raw_differences(covariance).T)
    return fit._replace(coefficients=layout.to_raw(theta), covariance=covariance, theta=theta)


@per_design
def fit_all(design: Design) -> TermFit | None:
    """The fit of every term, or None where the columns outnumber the rows."""
    wide = design.rows.x.shape[1] > reduced(design).dof
    return None if wide else fit_terms(design, np.ones(len(design.terms), dtype=bool))


@per_design
def full_fit(design: Design) -> FullFit | None:
    """The full model's estimates. None if columns are collinear, rows too few, the fit perfect or rows separated."""
    if not design.family.has_closed_form:
        return _maximum_likelihood(design)
    data = reduced(design)
    if data.fits_perfectly or (inverse := inverse_gram(design)) is None:
        return None
    variance, unit = data.rest / (data.dof - len(data.y)), data.scales.coefficient_unit
    estimate = np.linalg.solve(data.x, data.y)
    return FullFit(estimate * unit, np.sqrt(variance * np.diag(inverse)) * unit, variance * data.scales.variance_unit)


def _maximum_likelihood(design: Design) -> FullFit | None:
    fit = fit_all(design) if reduced(design).full_rank else None
    if fit is None or fit.separated or not fit.full_rank:
        return None
    base = layout_of(design).base
    return FullFit(fit.coefficients[base:], np.sqrt(np.diag(fit.covariance))[base:], 1.0)


def _by_newton(design: Design, chosen: Flags) -> TermFit:
    data = likelihood_of(design).restricted(chosen)
    sizes, directions = np.linalg.eigh(data.columns @ data.columns.T)
    kept = sizes > RANK_TOLERANCE * len(data.places)
    # On independent columns of one size, a direction without information can only mean separation.
    basis = directions[:, kept] * np.sqrt(len(data.places) / sizes[kept])
    prior = Normal(np.zeros(len(sizes)), np.diag(layout_of(design).by_role(RIDGE, ANCILLARY_RIDGE, RIDGE)[chosen]))
    spare = directions[:, ~kept]
    mode = find_mode(data, prior._replace(precision=prior.precision + spare @ spare.T), tolerance=1e-11)
    information, axes = np.linalg.eigh(basis.T @ mode.precision @ basis)
    axes, information = basis @ axes, np.maximum(information, RIDGE)
    separated = information[0] < _NO_INFORMATION * np.abs(axes[:, 0] @ data.columns).max() ** 2
    return TermFit(
        data.log_likelihood(mode.theta),
        mode.theta,
        axes / information @ axes.T,
        max(data.deviance(mode.theta), 0.0 if data.is_row_sum and not design.family.ancillary else -np.inf),
        int(kept.sum()),
        bool(kept.all()),
        bool(separated),
    )


def _least_squares(design: Design, chosen: Flags) -> TermFit:
    data, base, rows = reduced(design), layout_of(design).base, design.n_rows
    x = np.vstack([data.base_rows[:, :-1], np.pad(data.x, ((0, 0), (base, 0)))])[:, chosen]
    y = np.append(data.base_rows[:, -1], data.y)
    left, singular, right = np.linalg.svd(x, full_matrices=False)
    kept = singular**2 > data.least_pivot
    root, rank = right[kept].T / singular[kept], int(kept.sum()) - design.selects_intercept
    theta = root @ (y @ left[:, kept])
    squares = max(float(((y - x @ theta) ** 2).sum()) + data.rest, PERFECT_FIT * data.total)
    deviance = squares * data.scales.variance_unit
    log_likelihood = -rows / 2 * (math.log(2 * math.pi * deviance / rows) + 1) + np.log(design.rows.weights).sum() / 2
    log_likelihood -= data.log_determinant / 2
    covariance = squares / max(rows - rank, 1) * root @ root.T
    return TermFit(log_likelihood, theta, covariance, deviance, rank, kept.sum() == x.shape[1], False)

"""What one model explains and predicts by maximum likelihood, as a baseline."""

import math

import numpy as np

from varsel_engine.base import Flags
from varsel_engine.design import RANK_TOLERANCE, Design, per_design, reml_mode
from varsel_engine.design.reduced import by_column, reduced
from varsel_engine.likelihoods.fit import ANCILLARY_RIDGE, fit_all, fit_terms
from varsel_engine.likelihoods.layout import layout_of
from varsel_engine.likelihoods.newton import Normal, find_mode
from varsel_engine.likelihoods.registry import likelihood_of
from varsel_engine.methods.estimate import Sample
from varsel_engine.targets.base import Parameters


def r_squared(design: Design, gamma: Flags) -> float:
    """Against the intercept alone, so the controls count. Outside the Gaussian family it is the share of
    deviance, or with ancillary parameters or a partial likelihood Cox and Snell's."""
    if design.family.has_closed_form:
        data = reduced(design)
        x = data.x[:, by_column(design, gamma)]
        residual = data.y - x @ np.linalg.lstsq(x, data.y, rcond=RANK_TOLERANCE)[0]
        return max(1 - float(residual @ residual + data.rest) / _total_squares(design), 0.0)
    if design.family.ancillary or design.family.has_free_baseline:
        gain = fit_terms(design, gamma).log_likelihood - _intercept_alone(design)
        return max(-math.expm1(-2 * gain / design.n_rows), 0.0)
    rows = likelihood_of(design)
    total = 2 * rows.half_deviance(rows.null_start())
    return max(1 - fit_terms(design, gamma).deviance / total, 0.0) if total > 0 else np.nan


def _total_squares(design: Design) -> float:
    """The response's sum of squares about the intercept alone, after any whitening."""
    data = reduced(design)
    return data.total + float((data.base_rows[1:, -1] ** 2).sum()) if design.dependence else design.n_rows - 1


@per_design
def _intercept_alone(design: Design) -> float:
    """The highest log likelihood without terms or controls."""
    count = layout_of(design).first_slope
    data = likelihood_of(design).restricted(np.arange(count))
    mode = find_mode(data, Normal(np.zeros(count), np.diag(layout_of(design).by_role(0, ANCILLARY_RIDGE, 0)[:count])))
    return data.log_likelihood(mode.theta)


def classical_fit(design: Design, every_term: bool) -> Sample | None:
    """The model with all the candidates, or with none, as a single draw. None unless its estimates are finite."""
    gamma = np.full(len(design.terms), every_term)
    fit = fit_all(design) if every_term else fit_terms(design, gamma)
    if fit is None or fit.separated or not fit.full_rank:
        return None
    base, beta = np.hsplit(fit.coefficients[None], [layout_of(design).base])
    correlations = np.array([reml_mode(design)]) if design.dependence and design.family.has_closed_form else None
    return Sample(1, gamma[None], Parameters(base, beta, np.ones(1), correlations))

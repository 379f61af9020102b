"""What one model explains and predicts without any prior, as a yardstick."""

import numpy as np
from scipy.special import logit

from varsel_engine.arrays import Flags, Floats
from varsel_engine.design import Design, Rows
from varsel_engine.design.reduced import RANK_TOLERANCE, by_column, reduced
from varsel_engine.families import FAMILY
from varsel_engine.glm.likelihood import fit_all, fit_terms
from varsel_engine.posterior.prediction import linear_predictor

_SMALLEST_MEAN = 1e-15


def r_squared(design: Design, gamma: Flags) -> float:
    """Against the intercept alone, so the controls count. Outside the Gaussian family, the share of deviance."""
    if design.family == "gaussian":
        data = reduced(design)
        x = data.x[:, by_column(design, gamma)]
        residual = data.y - x @ np.linalg.lstsq(x, data.y, rcond=RANK_TOLERANCE)[0]
        return max(1 - float(residual @ residual + data.rest) / (design.n_rows - 1), 0.0)
    exposure = np.exp(design.rows.offset)
    flat = exposure * design.y.sum() / (exposure @ design.trials)
    total = deviances(design.family, design.y, design.trials, flat).sum()
    return max(1 - fit_terms(design, gamma).deviance / total, 0.0) if total > 0 else np.nan


def classical_predictions(design: Design, rows: Rows, every_term: bool) -> Floats:
    """By the model with all the candidates, or with none. Not numbers where its estimates are not all finite."""
    fit = fit_all(design) if every_term else fit_terms(design, np.zeros(len(design.terms), dtype=bool))
    if fit is None or fit.separated or not fit.full_rank:
        return np.full(len(rows.index), np.nan)
    base, beta = np.hsplit(fit.coefficients[None], [1 + rows.controls.shape[1]])
    return FAMILY[design.family].inverse_link(linear_predictor(rows, base, beta)[:, 0])


def deviances(family: str, y: Floats, trials: Floats, mean: Floats) -> Floats:
    """Of each row, given its predicted mean. For the Gaussian, the squared error."""
    if family == "binomial":
        mean = logit(np.clip(mean, _SMALLEST_MEAN, 1 - _SMALLEST_MEAN))
    elif family != "gaussian":
        mean = np.log(np.maximum(mean, np.finfo(float).tiny))
    return FAMILY[family].deviance(y, mean, trials)

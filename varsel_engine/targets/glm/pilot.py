"""A quadratic approximation to the log likelihood. Only proposals use it, so its error costs time but adds no bias."""

from typing import NamedTuple

import numpy as np

from varsel_engine.base import Flags, Floats
from varsel_engine.design import Design
from varsel_engine.likelihoods.base import Likelihood
from varsel_engine.likelihoods.checks import separating_terms
from varsel_engine.likelihoods.fit import can_interpolate
from varsel_engine.likelihoods.layout import layout_of
from varsel_engine.likelihoods.newton import Mode, Normal, find_mode, positive_curvature
from varsel_engine.priors.normal_columns import NormalColumns

_ROUNDS = 4
_FEW_COLUMNS, _ROWS_PER_COLUMN = 40, 10


class Quadratic(NamedTuple):
    """linear · θ − θ' information θ / 2."""

    information: Floats
    linear: Floats


def is_wide(design: Design) -> bool:
    """Whether the full model would overfit so much as to be no guide to the probable ones."""
    many = design.rows.x.shape[1] > max(_FEW_COLUMNS, design.n_rows / _ROWS_PER_COLUMN)
    return many or can_interpolate(design, 0.75)


def expanded_at(data: Likelihood, theta: Floats) -> Quadratic:
    score, information = data.score_and_information(theta)
    positive = positive_curvature(data, information)
    return Quadratic(positive, score + (information if data.family.is_concave else positive) @ theta)


def near_average(design: Design, data: Likelihood, prior: NormalColumns, mode: Mode, forced: Flags) -> Floats:
    """Moves from the full model's `mode`, which is too extreme, to near the average of the probable models.

    It is found by giving each coefficient the prior variance that the data favour (MacKay's updates).
    """
    # A term that separates the rows looks insignificant, however much it matters.
    exempt, base = forced.copy(), layout_of(design).base
    exempt[list(separating_terms(design)[0])] = True
    shrunk = ~layout_of(design).in_model(exempt) & (prior.mean == 0)
    widest = prior.slab**2
    narrowest = np.maximum(prior.spike**2, 1e-4 / np.diag(mode.precision))
    variance = widest.copy()
    for _ in range(_ROUNDS if shrunk.any() else 0):
        from_data = np.maximum(1 - np.diag(np.linalg.inv(mode.precision)) / variance, 1e-6)
        favoured = np.minimum(np.maximum(mode.theta**2 / from_data, narrowest), widest)
        variance[base:] = np.where(shrunk, favoured, widest)[base:]
        mode = find_mode(data, Normal(prior.mean, np.diag(1 / variance)), mode.theta, tolerance=0.05)
    return mode.theta

"""The classical fit of the model with every term in."""

from typing import NamedTuple

import numpy as np

from varsel_engine.arrays import Floats
from varsel_engine.design.derived import per_design
from varsel_engine.design.design import Design
from varsel_engine.design.reduced import reduced
from varsel_engine.glm.likelihood import fit_all


class FullFit(NamedTuple):
    """By column of x, in the data's own units."""

    estimate: Floats
    standard_error: Floats
    variance: float
    """The residual variance; 1 outside the Gaussian family."""


@per_design
def inverse_gram(design: Design) -> Floats | None:
    """(X'X)⁻¹ of the centred predictors, in working units; None if they are collinear."""
    data = reduced(design)
    if not data.full_rank:
        return None
    root = np.linalg.inv(data.x)
    return root @ root.T


@per_design
def full_fit(design: Design) -> FullFit | None:
    """None where there are no standard errors: collinear columns, too few rows, a perfect fit, or separation."""
    if design.family != "gaussian":
        return _maximum_likelihood(design)
    data = reduced(design)
    if data.fits_perfectly or (inverse := inverse_gram(design)) is None:
        return None
    variance, unit = data.rest / (data.dof - len(data.y)), data.scales.coefficient_unit
    estimate = np.linalg.solve(data.x, data.y)
    return FullFit(estimate * unit, np.sqrt(variance * np.diag(inverse)) * unit, variance * data.scales.scale[-1] ** 2)


def _maximum_likelihood(design: Design) -> FullFit | None:
    fit = fit_all(design) if reduced(design).full_rank else None
    if fit is None or fit.separated or not fit.full_rank:
        return None
    base = 1 + design.rows.controls.shape[1]
    return FullFit(fit.coefficients[base:], np.sqrt(np.diag(fit.covariance))[base:], 1.0)

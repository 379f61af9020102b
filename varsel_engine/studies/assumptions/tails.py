"""Are large errors as rare as the normal distribution says?"""

import math
from functools import partial

import numpy as np
from scipy.special import ndtri

from varsel_engine.base import Floats
from varsel_engine.studies.assumptions.base import Assumption, Diagnosis, Line, Picture
from varsel_engine.studies.assumptions.model_fit import ModelFit
from varsel_engine.studies.assumptions.repair import Repair
from varsel_engine.studies.assumptions.residuals import Residuals

_NU = 4
_LEAST_GAIN = 3.5
"""Normal residuals favour Student's t by this much in the log likelihood about once in 500 tables, or less often."""
_STEPS = 15


class NormalTails(Assumption):
    name = "normal tails"

    def check(self, fit: ModelFit) -> Diagnosis | None:
        if not fit.design.family.has_closed_form or (residuals := fit.residuals) is None or fit.has_heap:
            return None
        errors = residuals.studentised[residuals.leverage < 0.99]
        if _gain_of_t(errors) < _LEAST_GAIN:
            return Diagnosis(True, "Large residuals are about as rare as the normal distribution expects.")
        finding = "Large residuals are commoner than the normal distribution allows, so a few rows count for too much."
        repair = Repair("with Student's t errors", "heavy tails are allowed for", {"family": "student_t"})
        quantiles = ndtri((np.arange(len(errors)) + 0.5) / len(errors))
        typical = float(np.median(np.abs(errors))) / 0.6745
        line = Line("Normal errors", quantiles[[0, -1]], typical * quantiles[[0, -1]], True)
        caption = "Normal errors would follow the dashed line to both of its ends."
        picture = Picture("Normal quantile", "Standardized residual", quantiles, np.sort(errors), caption, (line,))
        return Diagnosis(False, finding, (repair,), picture, partial(_changed_by_t, residuals))


def _weights(errors: Floats, variance: float) -> Floats:
    """The rows' weights in an EM step for Student's t with this squared scale."""
    return np.asarray((_NU + 1) / (_NU + errors**2 / max(variance, 1e-100)))


def _gain_of_t(errors: Floats) -> float:
    """How much better Student's t describes the residuals than the normal does, each at its best scale."""
    variance = normal = float(np.mean(errors**2))
    for _ in range(_STEPS):
        weights = _weights(errors, variance)
        variance = max(float(weights @ errors**2 / weights.sum()), 1e-100)
    constant = math.lgamma((_NU + 1) / 2) - math.lgamma(_NU / 2) - math.log(_NU * math.pi * variance) / 2
    per_row = constant - (_NU + 1) / 2 * float(np.log1p(errors**2 / (_NU * variance)).mean())
    return len(errors) * (per_row + (math.log(2 * math.pi * normal) + 1) / 2)


def _changed_by_t(residuals: Residuals) -> list[str]:
    """Refits the whitened rows with Student's t errors. This serves where the family itself is refused."""
    basis, errors, variance = residuals.basis, residuals.errors, 1.0
    for _ in range(_STEPS):
        weights = _weights(errors, variance)
        step = np.linalg.lstsq((basis.T * weights) @ basis, basis.T @ (weights * errors), rcond=None)[0]
        errors = errors - basis @ step
        variance = float(weights @ errors**2 / weights.sum())
    coefficients = residuals.coefficients + np.linalg.solve(residuals.triangle, basis.T @ (residuals.errors - errors))
    inflation = variance * (_NU + 3) / (_NU + 1) * len(errors) / residuals.spare
    return residuals.changed_terms(residuals.z_statistics(coefficients, inflation * residuals.covariance))

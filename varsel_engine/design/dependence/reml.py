"""The intraclass and serial correlations that fit the full linear model best, by restricted maximum likelihood."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from varsel_engine.base import Floats, Ints
from varsel_engine.design.dependence.structure import Correlations, Dependence
from varsel_engine.design.dependence.whitening import Whitener, triangle
from varsel_engine.design.derived import per_design
from varsel_engine.design.design import Design
from varsel_engine.design.working_units import RANK_TOLERANCE, working_rows

_LOGITS = np.array([-12.0, -6, -4, -2.5, -1.5, -0.5, 0.5, 1.5, 2.5, 4, 6, 9, 14])
_LEAST_SPARE_ROWS = 3


class RemlFit(NamedTuple):
    correlations: Correlations
    gain: float
    """How far the restricted log likelihood is above that of independent rows."""


@per_design
def whitener(design: Design) -> Whitener:
    """The whitener of `working_rows(design)`, which is [1, controls, x, y] in working units and with any weights."""
    assert design.dependence is not None
    return Whitener(design.dependence, working_rows(design))


@per_design
def reml_mode(design: Design) -> Correlations:
    """The mode under the full model, or under the controls alone where the full model would use up the rows."""
    assert design.dependence is not None
    matrix = working_rows(design)
    columns = independent_columns(matrix[:, :-1]) if matrix.shape[1] < 2 * design.n_rows else None
    if columns is None or len(columns) > design.n_rows - _LEAST_SPARE_ROWS:
        columns = independent_columns(matrix[:, : 1 + design.rows.controls.shape[1]])
    if len(columns) == matrix.shape[1] - 1:
        return fit_reml(whitener(design)).correlations
    return fit_reml(Whitener(design.dependence, matrix[:, [*columns, -1]])).correlations


def independent_columns(matrix: Floats) -> Ints:
    """The columns that are not combinations of earlier ones. Columns must be on comparable scales."""
    rest, kept = triangle(matrix), []
    for column in range(matrix.shape[1]):
        direction = rest[:, column].copy()
        if (square := direction @ direction) > RANK_TOLERANCE * len(matrix):
            rest[:, column:] -= np.outer(direction, direction @ rest[:, column:] / square)
            kept.append(column)
    return np.array(kept, dtype=np.int64)


def restricted_log_likelihood(products: Whitener, rho: ArrayLike, phi: ArrayLike) -> Floats:
    """Up to a constant, with σ² at its best. The last column is the response, and the others have full rank."""
    factors, log_determinants = products.factors(rho, phi)
    logs = np.log(np.maximum(np.diagonal(factors, axis1=1, axis2=2), 1e-150))
    return -log_determinants / 2 - logs[:, :-1].sum(axis=1) - (products.n_rows - products.width + 1) * logs[:, -1]


def fit_reml(products: Whitener, tolerance: float = 0.002) -> RemlFit:
    """`tolerance` is on the scale of log odds."""
    dependence: Dependence = products.dependence

    def best_rho(phi: float) -> tuple[float, float]:
        if dependence.cluster is None:
            return 0.0, float(restricted_log_likelihood(products, 0.0, phi)[0])
        return _maximise(lambda rhos: restricted_log_likelihood(products, rhos, phi), tolerance)

    phi = 0.0
    if dependence.times is not None:
        phi, _ = _maximise(lambda phis: np.array([best_rho(each)[1] for each in phis]), tolerance)
    rho, height = best_rho(phi)
    return RemlFit(Correlations(rho, phi), height - float(restricted_log_likelihood(products, 0.0, 0.0)[0]))


def _maximise(function: Callable[[Floats], Floats], tolerance: float) -> tuple[float, float]:
    """The place in (0, 1) and the height of the maximum.

    A panel's likelihood can have two modes, so the search starts from a grid. It then takes parabolic steps on the
    log odds, each inside the interval that brackets the best point so far.
    """
    places, heights = _LOGITS, function(expit(_LOGITS))
    for _ in range(12):
        best = int(np.argmax(heights))
        if best in (0, len(places) - 1):
            break
        (low, middle, high), (left, top, right) = places[best - 1 : best + 2], heights[best - 1 : best + 2]
        down, up = (middle - low) * (top - right), (high - middle) * (top - left)
        if down + up <= 0:
            break
        shift = ((high - middle) * up - (middle - low) * down) / (2 * (down + up))
        if abs(shift) < tolerance and high - low < 1:
            break
        # The second point halves the wider side, so that the bracket shrinks from both ends.
        new = np.setdiff1d([middle + shift, (middle + (low if middle - low > high - middle else high)) / 2], places)
        places, heights = np.append(places, new), np.append(heights, function(expit(new)))
        order = np.argsort(places)
        places, heights = places[order], heights[order]
    best = int(np.argmax(heights))
    return float(expit(places[best])), float(heights[best])

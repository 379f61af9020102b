"""In a time series, could a term that drifts be matching a slow drift in the errors by chance?

Serial correlation of the first order is estimated from neighbouring rows, but the standard error of a drifting term
depends on how the errors move over the whole span. Seasons, trends and omitted series all add to that movement, and one
series shows little of it. So a drifting term must keep its evidence when the errors also hold a random walk, of any
size that the data allow. The walk is written as cosines whose standard deviations fall as 1/frequency.
"""

from collections.abc import Collection
from itertools import product

import numpy as np

from varsel_engine.base import Floats, Ints, in_words
from varsel_engine.design import FILE_ORDER, Whitener
from varsel_engine.studies.assumptions.base import Diagnosis, Line, Picture
from varsel_engine.studies.assumptions.model_fit import ModelFit
from varsel_engine.studies.assumptions.residuals import as_z, wald

NAME = "no slow drift"
BECAUSE = "It drifts over time, and two series that drift can look related by chance."
_SERIAL = (0, 0.2, 0.4, 0.55, 0.7, 0.8, 0.9, 0.95, 0.98, 0.995, 0.9995)
_WALK_VARIANCES = np.geomspace(1e-4, 1e4, 17)
"""The variance of the slowest cosine, beside that of the serially correlated errors."""
_MOST_COSINES, _CLEAR = 40, 3.0
_ALLOWED_DROP = 1.35
"""The restricted log likelihood falls by this much at the ends of a 90% interval."""
_UNIT_ROOT = 30
"""For a random walk, n (1 − r) is below this over 99 times in 100, where r is its lag-one autocorrelation."""


def check_drift(fit: ModelFit, supported: Collection[str]) -> Diagnosis | None:
    """Tests the drifting terms among those that the priors support. None unless the model is one linear time series."""
    design, dependence = fit.design, fit.design.dependence
    if dependence is None or dependence.cluster is not None or fit.residuals is None:
        return None
    x, places = fit.columns
    drifting = {name: own for name, own in places.items() if name in supported and _drifts(x[dependence.order, own[0]])}
    doubtful = [name for name, z in _least_evidence(fit, drifting).items() if z < _CLEAR] if drifting else []
    if not doubtful:
        return Diagnosis(True, "No supported term owes its evidence to drifting along with the response.")
    finding = (
        f"{in_words(doubtful)} {'drift' if doubtful[1:] else 'drifts'} over time, and the evidence is no longer clear "
        "if the errors may drift too. Two series that drift can look related by chance."
    )
    assert dependence.times is not None
    steps, order = dependence.times - dependence.times.min() + 1, dependence.order[:: -(-design.n_rows // 1500)]
    term, y = (_standardized(each) for each in (x[:, places[doubtful[0]][0]], design.y))
    title = "Row of the file" if dependence.time_order == FILE_ORDER else f"Steps of {dependence.time_order}"
    caption = f"The points are {design.response}. A few long swings are all the evidence that the two are related."
    picture = Picture(title, "Standardized value", steps, y, caption, (Line(doubtful[0], steps[order], term[order]),))
    return Diagnosis(False, finding, (), picture, lambda: doubtful)


def _standardized(values: Floats) -> Floats:
    return np.asarray((values - values.mean()) / values.std())


def _drifts(values: Floats) -> bool:
    correlation = 1 - np.mean(np.diff(values) ** 2) / (2 * values.var())
    return bool(correlation > max(0.5, 1 - _UNIT_ROOT / len(values)))


def _least_evidence(fit: ModelFit, terms: dict[str, Ints]) -> dict[str, float]:
    """Each term's smallest z statistic, over the serial correlations and sizes of walk that the data allow."""
    design, dependence, x = fit.design, fit.design.dependence, fit.columns[0]
    assert dependence is not None
    assert dependence.times is not None
    frequencies = np.arange(1, min(_MOST_COSINES, design.n_rows) + 1)
    share_of_span = (dependence.times - dependence.times.min() + 0.5) / (np.ptp(dependence.times) + 1)
    cosines = np.cos(np.pi * np.outer(share_of_span, frequencies)) / frequencies
    root = np.sqrt(design.rows.weights / design.rows.weights.mean())[:, None]
    factors, log_determinants = Whitener(dependence, root * np.c_[cosines, x, _standardized(design.y)]).factors(
        0, _SERIAL
    )
    count, spare = len(frequencies), design.n_rows - x.shape[1]
    # The prior on the cosines' coefficients enters as extra rows, so that one QR decomposition integrates them out.
    prior = np.eye(count, factors.shape[2])
    stacked = [np.vstack([factor, prior / np.sqrt(variance)]) for factor, variance in product(factors, _WALK_VARIANCES)]
    triangles = np.linalg.qr(np.array(stacked), mode="r")
    logs = np.log(np.maximum(np.abs(np.diagonal(triangles, axis1=1, axis2=2)), 1e-150))
    constants = np.add.outer(log_determinants, count * np.log(_WALK_VARIANCES)).ravel() / 2
    restricted = -constants - logs[:, :-1].sum(axis=1) - spare * logs[:, -1]
    least = dict.fromkeys(terms, np.inf)
    for triangle in triangles[restricted > restricted.max() - _ALLOWED_DROP]:
        inverse = np.linalg.inv(triangle[count:-1, count:-1])
        estimate, covariance = inverse @ triangle[count:-1, -1], inverse @ inverse.T * triangle[-1, -1] ** 2 / spare
        for name, own in terms.items():
            least[name] = min(least[name], as_z(wald(estimate[own], covariance[np.ix_(own, own)]), len(own), spare))
    return least

"""A fitted model of any family as a weighted least-squares problem, on which the checks need only linear algebra.

For the linear model this is exact, after weighting and whitening. For the others it is the last step of Fisher scoring.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy.special import fdtrc, ndtri

from varsel_engine.base import Floats, Ints, cached_property

_NEARLY_ONE = 1 - 1e-8
_CLEAR, _SUGGESTIVE, _CHANGED = 3.0, 2.5, 0.8
"""Two sizes of z statistic, and the ratio of two of them below which a doubt has changed a term's evidence."""


@dataclass(frozen=True, eq=False)
class Residuals:
    """All arrays follow the design's rows. Whitened quantities are independent with variance 1 if the model holds."""

    fitted: Floats
    """The linear predictor."""
    scores: Floats
    """The slope of the log likelihood in each row's η, whitened. In a linear model these are the scaled residuals."""
    errors: Floats
    """Where the response has units, the whitened residuals themselves. Otherwise the same as `scores`."""
    whiten: Callable[[Floats], Floats]
    """Weights, and makes independent, the rows of a matrix."""
    basis: Floats
    triangle: Floats
    """`basis @ triangle` is the QR decomposition of the model's whitened columns, less any that repeat others."""
    coefficients: Floats
    places: Mapping[str, Ints]
    """The positions of each term's columns in `coefficients`. A spline's columns count with its straight part."""
    estimates_scale: bool
    clusters: Ints | None = None
    """Each row's cluster, if the rows are dependent and could not be whitened."""

    @property
    def spare(self) -> int:
        """The residual degrees of freedom."""
        return len(self.scores) - len(self.coefficients)

    @cached_property
    def leverage(self) -> Floats:
        return np.asarray(np.minimum(np.einsum("ij,ij->i", self.basis, self.basis), _NEARLY_ONE))

    @cached_property
    def studentised(self) -> Floats:
        return np.asarray(self.errors / np.sqrt(1 - self.leverage))

    @cached_property
    def influence(self) -> Floats:
        """The change in each coefficient, in columns, for a unit of each row's whitened response."""
        return np.asarray(self.basis @ np.linalg.inv(self.triangle).T)

    @cached_property
    def covariance(self) -> Floats:
        return np.asarray(self.influence.T @ self.influence)

    def thinned(self, step: int) -> "Residuals":
        """The least-squares fit of every step-th row. It serves only where `whiten` treats each row by itself."""
        root = self.whiten(np.ones((len(self.scores), 1)))[::step]
        basis, triangle = np.linalg.qr(self.basis[::step])
        scores = self.scores[::step] - basis @ (basis.T @ self.scores[::step])
        rows = self.fitted[::step], scores, self.errors[::step], partial(np.multiply, root)
        return Residuals(*rows, basis, triangle @ self.triangle, self.coefficients, self.places, self.estimates_scale)

    def unexplained(self, whitened: Floats) -> Floats:
        """The part of these whitened columns that the model's own columns do not span."""
        return np.asarray(whitened - self.basis @ (self.basis.T @ whitened))

    def sandwich(self, loadings: Floats, scores: Floats, clusters: Ints | None = None) -> Floats:
        """The covariance of `loadings.T @ scores` that assumes neither equal variance nor independence in clusters."""
        parts, clusters = loadings * scores[:, None], self.clusters if clusters is None else clusters
        if clusters is not None:
            parts = np.column_stack([np.bincount(clusters, column) for column in parts.T])
        return np.asarray(parts.T @ parts)

    def z_statistics(self, coefficients: Floats, covariance: Floats, spare: float | None = None) -> dict[str, float]:
        """Each term's Wald test, as the normal deviate with the same two-sided p-value."""
        spare = spare or (self.spare if self.estimates_scale else 1e6)
        return {
            name: as_z(wald(coefficients[own], covariance[np.ix_(own, own)]), len(own), spare)
            for name, own in self.places.items()
        }

    @cached_property
    def evidence(self) -> dict[str, float]:
        """Each term's z statistic under the model's own assumptions."""
        return self.z_statistics(self.coefficients, self.covariance)

    def robust_evidence(self, clusters: Ints | None = None) -> dict[str, float]:
        """Each term's z statistic from the HC3 sandwich, which holds under unequal variance or overdispersion."""
        covariance = self.sandwich(self.influence, self.scores / (1 - self.leverage), clusters)
        count = None if clusters is None else len(np.unique(clusters))
        return self.z_statistics(self.coefficients, covariance, count and max(count - 1, 1))

    def refitted_evidence(self, weights: Floats, extra: Floats | None = None) -> dict[str, float]:
        """Each term's z statistic after weighting the rows further, and adding some whitened columns."""
        x = self.basis @ self.triangle
        y, x = x @ self.coefficients + self.scores, x if extra is None else np.hstack([x, extra])
        covariance = np.linalg.pinv((x.T * weights) @ x, hermitian=True)
        coefficients = covariance @ (x.T @ (weights * y))
        if self.estimates_scale:
            covariance *= weights @ (y - x @ coefficients) ** 2 / max(np.count_nonzero(weights) - x.shape[1], 1)
        return self.z_statistics(coefficients, np.asarray(covariance))

    def changed_terms(self, evidence: Mapping[str, float]) -> list[str]:
        """The terms that lose their clear evidence, or gain some, when these z statistics replace the model's own."""
        return [
            name
            for name, own in self.evidence.items()
            if (own > _CHANGED * _SUGGESTIVE and evidence[name] < min(_CLEAR, _CHANGED * own))
            or (own < _CLEAR / _CHANGED and evidence[name] > max(_SUGGESTIVE, own / _CHANGED))
        ]


def wald(estimate: Floats, covariance: Floats) -> float:
    if len(estimate) == 1:
        return float(estimate[0] ** 2 / max(covariance[0, 0], np.finfo(float).tiny ** 0.5))
    return float(estimate @ np.linalg.pinv(covariance, hermitian=True) @ estimate)


def as_z(statistic: float, degrees: int, spare: float) -> float:
    """The normal deviate whose two-sided p-value is that of a Wald statistic, by the F distribution."""
    return float(-ndtri(max(fdtrc(degrees, spare, max(statistic, 0) / degrees), 1e-300) / 2))


def running_means(x: Floats, ys: Sequence[Floats], bins: int = 12) -> list[Any]:
    """The means of x, and of each of `ys`, in bins that hold equally many rows. They draw a trend in a picture."""
    parts = np.array_split(np.argsort(x, kind="stable"), max(min(bins, len(x) // 10), 2))
    return [np.array([values[part].mean() for part in parts]) for values in (x, *ys)]

"""Weights that are estimated from the data, for a linear model whose errors have unequal variances.

The log variance is a quadratic in the normal scores of each source that `variance` names. Normal scores depend only on
ranks, so the weights are the same for a column and its log, and one far value cannot set them. The weights are
estimated once, in the full model, and are then treated as known (feasible generalised least squares). Dependent
rows are whitened first, so that the weights describe each row's own error, and not the intercept of its cluster.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from varsel_engine.base import Caution, Floats, Remedy, VarselError, in_words, listed, suggestion
from varsel_engine.design.dependence.reml import fit_reml
from varsel_engine.design.dependence.structure import Dependence
from varsel_engine.design.dependence.whitening import Whitener, whiten
from varsel_engine.design.terms.coding import Term
from varsel_engine.families import Family

FITTED = "(fitted)"
"""The source that stands for the full model's fitted values."""
EQUAL_VARIANCES = Remedy("Take the variances as equal", {"variance": ()})
_ROUNDS, _SCORING_STEPS = 4, 30
_LOG_VARIANCE_RANGE = (-np.log(100), np.log(1000))
"""Relative to the median row. The lower limit keeps a run of identical responses from taking all the weight."""


class EstimatedWeights(NamedTuple):
    weights: Floats
    parameters: int
    """The number of parameters in the model of the variance, apart from its constant."""


def normal_scores(values: Floats) -> Floats:
    """The standard normal quantiles of the values' ranks. Tied values share their mean rank."""
    _, places, counts = np.unique(values, return_inverse=True, return_counts=True)
    return np.asarray(ndtri((np.cumsum(counts) - counts / 2) / len(values)))[places]


def variance_basis(source: Floats) -> Floats:
    """The centred columns with which the log variance may depend on a term's columns, or on fitted values."""
    if source.shape[1] == 1 and len(np.unique(source)) > 2:
        scores = normal_scores(source[:, 0])
        source = np.column_stack([scores, scores**2])
    return np.asarray(source - source.mean(axis=0))


def orthonormal(matrix: Floats) -> Floats:
    """An orthonormal basis for the span of the columns, whatever their units and rank."""
    lengths = np.linalg.norm(matrix, axis=0)
    left, singular, _ = np.linalg.svd(matrix / np.where(lengths > 0, lengths, 1), full_matrices=False)
    return np.asarray(left[:, singular > 1e-7])


def require_weights_allowed(family: Family) -> None:
    if not family.takes_weights:
        raise VarselError(
            f"Weights cannot be estimated in the {family} family. Remove 'variance', or choose the Gaussian family.",
            [EQUAL_VARIANCES],
        )


def sources_in_words(sources: Sequence[str]) -> str:
    return in_words("the fitted values" if name == FITTED else listed([name]) for name in sources)


def weights_caution(sources: Sequence[str]) -> Caution:
    finding = f"The rows have weights that were estimated from {sources_in_words(sources)}, and are treated as known."
    return Caution("estimated_weights", finding, "", [EQUAL_VARIANCES])


def estimated_weights(
    sources: Sequence[str],
    parts: Sequence[tuple[Sequence[Term], Floats]],
    y: Floats,
    known: Floats,
    dependence: Dependence | None,
) -> EstimatedWeights:
    """`parts` has the candidates and the controls, each with their matrix. The result includes the `known` weights."""
    columns = {term.name: matrix[:, term.columns] for terms, matrix in parts for term in terms}
    if unknown := [name for name in sources if name != FITTED and name not in columns]:
        hint = suggestion(unknown[0], [*columns, FITTED])
        raise VarselError(
            f"The variance cannot depend on {listed(unknown)}, which is no term. {hint}", [EQUAL_VARIANCES]
        )
    x = np.hstack([np.ones((len(y), 1)), *(matrix - matrix.mean(axis=0) for _, matrix in parts)])
    if 2 * x.shape[1] > len(y):
        raise VarselError(
            f"Weights can be estimated only with at least two rows for each column, and there are {len(y):,} rows for "
            f"{x.shape[1]:,} columns. Use fewer terms, or take the variances as equal.",
            [EQUAL_VARIANCES],
        )
    y = (y - y.mean()) / y.std()
    root, relative = np.sqrt(known), np.ones(len(y))
    span, y = orthonormal(x * root[:, None]), y * root
    columns[FITTED] = (span @ (span.T @ y) / root)[:, None].round(12)
    basis = orthonormal(np.hstack([np.ones((len(y), 1)), *(variance_basis(columns[name]) for name in sources)]))
    matrix = unexplained = np.column_stack([span, y])
    for done in range(_ROUNDS):
        scaling = np.sqrt(relative)[:, None]
        rows = matrix * scaling
        if dependence:
            weighted = dependence.with_weights(known * relative)
            # The correlations cost most of the time, and move little once the weights are roughly right. So they are
            # estimated only twice, and the second time from the residuals alone.
            if done % 2 == 0:
                correlations = fit_reml(Whitener(weighted, unexplained * scaling), tolerance=0.05).correlations
            rows = whiten(weighted, rows, *correlations).matrix
            rows[:, :-1], factor = np.linalg.qr(rows[:, :-1])
            unexplained = np.column_stack([root, y - span @ np.linalg.solve(factor, rows[:, -1] @ rows[:, :-1])])
        residuals, leverage = _least_squares(rows[:, :-1], rows[:, -1])
        squares = residuals**2 / relative / np.maximum(1 - leverage, 1e-6)
        log_variance = fit_log_variance(basis, squares, np.maximum(1 - leverage, 0))
        relative = np.exp(-np.clip(log_variance - np.median(log_variance), *_LOG_VARIANCE_RANGE))
    return EstimatedWeights(known * relative, basis.shape[1] - 1)


def fit_log_variance(basis: Floats, squares: Floats, information: Floats) -> Floats:
    """The log variance by row, from a gamma regression of squared residuals on a basis that spans the constant.

    `information` is each row's share of a degree of freedom, which makes the fit nearly the restricted one (REML).
    """
    mean = max(float(information @ squares / information.sum()), 1e-300)
    squares, log_variance = np.maximum(squares / mean, 1e-8), np.zeros(len(squares))
    projection = np.linalg.pinv((basis.T * information) @ basis, hermitian=True) @ (basis.T * information)

    def loss(values: Floats) -> float:
        return float(information @ (values + squares * np.exp(np.minimum(-values, 50))))

    for _ in range(_SCORING_STEPS):
        step = basis @ (projection @ (squares * np.exp(-log_variance) - 1))
        step /= max(np.abs(step).max() / 2, 1)
        while np.abs(step).max() > 1e-3 and loss(log_variance + step) > loss(log_variance):
            step /= 2
        log_variance = log_variance + step
        if np.abs(step).max() <= 1e-3:
            break
    return np.asarray(log_variance + np.log(mean))


def _least_squares(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """The residuals and the leverages. `x` is orthonormal up to bounded weights, so cross-products do."""
    basis = x @ np.linalg.inv(np.linalg.cholesky(x.T @ x)).T
    return y - basis @ (basis.T @ y), (basis**2).sum(axis=1)

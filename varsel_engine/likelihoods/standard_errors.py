"""Each term's standard error in the full model, also where collinearity or separation leaves part of it unidentified.

A direction that the data do not identify is left out of the inverse (Moore–Penrose). A term that has no part in such a
direction gets just the standard error that it would have without the redundant column, or the separated rows.
"""

from typing import NamedTuple

import numpy as np

from varsel_engine.base import Flags, Floats
from varsel_engine.design import RANK_TOLERANCE, Design, per_design
from varsel_engine.design.least_squares import pseudo_inverse
from varsel_engine.design.reduced import PERFECT_FIT, coefficient_starts, reduced
from varsel_engine.likelihoods.fit import ANCILLARY_RIDGE, fit_all, full_fit
from varsel_engine.likelihoods.layout import layout_of
from varsel_engine.likelihoods.registry import likelihood_of
from varsel_engine.likelihoods.screening import weak_mode

_NO_WEIGHT = 1e-6
_UNIDENTIFIED = 1e-6
_FEWEST_SPARE_ROWS = 10


class TermErrors(NamedTuple):
    """Standard errors by term, in working units. A category has the root mean square over its contrasts."""

    standard_error: Floats
    estimate: Floats
    """The absolute size of the estimate."""
    alone: Floats
    """What the standard error would be if no other term were correlated with this one."""
    median: Floats
    """The median over a category's principal directions, of which one may be far less precise than the rest."""


class _Fit(NamedTuple):
    """The full model's fit, by column and in working units."""

    estimate: Floats
    covariance: Floats
    root: Floats
    """A square root of the information."""
    null: Floats
    """The unidentified directions, one to a row."""
    null_variance: float = np.nan
    """A coefficient's variance under the model with no terms."""


def term_errors(design: Design, ignored: Flags | None = None) -> TermErrors | None:
    """The terms' standard errors. None with too few rows, a perfect fit, or complete separation.

    `ignored` marks columns that do not count towards their term.
    """
    return _term_errors(design, () if ignored is None else tuple(np.flatnonzero(ignored).tolist()))


@per_design
def _term_errors(design: Design, ignored: tuple[int, ...]) -> TermErrors | None:
    if (fit := _linear_fit(design) if design.family.has_closed_form else _generalised_fit(design)) is None:
        return None
    counted = np.repeat(~np.isin(np.arange(design.rows.x.shape[1]), ignored), design.n_equations)
    starts, stops = coefficient_starts(design)[:-1], coefficient_starts(design)[1:]
    information = np.einsum("ij,ij->j", fit.root, fit.root)
    # The squared size of each term's block of the projection onto what is identified: its width, at full rank.
    identified = (1 - (fit.null**2).sum(axis=0))[starts] ** 2
    alone = 1 / np.maximum(information[starts], 1e-300)
    median = np.full(len(starts), np.inf)
    for place, (start, stop) in enumerate(zip(starts.tolist(), stops.tolist(), strict=True)):
        if stop - start > 1:
            columns = start + np.flatnonzero(counted[start:stop])
            null, root = fit.null[:, columns], fit.root[:, columns]
            identified[place] = ((np.eye(len(columns)) - null.T @ null) ** 2).sum()
            sizes = np.linalg.eigvalsh(root.T @ root)
            alone[place] = np.mean(1 / sizes[sizes >= RANK_TOLERANCE * sizes[-1]]) if sizes[-1] > 0 else np.inf
            variances = np.linalg.eigvalsh(fit.covariance[np.ix_(columns, columns)])
            if len(variances := variances[variances > RANK_TOLERANCE * variances[-1]]):
                median[place] = variances[len(variances) // 2]
    known = identified > _UNIDENTIFIED
    variance, square = (
        np.add.reduceat(values * counted, starts) / np.where(known, identified, 1)
        for values in (np.diag(fit.covariance), fit.estimate**2)
    )
    variance = np.where(known, variance, fit.null_variance)
    alone, median = np.where(known, [alone, np.minimum(median, variance)], variance)
    return TermErrors(*np.sqrt([variance, square, alone, median]))


def _linear_fit(design: Design) -> _Fit | None:
    if (inverse := pseudo_inverse(design)) is None:
        return None
    data = reduced(design)
    spare = data.dof - len(data.y) + len(inverse.null)
    if spare < 1 or inverse.residual <= PERFECT_FIT * data.total:
        return None
    variance = inverse.residual / spare
    root = data.x / np.sqrt(variance)
    return _Fit(inverse.estimate, variance * inverse.matrix, root, inverse.null, variance / (design.n_rows - 1))


@per_design
def _generalised_fit(design: Design) -> _Fit | None:
    """Rows that are predicted perfectly carry no information, and drop out."""
    if (fit := fit_all(design)) is None:
        return None
    data, base = likelihood_of(design), layout_of(design).base
    # Where the weights are only a guess, a row that is predicted perfectly is known by its slope.
    weights = np.abs(data.row_derivatives(fit.theta)[int(data.is_row_sum)]) / data.outcome.repeats
    least = _NO_WEIGHT if fit.separated else 0.0
    information = data.score_and_information(fit.theta, least)[1] + np.diag(
        layout_of(design).by_role(0, ANCILLARY_RIDGE, 0)
    )
    shared = np.linalg.lstsq(information[:base, :base], information[:base, base:], rcond=None)[0]
    sizes, directions = np.linalg.eigh(information[base:, base:] - information[base:, :base] @ shared)
    kept = sizes > (0 if full_fit(design) else max(RANK_TOLERANCE * information[0, 0], least * (not data.is_row_sum)))
    if fit.separated and data.outcome.total(weights > least) < base + kept.sum() + _FEWEST_SPARE_ROWS:
        return None
    estimate = fit.theta[base:]
    if fit.separated:
        # A weak prior turns an infinite estimate into one of a plausible size.
        estimate = weak_mode(design, np.ones(len(design.terms), dtype=bool)).theta[base:]
    flat = float(data.row_derivatives(data.null_start())[1].sum())
    root = (directions[:, kept] * np.sqrt(sizes[kept])).T
    covariance = directions[:, kept] / sizes[kept] @ directions[:, kept].T
    return _Fit(estimate, covariance, root, directions[:, ~kept].T, 1 / flat)

"""A normal prior spelt out column by column, in working units."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from varsel_engine.base import Flags, Floats, VarselError, in_code, listed, settings
from varsel_engine.design import Design, scales
from varsel_engine.design.least_squares import inverse_gram
from varsel_engine.design.reduced import by_column, column_starts, term_means
from varsel_engine.likelihoods.standard_errors import TermErrors, term_errors

UNITS = {"standard_error": "standard errors", "standardized": "standardized units", "raw": "raw units"}
Correlation = str | Sequence[Sequence[float]]
INDEPENDENT = "independent coefficients" + in_code("identity")
_NAMED_CORRELATIONS = ("identity", "design")
_MOST_CORRELATED_COLUMNS = 1000
_NO_FULL_FIT = "the rows are too few, or it predicts them perfectly"


class NormalColumns(NamedTuple):
    """Standard deviations `spike` (0 for a point mass) and `slab`; the slab's `mean` and bounds."""

    spike: Floats
    slab: Floats
    mean: Floats
    lower: Floats
    upper: Floats
    correlation: Floats | None
    """The coefficients' prior correlation matrix, or None if they are independent."""

    @property
    def bounded(self) -> Flags:
        return np.isfinite(self.lower) | np.isfinite(self.upper)

    @property
    def correlation_or_empty(self) -> Floats:
        """The correlation matrix as a kernel takes it, since a kernel cannot be given None."""
        return np.zeros((0, 0)) if self.correlation is None else np.ascontiguousarray(self.correlation)


def unit_sizes(design: Design, units: str, ignored: Flags | None = None) -> Floats:
    """By term, what 1 in these units is in working units. `ignored` columns do not count in a standard error."""
    if units == "standardized":
        return np.ones(len(design.terms))
    if units == "raw":
        return term_means(design, 1 / scales(design).coefficient_unit)
    errors = term_errors(design, ignored)
    if errors is None:
        raise VarselError(
            f"The prior is in standard-error units, but the full model has no standard errors: {_NO_FULL_FIT}. "
            f"Use standardized units{in_code('standardized')}, or drop some predictors."
        )
    return errors.standard_error


def raw_unit_sizes(design: Design, units: str) -> Floats:
    """By term, what 1 in these units is in the coefficient's own."""
    return unit_sizes(design, units) / unit_sizes(design, "raw")


def checked_correlation(key: str, value: object) -> Correlation:
    accepted = (
        "'identity', 'design' or a correlation matrix (square, symmetric, positive definite, ones on the diagonal)"
    )
    if isinstance(value, str):
        if value not in _NAMED_CORRELATIONS:
            raise settings.refuse(key, value, accepted)
        return value
    rows = tuple(settings.numbers(f"each row of {key}", row) for row in settings.sequence(key, value, accepted))
    if not rows or any(len(row) != len(rows) for row in rows):
        raise settings.refuse(key, value, accepted)
    matrix = np.array(rows)
    shaped = np.allclose(matrix, matrix.T, rtol=0, atol=1e-8) and np.allclose(np.diag(matrix), 1, rtol=0, atol=1e-8)
    if not shaped or np.linalg.eigvalsh(matrix)[0] < 1e-10:
        raise settings.refuse(key, value, accepted)
    return rows


def correlation_matrix(design: Design, correlation: Correlation) -> Floats | None:
    if correlation == "identity":
        return None
    if design.rows.x.shape[1] > _MOST_CORRELATED_COLUMNS:
        raise VarselError(f"A correlated prior is limited to {_MOST_CORRELATED_COLUMNS:,} columns. Use {INDEPENDENT}.")
    return _from_design(design) if correlation == "design" else _from_terms(design, np.array(correlation))


def _from_design(design: Design) -> Floats:
    inverse = inverse_gram(design)
    if inverse is None:
        raise VarselError(
            "A correlation like the estimates' needs (X'X)⁻¹, but the columns are collinear or outnumber the rows. "
            f"Use {INDEPENDENT}, or drop some predictors."
        )
    scale = by_column(design, np.sqrt(term_means(design, np.diag(inverse))))
    return inverse / np.outer(scale, scale)


def _from_terms(design: Design, matrix: Floats) -> Floats:
    if len(matrix) != len(design.terms):
        raise VarselError(
            f"prior.correlation has {len(matrix)} rows, and there are {len(design.terms)} terms. "
            f"Give a row and a column for each of {listed(design.names)}, in that order."
        )
    between = (matrix + matrix.T) / 2 * (1 - np.eye(len(matrix)))
    linked = [term.name for term, row in zip(design.terms, between, strict=True) if term.categorical and row.any()]
    if linked:
        raise VarselError(
            f"A prior correlation with {listed(linked)} would depend on the order of its levels. Set it to 0."
        )
    expanded = by_column(design, by_column(design, between).T)
    return expanded + np.eye(len(expanded))


def outside_slab(design: Design, errors: TermErrors, slab: Floats) -> Flags:
    """Marks terms whose estimates lie outside the slab: by 4 sds for one column, or by a little over 2 for many."""
    limit = 2 + 2 / np.sqrt(np.diff(column_starts(design)) * design.n_equations)
    return np.asarray(errors.estimate > limit * np.hypot(slab, errors.standard_error))

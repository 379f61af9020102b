"""Tests of whole terms: F tests in a linear model, and otherwise Wald tests to leave and score tests to enter."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, fdtrc

from varsel_engine.base import Flags, Floats, Ints
from varsel_engine.design import RANK_TOLERANCE, Design
from varsel_engine.design.reduced import PERFECT_FIT, by_column, coefficient_starts, reduced
from varsel_engine.likelihoods.fit import TermFit, fit_all, fit_terms
from varsel_engine.likelihoods.layout import layout_of
from varsel_engine.likelihoods.registry import likelihood_of


class Tests(NamedTuple):
    """One test for each term asked about. NaN for a term that cannot be tested."""

    p_values: Floats
    statistics: Floats
    """The test statistics per degree of freedom, which break ties among p-values that underflow."""


class Estimates(NamedTuple):
    """A fit's coefficients. Their `covariance` is (X'X)⁻¹ in a linear model, where it lacks the factor σ²."""

    beta: Floats
    covariance: Floats
    residual: float
    dof: int


def needs_full_model(design: Design) -> str | None:
    """Why the model with every term gives no tests, as the end of a sentence."""
    columns, fit = design.rows.x.shape[1], fit_all(design)
    if fit is None or (design.family.has_closed_form and columns >= reduced(design).dof):
        return f"{design.n_rows:,} rows are too few for its {columns:,} columns"
    if not fit.full_rank:
        return "some of its columns are collinear"
    if fit.separated:
        return "it predicts some rows perfectly, so some estimates are infinite"
    if design.family.has_closed_form and reduced(design).fits_perfectly:
        return "it fits the response perfectly"
    return None


def estimates_of(design: Design, fit: TermFit) -> Estimates:
    base, dof = layout_of(design).base, design.n_rows - fit.rank
    variance = fit.deviance / dof if design.family.has_closed_form else 1.0
    return Estimates(fit.coefficients[base:], fit.covariance[base:, base:] / variance, fit.deviance, dof)


def after_dropping(design: Design, estimates: Estimates, gamma: Flags, term: int) -> Estimates:
    """The fit of `gamma`, from that of the model which also had `term`."""
    if not design.family.has_closed_form:
        return estimates_of(design, fit_terms(design, gamma))
    (beta, covariance, residual, dof), own = estimates, design.terms[term].columns
    shift = np.linalg.solve(covariance[own, own], covariance[own])
    lost = float(beta[own] @ np.linalg.solve(covariance[own, own], beta[own]))
    return Estimates(
        beta - beta[own] @ shift, covariance - covariance[:, own] @ shift, residual + lost, dof + len(shift)
    )


def tests_to_leave(design: Design, estimates: Estimates, terms: Sequence[int] | Ints) -> Tests:
    beta, covariance, residual, dof = estimates
    squares = np.empty(len(terms))
    for places, own in _by_width(design, terms):
        squares[places] = _quadratic_forms(covariance[own[:, :, None], own[:, None]], beta[own])
    return _tests(design, squares, np.diff(coefficient_starts(design))[terms], residual, dof)


def tests_to_enter(design: Design, gamma: Flags, terms: Sequence[int] | Ints) -> Tests | None:
    """Tests of adding each term to the model `gamma`. None if that is collinear or predicts some rows perfectly."""
    found = _linear_scores(design, gamma) if design.family.has_closed_form else _likelihood_scores(design, gamma)
    if found is None:
        return None
    x_residual, scores, floors, residual = found
    widths, squares = np.diff(coefficient_starts(design))[terms], np.full(len(terms), np.nan)
    for places, own in _by_width(design, terms):
        information = np.einsum("rti,rtj->tij", *[x_residual[:, own]] * 2)
        new = np.linalg.eigvalsh(information)[:, 0] > floors[own].max(axis=1)
        squares[places[new]] = _quadratic_forms(information[new], scores[own[new]])
    dof = reduced(design).dof - by_column(design, gamma).sum() - widths
    return _tests(design, squares, widths, np.maximum(residual - squares, PERFECT_FIT * residual), dof)


def _by_width(design: Design, terms: Sequence[int] | Ints) -> Iterator[tuple[Ints, Ints]]:
    """Groups the terms by width. Yields each group's places in `terms`, and its columns, one term to a row."""
    starts, widths = coefficient_starts(design)[terms], np.diff(coefficient_starts(design))[terms]
    for width in np.unique(widths):
        places = np.flatnonzero(widths == width)
        yield places, starts[places, None] + np.arange(width)


def _quadratic_forms(matrices: Floats, vectors: Floats) -> Floats:
    """v' M⁻¹ v for each pair."""
    return (vectors * np.linalg.solve(matrices, vectors[:, :, None])[:, :, 0]).sum(axis=1)


class _Scores(NamedTuple):
    x_residual: Floats
    """Each column of x, less its projection on the model's columns."""
    scores: Floats
    floors: Floats
    """A residual column whose sum of squares is below this is rounding error."""
    residual: float


def _linear_scores(design: Design, gamma: Flags) -> _Scores | None:
    data = reduced(design)
    basis, factor = np.linalg.qr(data.x[:, by_column(design, gamma)])
    left = data.y - basis @ (data.y @ basis)
    residual = float(left @ left + data.rest)
    if residual <= PERFECT_FIT * data.total or (np.diag(factor) ** 2 <= data.least_pivot).any():
        return None
    x_residual = data.x - basis @ (basis.T @ data.x)
    return _Scores(x_residual, left @ x_residual, np.full(x_residual.shape[1], data.least_pivot), residual)


def _likelihood_scores(design: Design, gamma: Flags) -> _Scores | None:
    fit, base, data = fit_terms(design, gamma), layout_of(design).base, likelihood_of(design)
    if fit.separated or not fit.full_rank:
        return None
    # Ancillary parameters are held at their estimates.
    chosen = data.layout.in_model(gamma) & (data.layout.by_role(1, 0, 1) > 0)
    root, slope = data.information_root(fit.theta), data.row_derivatives(fit.theta)[0]
    basis, x = np.linalg.qr(root[:, chosen])[0], root[:, base:]
    scores = data.columns[base:, : len(slope)] @ slope
    return _Scores(x - basis @ (basis.T @ x), scores, RANK_TOLERANCE * (x**2).sum(axis=0), 0.0)


def _tests(design: Design, squares: Floats, widths: Ints, residual: Floats | float, dof: Ints | int) -> Tests:
    if not design.family.has_closed_form:
        return Tests(chdtrc(widths, squares), squares / widths)
    left = np.where(np.asarray(dof) > 0, dof, np.nan)
    ratio = squares / widths / (residual / left)
    return Tests(fdtrc(widths, left, ratio), ratio)

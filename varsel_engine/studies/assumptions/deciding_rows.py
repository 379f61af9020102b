"""Does the evidence for some term stand or fall with a few rows?

Such rows need not be outliers: one far value of a predictor can fit perfectly because it sets the slope. The data
cannot then say whether the row is right, so the likelihood does not judge this repair. It always has a vote.
"""

from typing import NamedTuple

import numpy as np

from varsel_engine.base import Floats, Ints, in_words
from varsel_engine.studies.assumptions.base import Assumption, Diagnosis, Line, Picture
from varsel_engine.studies.assumptions.model_fit import ModelFit
from varsel_engine.studies.assumptions.repair import rows_in_words, without_rows
from varsel_engine.studies.assumptions.residuals import Residuals, as_z, wald

_CLEAR, _WEAK, _LEAST_CHANGE = 3.0, 2.0, 2.0
"""Rows decide a term if they move its z statistic from clear to weak or back, halving or doubling it, by this much."""
_MOST_FOR_A_TERM, _MOST_IN_ALL, _ROWS_PER_DELETION = 3, 5, 40


class _Decided(NamedTuple):
    change: float
    term: str
    rows: Ints


class NoDecidingRows(Assumption):
    name = "no deciding rows"

    def check(self, fit: ModelFit) -> Diagnosis | None:
        residuals = fit.residuals
        if residuals is None or fit.design.reserved.frequencies or residuals.spare < 5:
            return None
        most = min(1 + fit.design.n_rows // _ROWS_PER_DELETION, _MOST_FOR_A_TERM)
        tested = (_deciding_rows(residuals, term, most) for term in residuals.places)
        kept: list[_Decided] = []
        for each in sorted(filter(None, tested), key=lambda each: -abs(each.change)):
            if len({row for other in (*kept, each) for row in other.rows}) <= _MOST_IN_ALL:
                kept.append(each)
        if not kept:
            rows = "one row" if most == 1 else f"up to {most} rows"
            return Diagnosis(
                True,
                f"No term gains or loses its evidence when {rows} at a time {'is' if most == 1 else 'are'} left out.",
            )
        by_term = {each.term: without_rows(fit.row_labels(each.rows)).rows for each in kept}
        parts = (
            f"{'the evidence for' if each.change < 0 else 'the lack of evidence for'} {each.term} rests on "
            + rows_in_words(by_term[each.term])
            for each in kept
        )
        finding = f"A few rows decide the answer: {in_words(parts, 3)}."
        repair = without_rows((row for rows in by_term.values() for row in rows), rows_by_term=by_term)
        return Diagnosis(False, finding, (repair,), _picture(fit, residuals, kept[0]), lambda: list(by_term))


def _partial_fit(residuals: Residuals, term: str) -> Floats:
    """The part of the whitened fit that only this term can supply."""
    own = residuals.places[term]
    weights = np.linalg.lstsq(residuals.covariance[np.ix_(own, own)], residuals.coefficients[own], rcond=None)[0]
    return np.asarray(residuals.influence[:, own] @ weights)


def _deciding_rows(residuals: Residuals, term: str, most: int) -> _Decided | None:
    """The fewest rows that decide the term, among those that help it most, hurt it most, or have most leverage."""
    own, before = residuals.places[term], residuals.evidence[term]
    partial = _partial_fit(residuals, term)
    support = partial * (partial + residuals.scores / (1 - residuals.leverage))
    leverage = (residuals.influence[:, own] ** 2).sum(axis=1) / (1 - residuals.leverage)
    if _WEAK < before < _CLEAR:
        return None
    orders = [_largest(each, most) for each in (support if before >= _CLEAR else -support, leverage)]
    for rows in (order[:count] for count in range(1, most + 1) for order in orders):
        after = _z_without(residuals, own, rows)
        low, high = sorted([before, after])
        if low < min(_WEAK, high / 2, high - _LEAST_CHANGE) and high > _CLEAR + (after > before) / 2:
            return _Decided(after - before, term, rows)
    return None


def _largest(values: Floats, count: int) -> Ints:
    top = np.argpartition(-values, count)[:count]
    return top[np.argsort(-values[top], kind="stable")]


def _z_without(residuals: Residuals, own: Ints, rows: Ints) -> float:
    """The term's z statistic after deleting the rows, by the Woodbury identity."""
    basis, influence, scores = residuals.basis[rows], residuals.influence[np.ix_(rows, own)], residuals.scores[rows]
    inverse = np.linalg.inv((1 + 1e-9) * np.eye(len(rows)) - basis @ basis.T)
    estimate = residuals.coefficients[own] - influence.T @ inverse @ scores
    covariance, spare = residuals.covariance[np.ix_(own, own)] + influence.T @ inverse @ influence, 1e6
    if residuals.estimates_scale:
        spare = residuals.spare - len(rows)
        covariance = covariance * max(float(residuals.spare - scores @ inverse @ scores), 1e-9) / spare
    return as_z(wald(estimate, covariance), len(own), spare)


def _picture(fit: ModelFit, residuals: Residuals, decided: _Decided) -> Picture:
    """An added-variable plot, whose slope is the term's coefficient."""
    own, partial = residuals.places[decided.term], _partial_fit(residuals, decided.term)
    x = residuals.influence[:, own[0]] if len(own) == 1 else partial
    x, y = x / max(float(x.std()), 1e-100), partial + residuals.scores
    rest, ends = np.delete(np.arange(len(x)), decided.rows), np.array([x.min(), x.max()])
    without = np.linalg.lstsq(np.column_stack([np.ones(len(rest)), x[rest]]), y[rest], rcond=1e-8)[0]
    lines = (
        Line("All rows", ends, ends * float(x @ y) / max(float(x @ x), 1e-100), True),
        Line("Without the marked rows", ends, without[0] + without[1] * ends),
    )
    marked = {int(row): f"row {label}" for row, label in zip(decided.rows, fit.row_labels(decided.rows), strict=True)}
    caption = f"The slope of each line is the effect of {decided.term}. Both axes are standardized."
    titles = (f"{name}, given the other terms" for name in (decided.term, fit.design.response))
    return Picture(next(titles), next(titles), x, y, caption, lines, marked)

"""How much better the residuals are described with clusters or a time order than without them.

Every family is judged by a linear model for a suitable transform of its response, with wild residuals pulled in. That
is cheap, and a test for dependence needs only residuals that are exchangeable when the rows are independent.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

from varsel_engine.base import Flags, Floats, Ints
from varsel_engine.design.dependence.reml import fit_reml, independent_columns
from varsel_engine.design.dependence.structure import Correlations, Dependence
from varsel_engine.design.dependence.whitening import Whitener
from varsel_engine.design.design import Design
from varsel_engine.design.expressions import columns_used
from varsel_engine.design.reduced import PERFECT_FIT
from varsel_engine.design.working_units import working_rows
from varsel_engine.families.risk_sets import RiskSets

_MOST_ROWS, _FEWEST_ROWS_KEPT, _MOST_CELLS = 10_000, 1_000, 2_000_000
_MOST_COLUMNS, _MOST_CHOSEN, _MOST_FOR_REML = 200, 30, 40
_CLIP, _CLIPPING_PASSES, _TOLERANCE = 3.0, 3, 0.05


class Evidence(NamedTuple):
    dependence: Dependence
    """For the rows in `rows`."""
    rows: Ints
    """The design's rows that were examined. Of a long table they are a part."""
    residuals: Floats
    correlations: Correlations
    gain: float
    """The log of the restricted likelihood ratio against independent rows."""


def comparable_response(design: Design) -> Floats:
    """The response on a scale on which effects add up roughly."""
    family, y = design.family, design.y / design.trials
    if family.is_nominal:
        return 1.0 * (y == np.bincount(y.astype(int)).argmax())
    if design.entry is not None:
        # One subject's start-and-stop rows have similar times by construction, but uncorrelated martingale residuals.
        return design.event_observed - RiskSets(design.outcome, design.entry).expected_events(np.ones(len(y)))
    if family.has_units or family.has_event or family.has_order or y.min() < 0:
        return np.asarray(y)
    return np.log(y + (0.5 if y.min() == 0 else 0.0)) - design.rows.offset


def affordable(design: Design, dependence: Dependence) -> Ints:
    """The places in `dependence` to examine: the first rows of the first clusters, if there are too many."""
    most = int(np.clip(_MOST_CELLS // design.rows.x.shape[1], _FEWEST_ROWS_KEPT, _MOST_ROWS))
    if len(dependence.codes) <= most:
        return np.arange(len(dependence.codes))
    if dependence.n_clusters > most:
        first = np.flatnonzero(dependence.codes < most // 2)
        return first[affordable(design, dependence.take(first))]
    place = np.arange(len(dependence.codes)) - np.repeat(dependence.starts[:-1], dependence.sizes)
    return dependence.order[place < max(most // dependence.n_clusters, 50)][:most]


def weigh(design: Design, dependence: Dependence, rows: Ints, without: set[str], curves: list[Floats]) -> Evidence:
    """The evidence for `dependence`, which describes the design's `rows`.

    Candidates made from the columns in `without` are left out. A smooth curve in each of `curves` is allowed for.
    """
    chosen = affordable(design, dependence)
    rows = rows[chosen]
    dependence = dependence.take(chosen).with_weights(design.rows.weights[rows])
    x = working_rows(design, rows)[:, :-1][:, _columns_kept(design, without)]
    x = np.column_stack([x, *(_curve_basis(values[chosen]) for values in curves)])
    y = comparable_response(design)[rows]
    if curves:
        # A broken line cannot follow a response that grows exponentially, but it can follow its normal scores.
        y = ndtri(pd.Series(y).rank().to_numpy() / (len(y) + 1))
    y = (y - y.mean()) * np.sqrt(design.rows.weights[rows])
    if x.shape[1] > min(len(y) / 2, _MOST_COLUMNS):
        strongest = 1 + np.argsort(-np.abs(y @ x[:, 1:]))[:_MOST_COLUMNS]
        x = x[:, [0, *strongest]]
        x = x[:, _forward_selection(x, y)]
    basis = np.linalg.qr(x[:, independent_columns(x)])[0]
    residuals = y - basis @ (y @ basis)
    if residuals @ residuals <= PERFECT_FIT * (y @ y):
        return Evidence(dependence, rows, residuals, Correlations(0.0, 0.0), 0.0)
    for _ in range(0 if design.family.has_event else _CLIPPING_PASSES):
        # A wild row also tilts the fit, which leaves a pattern in the other residuals until the fit is repeated.
        y = y - residuals + _clipped(residuals)
        residuals = y - basis @ (y @ basis)
    residuals /= residuals.std()
    if basis.shape[1] > min(_MOST_FOR_REML, len(y)) or len(y) > _MOST_FOR_REML * basis.shape[1]:
        # With many rows to a column, fitting the columns hardly changes the residuals' correlations.
        basis = np.ones((len(y), 1))
    fit = fit_reml(Whitener(dependence, np.column_stack([basis, residuals])), _TOLERANCE)
    return Evidence(dependence, rows, residuals, fit.correlations, fit.gain)


def predictors_wander(design: Design) -> bool:
    """Whether the predictors are serially correlated even given the response.

    This tells a series that only ever rises, such as a price index, from a file that was sorted by the response.
    """
    x, y = design.rows.x[:_MOST_ROWS, :_MOST_CHOSEN], design.y[:_MOST_ROWS]
    x = x[:, [len(np.unique(column)) > len(column) / 2 for column in x.T]]
    basis = np.column_stack([np.ones(len(y)), _curve_basis(y)])
    rest = x - basis @ np.linalg.lstsq(basis, x, rcond=None)[0]
    correlations = (rest[1:] * rest[:-1]).sum(axis=0) / np.maximum((rest**2).sum(axis=0), np.finfo(float).tiny)
    return len(correlations) > 0 and float(np.median(correlations)) > 0.5


def _clipped(residuals: Floats) -> Floats:
    low, middle, high = np.quantile(residuals, [0.1, 0.5, 0.9])
    reach = _CLIP * (high - low) / (2 * ndtri(0.9))
    return np.clip(residuals, middle - reach, middle + reach) if reach > 1e-6 * np.ptp(residuals) else residuals


def _columns_kept(design: Design, without: set[str]) -> Flags:
    base = 1 + design.rows.controls.shape[1]
    kept = np.ones(base + design.rows.x.shape[1], dtype=bool)
    for term, coded in zip(design.terms, design.encode.terms, strict=True) if without else ():
        kept[base:][term.columns] = without.isdisjoint(columns_used(coded.factors))
    return kept


def _curve_basis(values: Floats) -> Floats:
    """A broken line, with knots at quantiles of the distinct values."""
    distinct = np.unique(values)
    knots = np.quantile(distinct, np.linspace(0, 1, int(np.clip(len(distinct) // 4, 3, 8)), endpoint=False))
    return np.maximum(values[:, None] - knots, 0) / max(np.ptp(distinct), np.finfo(float).tiny)


def _forward_selection(x: Floats, y: Floats) -> list[int]:
    """The first column, and those that BIC would add one at a time."""
    x, y, best, chosen = x.copy(), y.copy(), 0, list[int]()
    while len(chosen) < min(len(y) // 4, _MOST_CHOSEN):
        chosen.append(best)
        direction = x[:, best] / max(float(np.linalg.norm(x[:, best])), 1e-12)
        x -= np.outer(direction, direction @ x)
        y -= direction * (direction @ y)
        gains = (y @ x) ** 2 / np.maximum(np.einsum("ij,ij->j", x, x), 1e-6)
        best = int(gains.argmax())
        if gains[best] * len(y) <= np.log(len(y)) * (y @ y):
            break
    return chosen

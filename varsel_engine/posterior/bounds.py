"""How far inclusion can move when each term's prior odds may be off by up to a factor K, each in its own direction.

A term's posterior odds are a ratio of two functions that are linear in every other term's prior odds, so their extremes
lie at corners of the box. One pass along each axis of the table of models gives that ratio at every corner.
"""

import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from varsel_engine.base import Flags, Floats, Ints
from varsel_engine.numerics.jit import kernel
from varsel_engine.numerics.linear import copy
from varsel_engine.priors.study_settings import LARGEST_ODDS_FACTOR

MOST_EXACT_TERMS = 20
ERROR_OF_A_FIT = 0.012
"""The Monte Carlo error that a separate sampled fit may have in a probability near 0.5."""
ERRORS_TO_FLIP = 3
"""A sampled flip must clear 0.5 by this many standard errors, so that a separate fit agrees."""
_MOST_PARTNERS = 6
_LEAST_COUNT = 30
_LEAST_INFLATION = 2.0


class _Table(NamedTuple):
    weights: Floats
    """Each model as a number, in which bit k says whether `terms[k]` is in."""
    terms: Ints
    offset: float = 0.0
    """Added to the term's log odds, where they are known more precisely than from the table."""
    inflation: float = 0.0
    """Where the weights are counts of draws, the factor by which autocorrelation inflates their variances."""


class Breakdown(NamedTuple):
    factor: float
    """The least K that takes the term clearly across 0.5, rounded up. NaN if none up to `LARGEST_ODDS_FACTOR` does."""
    raised: tuple[int, ...] = ()
    lowered: tuple[int, ...] = ()
    """The terms whose prior odds it takes to be K times lower."""


class Bounds:
    def __init__(self, inclusion: Floats, mcse: Floats, tables: dict[int, _Table], exact: bool) -> None:
        self.inclusion = inclusion
        self.mcse = mcse
        self._tables = tables
        self.exact = exact
        """If not, only some terms' odds are varied, so the true bounds are wider and the breakdown factors smaller."""

    def at(self, factor: float) -> Floats:
        """The lowest and the highest inclusion, a row for each term."""
        found = np.column_stack([self.inclusion, self.inclusion])
        for term in self._tables:
            found[term] = expit(self._extremes(term, math.log(factor))[0])
        return found

    def own_odds(self, factor: float) -> Floats:
        """Each term's lowest and highest probability when only its own prior odds move by the factor."""
        return expit(logit(self.inclusion)[:, None] + np.log([1 / factor, factor]))

    def breakdowns(self) -> Generator[None, None, list[Breakdown]]:
        found = [Breakdown(math.nan)] * len(self.inclusion)
        for term in self._tables:
            found[term] = self._breakdown(term, clearance=0)
            if math.isfinite(found[term].factor) and (error := self._log_odds_error(term, found[term])):
                found[term] = self._breakdown(term, clearance=ERRORS_TO_FLIP * error)
            yield None
        return found

    def _extremes(self, term: int, log_factor: float) -> tuple[Floats, tuple[int, int]]:
        """The term's lowest and highest log odds, and the corners that give them."""
        weights, terms, offset, _ = self._tables[term]
        odds, axis = np.zeros(2), int(np.flatnonzero(terms == term)[0])
        corners = _extreme_odds(weights, axis, math.exp(log_factor), np.empty_like(weights), odds)
        with np.errstate(divide="ignore"):
            return np.log(odds) + offset + [-log_factor, log_factor], corners

    def _log_odds_error(self, term: int, corner: Breakdown) -> float:
        """The standard error of the gap between the term's log odds at a corner, here and in a separate fit."""
        chance, table = self.inclusion[term], self._tables[term]
        own_error = self.mcse[term] / (chance * (1 - chance)) if 0 < chance < 1 else 0.0
        error_of_a_fit = own_error if self.exact else 4 * ERROR_OF_A_FIT
        return math.hypot(own_error, error_of_a_fit, _reweighting_error(table, corner))

    def _breakdown(self, term: int, clearance: float) -> Breakdown:
        """The least factor that takes the term's log odds past 0 by `clearance`."""
        now = float(self._extremes(term, 0)[0][0])
        end, sign = (0, 1) if now >= 0 else (1, -1)

        def margin(log_factor: float) -> float:
            return sign * float(self._extremes(term, log_factor)[0][end]) + clearance

        # The term's own odds alone would flip it here.
        low, high = 0.0, min(abs(now) + clearance + 1e-9, math.log(LARGEST_ODDS_FACTOR))
        if not math.isfinite(now) or (at_high := margin(high)) > 0:
            return Breakdown(math.nan)
        at_low = abs(now) + clearance
        # The Illinois variant of false position. The margin is nearly linear in log K.
        while high - low > 1e-4 and at_high < -1e-5:
            middle = (low * at_high - high * at_low) / (at_high - at_low)
            if (at_middle := margin(middle)) > 0:
                low, at_low, at_high = middle, at_middle, at_high / 2
            else:
                high, at_high, at_low = middle, at_middle, at_low / 2
        places = 2 - math.floor(high / math.log(10))
        factor = math.ceil(math.exp(high) * 10**places + 1e-6) / 10**places
        terms, corner = self._tables[term].terms, self._extremes(term, math.log(factor))[1][end]
        raised = np.where(terms == term, end, (corner >> np.arange(len(terms))) & 1) > 0
        return Breakdown(factor, tuple(terms[raised].tolist()), tuple(terms[~raised].tolist()))


def _reweighting_error(table: _Table, corner: Breakdown) -> float:
    """What is added to the error of the log odds, because reweighting to a corner leaves fewer effective draws."""
    if not table.inflation:
        return 0.0
    bits = (np.arange(len(table.weights))[:, None] >> np.arange(len(table.terms))) & 1
    reweighting = corner.factor ** (bits @ np.where(np.isin(table.terms, corner.raised), 1.0, -1.0))
    variance = 0.0
    # In a table of draws, the first bit is the term's own.
    for is_in in (0, 1):
        counts, weights = table.weights[is_in::2], reweighting[is_in::2]
        variance += counts @ weights**2 / (counts @ weights) ** 2 - 1 / counts.sum()
    return math.sqrt(table.inflation * max(variance, 0))


def exact_bounds(inclusion: Floats, mcse: Floats, terms: Ints, models: Ints, probability: Floats) -> Bounds:
    """`models` are all those allowed, with bit k for `terms[k]`."""
    weights = np.zeros(2 ** len(terms))
    weights[models] = probability
    return Bounds(inclusion, mcse, dict.fromkeys(terms.tolist(), _Table(weights, terms)), exact=True)


def inner_bounds(inclusion: Floats, mcse: Floats, movable: Ints, draws: Flags) -> Bounds:
    """Varies a term's own odds, and those of its most correlated others for as long as every cell has enough draws."""
    undecided = np.flatnonzero(np.minimum(draws.sum(axis=0), (~draws).sum(axis=0)) >= 2 * _LEAST_COUNT)
    tables = {
        term: _Table(np.array([1 - inclusion[term], inclusion[term]]), np.array([term])) for term in movable.tolist()
    }
    covariance = np.abs(np.atleast_2d(np.cov(draws[:, undecided].T))) if len(undecided) > 1 else ()
    for term, row in zip(undecided.tolist(), covariance, strict=False):
        inflation = max(len(draws) * mcse[term] ** 2 / draws[:, term].var(), _LEAST_INFLATION)
        terms, cells = [term], draws[:, term].astype(np.int64)
        for other in [each for each in undecided[np.argsort(-row, kind="stable")] if each != term][:_MOST_PARTNERS]:
            finer = cells + (draws[:, other].astype(np.int64) << len(terms))
            if (counts := np.bincount(finer, minlength=2 << len(terms))).min() >= _LEAST_COUNT:
                terms, cells = [*terms, other], finer
                offset = float(logit(inclusion[term]) - logit(draws[:, term].mean()))
                tables[term] = _Table(counts.astype(float), np.array(terms), offset, inflation)
    return Bounds(inclusion, mcse, tables, exact=False)


@kernel
def _extreme_odds(weights: Floats, axis: int, factor: float, work: Floats, odds: Floats) -> tuple[int, int]:
    """The extreme odds of the term on `axis`, as the others' prior odds move. A corner's set bits are raised odds."""
    copy(work, weights)
    own, stride = 1 << axis, 1
    while stride < len(work):
        for start in range(0, len(work) if stride != own else 0, 2 * stride):
            for i in range(np.uint64(start), np.uint64(start + stride)):
                without, within = work[i], work[i + np.uint64(stride)]
                work[i], work[i + np.uint64(stride)] = without + within / factor, without + within * factor
        stride *= 2
    lowest = highest = 0
    odds[0] = odds[1] = work[own] / work[0]
    for corner in range(len(work)):
        if not corner & own:
            ratio = work[corner + own] / work[corner]
            if ratio < odds[0]:
                odds[0], lowest = ratio, corner
            if ratio > odds[1]:
                odds[1], highest = ratio, corner
    return lowest, highest

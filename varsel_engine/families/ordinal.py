"""Proportional odds: P(y > k) = expit(η − cut k). The first cut is 0. Ancillary: the logs of the gaps between cuts."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from scipy.special import expit, logit

from varsel_engine.base import Floats, Ints
from varsel_engine.families.base import Ancillary, AncillaryDerivatives, Family, Outcome, Values
from varsel_engine.families.compiled import (
    COUNT,
)
from varsel_engine.families.links import CUMULATIVE_LOGIT
from varsel_engine.numerics.elementary import exp, log_abs
from varsel_engine.numerics.jit import inline, kernel, routine

_FAR = 1e6
"""Stands for the infinite cut beyond the first or the last level."""


@inline
def _next_cut(eta: Floats, runs: Ints, level: int, lower: float) -> float:
    return 0.0 if level == 0 else _FAR if level == len(runs) - 2 else lower + exp(eta[runs[-1] + level - 1])


@inline
def _row(eta: float, lower: float, upper: float) -> float:
    above, below = eta - upper, lower - eta
    both = (1 + exp(-abs(above))) * (1 + exp(-abs(below)))
    return -((above if above > 0 else 0.0) + (below if below > 0 else 0.0) + log_abs(both))


@routine
def _total(response: Floats, runs: Ints, eta: Floats, values: Floats) -> float:
    """Unless `values` is empty, the rows' own parts go there and not into the total."""
    found, lower = 0.0, -_FAR
    for level in range(len(runs) - 1):
        upper, rows = _next_cut(eta, runs, level, lower), 0.0
        own, count = eta[runs[level] : runs[level + 1]], response[COUNT, runs[level] : runs[level + 1]]
        for i in range(0 if len(values) else len(own)):
            found += count[i] * _row(own[i], lower, upper)
        own_values = values[runs[level] : runs[level + 1]]
        for i in range(len(own_values)):
            own_values[i] = count[i] * _row(own[i], lower, upper)
        for i in range(len(own)):
            rows += count[i]
        found, lower = found + rows * math.log(-math.expm1(lower - upper)), upper
    return found


@routine
def _fill(response: Floats, runs: Ints, eta: Floats, out: Floats) -> None:
    rows, gaps, lower = runs[-1], len(runs) - 3, -_FAR
    for j in range(gaps):
        out[0, rows + j] = 0.0
        for i in range(rows + gaps):
            out[2 + j, i] = 0.0
    for level in range(len(runs) - 1):
        upper, first, stop = _next_cut(eta, runs, level, lower), runs[level], runs[level + 1]
        own, count = eta[first:stop], response[COUNT, first:stop]
        slope, weight = out[0, first:stop], out[1, first:stop]
        for i in range(len(own)):
            slope[i] = weight[i] = 0.0
        # The upper cut is the sum of the first `level` gaps, and the lower cut of one fewer.
        for side in range(2):
            cut, sign, moved = (lower, -1.0, level - 1) if side else (upper, 1.0, level if level <= gaps else 0)
            pull = stiffness = size = 0.0
            for i in range(len(own)):
                beyond = 1 / (1 + exp(sign * (cut - own[i])))
                curvature = count[i] * beyond * (1 - beyond)
                slope[i], weight[i] = slope[i] - sign * count[i] * beyond, weight[i] + curvature
                pull, stiffness, size = pull + sign * count[i] * beyond, stiffness + curvature, size + count[i]
            for j in range(moved):
                gap, mixed = exp(eta[rows + j]), out[2 + j, first:stop]
                out[0, rows + j] += gap * pull
                for k in range(moved):
                    out[2 + j, rows + k] += gap * exp(eta[rows + k]) * stiffness
                # So far the weights hold the upper cut's part, and then both parts.
                for i in range(len(own)):
                    mixed[i] = -gap * weight[i]
        if 0 < level <= gaps:
            gap = upper - lower
            share = gap / math.expm1(min(gap, 700.0))
            out[0, rows + level - 1] += size * share
            out[1 + level, rows + level - 1] += size * share * (share + gap)
        lower = upper


@kernel
def _compiled(response: Floats, runs: Ints, eta: Floats, out: Floats) -> float:
    if len(out) > 1:
        _fill(response, runs, eta, out)
    return _total(response, runs, eta, out[0] if len(out) == 1 else eta[:0])


class Ordinal(Family):
    name, title, regression = "ordinal", "Ratings and other ordered levels", "Proportional-odds"
    link, ratio, has_order, groups_rows = CUMULATIVE_LOGIT, "odds ratio", True, True
    compiled = staticmethod(_compiled)
    takes_random_intercept = True
    cost = 1.6
    ancillary_note = "The log odds of a level above a cut are the terms' effects, less that cut."
    standardized_mixture = (0.025, 100)

    def with_levels(self, levels: Sequence[str]) -> Family:
        bound = Ordinal()
        bound.levels = tuple(levels)
        cuts = [f"(cut {lower} | {upper})" for lower, upper in pairwise(levels)]
        bound.intercept, bound.ancillary = cuts[0], tuple(cuts[1:])
        return bound

    def value(self, y: Floats) -> Floats:
        """The levels' own numbers if they rise, and otherwise 1, 2, 3, ..."""
        try:
            numbers = np.array(self.levels, dtype=float)
        except ValueError:
            return y + 1
        return numbers[y.astype(int)] if np.isfinite(numbers).all() and (np.diff(numbers) > 0).all() else y + 1

    def null_parameters(self, outcome: Outcome, offset: Floats) -> Floats:
        counts = np.bincount(outcome.y.astype(int), outcome.repeats * np.ones(len(outcome.y)))
        cuts = logit(np.cumsum(counts)[:-1] / counts.sum())
        return np.append(-cuts[0], np.log(np.diff(cuts)))

    def reported(self, parameters: Floats) -> Floats:
        return np.cumsum(np.concatenate([-parameters[..., :1], np.exp(parameters[..., 1:])], axis=-1), axis=-1)

    def mean(self, eta: Floats, ancillary: Ancillary = ()) -> Floats:
        values = self.value(np.arange(len(ancillary) + 2.0))
        steps = zip(np.diff(values), _cuts(ancillary)[1:-1], strict=True)
        return values[0] + sum(step * expit(eta - cut) for step, cut in steps)

    def level_chances(self, eta: Floats, ancillary: Ancillary) -> Iterator[Floats]:
        return (above - beyond for above, beyond in pairwise(expit(eta - cut) for cut in _cuts(ancillary)))

    def latent_variance(self, mean: float, ancillary: Ancillary) -> Values:
        return np.pi**2 / 3

    def draw(self, eta: Floats, rng: np.random.Generator, ancillary: Ancillary = (), trials: Values = 1.0) -> Floats:
        latent = rng.logistic(eta)
        return sum((latent > cut for cut in _cuts(ancillary)[1:-1]), np.zeros(np.shape(latent)))

    def log_likelihood(self, outcome: Outcome, eta: Floats, ancillary: Ancillary = ()) -> Floats:
        lower, upper = _own_cuts(outcome.y, ancillary)
        with np.errstate(divide="ignore"):
            return np.log(-np.expm1(lower - upper)) - np.logaddexp(0, eta - upper) - np.logaddexp(0, lower - eta)

    def derivatives(self, outcome: Outcome, eta: Floats, ancillary: Ancillary = ()) -> tuple[Floats, Floats]:
        lower, upper = _own_cuts(outcome.y, ancillary)
        above, below = expit(eta - upper), expit(lower - eta)
        return below - above, above * (1 - above) + below * (1 - below)

    def ancillary_derivatives(self, outcome: Outcome, eta: Floats, ancillary: Ancillary) -> AncillaryDerivatives:
        gaps, places = np.exp(ancillary), np.arange(len(ancillary))[:, None]
        sizes = ((outcome.y == places + 1) * outcome.repeats).sum(axis=1)
        share = gaps / np.expm1(np.minimum(gaps, 700))
        score, mixed, information = sizes * share, np.zeros(1), np.diag(sizes * share * (share + gaps))
        for cut, sign, moved in zip(_own_cuts(outcome.y, ancillary), (-1, 1), (outcome.y - 1, outcome.y), strict=True):
            beyond, change = expit(sign * (eta - cut)), gaps[:, None] * (places < moved)
            weighted = change * (outcome.repeats * beyond * (1 - beyond))
            score, mixed = score + sign * change @ (outcome.repeats * beyond), mixed - weighted
            information = information + weighted @ change.T
        return AncillaryDerivatives(score, mixed, information)


def _cuts(ancillary: Ancillary) -> Floats:
    """Along the first axis, with one beyond each end."""
    zero = np.zeros((1, *np.shape(ancillary)[1:]))
    return np.concatenate([zero - _FAR, zero, np.cumsum(np.exp(np.minimum(ancillary, 10)), axis=0), zero + _FAR])


def _own_cuts(y: Floats, ancillary: Ancillary) -> tuple[Floats, Floats]:
    """The cuts below and above each row's level. With parameters by draw, y is a column."""
    cuts = _cuts(ancillary)
    levels = y.astype(int) if cuts.ndim == 1 else y.astype(int)[:, 0]
    return cuts[levels], cuts[levels + 1]

"""What a family's compiled likelihood is built from.

It is a kernel of (response, runs, eta, out), which returns the log likelihood without `Family.log_constant`.
`response` has the rows Y to ROW_CONSTANT. `runs` holds where each group of rows starts, such as the rows of one level
in a family that `groups_rows`. `eta` has an entry for each row of the data, and then the ancillary parameters.

Unless `out` is empty, its rows get derivatives along `eta`: the slope, the negated curvature, and each ancillary
parameter's negated mixed ones. A likelihood that is no sum over rows gives the slope and a positive guess at the
curvature, and no more.

A family that `takes_random_intercept` may also be given an `out` of one row. That row gets the part of each row's log
likelihood that depends on its η, and the kernel returns the rest of the total.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import gammaln

from varsel_engine.base import Floats, Ints
from varsel_engine.numerics.jit import inline, routine

Y, TRIALS, EVENT_OBSERVED, COUNT, WEIGHT, ROW_CONSTANT = range(6)
STEP = 0.01
"""The step of finite differences in the log of a dispersion or a shape."""
_SERIES_FROM = 15.0
RowValues = tuple[float, float, float]
"""One row's log likelihood, slope and negated curvature."""


@inline
def by_row(row: Callable[..., RowValues], response: Floats, eta: Floats, out: Floats, ancillary: float = 0.0) -> float:
    """Sums `row(y, trials, event_observed, log y, η, ancillary)`. If it has no branches, the loops vectorise."""
    y, trials, event_observed, count, log_y = (
        response[Y],
        response[TRIALS],
        response[EVENT_OBSERVED],
        response[COUNT],
        response[ROW_CONSTANT],
    )
    total = 0.0
    if not len(out):
        for i in range(len(y)):
            total += count[i] * row(y[i], trials[i], event_observed[i], log_y[i], eta[i], ancillary)[0]
        return total
    if len(out) == 1:
        values = out[0]
        for i in range(len(y)):
            values[i] = count[i] * row(y[i], trials[i], event_observed[i], log_y[i], eta[i], ancillary)[0]
        return 0.0
    slope, weight = out[0], out[1]
    for i in range(len(y)):
        own, first, second = row(y[i], trials[i], event_observed[i], log_y[i], eta[i], ancillary)
        total, slope[i], weight[i] = total + count[i] * own, count[i] * first, count[i] * second
    return total


@inline
def rows_in(response: Floats, first: int, stop: int) -> float:
    count, total = response[COUNT, first:stop], 0.0
    for i in range(len(count)):
        total += count[i]
    return total


@inline
def with_dispersion(total_at: Callable[..., float], response: Floats, runs: Ints, eta: Floats, out: Floats) -> float:
    """Adds, by differences, the derivatives in one ancillary parameter that is orthogonal to η (`total_at`'s last)."""
    rows = response.shape[1]
    total = total_at(response, runs, eta, out, eta[rows])
    if len(out) > 1:
        below = total_at(response, runs, eta, out[:0], eta[rows] - STEP)
        above = total_at(response, runs, eta, out[:0], eta[rows] + STEP)
        out[0, rows], out[2, rows] = by_differences(below, total, above)
    return total


@inline
def by_differences(below: float, centre: float, above: float) -> tuple[float, float]:
    """The slope, and the negated curvature. That is raised where a Newton step would exceed 1, or go downhill."""
    slope = (above - below) / (2 * STEP)
    return slope, max((2 * centre - above - below) / STEP**2, abs(slope))


@routine
def stirling_error(x: float) -> float:
    """log Γ(x) less Stirling's formula. Differences of log Γ keep their precision when they are written with it."""
    if x < _SERIES_FROM:
        return math.lgamma(x) - (x - 0.5) * math.log(x) + x - 0.5 * math.log(2 * math.pi)
    return _stirling_series(x)


def stirling_errors(x: Floats) -> Floats:
    """`stirling_error` for an array."""
    small = np.minimum(x, _SERIES_FROM)
    exact = gammaln(small) - (small - 0.5) * np.log(small) + small - 0.5 * math.log(2 * math.pi)
    return np.where(x < _SERIES_FROM, exact, _stirling_series(np.maximum(x, _SERIES_FROM)))


@inline
def _stirling_series(x: Any) -> Any:
    t = 1 / x / x
    return (1 / 12 - t * (1 / 360 - t * (1 / 1260 - t * (1 / 1680 - t / 1188)))) / x

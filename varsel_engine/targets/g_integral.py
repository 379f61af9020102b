"""Bayes factors of mixtures of g-priors, by quadrature over g, tabulated as they are needed.

`ratio` is 1 − R², `columns` the model's width, `statistic` Wald's, dof R²/(1 − R²), and u = 1/(1 + g) the share of an
estimate that is shrunk away. A Bayes factor is the likelihood ratio times the shrinkage,
E[u^(columns/2) (1 + u statistic/dof)^(−dof/2)].
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from varsel_engine.base import Floats, Ints
from varsel_engine.numerics.jit import inline, kernel, routine
from varsel_engine.priors.g_priors import FIXED, HYPER_G_N, ROBUST, ZELLNER_SIOW

KNOWN_VARIANCE = 1e14
"""Degrees of freedom that stand for infinitely many."""
_STEP, _STENCIL, _POINTS_AT_A_TIME = 0.04, 6, 256


class Mixing(NamedTuple):
    density: int
    a: float
    """The density's parameter: a for the hyper-g priors, g for FIXED, and the controls' columns for ROBUST."""
    rows: float
    """The sample size. Under Zellner and Siow's prior it is multiplied by the square of their scale."""
    dof: float
    table: Floats
    """Columns by points in log(1 + statistic) by (the log shrinkage, log E u, log E u²); 0 until needed."""


def mixing(density: int, a: float, rows: float, dof: float, most_columns: int, least_ratio: float) -> Mixing:
    """A density of g, with its table. Under Zellner and Siow's prior, `a` is their scale."""
    points = int(math.log1p(dof / least_ratio) / _STEP) + 2 * _STENCIL if density < FIXED else 1
    points = -(-points // _POINTS_AT_A_TIME) * _POINTS_AT_A_TIME if points > 1 else 1
    a, rows = (0, rows * a**2) if density == ZELLNER_SIOW else (a, rows)
    return _shared_mixing(density, float(a), float(rows), float(dof), most_columns, points)


@lru_cache(maxsize=8)
def _shared_mixing(density: int, a: float, rows: float, dof: float, most_columns: int, points: int) -> Mixing:
    """The table does not depend on the data's values, so targets of one size fill it in together."""
    return Mixing(density, a, rows, dof, np.zeros((most_columns + 1, points, 3)))


@inline
def _log_shrinkage(g: float, dof: float, columns: int, statistic: float) -> float:
    """The log Bayes factor under a fixed g, less the log likelihood ratio."""
    return -0.5 * (columns * math.log1p(g) + dof * math.log1p(statistic / (dof * (1 + g))))


@inline
def _single_g(prior: Mixing, columns: int, statistic: float) -> float:
    """The fixed g, or for BEST_FIT the model's F statistic less 1."""
    if prior.density == FIXED:
        return prior.a
    return max(statistic * (1 - columns / prior.dof) / max(columns, 1) - 1, 0.0)


@inline
def _statistic(prior: Mixing, ratio: float) -> float:
    return prior.dof * max(1 - ratio, 0.0) / ratio


@inline
def least_g(prior: Mixing, columns: int) -> float:
    return (prior.rows + 1) / (columns + 1 + prior.a) - 1 if prior.density == ROBUST else 0.0


@inline
def log_density(prior: Mixing, columns: int, g: float) -> float:
    if prior.density == ZELLNER_SIOW:
        return 0.5 * math.log(prior.rows / (2 * math.pi)) - 1.5 * math.log(g) - prior.rows / (2 * g)
    if prior.density == ROBUST:
        return 0.5 * math.log((prior.rows + 1) / (columns + 1 + prior.a) / 4) - 1.5 * math.log1p(g)
    scale = prior.rows if prior.density == HYPER_G_N else 1.0
    return math.log((prior.a / 2 - 1) / scale) - prior.a / 2 * math.log1p(g / scale)


@routine
def _integrate(prior: Mixing, columns: int, statistic: float, stop_at: float) -> tuple[float, float, float, float]:
    """The log shrinkage, E u, E u² and the last g, by the trapezoid rule until the log sum reaches `stop_at`."""
    # Just as fine as the sharpest integrand that this many columns can give.
    step = 0.9 / math.sqrt((columns + prior.a) / 2 + 6)
    x, end = (
        -22 - math.log(columns + prior.a + 1),
        math.log((prior.rows + 1) * (min(prior.dof, prior.rows) + statistic + 1)) + 4 + 40 / max(columns, 1),
    )
    top, total, first, second, g = -1e300, 0.0, 0.0, 0.0, 0.0
    while x < end:
        g = least_g(prior, columns) + math.exp(x)
        term = x + log_density(prior, columns, g) + _log_shrinkage(g, prior.dof, columns, statistic)
        if term > top:
            shrink, top = math.exp(top - term), term
            total, first, second = total * shrink, first * shrink, second * shrink
        weight, u = step * math.exp(term - top), 1 / (1 + g)
        total, first, second = total + weight, first + weight * u, second + weight * u * u
        if stop_at < math.inf and top + math.log(total) >= stop_at:
            break
        x += step
    return top + math.log(total), first / total, second / total, g


@routine
def _tabulate(prior: Mixing, columns: int, point: int) -> None:
    log_factor, first, second, _ = _integrate(prior, columns, math.expm1(point * _STEP), math.inf)
    entry = prior.table[columns, point]
    entry[0] = log_factor + 1
    entry[1], entry[2] = math.log(first) - 1, math.log(second) - 1


@routine
def by_statistic(prior: Mixing, columns: int, statistic: float, channel: int | np.int64) -> float:
    """One of the table's three values. A literal channel would have it compiled again, and `np.int64` avoids that."""
    if prior.density >= FIXED or not (columns or channel):
        g = _single_g(prior, columns, statistic)
        return (
            -float(channel) * math.log1p(g)
            if channel
            else _log_shrinkage(g, prior.dof, columns, statistic * (columns > 0))
        )
    place = min(math.log1p(statistic) / _STEP, prior.table.shape[1] - _STENCIL)
    first = max(int(place) - 2, 0)
    t, total = place - first, 0.0
    low, high = t * (t - 1) * (t - 2), (t - 3) * (t - 4) * (t - 5)
    lagrange = (
        (t - 1) * (t - 2) * high / -120,
        t * (t - 2) * high / 24,
        t * (t - 1) * high / -12,
        low * (t - 4) * (t - 5) / 12,
        low * (t - 3) * (t - 5) / -24,
        low * (t - 3) * (t - 4) / 120,
    )
    for i in range(_STENCIL):
        # Threads may race to fill an entry, but they write the same value. Entries are offset by 1 to avoid 0.
        if prior.table[columns, first + i, channel] == 0:
            _tabulate(prior, columns, first + i)
        total += lagrange[i] * prior.table[columns, first + i, channel]
    return total - 1 if channel == 0 else total + 1


@inline
def interpolate(prior: Mixing, columns: int, ratio: float, channel: int) -> float:
    return by_statistic(prior, columns, _statistic(prior, ratio), np.int64(channel))


@inline
def mixed_log_bayes_factor(prior: Mixing, columns: int, ratio: float) -> float:
    return interpolate(prior, columns, ratio, 0) - 0.5 * prior.dof * math.log(ratio) if columns else 0.0


@routine
def quantile_of_g(prior: Mixing, columns: int, statistic: float, share: float) -> float:
    """A quantile of g in the model's posterior."""
    if prior.density >= FIXED:
        return _single_g(prior, columns, statistic)
    reached = by_statistic(prior, columns, statistic, np.int64(0)) + math.log(share * (1 - 1e-6))
    return _integrate(prior, columns, statistic, reached)[3]


@kernel
def draw_g(prior: Mixing, columns: Ints, ratios: Floats, uniforms: Floats, out: Floats) -> None:
    for i in range(len(out)):
        out[i] = quantile_of_g(prior, columns[i], _statistic(prior, ratios[i]), uniforms[i])

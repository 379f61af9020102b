"""A model's maximum-likelihood fit, in a kernel. Steps use the pilot's curvature for as long as that works well."""

import math
from typing import NamedTuple

import numpy as np

from varsel_engine.base import Flags, Floats, Ints
from varsel_engine.likelihoods.compiled import CompiledLikelihood, with_derivatives
from varsel_engine.likelihoods.fit import RIDGE
from varsel_engine.likelihoods.newton import QUADRATURE_GAIN
from varsel_engine.numerics.jit import inline, kernel, routine
from varsel_engine.numerics.linear import add_scaled, cholesky, copy, dot, unwhiten
from varsel_engine.targets.g_integral import Mixing, by_statistic, quantile_of_g
from varsel_engine.targets.overlap import Overlap, is_ruled_out, new_basis

_MOST_STEPS, _MOST_HALVINGS, _MOST_INFLATIONS = 300, 40, 12
_TOLERANCE, _DIFFERENCE = 1e-6, 1e-5
_COSTLY_WIDTH = 16
THETA, _TRIAL, _STEP, _ZEROS, _NOISE = range(5)
LOG_LIKELIHOOD, LOG_DET, STATISTIC, RANK = range(4)
"""A fit's summary: its log likelihood, −∞ if the model is ruled out; the log determinant of the information about the
intercept and controls; Wald's statistic for the model's terms, given those; and the number of their columns."""


class Fitter(NamedTuple):
    information: Floats
    linear: Floats
    flat: Floats
    """θ with no terms in."""
    null_log_likelihood: float
    ridge: Floats
    """By entry of θ, the precision of a normal penalty on the likelihood."""
    gram: Floats
    least_pivot: float
    """If it is negative, collinear columns are kept, since the ridge is their prior."""
    starts: Ints
    most_columns: int
    overlap: Overlap


def without_pilot(flat: Floats, ridge: Floats, least_pivot: float, starts: Ints, most: int, overlap: Overlap) -> Fitter:
    """For a wide table. Every fit starts from `flat`, and cross-products are worked out as they are needed."""
    empty = np.zeros((0, 0))
    return Fitter(empty, np.zeros(0), flat, -math.inf, ridge, empty, least_pivot, starts, most, overlap)


class Weighing(NamedTuple):
    mixing: Mixing
    penalty: float
    """BIC's for each column; 0 under the g-priors."""


class Scratch(NamedTuple):
    columns: Ints
    """The model's linearly independent columns."""
    system: Floats
    by_column: Floats
    eta: Floats
    derivatives: Floats
    basis: Floats
    direction: Floats
    shifted: Floats
    """The derivatives at a nearby η, and in the last row that η."""


def new_scratch(data: CompiledLikelihood, fitter: Fitter) -> Scratch:
    (width, length), rows = data.columns.shape, data.response.shape[1]
    most = min(width, fitter.starts[0] + fitter.most_columns + 1)
    system, derivatives = np.zeros((most, most + 1)), np.zeros((1 + length - rows, length))
    by_column, (eta, direction) = np.zeros((5, width)), np.zeros((2, length))
    shifted = np.zeros((len(derivatives) + 1, length))
    return Scratch(np.arange(most), system, by_column, eta, derivatives, new_basis(fitter.overlap), direction, shifted)


@inline
def log_weight(weighing: Weighing, summary: Floats) -> float:
    """−BIC/2, or Li and Clyde's (2018) approximation to the log evidence under a g-prior, up to a constant."""
    if weighing.penalty > 0 or summary[LOG_LIKELIHOOD] == -math.inf:
        return summary[LOG_LIKELIHOOD] - weighing.penalty * summary[RANK]
    shrinkage = by_statistic(weighing.mixing, int(summary[RANK]), summary[STATISTIC], np.int64(0))
    return summary[LOG_LIKELIHOOD] - 0.5 * summary[LOG_DET] + shrinkage


@routine
def _curvature_along(data: CompiledLikelihood, scratch: Scratch, direction: Floats, length: int) -> None:
    """Leaves the information about η, times the first `length` entries of `direction`, in `scratch.shifted[0]`."""
    product, nearby = scratch.shifted[0], scratch.shifted[-1]
    if data.is_row_sum:
        for row in range(len(product)):
            product[row] = scratch.derivatives[1, row] * direction[row]
        return
    copy(nearby, scratch.eta)
    add_scaled(nearby[:length], direction, _DIFFERENCE)
    with_derivatives(data, nearby, scratch.shifted[:-1])
    for row in range(len(product)):
        product[row] = (scratch.derivatives[0, row] - product[row]) / _DIFFERENCE if row < length else 0.0


@routine
def factor_curvature(
    data: CompiledLikelihood, ridge: Floats, scratch: Scratch, width: int, mixed: int | np.int64
) -> None:
    """Factors the information about the first `width` columns. With `mixed` at 0, ancillary parameters are held fixed.

    Where the information is not positive definite, its diagonal is inflated until it is (Levenberg and Marquardt).
    """
    columns, system, product, diagonal = scratch.columns, scratch.system, scratch.shifted[0], scratch.by_column[_NOISE]
    for attempt in range(_MOST_INFLATIONS):
        for i in range(width):
            first = data.columns[columns[i]]
            _curvature_along(data, scratch, first, len(product) if mixed else data.runs[-1])
            for j in range(i, width):
                second = data.columns[columns[j]]
                if data.is_row_sum and (0 < i <= mixed or 0 < j <= mixed):
                    system[i, j] = dot(scratch.derivatives[1 + (i or j)], second if i else first)
                else:
                    system[i, j] = dot(product, second)
            inflation = 1 + (4.0**attempt - 1) / 10
            system[i, i] = diagonal[i] = abs(system[i, i]) * inflation + (ridge[columns[i]] + RIDGE)
            system[i, width] = 0.0
        cholesky(system, width)
        is_positive = True
        for i in range(0 if data.is_concave else width):
            is_positive = is_positive and system[i, i] ** 2 > 2e-15 * diagonal[i]
        if is_positive:
            return


@inline
def _cross_product(data: CompiledLikelihood, fitter: Fitter, i: int, j: int) -> float:
    return fitter.gram[i, j] if len(fitter.gram) else dot(data.columns[i], data.columns[j])


@inline
def predict_from(data: CompiledLikelihood, columns: Ints, theta: Floats, eta: Floats) -> None:
    """Forms the linear predictor from these entries of θ alone."""
    copy(eta, data.offset)
    for j in columns:
        add_scaled(eta, data.columns[j], theta[j])


@inline
def _list_independent(data: CompiledLikelihood, fitter: Fitter, scratch: Scratch, gamma: Flags) -> int:
    """Returns their number, or 0 if the model is ruled out. The Cholesky factor of their cross-products finds them."""
    starts, columns, lower, width, listed = fitter.starts, scratch.columns, scratch.system, 0, 0
    for term in range(-1, len(gamma)):
        for j in range(0 if term < 0 else starts[term], starts[term + 1] if term < 0 or gamma[term] else 0):
            listed += 1
            if listed > starts[0] + fitter.most_columns:
                return 0
            row, columns[width] = lower[width], j
            if fitter.least_pivot < 0:
                width += 1
                continue
            for k in range(width):
                row[k] = (_cross_product(data, fitter, j, columns[k]) - dot(row[:k], lower[k])) / lower[k, k]
            pivot = _cross_product(data, fitter, j, j) - dot(row[:width], row)
            row[width] = math.sqrt(max(pivot, 0.0))
            width += pivot > fitter.least_pivot
    return 0 if width < listed and is_ruled_out(fitter.overlap, gamma, scratch.basis) else width


@inline
def _newton_gain(system: Floats, slope: Floats, width: int) -> float:
    """Puts the slope into the factored system, and returns the gain that a full step promises."""
    gain = 0.0
    for i in range(width):
        known = 0.0
        for k in range(i):
            known += system[k, i] * system[k, width]
        system[i, width] = (slope[i] - known) / system[i, i]
        gain += 0.5 * system[i, width] ** 2
    return gain


@inline
def _step_length(scratch: Scratch, width: int, last_length: float) -> float:
    """The multiple of the next step to take, from how the last one changed the slope (Barzilai and Borwein, 1988).

    `last_length` is 0 if the curvature is new.
    """
    before, squares, change = scratch.by_column[_NOISE], 0.0, 0.0
    for i in range(width):
        now = scratch.system[i, width]
        squares, change, before[i] = squares + before[i] ** 2, change + before[i] * (before[i] - now), now
    return min(max(last_length * squares / change, 0.3), 3.0) if last_length > 0 and change > 0 else 1.0


@inline
def _summarise(
    data: CompiledLikelihood, ridge: Floats, scratch: Scratch, base: int, width: int, summary: Floats
) -> None:
    """Ancillary parameters are held at their estimates, so they add only a constant to the determinant."""
    theta, projected = scratch.by_column[THETA], scratch.by_column[_STEP]
    weighted, effects = scratch.shifted[0], scratch.direction
    factor_curvature(data, ridge, scratch, base, np.int64(0))
    # The first parameter is projected out below, and leaving it out here as well spares a cancellation.
    for row in range(len(effects)):
        effects[row] = scratch.eta[row] - (data.offset[row] + theta[0] * data.columns[0, row] * (base > 0))
    _curvature_along(data, scratch, effects, data.runs[-1])
    summary[LOG_DET] = 0.0
    for i in range(base):
        projected[i] = dot(data.columns[i, : data.runs[-1]], weighted)
        summary[LOG_DET] += 2 * math.log(scratch.system[i, i])
    statistic = dot(weighted, effects) - 2 * _newton_gain(scratch.system, projected, base)
    for j in scratch.columns[base:width]:
        statistic += ridge[j] * theta[j] ** 2
    summary[STATISTIC] = max(statistic, 0.0)


@routine
def maximise(data: CompiledLikelihood, fitter: Fitter, scratch: Scratch, gamma: Flags, summary: Floats) -> None:
    """Also leaves the model's columns, the maximum and the derivatives there in `scratch`."""
    system, ridge, base, width = (
        scratch.system,
        fitter.ridge,
        fitter.starts[0],
        _list_independent(data, fitter, scratch, gamma),
    )
    summary[LOG_LIKELIHOOD], summary[RANK] = -math.inf, max(width - base, 0)
    if not width:
        return
    columns, theta, trial = scratch.columns[:width], scratch.by_column[THETA], scratch.by_column[_TRIAL]
    step, zeros, derivatives = scratch.by_column[_STEP], scratch.by_column[_ZEROS, :width], scratch.derivatives
    has_pilot = len(fitter.information) > 0
    for j in columns:
        theta[j] = fitter.flat[j]
    for i in range(width):
        for j in range(i, width + 1):
            system[i, j] = fitter.information[columns[i], columns[j]] if has_pilot and j < width else 0.0
        system[i, i] += ridge[columns[i]] + (0.1 if i or not has_pilot else 0.0)
        if has_pilot:
            system[i, width] = fitter.linear[columns[i]] - dot(fitter.information[columns[i], :base], theta)
    cholesky(system, width)
    best, gain = fitter.null_log_likelihood, math.inf
    # A slope found by quadrature is not exactly that of the value, so the last small gain may be out of reach.
    inexact = 0.0 if data.is_row_sum else QUADRATURE_GAIN
    # Where a new curvature would cost many passes over the rows, the old one is rescaled for as long as that works.
    is_costly, length = width > _COSTLY_WIDTH or not data.is_row_sum, 1.0
    for steps in range(_MOST_STEPS):
        unwhiten(system, zeros, step)
        for halving in range(_MOST_HALVINGS):
            # The pilot's step may lead nowhere, and then Newton's method starts from the model with no terms.
            share, reached = 0.0 if steps == 0 and halving > 1 else 0.5**halving, 0.0
            for i in range(width):
                trial[columns[i]] = theta[columns[i]] + share * length * step[i]
                reached -= 0.5 * ridge[columns[i]] * trial[columns[i]] ** 2
            predict_from(data, columns, trial, scratch.eta)
            reached += with_derivatives(data, scratch.eta, derivatives)
            if halving > 2 and gain < inexact:
                break
            if share == 0 or best - 1e-13 * abs(best) <= reached < math.inf:
                break
        for j in columns:
            theta[j] = trial[j]
        best, before = reached, gain
        for i in range(width):
            step[i] = dot(data.columns[columns[i]], derivatives[0]) - ridge[columns[i]] * theta[columns[i]]
        gain = _newton_gain(system, step, width)
        if is_costly:
            length = _step_length(scratch, width, share * length if steps else 0.0)
            gain *= length
        if not gain < (0.7 if is_costly else 0.1) * before or not (steps or has_pilot):
            factor_curvature(data, ridge, scratch, width, len(derivatives) - 2)
            gain = _newton_gain(system, step, width)
            length = _step_length(scratch, width, 0.0)
        if gain < _TOLERANCE or halving == _MOST_HALVINGS - 1 or (halving > 2 and gain < inexact):
            break
    summary[LOG_LIKELIHOOD] = best + min(gain, _TOLERANCE)
    _summarise(data, ridge, scratch, base, width, summary)


@kernel
def fit_models(
    data: CompiledLikelihood,
    fitter: Fitter,
    weighing: Weighing,
    scratch: Scratch,
    gammas: Flags,
    summaries: Floats,
    thetas: Floats,
    rng: np.random.Generator,
) -> None:
    """Fills each model's summary, and its row of `thetas`, if there are any, with a draw."""
    for model in range(len(gammas)):
        changed = model == 0
        for term in range(gammas.shape[1]):
            changed |= gammas[model, term] != gammas[model - 1, term]
        if changed:
            maximise(data, fitter, scratch, gammas[model], summaries[model])
        else:
            copy(summaries[model], summaries[model - 1])
        if len(thetas) and summaries[model, LOG_LIKELIHOOD] > -math.inf:
            base, rank = fitter.starts[0], int(summaries[model, RANK])
            if changed:
                factor_curvature(data, fitter.ridge, scratch, base + rank, len(scratch.derivatives) - 2)
            kept = 1.0
            if weighing.penalty == 0:
                kept -= 1 / (1 + quantile_of_g(weighing.mixing, rank, summaries[model, STATISTIC], rng.random()))
            _draw(scratch, base, base + rank, kept, thetas[model], rng)


@inline
def _draw(scratch: Scratch, base: int, width: int, kept: float, theta: Floats, rng: np.random.Generator) -> None:
    """Draws θ from the normal approximation, with the slopes' mean and variance shrunk to the share `kept`."""
    columns, system, best = scratch.columns, scratch.system, scratch.by_column[THETA]
    whitened, values = scratch.by_column[_NOISE, :width], scratch.by_column[_STEP]
    for i in range(width):
        share, centre = 1.0 if i < base else kept, 0.0
        for j in range(i, width):
            centre += system[i, j] * best[columns[j]]
        whitened[i] = share * centre + math.sqrt(share) * rng.standard_normal()
    unwhiten(system, whitened, values)
    for i in range(width):
        theta[columns[i]] = values[i]


@kernel
def log_weights(weighing: Weighing, summaries: Floats, out: Floats) -> None:
    for model in range(len(out)):
        out[model] = log_weight(weighing, summaries[model])

"""A small model that holds the clear effects, found without fitting the full one, and other weakly penalised fits."""

import math

import numpy as np

from varsel_engine.base import Flags
from varsel_engine.design import Design, coefficient_starts, per_design
from varsel_engine.likelihoods.fit import WEAK_SD, can_interpolate
from varsel_engine.likelihoods.layout import layout_of
from varsel_engine.likelihoods.newton import Mode, Normal, find_mode
from varsel_engine.likelihoods.registry import likelihood_of

_MOST_ROUNDS, _MOST_IN_A_ROUND = 12, 10
_MOST_COLUMNS = 400


def weak_mode(design: Design, gamma: Flags) -> Mode:
    """The mode of the model's own entries of θ, under a prior just strong enough to keep them finite."""
    chosen = layout_of(design).in_model(gamma)
    precision = np.diag(layout_of(design).by_role(0, WEAK_SD**-2, WEAK_SD**-2)[chosen])
    return find_mode(likelihood_of(design).restricted(chosen), Normal(np.zeros(len(precision)), precision))


@per_design
def screened_model(design: Design) -> Flags:
    """Chooses terms by forward selection on score tests, with the penalty of the extended BIC (Chen and Chen, 2008)."""
    data, starts = likelihood_of(design), coefficient_starts(design)
    gamma, x = np.zeros(len(design.terms), dtype=bool), data.columns[layout_of(design).base :, : len(data.places)]
    penalty = np.diff(starts) * math.log(design.n_rows) + math.log(len(gamma))
    for _ in range(_MOST_ROUNDS):
        own, mode = data.restricted(layout_of(design).in_model(gamma)), weak_mode(design, gamma)
        slope, weight = own.row_derivatives(mode.theta)
        weighted, precision = own.columns[:, : len(weight)] * weight, mode.precision
        if not data.is_row_sum:
            # The weights are then only a guess, which all parts of the score test must share.
            precision = weighted @ own.columns[:, : len(weight)].T + WEAK_SD**-2 * np.eye(len(weighted))
        shared = weighted @ x.T
        explained = np.einsum("ij,ij->j", shared, np.linalg.solve(precision, shared))
        variance = np.maximum(np.einsum("ij,ij,j->i", x, x, weight) - explained, 0) + WEAK_SD**-2
        gains = np.where(gamma, 0, np.add.reduceat((x @ slope) ** 2 / variance, starts[:-1]) - penalty)
        if gains.max() <= 0:
            break
        best = np.argsort(-gains, kind="stable")[:_MOST_IN_A_ROUND]
        best = best[gains[best] > gains.max() / 2]
        # Beyond this, a family with a free scale would be led on towards a perfect fit.
        room = design.event_observed.sum() / 3 - np.diff(starts) @ gamma if can_interpolate(design, 0.75) else np.inf
        gamma[best[np.cumsum(np.diff(starts)[best]) <= room]] = True
    return gamma


@per_design
def shrinkage_error(design: Design) -> float:
    """Roughly how far the normal approximation overstates the full model's log evidence, at the g that suits it best.

    As g falls to 0 the Bayes factor against the empty model must go to 1. The approximation goes instead to
    exp((LR − W)/2), from the likelihood-ratio and Wald statistics, and W falls far short where rows are nearly
    separated. The error is cubic in the share of the estimates that is shrunk away.
    """
    layout, count = layout_of(design), len(design.terms)
    columns = layout.size - layout.base
    if design.family.has_closed_form or columns > min(design.n_rows, _MOST_COLUMNS) or can_interpolate(design):
        return 0.0
    full, empty = (weak_mode(design, np.full(count, is_in)) for is_in in (True, False))
    slopes, covariance = full.theta[layout.base :], np.linalg.inv(full.precision)[layout.base :, layout.base :]
    wald = float(slopes @ np.linalg.solve(covariance, slopes))
    likelihood_ratio = 2 * (full.log_density - empty.log_density) + float(slopes @ slopes) / WEAK_SD**2
    return (columns / max(wald, columns)) ** 3 * (likelihood_ratio - wald) / 2

"""A small model that holds the clear effects, found without fitting the full one."""

import math

import numpy as np

from varsel_engine.base.arrays import Flags
from varsel_engine.design.derived import per_design
from varsel_engine.design.design import Design
from varsel_engine.design.reduced import column_starts
from varsel_engine.mle.fit import WEAK_SD
from varsel_engine.mle.newton import Normal, Peak, find_peak
from varsel_engine.mle.observations import base_width, by_role, can_interpolate, in_model, observations, restricted

_MOST_ROUNDS, _MOST_IN_A_ROUND = 12, 10


def weak_peak(design: Design, gamma: Flags) -> Peak:
    """Of the model's own entries of θ, under a prior just strong enough to keep them finite."""
    chosen = in_model(design, gamma)
    precision = np.diag(by_role(design, 0, WEAK_SD**-2, WEAK_SD**-2)[chosen])
    return find_peak(restricted(observations(design, None), chosen), Normal(np.zeros(len(precision)), precision))


@per_design
def screened_model(design: Design) -> Flags:
    """By forward selection on score tests, with the penalty of the extended BIC (Chen and Chen, 2008)."""
    data, starts = observations(design, None), column_starts(design)
    gamma, x = np.zeros(len(design.terms), dtype=bool), data.columns[base_width(design) :, : len(data.places)]
    penalty = np.diff(starts) * math.log(design.n_rows) + math.log(len(gamma))
    for _ in range(_MOST_ROUNDS):
        own, peak = restricted(data, in_model(design, gamma)), weak_peak(design, gamma)
        slope, weight = data.outcome.repeats * np.array(design.family.derivatives(*own.at(peak.theta)))
        shared = (own.columns[:, : len(weight)] * weight) @ x.T
        explained = np.einsum("ij,ij->j", shared, np.linalg.solve(peak.precision, shared))
        variance = np.maximum(np.einsum("ij,ij,j->i", x, x, weight) - explained, 0) + WEAK_SD**-2
        gains = np.where(gamma, 0, np.add.reduceat((x @ slope) ** 2 / variance, starts[:-1]) - penalty)
        if gains.max() <= 0:
            break
        best = np.argsort(-gains, kind="stable")[:_MOST_IN_A_ROUND]
        best = best[gains[best] > gains.max() / 2]
        # Beyond this, a family with a free scale would be led on towards a perfect fit.
        room = design.ended.sum() / 3 - np.diff(starts) @ gamma if can_interpolate(design, 0.75) else np.inf
        gamma[best[np.cumsum(np.diff(starts)[best]) <= room]] = True
    return gamma

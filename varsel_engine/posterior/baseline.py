"""The baseline hazard of Cox's model, which the partial likelihood leaves out, given draws of the coefficients."""

import numpy as np

from varsel_engine.base import Floats, Ints
from varsel_engine.design import Design, per_design
from varsel_engine.families.risk_sets import RiskSets, relative_risk

MOST_INTERVALS = 20


@per_design
def risk_sets(design: Design) -> RiskSets:
    return RiskSets(design.outcome, design.entry)


def follow_up(design: Design) -> tuple[float, float]:
    """The first and the last time at which any row was at risk."""
    return 0.0 if design.entry is None else float(design.entry.min()), float(design.y.max())


def hazard_knots(design: Design) -> Floats:
    """Cuts the follow-up into intervals with similar numbers of events, and some in each."""
    times, (start, end) = design.y[design.event_observed > 0], follow_up(design)
    shares = np.linspace(0, 1, min(int(np.sqrt(len(times))), MOST_INTERVALS) + 1)[1:-1]
    inner = np.unique(np.quantile(times, shares, method="lower"))
    return np.array([start, *inner[(inner > start) & (inner < times.max())], end])


def baseline_steps(design: Design, eta: Floats, times: Floats, rng: np.random.Generator | None) -> Floats:
    """By interval and draw, how much the cumulative baseline hazard grows up to each of these rising times.

    `eta` is the design's rows by draws. Over an interval with d events, Efron's estimate is multiplied by a gamma
    variable of shape d and mean 1, which is the posterior under a vague gamma-process prior. Without `rng` it is not.
    """
    sets = risk_sets(design)
    interval: Ints = np.searchsorted(times, sets.times)
    steps = np.zeros((len(times) + 1, eta.shape[1]))
    np.add.at(steps, interval, sets.hazard_steps(relative_risk(eta)) * np.exp(-eta.max(axis=0)))
    if rng is not None:
        events = np.maximum(np.bincount(interval, sets.events, len(steps)), 1)[:, None]
        steps *= rng.gamma(events, 1 / events, steps.shape)
    return steps[:-1]

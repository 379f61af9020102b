"""Turns the probabilities of all models into those of events, and into a sample of models."""

import numpy as np

from varsel_engine.base.arrays import Flags, Floats, Ints


def event_probabilities(probability: Floats, variance: Floats, events: Flags) -> tuple[Floats, Floats]:
    """Each event's probability and its Monte Carlo error. `events` is models by events, such as "this term is in"."""
    chance = np.where(events.all(axis=0), 1, np.minimum(probability @ events, 1))
    return chance, np.sqrt(variance @ (events - chance) ** 2)


def systematic_counts(probability: Floats, draws: int, start: float) -> Ints:
    """Systematic resampling: how often each model is picked at even steps of cumulative probability.

    It adds less error than random picks. The fractional part of `start` places the first pick.
    """
    return np.diff(np.floor(start + np.append(0, np.cumsum(probability)) * draws)).astype(np.int64)

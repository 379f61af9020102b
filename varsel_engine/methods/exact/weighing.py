"""Turns the probabilities of all models into those of events, and into a sample of models."""

import numpy as np

from varsel_engine.base import Flags, Floats, Ints

_MOST_AT_A_TIME = 2**16
_ALL_KEPT = 2**12
"""An enumeration of no more models than this is kept whole."""
# One fixed set of random numbers serves every walk, so that the answers under similar priors share their error.
_LOG_UNIFORMS = np.log1p(-np.random.default_rng(0).random(2 * _MOST_AT_A_TIME))


def event_probabilities(probability: Floats, variance: Floats, events: Flags) -> tuple[Floats, Floats]:
    """Each event's probability and its Monte Carlo error. `events` is models by events, such as "this term is in"."""
    chance = np.where(events.all(axis=0), 1, np.minimum(probability @ events, 1))
    return chance, np.sqrt(variance @ (events - chance) ** 2)


def systematic_counts(probability: Floats, draws: int, start: float) -> Ints:
    """Systematic resampling: how often each model is picked at even steps of cumulative probability.

    It adds less error than random picks. The fractional part of `start` places the first pick.
    """
    return np.diff(np.floor(start + np.append(0, np.cumsum(probability)) * draws)).astype(np.int64)


class ThinnedModels:
    """About `per_size` models of each size, kept as an enumeration passes them so that no second walk is needed.

    A model whose weight is below a threshold is kept with a chance in proportion to that weight, and then counts as
    the threshold, so that weighted sums are unbiased. Sizes are thinned apart, to serve any prior on sizes.
    """

    def __init__(self, per_size: int) -> None:
        self._log_per_size = np.log(per_size)
        self.clear()

    def clear(self) -> None:
        self._seen = 0
        self._parts: list[tuple[Ints, Ints, Floats]] = []

    def add(self, masks: Ints, sizes: Ints, log_weights: Floats, log_totals: Floats) -> None:
        """`log_totals` is the weight by size of all models so far, these included."""
        self._seen += len(masks)
        thresholds = (log_totals - (self._log_per_size if self._seen > _ALL_KEPT else np.inf))[sizes]
        start = len(self._parts) * 7919 % _MOST_AT_A_TIME
        kept = np.flatnonzero(log_weights > thresholds + _LOG_UNIFORMS[start : start + len(masks)])
        self._parts.append((masks[kept], sizes[kept], np.maximum(log_weights[kept], thresholds[kept])))

    def kept(self) -> tuple[Ints, Ints, Floats]:
        """The models' masks, sizes and log weights."""
        masks, sizes, log_weights = map(np.concatenate, zip(*self._parts, strict=True))
        return masks, sizes, log_weights

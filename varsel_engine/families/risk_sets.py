"""The sums over risk sets from which Cox's model is computed, with Efron's correction for tied times.

A row is at risk after its entry, and up to and including its time. Where d events share a time, the k-th of them
(from 0) sees the risk set less the share k/d of the tied rows. Every sum is cumulative, so none costs more than a sort.
"""

import numpy as np

from varsel_engine.base import Floats, Ints
from varsel_engine.families.base import Outcome


class RiskSets:
    """Arrays by row may have a second axis, such as draws or columns."""

    def __init__(self, outcome: Outcome, entry: Floats | None) -> None:
        time = outcome.y
        self.counts: Floats = outcome.repeats * np.ones(len(time))
        self.is_event: Floats = outcome.event_observed * np.ones(len(time))
        self.times: Floats = np.unique(time[self.is_event > 0])
        """The distinct times of events."""
        self._stop = np.searchsorted(self.times, time, side="right")
        self._start = None if entry is None else np.searchsorted(self.times, entry, side="right")
        self.events: Ints = self.tied(np.ones(len(time))).round().astype(np.int64)
        """The number of events at each of the times."""
        self._first = np.cumsum(self.events) - self.events
        self._time_of_event = np.repeat(np.arange(len(self.times)), self.events)
        self._share = (np.arange(self.events.sum()) - self._first[self._time_of_event]) / np.repeat(
            self.events, self.events
        )

    def at_risk(self, values: Floats) -> Floats:
        """By time, the total over the rows at risk."""
        changes = self._totals(self._stop, values)
        if self._start is not None:
            changes -= self._totals(self._start, values)
        return np.cumsum(changes[::-1], axis=0)[::-1][1:]

    def tied(self, values: Floats) -> Floats:
        """By time, the total over the rows whose event it is."""
        return self._totals(self._stop * (self.is_event > 0), values)[1:]

    def _totals(self, places: Ints, values: Floats) -> Floats:
        columns = np.reshape(values, (len(places), -1)).T
        totals = [np.bincount(places, self.counts * column, len(self.times) + 1) for column in columns]
        return np.reshape(np.transpose(totals), (-1, *values.shape[1:]))

    def _efron_sums(self, risk: Floats, power: int, share_power: int) -> Floats:
        """By time, the sum over its events of share ** share_power / denominator ** power."""
        whole, tied = self.at_risk(risk), self.tied(risk)
        whole, tied = np.maximum(whole, tied)[self._time_of_event], tied[self._time_of_event]
        denominators = np.maximum(whole.T - self._share * tied.T, 1e-150)
        return np.add.reduceat((self._share**share_power / denominators**power).T, self._first)

    def hazard_steps(self, risk: Floats) -> Floats:
        """The estimated steps of the cumulative hazard of a row whose `risk`, which is exp(η), is 1."""
        return self._efron_sums(risk, 1, 0)

    def expected_events(self, risk: Floats, by_time: Floats | float = 1.0) -> Floats:
        """Each row's cumulative hazard while it was at risk, with each time weighted by `by_time`."""
        cumulative = np.append(0, np.cumsum(by_time * self.hazard_steps(risk)))
        total = cumulative[self._stop] - (0 if self._start is None else cumulative[self._start])
        return risk * (total - self.is_event * np.append(0, by_time * self._efron_sums(risk, 1, 1))[self._stop])

    def score(self, risk: Floats, x: Floats, by_time: Floats | float = 1.0) -> Floats:
        """The slope of the log partial likelihood in the coefficients of x times `by_time`."""
        observed = self.is_event * np.append(0, by_time * np.ones(len(self.times)))[self._stop]
        return (self.counts * (observed - self.expected_events(risk, by_time))) @ x

    def information(self, risk: Floats, x: Floats, by_time: Floats | float = 1.0) -> Floats:
        """The sum over events of the covariance of x in the risk set, with each time weighted by `by_time`."""
        whole = self.at_risk(x * risk[:, None])
        plain, once, twice = (by_time * self._efron_sums(risk, 2, k) for k in range(3))
        information = x.T * (self.counts * self.expected_events(risk, by_time)) @ x - whole.T * plain @ whole
        if (ties := self.events > 1).any():
            tied = self.tied(x * risk[:, None])[ties]
            mixed = whole[ties].T * once[ties] @ tied
            information += mixed + mixed.T - tied.T * twice[ties] @ tied
        return information

    def kaplan_meier(self) -> Floats:
        """The share that survives beyond each of the times."""
        return np.cumprod(1 - self.events / self.at_risk(np.ones(len(self.counts))), dtype=np.float64)


def relative_risk(eta: Floats) -> Floats:
    """exp(η), scaled so that it cannot overflow. Cox's model does not depend on that scale."""
    return np.exp(np.maximum(eta - eta.max(axis=0), -300))

"""Cox's partial likelihood, with Efron's ties and delayed entry.

The partial likelihood does not depend on the intercept. So that θ can keep the layout of every other family, the
intercept is held near 0 by the term −events · mean(η)² / 2. The other columns are centred, so that term involves no
other coefficient, and it vanishes at every maximum.
"""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from varsel_engine.base import Floats, Ints, VarselError, cached_property
from varsel_engine.design import Design
from varsel_engine.families.risk_sets import RiskSets, relative_risk
from varsel_engine.likelihoods.base import Likelihood
from varsel_engine.numerics.elementary import exp
from varsel_engine.numerics.jit import inline, kernel, routine
from varsel_engine.numerics.linear import dot
from varsel_engine.numerics.stack import CHUNK, stack_floats

# The kernel's `response`, for rows in order of time. EVENTS is the number of events at a time, in its first row.
# BEFORE is the number of rows whose time is not after a row's entry, and LATEST lists the rows by falling BEFORE.
_COUNT, _IS_EVENT, _EVENTS, _BEFORE, _LATEST = range(5)
_LEAST_RISK, _CANCELLATION = 1e-200, 1e-6


@routine
def _risk_afresh(response: Floats, eta: Floats, first: int, top: float) -> float:
    """The total risk at the time whose first row this is."""
    count, before, total = response[_COUNT, first:], response[_BEFORE, first:], 0.0
    for i in range(len(count)):
        total += count[i] * exp(eta[first + i] - top) if before[i] <= first else 0.0
    return total


@inline
def _log_denominators(response: Floats, eta: Floats, top: float, out: Floats) -> float:
    """Goes back in time. At each time's first row, `out` gets Efron's sums of share / risk and of 1 / risk."""
    count, is_event, events, before = response[_COUNT], response[_IS_EVENT], response[_EVENTS], response[_BEFORE]
    latest, risks, rows = response[_LATEST], stack_floats(), response.shape[1]
    at_risk = tied = removed = total = 0.0
    product, gone, next_entry = 1.0, 0, before[int(latest[0])]
    for stop in range(rows, 0, -CHUNK):
        start = max(stop - CHUNK, 0)
        own_count, own_eta = count[start:stop], eta[start:stop]
        for k in range(stop - start):
            risks[k] = own_count[k] * exp(own_eta[k] - top)
        for i in range(stop - 1, start - 1, -1):
            at_risk, tied = at_risk + risks[i - start], tied + is_event[i] * risks[i - start]
            if events[i] == 0:
                continue
            while next_entry > i:
                row, gone = int(latest[gone]), gone + 1
                risk = count[row] * exp(eta[row] - top)
                at_risk, removed, next_entry = at_risk - risk, removed + risk, before[int(latest[gone])]
            if at_risk < _CANCELLATION * removed:
                at_risk, removed = _risk_afresh(response, eta, i, top), 0.0
            if not at_risk > _LEAST_RISK:
                return math.inf
            shares = inverses = 0.0
            for k in range(int(events[i])):
                share = k / events[i] if k else 0.0
                denominator = at_risk - share * tied
                # A running product spares most of the logarithms.
                product *= denominator
                if not 1e-90 < product < 1e90:
                    total, product = total + math.log(product), 1.0
                if len(out):
                    shares, inverses = shares + share / denominator, inverses + 1 / denominator
            if len(out):
                out[0, i], out[1, i] = shares, inverses
            tied = 0.0
    return total + math.log(product)


@inline
def _row_derivatives(response: Floats, eta: Floats, top: float, out: Floats) -> None:
    """Turns Efron's sums into each row's martingale residual and expected number of events."""
    count, is_event, events, before = response[_COUNT], response[_IS_EVENT], response[_EVENTS], response[_BEFORE]
    slope, weight, cumulative, shares = out[0], out[1], 0.0, 0.0
    for i in range(len(count)):
        if events[i]:
            cumulative, shares = cumulative + weight[i], slope[i]
        slope[i], weight[i] = cumulative - is_event[i] * shares, cumulative
    for i in range(len(count)):
        if before[i]:
            slope[i] -= weight[int(before[i]) - 1]
    for i in range(len(count)):
        weight[i] = count[i] * exp(eta[i] - top) * slope[i]
        slope[i] = count[i] * is_event[i] - weight[i]


@kernel
def _partial_likelihood(response: Floats, runs: Ints, eta: Floats, out: Floats) -> float:
    count, is_event = response[_COUNT], response[_IS_EVENT]
    top, rows, events, gained = eta[0], 0.0, 0.0, 0.0
    for i in range(len(count)):
        top = eta[i] if eta[i] > top else top
    for i in range(len(count)):
        rows, events, gained = (
            rows + count[i],
            events + count[i] * is_event[i],
            gained + count[i] * is_event[i] * (eta[i] - top),
        )
    mean = dot(count, eta) / rows
    total = gained - _log_denominators(response, eta, top, out) - 0.5 * events * mean**2
    if len(out):
        _row_derivatives(response, eta, top, out)
        for i in range(len(count)):
            out[0, i] -= count[i] * (events * mean / rows)
    return total


@dataclass(frozen=True, eq=False)
class PartialLikelihood(Likelihood):
    entry: Floats | None = None

    @classmethod
    def serves(cls, design: Design) -> bool:
        return design.family.has_free_baseline

    @classmethod
    def sample_size(cls, design: Design) -> float:
        """The number of events, as Volinsky and Raftery (2000) recommend."""
        return float(design.event_observed.sum())

    @classmethod
    def groups(cls, design: Design) -> Floats:
        return design.y

    @classmethod
    def of(cls, design: Design, intercept_sd: float | None) -> Self:
        if intercept_sd is not None:
            raise VarselError(
                "Cox's model has no intercept, since the baseline hazard takes its place. Remove intercept_sd."
            )
        plain = super().of(design, None)
        return replace(plain, entry=None if design.entry is None else design.entry[plain.places])

    @property
    def kernel(self) -> Any:
        return _partial_likelihood

    def response(self) -> Floats:
        time, _, is_event, count, *_ = self.outcome
        events = np.zeros(len(time))
        events[self.runs[:-1]] = np.add.reduceat(count * is_event, self.runs[:-1])
        before = np.zeros(len(time)) if self.entry is None else np.searchsorted(time, self.entry, side="right")
        return np.array([count, is_event, events, before, np.argsort(-before, kind="stable")], dtype=float)

    @cached_property
    def risk_sets(self) -> RiskSets:
        return RiskSets(self.outcome, self.entry)

    def score_and_information(self, theta: Floats, least_weight: float = 0.0) -> tuple[Floats, Floats]:
        eta, x, sets = self.at(theta)[1], self.columns[:, : len(self.places)].T, self.risk_sets
        means = sets.counts @ x / sets.counts.sum()
        information = sets.information(relative_risk(eta), x - means) + sets.events.sum() * np.outer(means, means)
        return self.row_derivatives(theta)[0] @ x, information

    def restricted(self, chosen: Any) -> Self:
        """The sorted sums do not depend on the columns, so every model shares them."""
        smaller = super().restricted(chosen)
        vars(smaller)["risk_sets"] = self.risk_sets
        return smaller

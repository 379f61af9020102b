"""Logistic regression: y events among a number of trials, with log odds η."""

from typing import ClassVar

import numpy as np
from scipy.special import expit, gammaln, xlogy

from varsel_engine.base import Flags, Floats, Ints
from varsel_engine.families.base import Ancillary, Family, Outcome, Overdispersion, Values
from varsel_engine.families.compiled import (
    RowValues,
    by_row,
)
from varsel_engine.families.links import LOGIT
from varsel_engine.numerics.elementary import exp, log_abs
from varsel_engine.numerics.jit import inline, kernel


@inline
def _row(y: float, trials: float, event_observed: float, log_y: float, eta: float, _: float) -> RowValues:
    odds = exp(-abs(eta))
    likelier = 1 / (1 + odds)
    chance = odds * likelier if eta < 0 else likelier
    own = y * eta - trials * (0.5 * (eta + abs(eta)) + log_abs(1 + odds))
    return own, y - trials * chance, trials * odds * likelier * likelier


@kernel
def _compiled(response: Floats, runs: Ints, eta: Floats, out: Floats) -> float:
    return by_row(_row, response, eta, out)


class Binomial(Family):
    name, title, regression = "binomial", "Yes or no (logistic)", "Logistic"
    link, has_event = LOGIT, True
    ratio: ClassVar[str | None] = "odds ratio"
    compiled = staticmethod(_compiled)
    takes_random_intercept = True
    overdispersion = Overdispersion(
        "gaussian", "Add what the groups differ by, or analyse the proportion as gaussian.", "I({0} / ({0} + {1}))"
    )
    # A standardized effect can reach 5 in log odds.
    standardized_mixture = (0.025, 100)

    def has_infinite_effect(self, total: Floats, trials: Floats) -> Flags:
        return (total == 0) | (total == trials)

    def latent_variance(self, mean: float, ancillary: Ancillary) -> Values:
        return np.pi**2 / 3

    def draw(self, eta: Floats, rng: np.random.Generator, ancillary: Ancillary = (), trials: Values = 1.0) -> Floats:
        return np.asarray(rng.binomial(np.asarray(trials, dtype=np.int64), self.link.mean(eta)), dtype=float)

    def deviance(self, outcome: Outcome, eta: Floats, ancillary: Ancillary = ()) -> Floats:
        y, trials = outcome.y, outcome.trials
        shared = trials * np.log1p(np.exp(-np.abs(eta)))
        loss = shared + y * np.maximum(-eta, 0) + (trials - y) * np.maximum(eta, 0)
        return 2 * (loss + self.log_saturated(outcome))

    def log_saturated(self, outcome: Outcome) -> Values:
        y, trials = outcome.y, outcome.trials
        if np.all(trials == 1):
            return 0.0
        share = y / np.maximum(trials, 1)
        return xlogy(y, share) + xlogy(trials - y, 1 - share)

    def log_constant(self, outcome: Outcome) -> Values:
        return gammaln(outcome.trials + 1) - gammaln(outcome.y + 1) - gammaln(outcome.trials - outcome.y + 1)

    def derivatives(self, outcome: Outcome, eta: Floats, ancillary: Ancillary = ()) -> tuple[Floats, Floats]:
        y, trials, chance, other = outcome.y, outcome.trials, expit(eta), expit(-eta)
        return y * other - (trials - y) * chance, trials * chance * other

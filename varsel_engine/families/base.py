"""What a family provides. Arguments broadcast, so η, which includes any log exposure, may be rows by draws.

Ancillary parameters are those in every model besides the coefficients, such as a dispersion or cut points. They are on
a scale without bounds, and lie along the first axis of `ancillary`.
"""

from collections.abc import Iterator, Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np

from varsel_engine.base import Flags, Floats
from varsel_engine.families.compiled import STEP, by_differences
from varsel_engine.families.links import Link

Values = Floats | float
Ancillary = Floats | Sequence[float]


class Outcome(NamedTuple):
    """The response by row."""

    y: Floats
    trials: Values = 1.0
    """1 unless the family `has_event`."""
    event_observed: Values = 1.0
    """0 for a time that was censored."""
    repeats: Values = 1.0
    """How many rows each stands for. Functions that answer by row ignore it."""
    weights: Values = 1.0
    """1 unless the family `takes_weights`."""

    def total(self, values: Values | Flags) -> float:
        return float(np.sum(self.repeats * values * np.ones(len(self.y))))


class AncillaryDerivatives(NamedTuple):
    """Derivatives of the whole log likelihood. Second ones are negated, and may omit what vanishes at the maximum."""

    score: Floats
    with_rows: Floats
    """The negated mixed derivatives, by ancillary parameter and row."""
    information: Floats


class Overdispersion(NamedTuple):
    """The advice where the response varies more than the family allows."""

    family: str
    """A family that estimates the dispersion."""
    advice: str
    formula: str | None = None
    """The response for that family, if it differs, with a place for each part of the present one."""


class Family:
    name: ClassVar[str]
    title: ClassVar[str]
    regression: ClassVar[str]
    """The word that precedes "regression" in the model's name."""
    link: ClassVar[Link]
    compiled: ClassVar[Any]
    """A kernel, as `compiled.py` describes. None for the linear model, whose methods use closed forms."""
    ratio: ClassVar[str | None] = None
    """What the exponential of a coefficient is called."""
    dispersion: ClassVar[str | None] = None
    """The name of a scale that has the `Noise` prior. Its square is then the one ancillary argument."""
    requirement: ClassVar[str] = ""
    """What `supports` asks, as a sentence without its full stop."""
    overdispersion: ClassVar[Overdispersion | None] = None
    standardized_mixture: ClassVar[tuple[float, float]] = (0.01, 100)
    """The default τ and c where there are no standard errors. A standardized effect on a log mean seldom exceeds 1."""
    has_event: ClassVar[bool] = False
    """Whether the response counts events among trials."""
    has_order: ClassVar[bool] = False
    """Whether the response is one of `levels`. Then y is its position among them, from 0."""
    is_nominal: ClassVar[bool] = False
    """Whether the response is one of `levels` that have no order. The first is the reference."""
    has_free_baseline: ClassVar[bool] = False
    """Whether a baseline hazard of any shape takes the intercept's place. Such a family allows for delayed entry."""
    has_own_likelihood: ClassVar[bool] = False
    """Whether a row's likelihood needs more than its one η. The kernel is then in `likelihoods/`, not `compiled`."""
    has_units: ClassVar[bool] = False
    """Whether η is in the response's own units. The response is then standardized like the terms, so that a prior
    means the same in any units, and each ancillary parameter is the log of a scale in those units."""
    takes_weights: ClassVar[bool] = False
    """Whether a row's error may have its variance divided by a weight."""
    has_degrees_of_freedom: ClassVar[bool] = False
    takes_random_intercept: ClassVar[bool] = False
    """Whether clusters may each have an intercept. That needs a concave likelihood, and `latent_variance`."""
    has_random_intercept: ClassVar[bool] = False
    takes_exposure: ClassVar[bool] = False
    is_concave: ClassVar[bool] = True
    """Whether the log likelihood is concave in η."""
    is_time: ClassVar[bool] = False
    """A time may be censored, and has hazard ratios."""
    has_free_scale: ClassVar[bool] = False
    """Whether an ancillary parameter sets the spread of a continuous response, so that a perfect fit is possible."""
    groups_rows: ClassVar[bool] = False
    """Whether its compiled likelihood needs the rows sorted by y."""
    cost: ClassVar[float] = 1.0
    """The time that its compiled likelihood takes for a row, beside the logistic one."""
    levels: tuple[str, ...] = ()
    equations: tuple[str, ...] = ("",)
    """For each of a row's linear predictors, what is added to the names of its coefficients."""
    contrasts: Floats = np.array([[0.0], [1.0]])
    """The weight of each equation in each level. Reported coefficients are differences from the first level's."""
    ancillary: tuple[str, ...] = ()
    """The names of its ancillary parameters, as `reported` gives them."""
    ancillary_note: str = ""
    """A sentence on how to read them."""
    intercept = "Intercept"

    @property
    def has_closed_form(self) -> bool:
        """Whether least squares fits it, as it does the linear model alone."""
        return self.compiled is None and not self.has_own_likelihood

    def __str__(self) -> str:
        return self.name.replace("_", " ")

    def with_levels(self, levels: Sequence[str]) -> "Family":
        """A copy with these levels, for a family that `has_order` or `is_nominal`."""
        raise NotImplementedError

    def row_constant(self, y: Floats) -> Floats:
        """A number for each row that is worked out once, for the kernel's use. By default it is log y."""
        return np.log(np.maximum(y, np.finfo(float).tiny))

    def supports(self, y: Floats) -> Flags:
        return np.isfinite(y)

    def has_infinite_effect(self, total: Floats, trials: Floats) -> Flags:
        """Whether the estimated effect is infinite, for groups of rows with these totals of y or of events."""
        return (total == 0) & (self.is_time or self.takes_exposure)

    def null_parameters(self, outcome: Outcome, offset: Floats) -> Floats:
        """The intercept and the ancillary parameters with no terms in: their maximum, or with the latter a start."""
        mean = np.array(outcome.total(outcome.y) / outcome.total(outcome.trials))
        exposure = np.logaddexp.reduce(offset + np.log(outcome.repeats)) - np.log(outcome.total(1.0))
        return np.array([self.link.predictor(mean) - exposure])

    def reported(self, parameters: Floats) -> Floats:
        """The intercept and the ancillary parameters, along the last axis, as people read them."""
        return np.concatenate([parameters[..., :1], np.exp(parameters[..., 1:])], axis=-1)

    def log_hazard_ratio(self, beta: Floats, ancillary: Ancillary) -> Floats:
        """The log hazard ratio of a coefficient, in a family that `is_time`."""
        raise NotImplementedError

    def cumulative_hazard(self, time: Values, eta: Floats, ancillary: Ancillary = ()) -> Floats:
        """The cumulative hazard, which is minus the log likelihood of a time that was censored there."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(time > 0, -self.log_likelihood(Outcome(np.asarray(time), 1.0, 0.0), eta, ancillary), 0.0)

    def latent_variance(self, mean: float, ancillary: Ancillary) -> Values:
        """A row's own variance on the scale of η, where the mean response is `mean` (Nakagawa et al., 2017)."""
        raise NotImplementedError

    def value(self, y: Floats) -> Floats:
        """y on the scale of `mean`."""
        return y

    def mean(self, eta: Floats, ancillary: Ancillary = ()) -> Floats:
        return self.link.mean(eta)

    def level_chances(self, eta: Floats, ancillary: Ancillary) -> Iterator[Floats]:
        """The probability of each of `levels`."""
        return iter(())

    def draw(self, eta: Floats, rng: np.random.Generator, ancillary: Ancillary = (), trials: Values = 1.0) -> Floats:
        raise NotImplementedError

    def log_likelihood(self, outcome: Outcome, eta: Floats, ancillary: Ancillary = ()) -> Floats:
        """Each row's log likelihood, with all constants. A family defines either this or `deviance`."""
        return self.log_constant(outcome) + self.log_saturated(outcome) - self.deviance(outcome, eta, ancillary) / 2

    def deviance(self, outcome: Outcome, eta: Floats, ancillary: Ancillary = ()) -> Floats:
        """Each row's deviance. With ancillary parameters there is no exact fit to measure from, so it may be < 0."""
        return 2 * (self.log_constant(outcome) - self.log_likelihood(outcome, eta, ancillary))

    def log_saturated(self, outcome: Outcome) -> Values:
        """Each row's log likelihood at a deviance of 0, without `log_constant`."""
        return 0.0

    def log_constant(self, outcome: Outcome) -> Values:
        return 0.0

    def derivatives(self, outcome: Outcome, eta: Floats, ancillary: Ancillary = ()) -> tuple[Floats, Floats]:
        """By row: the slope of the log likelihood in η, and its curvature with the sign changed."""
        raise NotImplementedError

    def ancillary_derivatives(self, outcome: Outcome, eta: Floats, ancillary: Ancillary) -> AncillaryDerivatives:
        """This form suits one parameter that is orthogonal to η."""
        totals = (outcome.total(self.log_likelihood(outcome, eta, [ancillary[0] + step])) for step in (-STEP, 0, STEP))
        score, information = by_differences(*totals)
        return AncillaryDerivatives(np.array([score]), np.zeros((1, len(eta))), np.array([[information]]))

    def pearson(self, outcome: Outcome, eta: Floats) -> tuple[Floats, float]:
        """The squared Pearson residuals, and roughly the variance of one of them. This form suits a canonical link."""
        residual, variance = self.derivatives(outcome, eta)
        return residual**2 / np.maximum(variance, 1e-12), 2 + 1 / max(variance.mean(), 1e-12)

"""Any family with a normal intercept for each cluster. Its methods describe a row from a cluster not yet seen."""

from collections.abc import Callable, Iterator
from functools import cache
from typing import Any, ClassVar

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from varsel_engine.base import Floats
from varsel_engine.families.base import Ancillary, Family, Outcome, Values

_NODES, _WEIGHTS = hermegauss(15)
_WEIGHTS /= _WEIGHTS.sum()


class RandomIntercept(Family):
    """It is mixed into the class of the `conditional` family, and adds a last ancillary parameter, the log sd."""

    has_random_intercept: ClassVar[bool] = True

    def __init__(self, conditional: Family) -> None:
        vars(self).update(vars(conditional))
        self.conditional = conditional
        """The family of a row, given its cluster's intercept."""
        self.ancillary = (*conditional.ancillary, "(cluster sd)")
        note = "The cluster sd is the spread of the clusters' intercepts. Effects compare rows within one cluster."
        self.ancillary_note = f"{conditional.ancillary_note} {note}".lstrip()

    def __reduce__(self) -> tuple[Any, ...]:
        return with_random_intercept, (self.conditional,)

    def intraclass(self, mean: float, ancillary: Ancillary) -> Floats:
        """The share of the variance that lies between clusters, on the scale of η."""
        between = np.exp(2 * np.minimum(ancillary[-1], 100))
        return np.asarray(between / (between + self.conditional.latent_variance(mean, ancillary[:-1])))

    def null_parameters(self, outcome: Outcome, offset: Floats) -> Floats:
        own = self.conditional.null_parameters(outcome, offset)
        variance = self.conditional.latent_variance(outcome.total(outcome.y) / outcome.total(1.0), own[1:])
        return np.append(own, np.log(variance / 3) / 2)

    def reported(self, parameters: Floats) -> Floats:
        return np.concatenate([self.conditional.reported(parameters[..., :-1]), np.exp(parameters[..., -1:])], axis=-1)

    def log_hazard_ratio(self, beta: Floats, ancillary: Ancillary) -> Floats:
        return self.conditional.log_hazard_ratio(beta, ancillary[:-1])

    def mean(self, eta: Floats, ancillary: Ancillary = ()) -> Floats:
        return _averaged(self.conditional.mean, eta, ancillary)

    def level_chances(self, eta: Floats, ancillary: Ancillary) -> Iterator[Floats]:
        return iter(_averaged(lambda *at: np.array(list(self.conditional.level_chances(*at))), eta, ancillary))

    def draw(self, eta: Floats, rng: np.random.Generator, ancillary: Ancillary = (), trials: Values = 1.0) -> Floats:
        intercepts = np.exp(ancillary[-1]) * rng.standard_normal(np.shape(eta))
        return self.conditional.draw(eta + intercepts, rng, ancillary[:-1], trials)

    def log_likelihood(self, outcome: Outcome, eta: Floats, ancillary: Ancillary = ()) -> Floats:
        """Each row's log likelihood by itself. Those of one cluster do not add up to the cluster's."""
        total, sd = np.array(-np.inf), np.exp(ancillary[-1])
        # A precise row needs finer steps than the Gauss–Hermite rule of the other methods takes.
        for node in np.linspace(-5, 5, 51):
            own = self.conditional.log_likelihood(outcome, eta + node * sd, ancillary[:-1])
            total = np.logaddexp(total, own - node**2 / 2)
        return total + np.log(0.2 / np.sqrt(2 * np.pi))

    def derivatives(self, outcome: Outcome, eta: Floats, ancillary: Ancillary = ()) -> tuple[Floats, Floats]:
        """Here η includes the clusters' intercepts."""
        return self.conditional.derivatives(outcome, eta, ancillary[:-1])


def _averaged(function: Callable[[Floats, Ancillary], Floats], eta: Floats, ancillary: Ancillary) -> Floats:
    sd = np.exp(ancillary[-1])
    terms = (weight * function(eta + node * sd, ancillary[:-1]) for node, weight in zip(_NODES, _WEIGHTS, strict=True))
    return np.asarray(sum(terms))


@cache
def _mixed_class(conditional: type[Family]) -> type[RandomIntercept]:
    return type(f"{conditional.__name__}WithRandomIntercept", (RandomIntercept, conditional), {})


def with_random_intercept(family: Family) -> Family:
    """The family as it is, if it cannot take one."""
    return _mixed_class(type(family))(family) if family.takes_random_intercept else family  # type: ignore[arg-type]

"""The prior on the intraclass correlation."""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
from scipy.special import betaln, xlog1py, xlogy

from varsel_engine.base import Floats, Hyperparameter, Scale, checked, settings

_STOPS = (0.01, 0.02, *(step / 20 for step in range(1, 20)))


@dataclass(frozen=True)
class Intraclass(settings.Settings):
    """A Beta(a, b) prior on the share of the unexplained variance that lies between clusters. It is flat by default.

    The key `mean` moves the prior to that expected share, and keeps the smaller of a and b.

    >>> Analysis("y ~ . + (1 | school)").with_settings({"intraclass.mean": 0.1}).intraclass
    Intraclass(a=1.0, b=9.0)
    """

    key: ClassVar[str] = "intraclass"
    a: float = checked(1.0, settings.number, least=0.1, most=10_000)
    b: float = checked(1.0, settings.number, least=0.1, most=10_000)

    @classmethod
    def from_dict(cls, document: object) -> Self:
        given = dict(settings.mapping(cls.key, document))
        mean = given.pop("mean", None)
        prior = super().from_dict(given)
        if mean is None:
            return prior
        share = settings.number("intraclass.mean", mean, least=0.001, most=0.999)
        odds, smaller = share / (1 - share), min(prior.a, prior.b)
        return cls(*(float(f"{smaller * max(ratio, 1):.12g}") for ratio in (odds, 1 / odds)))

    @property
    def mean(self) -> float:
        return float(f"{self.a / (self.a + self.b):.10g}")

    def log_density(self, rho: Floats) -> Floats:
        return np.asarray(xlogy(self.a - 1, rho) + xlog1py(self.b - 1, -rho) - betaln(self.a, self.b))

    def hyperparameters(self) -> list[Hyperparameter]:
        named = "intraclass.mean", "the share between clusters", "Expected share between clusters"
        explained = (
            "How much of the unexplained variation you expect to lie between clusters, before seeing the data: the "
            "prior mean of the intraclass correlation. At 0.5 every share is equally likely. It matters most when "
            "there are few clusters."
        )
        return [Hyperparameter(*named, self.mean, _STOPS, explained, scale=Scale(0, 1), spread="odds")]

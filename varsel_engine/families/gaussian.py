"""The linear model: y ~ N(η, σ²)."""

import numpy as np

from varsel_engine.base import Floats
from varsel_engine.families.base import Ancillary, Family, Outcome, Values
from varsel_engine.families.links import IDENTITY


class Gaussian(Family):
    name, title, regression = "gaussian", "Numbers (Gaussian)", "Linear"
    link, compiled, dispersion = IDENTITY, None, "noise sd"
    has_units = takes_weights = True
    standardized_mixture = (0.01, 50)

    def draw(self, eta: Floats, rng: np.random.Generator, ancillary: Ancillary = (), trials: Values = 1.0) -> Floats:
        return rng.normal(eta, np.sqrt(ancillary[0]))

    def deviance(self, outcome: Outcome, eta: Floats, ancillary: Ancillary = ()) -> Floats:
        return (outcome.y - eta) ** 2

    def log_likelihood(self, outcome: Outcome, eta: Floats, ancillary: Ancillary = ()) -> Floats:
        return -(np.log(2 * np.pi * ancillary[0]) + self.deviance(outcome, eta) / ancillary[0]) / 2

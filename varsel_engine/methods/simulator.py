"""The interface by which `exact` weighs models whose evidence has no closed form."""

from collections.abc import Iterable
from typing import Protocol

import numpy as np

from varsel_engine.base import Caution, Flags, Floats, Ints
from varsel_engine.targets.base import Parameters, joined


class Simulator(Protocol):
    seconds_per_model: float
    warnings: tuple[Caution, ...]

    def log_evidence(self, gammas: Flags, rngs: Iterable[np.random.Generator]) -> Floats:
        """By model: the logs of several independent, unbiased estimates."""

    def draw(self, gammas: Flags, counts: Ints, rng: np.random.Generator) -> Parameters:
        """Draws `counts` times from each model's posterior."""


class ModelByModel:
    """The base of a `Simulator` that takes one model at a time."""

    def simulate(self, gamma: Flags, rng: np.random.Generator) -> Floats:
        raise NotImplementedError

    def draw_from(self, gamma: Flags, count: int, rng: np.random.Generator) -> Parameters:
        raise NotImplementedError

    def log_evidence(self, gammas: Flags, rngs: Iterable[np.random.Generator]) -> Floats:
        return np.array(list(map(self.simulate, gammas, rngs)))

    def draw(self, gammas: Flags, counts: Ints, rng: np.random.Generator) -> Parameters:
        parts = [self.draw_from(gamma, count, rng) for gamma, count in zip(gammas, counts, strict=True)]
        return joined(parts)

"""Inclusion along one setting, and where it crosses 0.5."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import logit

from varsel_engine.base import Floats, Hyperparameter, Ints, cached_property
from varsel_engine.studies.sensitivity.cell import Cell, sides


class Flip(NamedTuple):
    hyperparameter: Hyperparameter
    holds_at: float
    """The farthest value tried up to which the term keeps its side."""
    flipped_at: float
    """The nearest value tried at which the term is clearly on the other side of 0.5."""
    estimate: float
    sharp: bool
    """Whether both values were computed exactly, and no number of two significant digits lies between them."""

    @property
    def distance(self) -> float:
        """The distance of the crossing from the current value, in logs or log odds."""
        return float(np.ptp(self.hyperparameter.scale.stretch([self.hyperparameter.current, self.estimate])))

    def next_values(self) -> list[float]:
        """The round numbers either side of the estimate that would narrow it."""
        low, high = sorted([self.holds_at, self.flipped_at])
        either_side = {self.hyperparameter.scale.rounded(self.estimate, 2, way) for way in (math.floor, math.ceil)}
        return sorted(value for value in either_side if low < value < high)


@dataclass(frozen=True, eq=False)
class Path:
    hyperparameter: Hyperparameter
    cells: Mapping[float, Cell]
    """The answer at each value of the setting, including the current value."""

    @cached_property
    def values(self) -> Floats:
        return np.array(sorted(self.cells))

    @cached_property
    def inclusion(self) -> Floats:
        """Inclusion probabilities, with a row for each value and a column for each term."""
        return np.array([self.cells[value].inclusion for value in self.values])

    @cached_property
    def mcse(self) -> Floats:
        return np.array([self.cells[value].mcse for value in self.values])

    @cached_property
    def here(self) -> int:
        return int(np.searchsorted(self.values, self.hyperparameter.current))

    @cached_property
    def _sides(self) -> Ints:
        return sides(self.inclusion, self.mcse)

    def flips(self, term: int) -> list[Flip]:
        """The first crossing in each direction from the current value."""
        own = 1 if self.inclusion[self.here, term] >= 0.5 else -1
        found = []
        for outwards in (np.arange(self.here, len(self.values)), np.arange(self.here, -1, -1)):
            across = np.flatnonzero(self._sides[outwards, term] == -own)
            if len(across):
                found.append(self._flip(term, outwards[: across[0] + 1], own))
        return found

    def _flip(self, term: int, stretch: Ints, own: int) -> Flip:
        values, chances, scale = self.values[stretch], self.inclusion[stretch, term], self.hyperparameter.scale
        last = np.flatnonzero(own * (chances - 0.5) >= 0)[-1]
        before, after = logit(np.clip(chances[last : last + 2], 1e-12, 1 - 1e-12))
        start, end = scale.stretch(values[last : last + 2])
        estimate = float(scale.restore(start + (end - start) * before / (before - after)))
        flip = Flip(self.hyperparameter, float(values[last]), float(values[-1]), estimate, False)
        certain = not self.mcse[stretch, term].any() and last == len(stretch) - 2
        return flip._replace(sharp=certain and not flip.next_values())

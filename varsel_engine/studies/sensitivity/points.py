"""The priors that a study tries, each described by how it differs from the current one."""

import math
from collections.abc import Generator, Iterator, Sequence
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from varsel_engine.base import Alternative, Hyperparameter, VarselError
from varsel_engine.problem import Problem
from varsel_engine.studies.sensitivity.batches import Changes

Setting = tuple[Hyperparameter, float]
_OTHER_KIND = 2.0
"""Another kind of prior counts as far away as a factor of about 7 in one setting."""
_PRIMES = (2, 3, 5, 7, 11, 13, 17, 19)
_MOST_ATTEMPTS = 6


class Point(NamedTuple):
    """A prior, as its differences from the analysis's own. `Point()` is the analysis's own prior."""

    others: tuple[Alternative, ...] = ()
    settings: tuple[Setting, ...] = ()

    @property
    def changes(self) -> Changes:
        parts = [*(other.changes for other in self.others), *(each.changes(value) for each, value in self.settings)]
        return {key: value for part in parts for key, value in part.items()}

    @property
    def distance(self) -> float:
        """The distance from the analysis's own prior, in logs or log odds."""
        steps = (each.scale.stretch(value) - each.scale.stretch(each.current) for each, value in self.settings)
        return math.hypot(*steps, *[_OTHER_KIND] * len(self.others))

    def with_(self, more: "Point") -> "Point":
        return Point(self.others + more.others, self.settings + more.settings)


class Region(NamedTuple):
    """A kind of prior, or of prior on models, with the ranges of its settings. `other` is None for the current kind."""

    other: Alternative | None
    hyperparameters: tuple[Hyperparameter, ...]

    def at(self, shares: Sequence[float]) -> Point:
        """The prior in which each setting lies the given share of the way along its range."""
        settings = []
        for each, share in zip(self.hyperparameters, shares, strict=False):
            low, high = each.scale.stretch([each.low, each.high])
            value = each.scale.rounded(each.scale.restore(low + share * (high - low)), 2)
            settings.append((each, min(max(value, each.low), each.high)))
        return Point((self.other,) if self.other else (), tuple(settings))


def objection(problem: Problem, point: Point) -> str | None:
    """Why the prior does not count by default. A fault that the current prior shares is the user's own choice."""
    try:
        prior = problem.analysis.with_settings(point.changes).prior
        found = prior.objection(problem.design) if prior else None
    except VarselError:
        return None
    return found if found and found != problem.prior.objection(problem.design) else None


def corners(hyperparameters: Sequence[Hyperparameter]) -> Iterator[Point]:
    """The priors that take two settings to the ends of their ranges, for every pair of settings."""
    for pair in combinations(hyperparameters, 2):
        for ends in product(*((each.low, each.high) for each in pair)):
            yield Point((), tuple(zip(pair, ends, strict=True)))


def fits_by_kind(kinds: Sequence[Region], fits: int, least: int) -> list[int]:
    """A kind's share of the fits grows with its number of settings, and the current kind's is doubled."""
    weights = np.array([(1 + len(kind.hyperparameters)) * (1 if kind.other else 2) for kind in kinds])
    counts = np.diff(np.round(np.append(0, np.cumsum(weights)) * fits / weights.sum()))
    return list(np.maximum(counts, least).astype(int).tolist())


def joint_sample(
    problem: Problem,
    kinds: Sequence[Region],
    on_models: Sequence[Region],
    counts: Sequence[int],
    total: int,
    everything: bool,
) -> Generator[None, None, tuple[list[Point], dict[Point, str]]]:
    """About `total` priors that fill the ranges together, on `counts` priors for the coefficients of each kind.

    Priors that draw an objection are replaced, and returned with it.
    """
    bases: list[Point] = []
    left_out: dict[Point, str] = {}
    for kind, count in zip(kinds, counts, strict=True):
        kept: list[Point] = []
        for index in range(_MOST_ATTEMPTS * count):
            point = kind.at(_halton(index + 1))
            if reason := None if everything else objection(problem, point):
                left_out[point] = reason
            elif len(kept := [*kept, point]) == count:
                break
        bases += kept
        yield None
    found, each = [], math.ceil(total / max(len(bases), 1))
    for index in range(each * len(bases)):
        turn, which = divmod(index, len(on_models))
        # An additive recurrence, since a second Halton sequence would move in step with the first.
        shares = ((0.5 + turn * np.sqrt(_PRIMES)) % 1).tolist()
        found.append(bases[index // each].with_(on_models[which].at(shares)))
    return list(dict.fromkeys(found)), left_out


def _halton(index: int) -> list[float]:
    """A point of Halton's sequence, any run of which is spread evenly over the unit cube."""
    found = []
    for base in _PRIMES:
        share, step, rest = 0.0, 1.0, index
        while rest:
            (rest, digit), step = divmod(rest, base), step / base
            share += digit * step
        found.append(share)
    return found

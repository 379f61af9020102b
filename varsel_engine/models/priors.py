"""Priors on which terms are in. Sizes count the free terms only, not those that are `always` in."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np
from scipy.special import betaln, gammaln, logit

from varsel_engine.base import (
    Flags,
    Floats,
    FrozenMap,
    Hyperparameter,
    Scale,
    VarselError,
    checked,
    log_grid,
    settings,
    summary,
)
from varsel_engine.design import Design
from varsel_engine.models.per_term import by_term

EXPECTED_WHEN_CROWDED = 5


def is_crowded(candidates: int, rows: int) -> bool:
    """Whether an even chance for each candidate would let noise in."""
    return candidates > max(2 * EXPECTED_WHEN_CROWDED, 2 * rows / 3) or candidates > max(60, rows / 2)


def default_chance(candidates: int, rows: int) -> float:
    return EXPECTED_WHEN_CROWDED / candidates if is_crowded(candidates, rows) else 0.5


class Weights(NamedTuple):
    """The parts of a model's log prior; see `Rules`."""

    log_odds: Floats
    by_size: Floats
    stay_out: Floats


def log_choose(n: int | np.ndarray, k: np.ndarray) -> Floats:
    return gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1)


def _by_size_alone(free: Flags, by_size: Floats) -> Weights:
    return Weights(np.zeros(len(free)), by_size, np.zeros(len(free)))


class ModelPrior(settings.Settings):
    key: ClassVar[str] = "model_prior"
    title: ClassVar[str]
    phrase: ClassVar[str]
    """The prior's name within a sentence, before "on models"."""

    def log_weights(self, design: Design, free: Flags) -> Weights:
        raise NotImplementedError

    def hyperparameters(self, free: int) -> list[Hyperparameter]:
        """`free` is the number of terms to choose among."""
        return []

    def summary(self) -> str:
        raise NotImplementedError


@dataclass(frozen=True)
class Bernoulli(ModelPrior):
    """Each term is in with probability p (0.5 unless given), or with `expected_size` divided by their number.

    p may be a map by term. With `conditional`, it is the chance of entering given that the required terms are in.

    >>> analysis = Analysis("y ~ .", model_prior=Bernoulli(expected_size=3))
    """

    kind: ClassVar[str] = "bernoulli"
    title: ClassVar[str] = "A fixed chance (Bernoulli)"
    phrase: ClassVar[str] = "a Bernoulli prior"
    p: settings.PerTerm | None = checked(None, settings.per_term, least=0, most=1)
    conditional: bool = checked(False, settings.flag)
    expected_size: float | None = checked(None, settings.number, above=0)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.p is not None and self.expected_size is not None:
            raise VarselError("model_prior takes either p or expected_size. Remove one of them.")
        if self.p is None and self.expected_size is None:
            object.__setattr__(self, "p", 0.5)

    def log_weights(self, design: Design, free: Flags) -> Weights:
        count = int(free.sum())
        if self.expected_size is not None and self.expected_size >= count:
            raise settings.refuse("model_prior.expected_size", self.expected_size, f"below the {count} free terms")
        p = self.p if self.expected_size is None else self.expected_size / count
        chances = by_term(design, "model_prior.p", p, rest=0.5)
        stay_out = np.log1p(-np.where(free & (chances < 1) & self.conditional, chances, 0.0))
        if not isinstance(p, Mapping) and 0 < chances[0] < 1:
            # Held by size, so that another p is a reweighting of the same sums.
            return Weights(np.zeros(len(free)), np.arange(count + 1) * logit(chances[0]), stay_out)
        return Weights(np.where(free, logit(chances), 0.0), np.zeros(count + 1), stay_out)

    def hyperparameters(self, free: int) -> list[Hyperparameter]:
        if self.expected_size is None:
            p = FrozenMap({"*": 0.5, **self.p}) if isinstance(self.p, Mapping) else self.p
            stops = (0.001, 0.002, 0.005, 0.01, 0.02, *(step / 20 for step in range(1, 20)), 0.99)
            named = "model_prior.p", "p", "Chance that a term is in"
            explained = "Your belief, before seeing the data, that any one term belongs in the model."
            return [Hyperparameter(*named, p, stops, explained, scale=Scale(0, 1), spread="odds")]
        sizes = (*[0.1] * (free < 2), *(size for size in (0.5, *range(1, 21), *log_grid(25, 10_000)) if size < free))
        named = "model_prior.expected_size", "the expected size", "Expected number of terms"
        explained = "How many terms you expect to matter, before seeing the data."
        return [Hyperparameter(*named, self.expected_size, sizes, explained, scale=Scale(0, free), spread="odds")]

    def summary(self) -> str:
        return f"expected size {self.expected_size:g}" if self.p is None else summary(self.hyperparameters(1))[0]


class UnstatedModelPrior(Bernoulli):
    """What an analysis holds until a model prior is named: p = 0.5, unless the candidates crowd the rows."""

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Bernoulli) and self.to_dict() == other.to_dict()

    __hash__ = Bernoulli.__hash__


@dataclass(frozen=True)
class BetaBinomial(ModelPrior):
    """The terms share one chance of being in, which has a Beta(a, b) prior.

    >>> every_size_alike = BetaBinomial(a=1, b=1)
    """

    kind: ClassVar[str] = "beta_binomial"
    title: ClassVar[str] = "A learnt chance (beta-binomial)"
    phrase: ClassVar[str] = "a beta-binomial prior"
    a: float = checked(1.0, settings.number, above=0, most=1e9)
    b: float = checked(1.0, settings.number, above=0, most=1e9)

    def log_weights(self, design: Design, free: Flags) -> Weights:
        sizes = np.arange(free.sum() + 1)
        return _by_size_alone(free, betaln(self.a + sizes, self.b + sizes[::-1]))

    def hyperparameters(self, free: int) -> list[Hyperparameter]:
        explained = (
            "As if you had already seen so many terms that are {}. With a = b = 1, all sizes are equally likely."
        )
        return [
            Hyperparameter(
                f"model_prior.{name}",
                f"the weight {name}",
                f"Weight for being {side}, {name}",
                getattr(self, name),
                log_grid(0.1, max(100, 2 * free)),
                explained.format(side),
                spread="odds",
            )
            for name, side in (("a", "in"), ("b", "out"))
        ]

    def summary(self) -> str:
        return f"beta-binomial({self.a:g}, {self.b:g})"


@dataclass(frozen=True)
class SizeWeights(ModelPrior):
    """`weights` by model size from 0, each shared equally by the models of that size. Missing sizes get 0.

    >>> at_most_two_terms = SizeWeights([1, 1, 1])
    """

    kind: ClassVar[str] = "size_weights"
    title: ClassVar[str] = "Weights by size"
    phrase: ClassVar[str] = "weights by size"
    weights: Sequence[float] = checked((), settings.numbers, least=0)

    def log_weights(self, design: Design, free: Flags) -> Weights:
        count = int(free.sum())
        by_size = np.zeros(count + 1)
        by_size[: len(self.weights)] = self.weights[: count + 1]
        with np.errstate(divide="ignore"):
            return _by_size_alone(free, np.log(by_size) - log_choose(count, np.arange(count + 1.0)))

    def summary(self) -> str:
        return "weights by size"


@dataclass(frozen=True)
class Geometric(ModelPrior):
    """Each further term multiplies an allowed model's prior probability by `ratio`.

    For lags that each require the one before, order s has a chance in proportion to ratio^s. Geweke's p is 1 − ratio.

    >>> longer_lags_are_less_likely = Geometric(ratio=0.75)
    """

    kind: ClassVar[str] = "geometric"
    title: ClassVar[str] = "A factor per term (geometric)"
    phrase: ClassVar[str] = "a geometric prior"
    ratio: float = checked(0.8, settings.number, above=0, most=1)

    def log_weights(self, design: Design, free: Flags) -> Weights:
        return _by_size_alone(free, np.arange(free.sum() + 1) * np.log(self.ratio))

    def hyperparameters(self, free: int) -> list[Hyperparameter]:
        stops = (0.01, 0.02, *(step / 20 for step in range(1, 21)))
        named = "model_prior.ratio", "the factor per term", "Factor for each further term"
        explained = "How probable a model is beforehand, relative to one with a term fewer. Geweke's prior for lags."
        return [Hyperparameter(*named, self.ratio, stops, explained, scale=Scale(0, 1), spread="odds")]

    def summary(self) -> str:
        return f"geometric({self.ratio:g})"


MODEL_PRIORS: dict[str, type[ModelPrior]] = {
    prior.kind: prior for prior in (Bernoulli, BetaBinomial, SizeWeights, Geometric)
}

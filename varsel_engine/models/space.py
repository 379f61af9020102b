"""The allowed models and their prior: a model prior joined to a design's terms and requirements."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

import numpy as np

from varsel_engine.base import Flags, Floats, Ints, VarselError, cached_property, listed
from varsel_engine.design import Design, per_design
from varsel_engine.models.confounders import log_odds_factors
from varsel_engine.models.implied import Implied, implied_prior, log_count, subsets
from varsel_engine.models.per_term import positions
from varsel_engine.models.priors import ModelPrior
from varsel_engine.models.rules import Rules


@dataclass(frozen=True, eq=False)
class ModelSpace:
    rules: Rules
    forced: Flags
    """The terms in every model: `always`, of probability 1, sure to predict the focus, or required by such a term."""
    parents: tuple[tuple[int, ...], ...]
    depth: Ints
    """The length of each term's longest chain of requirements."""

    @cached_property
    def sizes(self) -> Ints:
        """The sizes that some allowed model has."""
        return np.flatnonzero(np.isfinite(self.rules.by_size))

    @cached_property
    def implied(self) -> Implied:
        return implied_prior(self.rules, self.forced, self.largest)

    @cached_property
    def log_count(self) -> float:
        """The log of the number of allowed models, or an upper bound where requirements are too tangled to count."""
        return log_count(self.rules, self.forced)

    @cached_property
    def smallest(self) -> Flags:
        return self.model_from([])

    @cached_property
    def largest(self) -> Flags:
        gamma = self.forced.copy()
        gamma[self.rules.movable] = True
        return gamma if np.isfinite(self.rules.by_size[self.size(gamma)]) else self.model_from(self.rules.movable)

    def size(self, gamma: Flags) -> Ints:
        return gamma.sum(axis=-1) - self.rules.uncounted

    def every_model(self) -> Flags:
        """Check `log_count` first."""
        models = subsets(self.rules, self.forced, self.rules.movable)
        assert models is not None
        return models[np.isfinite(self.rules.by_size[self.size(models)])]

    def log_weights(self, models: Flags) -> Floats:
        """The log prior of allowed models, one to a row, before `implied.log_total` is taken off."""
        weights = models @ self.rules.log_odds + self.rules.by_size[self.size(models)]
        for term in np.flatnonzero(self.rules.stay_out):
            weights += self.rules.stay_out[term] * models[:, list(self.parents[term])].all(axis=1)
        return weights

    def no_model_fits(self) -> VarselError:
        return VarselError("No model of an allowed size can be fitted. Give weight to smaller model sizes.")

    def model_from(self, wanted: Iterable[int], admit: Callable[[int], bool] = lambda _: True) -> Flags:
        """An allowed model with as many as possible of the wanted terms. `admit` may veto each, as it would enter."""
        gamma = self.forced.copy()
        entered: list[int] = []
        least, most = self.sizes[[0, -1]] - self.size(gamma)
        for candidates, enough in ((sorted(wanted, key=self.depth.__getitem__), most), (self.rules.movable, least)):
            for term in candidates:
                if len(entered) >= enough:
                    break
                if not gamma[term] and all(gamma[parent] for parent in self.parents[term]) and admit(term):
                    gamma[term] = True
                    entered.append(term)
        if len(entered) < least:
            raise self.no_model_fits()
        while not np.isfinite(self.rules.by_size[self.size(gamma)]):
            gamma[entered.pop()] = False
        return gamma


@per_design
def model_space(
    design: Design, prior: ModelPrior, always: Sequence[str], requires: Mapping[str, Sequence[str]], heredity: bool
) -> ModelSpace:
    parents, order, depth, links = _requirements(design, requires, heredity)
    free = np.ones(len(parents), dtype=bool)
    free[positions(design, "always", _without_focus(design, always))] = False
    weights = prior.log_weights(design, free)

    forced, barred = ~free | (weights.log_odds == np.inf), weights.log_odds == -np.inf
    for term in order:
        for parent in parents[term]:
            barred[term] |= barred[parent]
    raised = np.where(barred, 0.0, log_odds_factors(design))
    forced |= raised == np.inf
    for term in reversed(order):
        if forced[term]:
            forced[list(parents[term])] = True
    if (forced & barred).any():
        names = [design.terms[term].name for term in np.flatnonzero(forced & barred)]
        raise VarselError(f"{listed(names)} must be in, but a probability of 0 rules that out. Raise that probability.")

    movable = np.flatnonzero(~forced & ~barred)
    least = int((forced & free).sum())
    by_size = np.full(len(weights.by_size), -np.inf)
    by_size[least : least + len(movable) + 1] = weights.by_size[least : least + len(movable) + 1]
    if not np.isfinite(by_size).any():
        raise VarselError(
            f"model_prior gives no weight to any possible model size. Give some to a size from {least} "
            f"to {least + len(movable)}."
        )
    rules = Rules(
        movable[np.argsort(depth[movable], kind="stable")],
        int((~free).sum()),
        np.where(forced | barred, 0.0, weights.log_odds + raised),
        by_size,
        weights.stay_out,
        *links,
    )
    return ModelSpace(rules, forced, parents, depth)


def _without_focus(design: Design, names: Sequence[str]) -> list[str]:
    return [name for name in names if design.focus is None or name != design.focus.name]


class _Requirements(NamedTuple):
    parents: tuple[tuple[int, ...], ...]
    order: list[int]
    """The terms that require or are required, each after its parents."""
    depth: Ints
    links: tuple[Ints, Ints, Ints, Ints]
    """The parents and the children, as `Rules` holds them."""


@per_design
def _requirements(design: Design, requires: Mapping[str, Sequence[str]], heredity: bool) -> _Requirements:
    """Cached, because a study tries hundreds of model priors on what may be thousands of terms."""
    parents = _parents(design, requires, heredity)
    order, depth = _parents_first(design, parents), np.zeros(len(parents), dtype=np.int64)
    children: list[list[int]] = [[] for _ in parents]
    for term in order:
        for parent in parents[term]:
            depth[term] = max(depth[term], depth[parent] + 1)
            children[parent].append(term)
    return _Requirements(parents, order, depth, (*_packed(parents), *_packed(children)))


def _parents(design: Design, requires: Mapping[str, Sequence[str]], heredity: bool) -> tuple[tuple[int, ...], ...]:
    position = {name: term for term, name in enumerate(design.names)}
    built_in = ((*term.requires, *(term.lower_order if heredity else ())) for term in design.terms)
    parents = [{position[name] for name in names if name in position} for names in built_in]
    controls = {control.name for control in design.controls}
    for term, needed in zip(positions(design, "requires", requires), requires.values(), strict=True):
        parents[term].update(positions(design, "requires", [name for name in needed if name not in controls]))
    return tuple(tuple(sorted(needed)) for needed in parents)


def _parents_first(design: Design, parents: Sequence[Sequence[int]]) -> list[int]:
    try:
        return list(TopologicalSorter({term: needed for term, needed in enumerate(parents) if needed}).static_order())
    except CycleError as error:
        names = dict.fromkeys(design.terms[term].name for term in error.args[1])
        raise VarselError(f"The requirements of {listed(names)} go round in a circle. Remove one of them.") from None


def _packed(lists: Sequence[Sequence[int]]) -> tuple[Ints, Ints]:
    items = [item for each in lists for item in each]
    return np.cumsum([0, *map(len, lists)], dtype=np.int64), np.array(items, dtype=np.int64)

"""Batches of cells. Priors that differ only in their weights on model size reweight one enumeration or sample."""

from collections.abc import Generator, Hashable, Iterator, Mapping
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from varsel_engine.analysis import Analysis
from varsel_engine.base import Flags, Floats, VarselError, distinct_models
from varsel_engine.design import Design
from varsel_engine.methods.exact import simulator
from varsel_engine.methods.exact.enumeration import Enumeration
from varsel_engine.methods.exact.simulation import SimulatedEnumeration
from varsel_engine.methods.exact.weighing import ThinnedModels, event_probabilities
from varsel_engine.methods.pooling import Pool
from varsel_engine.methods.registry import sampler_of
from varsel_engine.models.space import ModelSpace
from varsel_engine.problem import Problem, build_problem, space_of
from varsel_engine.studies.sensitivity.cell import SET_UP_SECONDS, WANTED_ERROR, Budget, Cell, Outcome, improper_parts
from varsel_engine.studies.sensitivity.cell_effects import (
    Precision,
    WeightedModels,
    effects_by_prior,
    from_simulator,
    from_target,
    precision,
)
from varsel_engine.studies.sensitivity.reference import enumerated_reference, sampled_reference

_REFERENCE_DRAWS = 2000
_HELD_DRAWS = 3000
"""The draws for the effects where the chains hold the coefficients already, so that more cost little."""
Changes = Mapping[str, Any]
"""Settings by their keys in the analysis file."""
FinishedCell = tuple[int, Outcome]
"""A cell's position, and its answer or its error."""


class Member(NamedTuple):
    position: int
    changes: Changes
    by_size: Floats | None = None
    """The part of the log model prior that depends on model size. Nothing else differs within a batch."""


Batch = list[Member]


class SharedInputs(NamedTuple):
    """Everything that a worker needs besides its batch. It can be pickled."""

    design: Design
    analysis: Analysis
    budget: Budget
    groups: Flags
    """A row for each group of terms. A cell also gives the probability that some term of each group is in."""
    reference_budget: Budget | None = None
    """Given for the first batch of a study, which finds the `Reference` and takes the groups from that."""

    def problem(self, changes: Changes) -> Problem:
        return build_problem(self.design, self.analysis.with_settings(changes))


def batches(problem: Problem, cells: Mapping[int, Changes], budget: Budget) -> list[Batch]:
    """Groups the cells into batches, which are ordered by their first cells."""
    if not _may_pool(problem.analysis) and budget.method(problem) != "exact":
        return [[Member(position, changes)] for position, changes in cells.items()]
    parts: dict[str, tuple[Hashable, Floats] | None] = {}
    grouped: dict[Hashable, Batch] = {}
    for position, changes in cells.items():
        on_models = {key: value for key, value in changes.items() if key.startswith("model_prior")}
        if (name := repr(on_models)) not in parts:
            parts[name] = _split_prior(problem, on_models)
        others = repr([item for item in changes.items() if item[0] not in on_models])
        shared, by_size = parts[name] or (position, None)
        grouped.setdefault((others, shared), []).append(Member(position, changes, by_size))
    return list(grouped.values())


def _may_pool(analysis: Analysis) -> bool:
    """Draws are pooled over priors only if the analysis names neither a sampler nor a number of draws."""
    return analysis.method == "auto" and not analysis.draws


def _split_prior(problem: Problem, changes: Changes) -> tuple[Hashable, Floats] | None:
    """Splits the changed model prior into a part that does not depend on size and a normalised part that does."""
    try:
        analysis = problem.analysis.with_settings(changes)
        space = space_of(problem.design, analysis)
    except VarselError:
        return None
    rules = space.rules
    common = float(rules.log_odds[rules.movable].mean()) if len(rules.movable) else 0.0
    # Adding 0.0 turns −0.0 into 0.0, whose bytes differ.
    odds = (rules.log_odds[rules.movable] - common).round(7) + 0.0
    rest = (odds, rules.stay_out + 0.0, rules.movable, space.forced, space.sizes)
    sizes = np.arange(len(rules.by_size)) - space.size(space.forced)
    return tuple(part.tobytes() for part in rest), rules.by_size + common * sizes - (space.implied.log_total or 0)


def run_batch(
    inputs: SharedInputs, batch: Batch, set_up_lock: AbstractContextManager[Any]
) -> Generator[FinishedCell | None, None, None]:
    """Yields each finished cell, and None every few hundredths of a second so that the caller can pause."""
    try:
        with set_up_lock:
            problem = inputs.problem(batch[0].changes)
            method, priors = inputs.budget.method(problem), _size_priors(problem.space, batch)
            wanted = precision(problem, is_own=not batch[0].changes) if inputs.budget.effects else None
            models = _enumeration(problem, priors, inputs.groups, wanted) if method == "exact" else None
        reference = None
        if not models and inputs.reference_budget and inputs.reference_budget.method(problem) == "exact":
            alone = _enumeration(problem, _size_priors(problem.space, batch[:1]), inputs.groups, None)
            yield from _finish(alone)
            reference = enumerated_reference(problem, alone)
            inputs = inputs._replace(groups=reference.groups, reference_budget=None)
        if models:
            cells = yield from _enumerated(problem, models, priors, inputs)
            if wanted:
                cells = _with_effects(cells, problem, _enumerated_models(problem, models, priors), wanted)
        elif _may_pool(problem.analysis):
            cells = yield from _pooled(problem, priors, method, inputs, wanted)
            if any(cell.stuck for cell in cells) and (longer := inputs.budget.after_stuck()).method(problem) == "exact":
                yield from run_batch(inputs._replace(budget=longer), batch, set_up_lock)
                return
        else:
            cells = [(yield from inputs.budget.fit(problem))]
        cells[0] = cells[0]._replace(reference=reference or cells[0].reference)
    except VarselError as error:
        yield batch[0].position, VarselError(str(error))
        cells = []
    for member, cell in zip(batch, cells, strict=False):
        warnings = (*problem.warnings, *cell.warnings)
        yield member.position, cell._replace(improper=improper_parts(problem), warnings=tuple(dict.fromkeys(warnings)))
    for member in batch[max(len(cells), 1) :]:
        yield from run_batch(inputs._replace(reference_budget=None), [member], set_up_lock)


def _size_priors(space: ModelSpace, batch: Batch) -> Floats:
    """Each member's normalised log prior on model size. The other rules are those of the first member."""
    priors = np.tile(space.rules.by_size - (space.implied.log_total or 0), (len(batch), 1))
    if (first := batch[0].by_size) is not None:
        priors[:, space.sizes] += np.array([member.by_size for member in batch])[:, space.sizes] - first[space.sizes]
    return priors


def _enumeration(
    problem: Problem, priors: Floats, groups: Flags, wanted: Precision | None
) -> Enumeration | SimulatedEnumeration:
    if by_simulation := simulator(problem):
        return SimulatedEnumeration(problem, by_simulation)
    sizes = problem.space.sizes
    margin = float(np.abs(priors[:, sizes] - priors[0, sizes]).max())
    return Enumeration(problem, margin, False, groups, ThinnedModels(wanted.draws) if wanted else None)


def _enumerated_models(problem: Problem, found: Enumeration | SimulatedEnumeration, priors: Floats) -> WeightedModels:
    if isinstance(found, Enumeration):
        return from_target(problem, *found.thinned_models(priors))._replace(means=found.model_means)
    weights = [found.weigh(_with_size_prior(problem.space, by_size))[0] for by_size in priors]
    return from_simulator(found.simulator, found.models, np.array(weights))


def _with_size_prior(space: ModelSpace, by_size: Floats) -> ModelSpace:
    return replace(space, rules=space.rules._replace(by_size=by_size))


def _with_effects(cells: list[Cell], problem: Problem, source: WeightedModels, wanted: Precision) -> list[Cell]:
    effects = effects_by_prior(problem, source, wanted)
    return [cell._replace(effects=own) for cell, own in zip(cells, effects, strict=True)]


def _finish(models: Enumeration | SimulatedEnumeration) -> Iterator[None]:
    while models.progress < 1:
        models.advance()
        yield None


def _enumerated(
    problem: Problem, models: Enumeration | SimulatedEnumeration, priors: Floats, inputs: SharedInputs
) -> Generator[None, None, list[Cell]]:
    yield from _finish(models)
    reference = enumerated_reference(problem, models) if inputs.reference_budget else None
    groups, seconds = reference.groups if reference else inputs.groups, inputs.budget.exact_seconds(problem)
    if isinstance(models, SimulatedEnumeration):
        estimate = models.estimate()
        assert estimate is not None
        cells = _simulated(models, problem.space, priors, groups)
        found = [cell._replace(warnings=estimate.warnings) for cell in cells]
        comparable = estimate.log_evidence is not None
    else:
        if reference and len(groups):
            models.count_again(groups)
            yield from _finish(models)
        found, comparable, seconds = list(_walked(models, priors)), models.has_evidence, seconds * models.relative_work
    # Without each model's means, the effects come from draws, which take about as long again.
    seconds = SET_UP_SECONDS + seconds * (2 if inputs.budget.effects and problem.target.algebra == "mixture" else 1)
    found[0] = found[0]._replace(reference=reference)
    return [cell._replace(log_evidence=cell.log_evidence if comparable else None, seconds=seconds) for cell in found]


def _walked(walk: Enumeration, priors: Floats) -> Iterator[Cell]:
    for weighed in map(walk.weigh, priors):
        events, best = np.append(weighed.inclusion, weighed.any_in), tuple(np.flatnonzero(weighed.best).tolist())
        count = len(weighed.inclusion)
        yield Cell(
            "exact", events, np.zeros(len(events)), count, best, weighed.best_probability, True, weighed.log_total
        )


def _simulated(found: SimulatedEnumeration, space: ModelSpace, priors: Floats, groups: Flags) -> Iterator[Cell]:
    events = np.hstack([found.models, found.models @ groups.T])
    for by_size in priors:
        probability, variance, log_total = found.weigh(_with_size_prior(space, by_size))
        chance, mcse = event_probabilities(probability, variance, events)
        yield Cell("exact", chance, mcse, len(space.forced), *_best(found.models, probability, variance), log_total)


def _pooled(
    problem: Problem, priors: Floats, method: str, inputs: SharedInputs, wanted: Precision | None
) -> Generator[None, None, list[Cell]]:
    space, budget, reference = problem.space, inputs.budget, None
    sampler = sampler_of(problem, method)
    pool = Pool(sampler, space, priors, inputs.groups, problem.analysis.seed)
    pooled = yield from pool.run(WANTED_ERROR, budget.tolerable_error, budget.sampling)
    seconds = pool.seconds
    if wanted:
        # The probabilities are often precise after too few draws for an interval.
        affordable = budget.sampling / (2 if wanted.intervals else 12) / pool.seconds_per_draw
        yield from pool.lengthen(min(wanted.draws / 2, affordable))
    if inputs.reference_budget:
        yield from pool.lengthen(min(budget.sampling / 2 / pool.seconds_per_draw, _REFERENCE_DRAWS))
    if pool.seconds > seconds:
        # Longer chains may show that the errors were understated.
        pooled = yield from pool.run(WANTED_ERROR, budget.tolerable_error, budget.sampling)
    if inputs.reference_budget:
        reference = sampled_reference(problem, pool.first_gamma, pooled.probability[0], pooled.mcse[0])
        pooled = pool.count_again(reference.groups)
    models, which = distinct_models(gamma := pool.gamma)
    counts, cells = np.bincount(which), []
    for chance, mcse, stuck, weights in zip(*pooled[:3], pooled.weights[:, space.size(models)], strict=True):
        # Visits to a model are autocorrelated, so the variance of independent draws is tripled.
        best = _best(models, counts * weights, 3 * counts * weights**2)
        cells.append(
            Cell(method, chance, mcse, len(space.forced), *best, stuck=stuck, seconds=SET_UP_SECONDS + seconds)
        )
    cells[0] = cells[0]._replace(reference=reference)
    if not wanted:
        return cells
    if sampler.beta_width:
        wanted = wanted._replace(draws=max(wanted.draws, _HELD_DRAWS))
    source = from_target(problem, gamma, pooled.weights[:, space.size(gamma)], *pool.parameters)
    return _with_effects(cells, problem, source, wanted)


def _best(models: Flags, probability: Floats, variance: Floats) -> tuple[tuple[int, ...], float, bool]:
    top = np.argsort(-probability, kind="stable")[:2]
    clear = len(top) < 2 or np.ptp(probability[top]) >= 2 * np.sqrt(variance[top].sum())
    return tuple(np.flatnonzero(models[top[0]]).tolist()), float(probability[top[0]]), bool(clear)

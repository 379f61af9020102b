"""Checks the assumptions, and runs the study of priors on the model as it was asked for and on each variant."""

from collections.abc import Generator, Iterator
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import replace
from typing import Any

import pandas as pd

from varsel_engine.base import VarselError
from varsel_engine.problem import Problem
from varsel_engine.studies.assumptions import OWN, Candidate, Check, Origin, drift_check, find_repairs
from varsel_engine.studies.assumptions.registry import DECIDING_ROWS
from varsel_engine.studies.conclusions.complete_rows import COMPLETE_ROWS, complete_rows
from varsel_engine.studies.conclusions.named_priors import fit_named_priors
from varsel_engine.studies.conclusions.progress import Progress, planned_seconds
from varsel_engine.studies.conclusions.result import Conclusions
from varsel_engine.studies.conclusions.version import Variant, Version
from varsel_engine.studies.sensitivity import IN, Cell, Scope, Study, scope_of, stream_study, with_fastest_method
from varsel_engine.studies.sensitivity.schedule import finished

Steps = Generator[Conclusions | None, None, None]
_NAMED_PRIORS = "Trying the priors that referees ask for"
_QUICK_BATCH_SECONDS = 0.02
_FRAME_SECONDS = 0.5
_PATIENCE_WITHOUT_A_VOTE = 0.25


def conclude(table: pd.DataFrame, problem: Problem, executor: Executor | None = None) -> Conclusions:
    return finished(stream_conclusions(table, problem, executor))


def stream_conclusions(table: pd.DataFrame, problem: Problem, executor: Executor | None = None) -> Steps:
    """Yields a new snapshot or None several times a second. The last snapshot is the result."""
    return _Assessor(table, with_fastest_method(problem), executor).steps()


class _Assessor:
    def __init__(self, table: pd.DataFrame, problem: Problem, executor: Executor | None) -> None:
        self.table, self.problem, self.executor = table, problem, executor
        self.variants = [Variant(OWN, problem)]
        self.best = self.variants[0]
        self.best_candidate: Candidate | None = None
        self.checks: list[Check[Any]] = []
        self.studies: dict[str, Study] = {}
        self.remarks: list[str] = []
        self.named_cells: dict[str, Cell] = {}
        self.progress = Progress()

    def steps(self) -> Steps:
        with closing(stream_study(self.problem, executor=self.executor)) as own_steps:
            # The first answer gives a provisional verdict, and on a wide table it also chooses the model to check.
            for study in own_steps:
                if study:
                    self.studies[OWN] = study
                    break
                yield None
            self.progress.begin("Checking the assumptions")
            yield self.snapshot(self.progress.update())
            yield from (self.frame() for _ in self.choose_variants())
            scopes = {variant: self.scope(variant) for variant in self.variants}
            self.progress.plan = self.plan(scopes)
            yield from self.follow(OWN, own_steps)
        # The version that the data prefer goes first, so that a provisional verdict soon rests on it.
        for variant in sorted(self.variants[1:], key=lambda each: (each is not self.best, not each.has_vote)):
            try:
                with closing(stream_study(variant.problem, scopes[variant], self.executor)) as steps:
                    yield from self.follow(variant.name, steps)
            except VarselError as error:
                self.give_up(variant, error)
        if self.best_candidate and self.best.name in self.studies:
            sides = Version.of(self.best, self.studies[self.best.name]).sides
            self.checks += filter(None, [drift_check(self.best_candidate, sides.index[sides == IN])])
        self.progress.begin(_NAMED_PRIORS)
        yield self.snapshot(self.progress.update())
        yield from (self.frame() for _ in self.try_named_priors())
        yield self.snapshot(1.0)

    def try_named_priors(self) -> Iterator[None]:
        self.named_cells = yield from fit_named_priors(self.studies[OWN], self.executor)

    def frame(self) -> Conclusions | None:
        """While nothing new arrives, a snapshot is still sent now and then, to keep the progress moving."""
        return self.snapshot(self.progress.update()) if self.progress.seconds_since_update > _FRAME_SECONDS else None

    def choose_variants(self) -> Iterator[None]:
        if self.problem.design.unobserved:
            self.remarks.append("No assumption could be checked, because a correlation matrix shows no single row.")
            return
        found = yield from find_repairs(Origin(self.table, self.problem, self.studies[OWN].current.inclusion))
        own = next(iter(found.candidates))
        variants = {each: _variant(each, has_vote, own) for each, has_vote in found.candidates.items()}
        self.variants, self.best, self.checks = list(variants.values()), variants[found.best], found.checks
        self.best_candidate = found.best
        for variant in dict.fromkeys([self.variants[0], self.best]) if self.problem.design.gaps else ():
            try:
                self.variants.append(complete_rows(self.table, variant))
            except VarselError as error:
                self.remarks.append(f"The complete rows alone give no verdict to compare with. {error}")

    def scope(self, variant: Variant) -> Scope:
        """The best version gets a full study if that is quick. Other variants get a shorter one."""
        scope = scope_of(variant.problem)
        if variant.name in (OWN, COMPLETE_ROWS) or (variant is self.best and _is_quick(variant.problem, scope)):
            return scope
        if variant.has_vote:
            return scope._replace(depth="brief")
        return scope._replace(depth="single", patience=scope.patience * _PATIENCE_WITHOUT_A_VOTE)

    def plan(self, scopes: dict[Variant, Scope]) -> dict[str, float]:
        """The seconds that each stage is expected to take. A full study of a variant costs much as the user's own."""
        own = self.studies[OWN].current.seconds
        stages = {
            _stage(variant.name): planned_seconds(scope, own if scope.depth == "full" else None)
            for variant, scope in scopes.items()
        }
        return stages | {_NAMED_PRIORS: 0.1 + own}

    def follow(self, name: str, steps: Iterator[Study | None]) -> Steps:
        self.progress.begin(_stage(name))
        for study in steps:
            if study:
                self.studies[name] = study
                self.progress.plan[_stage(name)] = planned_seconds(study.scope, study.current.seconds)
            yield self.snapshot(self.progress.update(study.progress)) if study else self.frame()

    def give_up(self, variant: Variant, error: VarselError) -> None:
        """A repair that cannot be computed leaves its doubt, so every term that is not held becomes undecided."""
        self.studies.pop(variant.name, None)
        self.remarks.append(f"{variant.name}: there is no verdict to compare with. {error}")
        terms = tuple(self.problem.design.names) if variant.has_vote else ()
        self.checks = [
            each._replace(in_doubt=terms) if each.version and each.version.name == variant.name else each
            for each in self.checks
        ]

    def snapshot(self, progress: float) -> Conclusions:
        studied = [each for each in self.variants if each.name in self.studies]
        # The user's own model keeps its vote until there is a version to take its place.
        studied[0] = studied[0] if self.best in studied else replace(studied[0], has_vote=True)
        versions = {each.name: Version.of(each, self.studies[each.name]) for each in studied}
        checks = [each._replace(version=each.version and versions.get(each.version.name)) for each in self.checks]
        remarks, stage = tuple(self.remarks), self.progress.stage if progress < 1 else ""
        found = Conclusions(tuple(versions.values()), (), self.best.name, self.named_cells, remarks, progress, stage)
        if progress >= 1 and (table := found.both_ways) is not None:
            holds = not table["differs"].any()
            checks.append(Check("harmless imputation", holds, found.dropping_rows, version=versions[COMPLETE_ROWS]))
        return replace(found, checks=tuple(checks), seconds_left=self.progress.seconds_left if progress < 1 else 0.0)


def _stage(version: str) -> str:
    return "Trying other priors" if version == OWN else f"Trying another version: {version[0].lower()}{version[1:]}"


def _is_quick(problem: Problem, scope: Scope) -> bool:
    return problem.target.algebra == "elimination" and scope.budget.exact_seconds(problem) <= _QUICK_BATCH_SECONDS


def _variant(candidate: Candidate, has_vote: bool, own: Candidate) -> Variant:
    problem = candidate.problem
    assert isinstance(problem, Problem)
    is_comparable = candidate is not own and DECIDING_ROWS.name not in candidate.repairs
    gain = candidate.score - own.score if is_comparable else None
    repairs, same_scale = tuple(candidate.repairs.values()), candidate.has_same_scale(problem.design)
    return Variant(candidate.name, problem, repairs, has_vote, same_scale, gain, candidate.changes)

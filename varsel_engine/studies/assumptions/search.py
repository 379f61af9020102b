"""Finds the repairs that the data call for, one at a time, and the other versions that the data do not reject.

One fault often fails several checks: a skewed response also has unequal variance, heavy tails and outliers. So each
step makes only the repair that raises the score most, and then checks every assumption again. When no repair helps,
those already made are tried singly for removal or replacement. Only likelihoods are computed here, and no posterior.
"""

import math
from collections.abc import Collection, Generator, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from varsel_engine.base import VarselError
from varsel_engine.studies.assumptions import drift
from varsel_engine.studies.assumptions.base import DECISIVE, Assumption, Check, Diagnosis, Picture
from varsel_engine.studies.assumptions.candidate import Candidate, Origin
from varsel_engine.studies.assumptions.model_fit import ModelFit
from varsel_engine.studies.assumptions.registry import ASSUMPTIONS, DECIDING_ROWS
from varsel_engine.studies.assumptions.repair import Repair, joined_clauses

_MOST_STEPS, _MOST_RIVALS, _MOST_REJECTED = 8, 2, 4
_FIRST = [each for each in ASSUMPTIONS if each.comes_first]
_OTHERS = [each for each in ASSUMPTIONS if not each.comes_first]


class Repaired(NamedTuple):
    best: Candidate
    candidates: dict[Candidate, bool]
    """The versions to show, beginning with the user's own, and whether each has a vote."""
    checks: list[Check[Candidate]]


def find_repairs(origin: Origin) -> Generator[None, None, Repaired]:
    """Yields None between fits, so that the caller can pause."""
    search = _Search(origin)
    best = search.own
    for _ in range(_MOST_STEPS):
        if (better := (yield from search.step(best))) is None:
            break
        best = better
    checks, is_hopeless = [], search.is_hopeless(best)
    for assumption in ASSUMPTIONS:
        if assumption.comes_first or assumption.name in best.repairs or not is_hopeless:
            checks.append(search.check(assumption, best))
            yield None
    checks.append(None if is_hopeless else search.deciding_rows(best))
    kept = [each for each in checks if each]
    candidates = yield from search.versions(best, kept)
    # A side effect's own repair is shown only where it has a vote. Otherwise the best version is the one to adopt.
    kept = [each if each.version in (None, *candidates) else each._replace(version=best) for each in kept]
    return Repaired(best, candidates, kept)


def drift_check(best: Candidate, supported: Collection[str]) -> Check[Candidate] | None:
    """This check needs the study's answer, so it comes after the search."""
    assert isinstance(best.fit, ModelFit)
    if (found := drift.check_drift(best.fit, supported)) is None:
        return None
    in_doubt = tuple(found.affected()) if found.affected else ()
    return Check(drift.NAME, found.holds, found.finding, found.picture, in_doubt=in_doubt, because=drift.BECAUSE)


class _Search:
    def __init__(self, origin: Origin) -> None:
        self.origin, self.own = origin, Candidate(origin)
        self._known: dict[frozenset[str], Candidate] = {frozenset(): self.own}
        self._causes: dict[Repair, Diagnosis] = {}
        self._first_pictures: dict[Repair, Picture | None] = {}
        """A repair can grow in several steps. The picture from its first step shows the fault most clearly."""

    def candidate(self, repairs: Mapping[str, Repair]) -> Candidate:
        key = frozenset(repr((name, repair)) for name, repair in repairs.items())
        order = [each.name for each in (*ASSUMPTIONS, DECIDING_ROWS)]
        ordered = {name: repairs[name] for name in order if name in repairs}
        return self._known.setdefault(key, Candidate(self.origin, ordered))

    def without(self, base: Candidate, name: str) -> Candidate:
        return self.candidate({other: repair for other, repair in base.repairs.items() if other != name})

    def with_repair(self, base: Candidate, name: str, repair: Repair) -> Candidate:
        """A repair displaces any other that changes the same setting, such as the family."""
        others = {key: each for key, each in base.repairs.items() if each.settings.keys().isdisjoint(repair.settings)}
        return self.candidate(others | {name: repair})

    def repairs_of(self, base: Candidate, name: str, failure: Diagnosis) -> list[Candidate]:
        """The usable versions that add a repair of this failure to `base`, best first."""
        for repairs in (failure.repairs, filter(None, [failure.last_resort])):
            found = []
            for repair in repairs:
                self._causes[repair] = failure
                first = self._first_pictures.get(base.repairs[name]) if name in base.repairs else None
                self._first_pictures[repair] = first or failure.picture
                found.append(self.with_repair(base, name, repair))
            found.sort(key=lambda each: -each.score)
            if usable := next((each for each in found if each.is_usable and each is not base), None):
                return [usable]
        return []

    def step(self, base: Candidate) -> Generator[None, None, Candidate | None]:
        """A better version that differs from `base` in one repair, if there is one."""
        for assumption in _FIRST:
            # With few rows and trending terms, BIC can prefer independence although the test rejects it.
            if (failure := base.failure(assumption)) and (found := self.repairs_of(base, assumption.name, failure)):
                return found[0]
            yield None
        for moves in () if self.is_hopeless(base) else (self._additions(base), self._simplifications(base)):
            better = []
            for move in moves:
                better += [move] if move and move.score > base.score else []
                yield None
            if chosen := next((each for each in sorted(better, key=lambda each: -each.score) if each.is_usable), None):
                return chosen
        return None

    def is_hopeless(self, base: Candidate) -> bool:
        """Whether a failure that cannot be repaired puts every term in doubt, so that no other check matters."""
        failures = ((each.name, base.failure(each)) for each in _FIRST)
        return any(found and not found.affected and not self.repairs_of(base, name, found) for name, found in failures)

    def _additions(self, base: Candidate) -> Iterator[Candidate | None]:
        removable = [each.name for each in _OTHERS if each.name in base.repairs]
        for assumption in _OTHERS:
            yield None
            if failure := base.failure(assumption):
                # A repair that the engine refuses beside an earlier one is tried in that one's place.
                swaps = (self.repairs_of(self.without(base, name), assumption.name, failure) for name in removable)
                yield from self.repairs_of(base, assumption.name, failure) or (each for own in swaps for each in own)

    def _simplifications(self, base: Candidate) -> Iterator[Candidate]:
        """Each repair removed, replaced by an alternative, or found afresh now that the others have been made."""
        for assumption in (each for each in _FIRST if each.name in base.repairs and len(base.repairs) > 1):
            # In a sorted file, a curve or a skewed response can pass for serial correlation until it is repaired.
            rest = self.without(base, assumption.name)
            if "cluster" not in base.repairs[assumption.name].settings and rest.score > -math.inf:
                # Growth curves that follow one another then turn out to be clusters, and not one series.
                failure = rest.failure(assumption)
                yield from self.repairs_of(rest, assumption.name, failure) if failure else [rest]
            elif rest.score > base.score and not rest.failure(assumption):
                yield rest
        for assumption in (each for each in _OTHERS if each.name in base.repairs):
            name, rest = assumption.name, self.without(base, assumption.name)
            yield rest
            yield from (self.with_repair(base, name, other) for other in self._causes[base.repairs[name]].repairs)
            if rest.score > -math.inf and (failure := rest.failure(assumption)):
                yield from self.repairs_of(rest, name, failure)

    def check(self, assumption: Assumption, best: Candidate) -> Check[Candidate] | None:
        name, last = assumption.name, best.diagnosis(assumption)
        repair = best.repairs.get(name)
        cause = replace(self._causes[repair], picture=self._first_pictures[repair]) if repair else None
        if last and not last.holds:
            shown = cause or last
            if tried := self.repairs_of(best, name, last):
                return Check(name, False, shown.finding, shown.picture, best if cause else tried[0])
            names = self.origin.problem.design.names
            affected = set(last.affected() if last.affected else names)
            in_doubt = tuple(term for term in names if term in affected)
            text = f"{shown.finding} {self._why_unrepaired(best, name, last, bool(cause))}".strip()
            return Check(name, False, text, shown.picture, best if cause else None, False, in_doubt)
        if cause:
            return Check(name, False, cause.finding, cause.picture, best)
        # While the rows are taken as independent and are not, the other checks mean nothing.
        is_testable = not any(each.name in best.repairs for each in _FIRST)
        if is_testable and (first := self.own.failure(assumption)):
            text = f"{first.finding} This goes away once {joined_clauses(best.repairs.values())}."
            return Check(name, False, text, first.picture, [*self.repairs_of(self.own, name, first), best][0], True)
        return Check(name, True, last.finding, apart_from=last.apart_from) if last else None

    def _why_unrepaired(self, best: Candidate, name: str, failure: Diagnosis, is_partly_repaired: bool) -> str:
        if is_partly_repaired:
            return "The repair removes only part of this."
        refusals = (self.with_repair(best, name, repair).problem for repair in failure.repairs)
        refusal = next((str(each) for each in refusals if isinstance(each, VarselError)), None)
        return f"It could not be repaired: {refusal.split('. ')[0].rstrip('.')}." if refusal else ""

    def deciding_rows(self, best: Candidate) -> Check[Candidate] | None:
        name, found = DECIDING_ROWS.name, best.diagnosis(DECIDING_ROWS)
        if found is None or found.holds:
            return Check(name, True, found.finding) if found else None
        tried = self.with_repair(best, name, found.repairs[0])
        if tried.is_usable:
            return Check(name, False, found.finding, found.picture, tried)
        return Check(name, False, found.finding, found.picture, in_doubt=tuple(found.repairs[0].rows_by_term))

    def versions(self, best: Candidate, checks: list[Check[Candidate]]) -> Generator[None, None, dict[Candidate, bool]]:
        """The user's own version, each chosen repair alone, the best version, and its closest rivals."""
        if not any(each.version for each in checks):
            return {self.own: True}
        singles = [self.candidate({name: repair}) for name, repair in best.repairs.items()]
        tried = [each for each in checks if each.version and each.name != DECIDING_ROWS.name]
        direct = [each.version for each in tried if each.version and not each.is_side_effect]
        others = [self.without(best, each.name) for each in _OTHERS if each.name in best.repairs]
        others += [each.version for each in tried if each.version]
        votes, essential = {}, {each.name for each in _FIRST} & best.repairs.keys()
        for each in dict.fromkeys([self.own, *singles, best, *direct, *others]):
            # A version that takes dependent rows as independent overstates its own fit, so only the user's may vote.
            may_vote = each is self.own or essential <= each.repairs.keys()
            votes[each] = each is best or (may_vote and each.score >= best.score - DECISIVE)
            yield None
        rivals = sorted(
            (each for each in votes if votes[each] and each not in (self.own, best)), key=lambda each: -each.score
        )
        # A repair that helps only in combination with another would explain nothing by itself.
        helpful = [each for each in singles if each.score > self.own.score]
        rejected = [each for each in dict.fromkeys([*helpful, *direct]) if not votes[each]]
        shown = {self.own, best}
        shown |= set([each for each in rivals if each.is_usable][:_MOST_RIVALS])
        shown |= set([each for each in rejected if each.is_usable][:_MOST_REJECTED])
        probes = [each.version for each in checks if each.version and each.name == DECIDING_ROWS.name]
        return {each: has_vote for each, has_vote in votes.items() if each in shown} | dict.fromkeys(probes, True)

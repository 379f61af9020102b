"""What a study has found: each term's verdict, the nearest prior that flips it, and which setting matters."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from varsel_engine.analysis import Analysis
from varsel_engine.base import Floats, cached_property, counted
from varsel_engine.models import Bernoulli
from varsel_engine.models.per_term import by_term
from varsel_engine.posterior.bounds import ERROR_OF_A_FIT, ERRORS_TO_FLIP, Breakdown
from varsel_engine.problem import Problem, space_of
from varsel_engine.studies.sensitivity import wording
from varsel_engine.studies.sensitivity.cell import Cell, doubts
from varsel_engine.studies.sensitivity.influence import variation_shares
from varsel_engine.studies.sensitivity.paths import Flip, Path
from varsel_engine.studies.sensitivity.plain_flips import prior_in_words
from varsel_engine.studies.sensitivity.plan import Scope
from varsel_engine.studies.sensitivity.points import Point
from varsel_engine.studies.sensitivity.reference import Reference
from varsel_engine.studies.sensitivity.verdicts import DEPENDS, TOO_CLOSE, grades, verdict_table


@dataclass(frozen=True, eq=False)
class Study:
    """The answers of one model under many priors, finished or as a snapshot. Its messages are plain text."""

    problem: Problem
    scope: Scope
    tried: Mapping[Point, Cell]
    """The priors that count towards the verdict, beginning with the analysis's own."""
    joint: tuple[Point, ...]
    """The priors of the quasi-random sample in which all settings vary together."""
    reference: Reference
    breakdowns: Sequence[Breakdown] = ()
    """Each term's breakdown factor. Empty until the study is finished."""
    left_out: Mapping[str, Sequence[Point]] = field(default_factory=dict)
    """The priors that do not count, by the objection to them."""
    remarks: tuple[str, ...] = ()
    """Notes on the priors that could not be fitted, and on the warnings of priors other than the analysis's own."""
    progress: float = 1.0
    prior_inclusions: dict[str, Floats] = field(default_factory=dict)
    """A cache, by the changes to the model prior, which all snapshots of one study share."""

    @property
    def done(self) -> bool:
        return self.progress >= 1

    @property
    def current(self) -> Cell:
        return self.tried[Point()]

    @property
    def cells(self) -> list[Cell]:
        return list(self.tried.values())

    @property
    def notes(self) -> list[str]:
        nearest = {
            why: wording.name(min(points, key=lambda point: point.distance)) for why, points in self.left_out.items()
        }
        said = (
            f"Left out {counted(len(self.left_out[why]), 'prior')} {why}; the nearest is {name}."
            for why, name in nearest.items()
        )
        return [*said, *self.remarks]

    @property
    def odds_factor(self) -> float:
        return self.problem.analysis.study.odds_factor

    def with_odds_factor(self, factor: float) -> "Study":
        """The priors tried do not depend on the odds factor, so a new one needs no new study."""
        if factor == self.odds_factor:
            return self
        analysis = self.problem.analysis.with_settings({"study.odds_factor": factor})
        return replace(self, problem=replace(self.problem, analysis=analysis))

    def bounds(self) -> pd.DataFrame:
        """By term: inclusion's `lowest` and `highest` over the box of prior odds, the same when only its own odds move
        (`own_lowest`, `own_highest`), and its `breakdown` factor."""
        factor = self.odds_factor
        box, columns = self.reference.bounds, ["lowest", "highest", "own_lowest", "own_highest"]
        table = pd.DataFrame(np.hstack([box.at(factor), box.own_odds(factor)]), self.verdicts.index, columns)
        return table.assign(probability=box.inclusion, breakdown=[each.factor for each in self.breakdowns] or np.nan)

    def dependence(self, most: int) -> pd.DataFrame:
        """Among the least settled terms: the change in a row's inclusion for a unit of a column's prior log odds."""
        terms = np.sort(np.argsort(np.abs(self.current.inclusion - 0.5), kind="stable")[:most])
        return pd.DataFrame(self.reference.covariance(terms), self.verdicts.index[terms], self.verdicts.index[terms])

    @property
    def least_settled(self) -> int:
        """The term whose share of priors is nearest a half, or failing that, whose range is widest."""
        table = self.verdicts
        return int(np.lexsort((table["lowest"] - table["highest"], (table["share_in"] - 0.5).abs()))[0])

    @cached_property
    def paths(self) -> tuple[Path, ...]:
        found = {each: {each.current: self.current} for each in self.scope.hyperparameters}
        for point, cell in self.tried.items():
            if not point.others and len(point.settings) == 1 and point.settings[0][0] in found:
                found[point.settings[0][0]][point.settings[0][1]] = cell
        return tuple(Path(each, cells) for each, cells in found.items())

    @cached_property
    def crossings(self) -> dict[int, Flip]:
        """By term, the nearest crossing of 0.5 on any path."""
        found = {term: [flip for path in self.paths for flip in path.flips(term)] for term in self.flips}
        return {term: min(flips, key=lambda flip: flip.distance) for term, flips in found.items() if flips}

    @cached_property
    def _flipping_priors(self) -> dict[int, list[Point]]:
        """By term, the priors that flip it so clearly that a separate fit would agree, nearest first."""
        tried = self.tried
        points = sorted(tried, key=lambda point: point.distance)
        inclusion, mcse = np.array([(tried[point].inclusion, tried[point].mcse) for point in points]).swapaxes(0, 1)
        beyond = (0.5 - inclusion) * np.where(self.current.inclusion >= 0.5, 1, -1)
        clear = beyond > np.where(mcse > 0, ERRORS_TO_FLIP * np.hypot(mcse, ERROR_OF_A_FIT), 1e-6)
        return {term: list(compress(points, clear[:, term])) for term in np.flatnonzero(clear.any(axis=0)).tolist()}

    @cached_property
    def flips(self) -> dict[int, Point]:
        """By term, the nearest prior that puts it on the other side of 0.5."""
        return {term: points[0] for term, points in self._flipping_priors.items()}

    @cached_property
    def flips_by_data(self) -> dict[int, Point]:
        """By term, the nearest flip in which the data take part, by moving its odds towards its new side.

        Under p = 0.75 a useless term can stay above 0.5 although the data lowered its odds. That says nothing about it.
        """
        found = {}
        for term, points in self._flipping_priors.items():
            way = -1 if self.current.inclusion[term] >= 0.5 else 1
            moved = (p for p in points if way * (self.tried[p].inclusion[term] - self._prior_inclusion(p)[term]) > 0)
            if (point := next(moved, None)) is not None:
                found[term] = point
        return found

    def _prior_inclusion(self, point: Point) -> Floats:
        changes = {key: value for key, value in point.changes.items() if key.startswith("model_prior")}
        if (key := repr(changes)) not in self.prior_inclusions:
            space = space_of(self.problem.design, self.problem.analysis.with_settings(changes))
            self.prior_inclusions[key] = space.implied.inclusion
        return self.prior_inclusions[key]

    def flip(self, term: int) -> Analysis | None:
        if (point := self.flips.get(term)) is None:
            return None
        cell = self.tried[point]
        return self.problem.analysis.with_settings({**point.changes, "method": "auto" if cell.mcse.any() else "exact"})

    def breakdown_prior(self, term: int) -> Analysis | None:
        """The analysis with the prior odds that flip the term, if there are any and the model prior is Bernoulli."""
        prior, design = self.problem.analysis.model_prior, self.problem.design
        factor, raised, lowered = self.breakdowns[term]
        if np.isnan(factor) or not isinstance(prior, Bernoulli) or prior.conditional:
            return None
        p = (
            prior.p
            if prior.expected_size is None
            else prior.expected_size / (len(self.problem.space.rules.by_size) - 1)
        )
        odds = logit(by_term(design, "model_prior.p", p, rest=0.5))
        odds[list(raised)] += np.log(factor)
        odds[list(lowered)] -= np.log(factor)
        by_name = {name: float(f"{chance:.8g}") for name, chance in zip(design.names, expit(odds), strict=True)}
        method = "exact" if self.reference.bounds.exact else "auto"
        return replace(self.problem.analysis, model_prior=Bernoulli(by_name), method=method)

    @cached_property
    def events(self) -> Floats:
        """Inclusion probabilities, with a row for each prior and a column for each term and then each group."""
        return np.array([cell.events for cell in self.cells])

    @cached_property
    def verdicts(self) -> pd.DataFrame:
        """By term: the `verdict` and its `grade`, the current `probability`, the `lowest` and `highest`, the `share_in`
        of the priors, the largest `mcse`, `why` it is unsettled in words, and its `flip_detail`."""
        cells, count = self.cells, self.current.n_terms
        table = verdict_table(self.problem, cells)
        flipped = np.isin(range(count), list(self.flips))
        table.loc[(table["verdict"] == DEPENDS) & ~flipped, "verdict"] = TOO_CLOSE
        unsettled = table["verdict"].isin([DEPENDS, TOO_CLOSE])
        flips = [self._flip_in_words(term) if is_open else ("", "") for term, is_open in enumerate(unsettled)]
        why, detail = zip(*flips, strict=True)
        return _graded(table, self.events[:, :count]).assign(why=why, flip_detail=detail)

    @cached_property
    def groups(self) -> pd.DataFrame:
        """The verdict on "at least one of these `terms`", for each group of terms that stand in for one another."""
        names, count = np.array(self.problem.design.names, dtype=object), self.current.n_terms
        terms = [tuple(names[group]) for group in self.reference.groups]
        table = verdict_table(self.problem, self.cells, list(map(wording.joined, terms)))
        return _graded(table, self.events[:, count:]).assign(
            terms=pd.Series(terms, table.index, object), why="", flip_detail=""
        )

    def _flip_in_words(self, term: int) -> tuple[str, str]:
        """The nearest flip in which the data take part: in plain words, and with the prior's settings."""
        if term not in self.flips:
            return wording.too_close(any(cell.mcse[term] for cell in self.cells)), ""
        if (point := self.flips_by_data.get(term)) is None:
            return "", ""
        is_in, cause = self.current.inclusion[term] >= 0.5, list[Flip | Point]([point])
        if not point.others and len(point.settings) == 1:
            (each, value), paths = point.settings[0], self.paths
            crossings = (flip for path in paths if path.hyperparameter == each for flip in path.flips(term))
            cause += [flip for flip in crossings if (flip.estimate > each.current) == (value > each.current)]
        words = f"{'drops out' if is_in else 'comes in'} under {prior_in_words(point, is_in)}"
        return words, wording.flip(is_in, cause[-1])

    @cached_property
    def influence(self) -> pd.Series:
        """By setting, strongest first: its share of the variation in all terms' inclusion over the joint sample."""
        return variation_shares(self.joint, np.array([self.tried[point].inclusion for point in self.joint]))

    @property
    def warnings(self) -> list[str]:
        """Warnings other than the problem's own. Those that only another prior raises are in `notes`."""
        own = [text for text in self.current.warnings if text not in self.problem.warnings]
        return [*self.scope.warnings, *own, *doubts((cell._replace(warnings=()) for cell in self.cells), self.problem)]


def _graded(table: pd.DataFrame, events: Floats) -> pd.DataFrame:
    table = table.assign(probability=events[0], share_in=(events > 0.5).mean(axis=0))
    table["grade"] = grades(table["verdict"].to_numpy(), table["share_in"].to_numpy())
    return table[["verdict", "grade", "probability", "lowest", "highest", "share_in", "mcse"]]

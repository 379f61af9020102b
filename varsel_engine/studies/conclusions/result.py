"""What can be reported, from the studies of all versions of a model."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from varsel_engine.base import cached_property, counted, in_words, shortened
from varsel_engine.studies.assumptions import Check, joined_clauses
from varsel_engine.studies.conclusions.complete_rows import COMPLETE_ROWS, both_ways, difference
from varsel_engine.studies.conclusions.rules import (
    CONCLUSIONS,
    SIMPLY_OUT,
    SUPPORTED,
    UNDECIDED,
    UNSUPPORTED,
    conclusion_for,
)
from varsel_engine.studies.conclusions.version import Version
from varsel_engine.studies.sensitivity import Cell, Study
from varsel_engine.studies.sensitivity.verdicts import NEARLY_ALL

_MOST_NAMED = 8


@dataclass(frozen=True, eq=False)
class Conclusions:
    """A finished result, or a snapshot that rests on the versions studied so far. Its messages are plain text."""

    versions: tuple[Version, ...]
    """The model as it was asked for, followed by its variants."""
    checks: tuple[Check[Version], ...] = ()
    best_name: str = ""
    """The name of the version that the data prefer."""
    named_cells: Mapping[str, Cell] = field(default_factory=dict)
    remarks: tuple[str, ...] = ()
    """Notes on the checks and variants that could not be made."""
    progress: float = 1.0
    stage: str = ""
    """What is being computed, until the result is finished."""
    seconds_left: float | None = None
    """An estimate, once the versions to study are known."""

    @property
    def done(self) -> bool:
        return self.progress >= 1

    @property
    def study(self) -> Study:
        """The study of the model as it was asked for."""
        return self.versions[0].study

    @property
    def best(self) -> Version:
        return next((version for version in self.versions if version.name == self.best_name), self.versions[0])

    @property
    def voters(self) -> list[Version]:
        return [version for version in self.versions if version.has_vote]

    @cached_property
    def terms(self) -> pd.DataFrame:
        """By term: the `conclusion` ("supported", "undecided", "unsupported" or "held"), and `because`, a sentence."""
        index = self.study.verdicts.index
        rows = [conclusion_for(term, self.versions, self.best, self.checks) for term in index]
        return pd.DataFrame(rows, index, ["conclusion", "because"])

    def in_order(self, most: int | None = None) -> pd.DataFrame:
        """`terms`, by conclusion and then by probability in the version that the data prefer."""
        chances = self.best.study.verdicts["probability"].reindex(self.terms.index).fillna(0).round(2)
        return self.terms.iloc[np.lexsort((-chances, self.terms["conclusion"].map(CONCLUSIONS.index)))[:most]]

    @property
    def explained(self) -> pd.DataFrame:
        """The terms whose reason a reader needs: the undecided, and the unsupported that are not simply out."""
        table = self.in_order()
        is_unusual = (table["conclusion"] == UNSUPPORTED) & ~table["because"].str.startswith(SIMPLY_OUT)
        return table[(table["conclusion"] == UNDECIDED) | is_unusual]

    @cached_property
    def groups(self) -> list[tuple[str, ...]]:
        """Sets of terms that stand in for one another, of which none is supported alone but at least one is needed."""
        supported = set(self.terms.index[self.terms["conclusion"] == SUPPORTED])
        doubted = {term for check in self.checks for term in check.in_doubt}

        def needed(version: Version) -> list[tuple[str, ...]]:
            groups = version.study.groups
            return [] if version.fault else groups.loc[groups["share_in"] >= NEARLY_ALL, "terms"].tolist()

        def agrees(version: Version, group: tuple[str, ...]) -> bool:
            is_in = (version.sides.reindex(group) == "in").any()
            return not version.fault and (is_in or any(set(other) <= set(group) for other in needed(version)))

        return [
            group
            for group in needed(self.best)
            if (supported | doubted).isdisjoint(group) and all(agrees(version, group) for version in self.voters)
        ]

    @cached_property
    def by_version(self) -> pd.DataFrame:
        """Each term's probability under the starting prior, with a column for each version."""
        columns = {version.name: version.study.verdicts["probability"] for version in self.versions}
        return pd.DataFrame(columns).reindex(self.terms.index)

    @cached_property
    def named_priors(self) -> pd.DataFrame:
        """Each term's probability in the model as it was asked for, under the priors that referees ask for."""
        return pd.DataFrame({name: cell.inclusion for name, cell in self.named_cells.items()}, self.terms.index)

    @property
    def rejection(self) -> str:
        """A sentence that must come first if the data reject the model as it was asked for. Otherwise empty."""
        if self.versions[0].has_vote:
            return ""
        clause = joined_clauses(self.best.repairs)
        return f"The data reject your model as it stands. These conclusions are from a version in which {clause}."

    @property
    def fault(self) -> str:
        """A sentence on why nothing can be concluded, if a study that has a vote cannot be trusted. Otherwise empty."""
        fault = next((version.fault for version in self.voters if version.fault), None)
        return f"Nothing can be concluded, because {fault}." if fault else ""

    @property
    def headline(self) -> str:
        if self.fault:
            return f"{self.rejection} {self.fault}".strip()
        table = self.in_order()

        def named(conclusion: str) -> str:
            names = [shortened(name, 40) for name in table.index[table["conclusion"] == conclusion]]
            return f"{in_words(names, _MOST_NAMED)} {'are' if names[1:] else 'is'} {conclusion}" if names else ""

        versions = f" and {len(self.voters)} versions of the model" * (len(self.voters) > 1)
        priors = counted(len(self.best.study.tried), "prior")
        outcome = "; ".join(filter(None, [named(SUPPORTED) or "no term is supported", named(UNDECIDED)]))
        sentences = [self.rejection, f"Over {priors}{versions}, {outcome}."]
        sentences += [f"At least one of {in_words(group, _MOST_NAMED)} is needed." for group in self.groups[:3]]
        if doubts := [check.name for check in self.checks if check.in_doubt and not check.because]:
            sentences.append(f"The assumption of {in_words(doubts)} fails, and could not be repaired.")
        return " ".join(filter(None, sentences))

    @property
    def notes(self) -> list[str]:
        counts = [len(each.study.tried) for each in self.voters if each.study.scope.depth == "brief" and not each.fault]
        fewer = (
            f"To save time, {'other versions were' if counts[1:] else 'another version was'} tried under fewer priors "
            f"({in_words(map(str, counts))}), and fewer kinds. A version that you adopt gets the full study."
        )
        return [*self.study.notes, *[fewer] * bool(counts), *self.remarks]

    def with_odds_factor(self, factor: float) -> "Conclusions":
        if factor == self.study.odds_factor:
            return self
        own, *others = self.versions
        return replace(self, versions=(Version.of(own, own.study.with_odds_factor(factor)), *others))

    @property
    def _complete_rows(self) -> Study | None:
        return next((version.study for version in self.versions if version.name == COMPLETE_ROWS), None)

    @cached_property
    def both_ways(self) -> pd.DataFrame | None:
        """The verdicts beside those from the complete rows alone, if gaps were filled in."""
        return None if self._complete_rows is None else both_ways(self.study.verdicts, self._complete_rows.verdicts)

    @property
    def dropping_rows(self) -> str:
        """A sentence on what using only the complete rows would change, if gaps were filled in."""
        complete = self._complete_rows
        return "" if complete is None else difference(self.both_ways, complete.problem.design.n_rows)

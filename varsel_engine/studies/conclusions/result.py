"""The studies of all versions of a model, as one result."""

from dataclasses import dataclass, replace

import pandas as pd

from varsel_engine.base.lazy import cached_property
from varsel_engine.studies.conclusions.complete_rows import COMPLETE_ROWS, both_ways, difference
from varsel_engine.studies.conclusions.version import Version
from varsel_engine.studies.sensitivity import Study, paragraph


@dataclass(frozen=True, eq=False)
class Conclusions:
    """A finished result or a snapshot. Its messages are plain text."""

    versions: tuple[Version, ...]
    """The model as it was asked for, followed by its variants."""
    progress: float = 1.0
    remarks: tuple[str, ...] = ()
    """Notes on the variants that could not be fitted."""

    @property
    def done(self) -> bool:
        return self.progress >= 1

    @property
    def study(self) -> Study:
        """The study of the model as it was asked for."""
        return self.versions[0].study

    @property
    def notes(self) -> list[str]:
        return [*self.study.notes, *self.remarks]

    @property
    def headline(self) -> str:
        return f"{paragraph.headline(self.study)} {self.dropping_rows}".rstrip()

    def with_odds_factor(self, factor: float) -> "Conclusions":
        if factor == self.study.odds_factor:
            return self
        own, *others = self.versions
        return replace(self, versions=(replace(own, study=own.study.with_odds_factor(factor)), *others))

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

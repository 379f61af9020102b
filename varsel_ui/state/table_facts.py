"""A table's column profiles and default candidates, computed once and kept as long as the data are."""

from functools import cache, partial
from weakref import WeakKeyDictionary

import pandas as pd

from varsel_engine.base import cached_property, shortened
from varsel_engine.design import Columns
from varsel_engine.table import ColumnProfile, default_candidates, profile_columns, unobserved
from varsel_ui.state.data import Data

_EXAMPLES, _EXAMPLE_ROWS = 4, 1_000


class _KnownColumns(Columns):
    """Caches whether each column can be a candidate, since a dot in the formula asks that at every change."""

    def __init__(self, table: pd.DataFrame) -> None:
        super().__init__(table)
        self._reasons: dict[str, str | None] = {}

    def unfit_reason(self, name: str) -> str | None:
        if name not in self._reasons:
            self._reasons[name] = super().unfit_reason(name)
        return self._reasons[name]


class TableFacts:
    def __init__(self, table: pd.DataFrame) -> None:
        self.table = table
        self.columns = _KnownColumns(table)
        self.candidates = cache(partial(default_candidates, table))
        """The default candidates for a response."""

    @cached_property
    def profiles(self) -> dict[str, ColumnProfile]:
        return {profile.name: profile for profile in profile_columns(self.table)}

    @cached_property
    def summaries(self) -> dict[str, str]:
        """Each column's range, or its first few labels. Rows that were never observed have no range."""
        if mark := unobserved(self.table):
            means = {name: f"{_rounded(mean)}, " * mark.has_means for name, mean in self.table.mean().round(9).items()}
            return {str(name): f"{means[name]}SD {_rounded(sd)}" for name, sd in self.table.std().items()}
        return {name: self._summary(profile) for name, profile in self.profiles.items()}

    def _summary(self, profile: ColumnProfile) -> str:
        if profile.span:
            return " to ".join(dict.fromkeys(map(_rounded, profile.span)))
        labels = self.table[profile.name].iloc[:_EXAMPLE_ROWS].dropna().unique()[:_EXAMPLES]
        rest = ["…"] if profile.distinct > len(labels) else []
        return ", ".join([*(shortened(str(label), 20) for label in labels), *rest])


def _rounded(value: float) -> str:
    return f"{value:.0f}" if 1e3 <= abs(value) < 1e10 else f"{value:.4g}"


_FACTS: WeakKeyDictionary[Data, TableFacts] = WeakKeyDictionary()


def facts_of(data: Data) -> TableFacts:
    return _FACTS.get(data) or _FACTS.setdefault(data, TableFacts(data.table))

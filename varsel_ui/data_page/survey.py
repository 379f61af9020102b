"""What is known of a table's columns. Worked out once, and kept as long as the data is. Imports no Streamlit."""

from collections.abc import Iterable
from weakref import WeakKeyDictionary

import pandas as pd

from varsel_engine.design.columns import Columns
from varsel_engine.errors import shortened
from varsel_engine.lazy import cached_property
from varsel_engine.table import ColumnProfile, disguises, profile_columns
from varsel_ui.data import Data

_EXAMPLES, _EXAMPLE_ROWS = 4, 1_000


class _KnownColumns(Columns):
    """The formula is read at every change, and each dot in it asks about every column."""

    def __init__(self, table: pd.DataFrame) -> None:
        super().__init__(table)
        self._reasons: dict[str, str | None] = {}

    def unfit_reason(self, name: str) -> str | None:
        if name not in self._reasons:
            self._reasons[name] = super().unfit_reason(name)
        return self._reasons[name]


class Survey:
    def __init__(self, table: pd.DataFrame) -> None:
        self.table = table
        self.columns = _KnownColumns(table)
        self._disguises: dict[str, dict[str, str | None]] = {}

    @cached_property
    def profiles(self) -> dict[str, ColumnProfile]:
        return {profile.name: profile for profile in profile_columns(self.table)}

    @cached_property
    def summaries(self) -> dict[str, str]:
        """Each column's range, or its first few labels."""
        return {name: self._summary(profile) for name, profile in self.profiles.items()}

    def disguised(self, response: str, candidates: Iterable[str]) -> dict[str, str]:
        """A warning for each candidate that may be the response in disguise."""
        names, known = list(candidates), self._disguises.setdefault(response, {})
        if fresh := [name for name in names if name not in known]:
            known |= dict.fromkeys(fresh) | disguises(self.table, response, fresh)
        return {name: warning for name in names if (warning := known[name])}

    def _summary(self, profile: ColumnProfile) -> str:
        if profile.span:
            return " to ".join(dict.fromkeys(map(_rounded, profile.span)))
        labels = self.table[profile.name].iloc[:_EXAMPLE_ROWS].dropna().unique()[:_EXAMPLES]
        rest = ["…"] if profile.distinct > len(labels) else []
        return ", ".join([*(shortened(str(label), 20) for label in labels), *rest])


def _rounded(value: float) -> str:
    return f"{value:.0f}" if 1e3 <= abs(value) < 1e10 else f"{value:.4g}"


_SURVEYS: WeakKeyDictionary[Data, Survey] = WeakKeyDictionary()


def survey_of(data: Data) -> Survey:
    return _SURVEYS.get(data) or _SURVEYS.setdefault(data, Survey(data.table))

"""Blank cells that must not be imputed, because they stand for no value that is missing at random."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from varsel_engine.base.arrays import Flags
from varsel_engine.base.cautions import Remedy
from varsel_engine.base.errors import counted, in_words, listed
from varsel_engine.design.values.columns import Columns, present_cells
from varsel_engine.table import gaps_at_limit
from varsel_engine.table.columns.skip_patterns import SkipPattern, skip_patterns

MOST_COLUMNS = 200


class NotImputed(NamedTuple):
    beyond_limit: dict[str, str]
    """Columns with cells beyond a detection limit, each with one such cell. None of their gaps is imputed."""
    not_asked: dict[str, SkipPattern]
    """Columns that are blank wherever the question was not asked. Their other gaps are imputed."""

    @property
    def columns(self) -> tuple[str, ...]:
        return (*self.beyond_limit, *self.not_asked)

    def skipped_rows(self, n_rows: int) -> Flags:
        return np.logical_or.reduce([np.zeros(n_rows, dtype=bool), *(each.rows for each in self.not_asked.values())])

    def skip_finding(self) -> str:
        clauses = (f"{listed([name])} is blank wherever {each.condition}" for name, each in self.not_asked.items())
        return f"{in_words(clauses, 3)}, like a question that only some were asked."


def not_imputed(columns: Columns, gappy: Iterable[str]) -> NotImputed:
    """Which of the columns with gaps are exceptions. The setting `blanks` can overrule a skip pattern."""
    names = list(gappy)
    limited = {name: cell for name, cell in gaps_at_limit(columns.table).items() if name in names}
    undecided = [name for name in names if name not in limited and name not in columns.blanks]
    return NotImputed(limited, skip_patterns(columns.table, undecided[:MOST_COLUMNS]))


def zero_remedies(columns: Columns, exceptions: NotImputed) -> list[Remedy]:
    """Offers to read blanks as 0 in amounts such as cigarettes a day, if nearly all come from the skip pattern."""
    blanks = {name: int((~present_cells(columns[name])).sum()) for name in exceptions.not_asked}
    amounts = [
        name
        for name, pattern in exceptions.not_asked.items()
        if isinstance(values := columns[name], np.ndarray)
        and np.nanmin(values) >= 0
        and pattern.rows.sum() >= 0.9 * blanks[name]
    ]
    label = f"Count {counted(sum(blanks[name] for name in amounts), 'blank')} in {listed(amounts, 2)} as 0"
    return [Remedy(label, {"blanks": {**columns.blanks, **dict.fromkeys(amounts, "zero")}})] if amounts else []

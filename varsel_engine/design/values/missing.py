"""Finds the rows that have every cell a model needs, and says what the others cost."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from varsel_engine.base import Ints, Remedy, VarselError, first_few, in_code, listed
from varsel_engine.design.expressions import Expression, columns_used, references
from varsel_engine.design.values.columns import Columns, present_cells
from varsel_engine.table.columns.candidates import FILL_GAPS
from varsel_engine.table.columns.kinds import can_be_filled

MIN_ROWS = 3
DROP_INCOMPLETE = Remedy("Drop the incomplete rows", {"missing": "drop"})


@dataclass(frozen=True)
class Completeness:
    n_rows: int
    positions: Ints
    """The positions of the complete rows in the table."""
    gaps: dict[str, int]
    """The number of missing or infinite cells in each column that has some, most first."""
    longest_lag: int

    def causes(self) -> str:
        causes = []
        if self.gaps:
            counts = [f"{listed([name])} ({count:,})" for name, count in self.gaps.items()]
            causes.append(f"cells are missing or infinite in {first_few(counts, 6)}")
        if self.longest_lag:
            causes.append(f"lags use up the first {self.longest_lag:,}")
        return ", and ".join(causes)


def find_complete(columns: Columns, expressions: Iterable[Expression]) -> Completeness:
    complete = np.ones(columns.n_rows, dtype=bool)
    gaps: dict[str, int] = {}
    longest_lag = 0
    for name, lag in dict.fromkeys(use for expression in expressions for use in references(expression)):
        present = present_cells(columns[name])[: max(columns.n_rows - lag, 0)]
        longest_lag = max(longest_lag, lag)
        if count := len(present) - int(np.count_nonzero(present)):
            gaps[name] = max(count, gaps.get(name, 0))
            complete[lag:] &= present
    complete[:longest_lag] = False
    worst_first = dict(sorted(gaps.items(), key=lambda gap: -gap[1]))
    return Completeness(columns.n_rows, np.flatnonzero(complete), worst_first, longest_lag)


def require_complete(
    columns: Columns, outcome: Sequence[Expression], factors: Sequence[Expression], can_impute: bool
) -> Completeness:
    """Refuses a table with too few complete rows. `outcome` is the response, with any exposure."""
    if columns.n_rows < MIN_ROWS:
        raise VarselError(f"At least {MIN_ROWS} rows are needed, and the table has {columns.n_rows}. Add more data.")
    found = find_complete(columns, [*outcome, *factors])
    if len(found.positions) >= MIN_ROWS:
        return found
    advice, remedies = _ways_to_regain_rows(columns, outcome, found, can_impute)
    raise VarselError(
        f"At least {MIN_ROWS} complete rows are needed, and the table has {len(found.positions) or 'none'}: "
        f"{found.causes()}. {advice}",
        remedies,
    )


def _ways_to_regain_rows(
    columns: Columns, outcome: Sequence[Expression], found: Completeness, can_impute: bool
) -> tuple[str, list[Remedy]]:
    kept = np.zeros(columns.n_rows, dtype=bool)
    kept[find_complete(columns, outcome).positions] = True
    if kept.sum() < MIN_ROWS:
        return f"Fill in {listed(columns_used(outcome))}, or choose another response.", []
    present = {name: present_cells(columns[name]) for name in found.gaps}
    can_impute &= all(can_be_filled(int(cells[kept].sum()), int(kept.sum())) for cells in present.values())
    # Columns are taken back, the fullest first, for as long as half of the rows survive.
    enough, to_drop = max(MIN_ROWS, kept.sum() // 2), list[str]()
    for name in reversed(found.gaps):
        if (kept & present[name]).sum() >= enough:
            kept = kept & present[name]
        else:
            to_drop.insert(0, name)
    if not to_drop:
        return "Use shorter lags.", []
    advice = f"Drop {listed(to_drop, 12)}{', or use shorter lags' if found.longest_lag else ''}."
    remedies = [Remedy(f"Leave out {listed(to_drop, 2)}", leave_out=tuple(to_drop))]
    if can_impute:
        return f"{advice} Or fill in the gaps{in_code('impute')}.", [*remedies, Remedy("Fill in the gaps", FILL_GAPS)]
    return advice, remedies

"""Imputes a design's gaps once, to fix its scales, and the gaps of rows to be predicted many times."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from varsel_engine.base import Flags, Floats, Remedy, VarselError, counted, in_words, listed
from varsel_engine.design.expressions import Column, Expression, spell
from varsel_engine.design.gaps.joint import fill_gaps, new_joint, new_table
from varsel_engine.design.gaps.program import Program, new_stack, run_program
from varsel_engine.design.gaps.variables import Variable, continuous, leaves, present, unfillable
from varsel_engine.design.terms.coding import level_codes
from varsel_engine.design.values.columns import Columns, present_cells
from varsel_engine.design.values.interpreter import Interpreter
from varsel_engine.design.values.missing import DROP_INCOMPLETE
from varsel_engine.table import gaps_at_limit
from varsel_engine.table.columns.kinds import can_be_filled
from varsel_engine.table.columns.skip_patterns import SkipPattern, skip_patterns

_FIRST_SWEEPS, _SWEEPS_BETWEEN = 50, 4
_FEWEST_COMPLETIONS, _MOST_COMPLETIONS, _MOST_CELLS = 10, 500, 10_000_000
MOST_FILLED_COLUMNS = 200


def require_fillable(interpreter: Interpreter, factors: Sequence[Expression]) -> dict[str, int]:
    """The number of gaps in each column that has some, most first."""
    rows = len(interpreter.positions)
    seen = {spell(each): int(present(interpreter, each)[0].sum()) for each in dict.fromkeys(leaves(factors))}
    gaps = {name: rows - count for name, count in sorted(seen.items(), key=lambda item: item[1]) if count < rows}
    if empty := tuple(name for name in gaps if not can_be_filled(seen[name], rows)):
        counts = in_words(f"{listed([name])} ({seen[name]:,})" for name in empty)
        raise VarselError(
            f"Too few of the {rows:,} rows have a value for the gaps to be filled in: {counts}. That takes "
            "at least five values, and a fifth of the rows. Leave out those columns, or drop the incomplete rows.",
            [Remedy(f"Leave out {listed(empty, 2)}", leave_out=empty), DROP_INCOMPLETE],
        )
    return gaps


def read_values(interpreter: Interpreter, variables: Sequence[Variable]) -> tuple[Floats, Flags]:
    """The values, with a typical one in each gap, and which are missing. Both are rows by variables."""
    values = np.zeros((len(interpreter.positions), len(variables)))
    missing = np.zeros(values.shape, dtype=bool)
    for place, (expression, levels, logged, centre, *_) in enumerate(variables):
        has, seen = present(interpreter, expression)
        values[:, place], missing[:, place] = np.exp(centre) if logged else centre, ~has
        if has.any():
            values[has, place] = level_codes(seen, expression, levels) if levels else seen.numbers(expression)
    return values, missing


def _within_range(variables: Sequence[Variable], values: Floats, missing: Flags) -> Floats:
    """Clips imputed values to the observed range, so that every term can be computed."""
    low, high = [each.low for each in variables], [each.high for each in variables]
    return np.where(missing, np.clip(values, low, high), values)


def first_fill(variables: Sequence[Variable], values: Floats, missing: Flags, outcome: Sequence[Floats]) -> Floats:
    """One imputation. It conditions on the response, since ignoring that would inflate the standard errors."""
    helpers = [own for own in outcome if np.ptp(own) > 0]
    every = [*variables, *(continuous(Column(""), own) for own in helpers)]
    joint = new_joint(every)
    table = new_table(every, np.column_stack([values, *helpers]), missing)
    fill_gaps(joint, table, True, _FIRST_SWEEPS, np.random.default_rng(0))
    return _within_range(variables, table.values[:, : len(variables)], missing)


@dataclass(frozen=True, eq=False)
class Filler:
    """Imputes the gaps of rows to be predicted. It holds no row of the data."""

    variables: tuple[Variable, ...]
    program: Program
    products: Floats
    """The cross-products of the `Joint` model's coded columns, over the design's rows."""
    never_imputed: tuple[str, ...]

    @property
    def required(self) -> list[Expression]:
        return [*unfillable(each.expression for each in self.variables), *map(Column, self.never_imputed)]

    def completions(self, interpreter: Interpreter) -> tuple[Floats, Flags, Floats]:
        """The columns [controls, x] averaged over imputations, with `Rows.gappy` and `Rows.deviations`."""
        values, missing = read_values(interpreter, self.variables)
        gappy, width, stack = np.asarray(missing.any(axis=1)), len(self.program.starts) - 1, new_stack(self.program)
        count = np.clip(_MOST_CELLS // max(gappy.sum() * width, 1), _FEWEST_COMPLETIONS, _MOST_COMPLETIONS)
        whole, drawn = np.empty((len(values), width)), np.empty((count, gappy.sum(), width))
        joint, table = new_joint(self.variables), new_table(self.variables, values[gappy], missing[gappy])
        joint.products[:], rng = self.products, np.random.default_rng(0)
        for draw, out in enumerate(drawn):
            fill_gaps(joint, table, False, _SWEEPS_BETWEEN if draw else _FIRST_SWEEPS, rng)
            run_program(self.program, _within_range(self.variables, table.values, missing[gappy]), stack, out)
        run_program(self.program, values, stack, whole)
        whole[gappy] = drawn.mean(axis=0)
        if not (finite := np.isfinite(whole).all(axis=1)).all():
            rows = interpreter.columns.describe_rows(interpreter.positions[~finite])
            raise VarselError(f"Some term cannot be computed in {rows}, as with the log of zero. Correct those cells.")
        return whole, gappy, drawn - whole[gappy]


class NotImputed(NamedTuple):
    """Blank cells that must not be imputed, because they stand for no value that is missing at random."""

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
    return NotImputed(limited, skip_patterns(columns.table, undecided[:MOST_FILLED_COLUMNS]))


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

"""Which rows a design uses, and which columns could be left out to regain the others."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from varsel_engine.base import Caution, Flags, Ints, Remedy, VarselError, counted, in_words, listed, shortened
from varsel_engine.design.dependence.structure import lacks_lagged_row, time_column
from varsel_engine.design.expressions import Column, Expression, Product, columns_used, factors_of, references
from varsel_engine.design.gaps.filling import NotImputed, not_imputed, zero_remedies
from varsel_engine.design.gaps.variables import unfillable
from varsel_engine.design.response.family import ResponseSettings
from varsel_engine.design.response.non_answers import non_answers
from varsel_engine.design.response.status import read_status
from varsel_engine.design.values.columns import Columns, Labels, present_cells
from varsel_engine.design.values.interpreter import Interpreter
from varsel_engine.design.values.missing import MIN_ROWS, Completeness, find_complete, require_complete
from varsel_engine.design.values.reserved import precisions, repeated, require
from varsel_engine.table.columns.candidates import FILL_GAPS
from varsel_engine.table.columns.kinds import can_be_filled

_MOST_SINGLE_REMEDIES, _WORTH_FILLING = 3, 1 / 20
_MOST_SLIPS = 0.02
_LACKS_LAG = "at the start of a cluster, where a lag would come from another cluster"
_Omission = tuple[Flags | None, Caution] | None
"""The rows that a rule leaves out, and its warning."""


class ChosenRows(NamedTuple):
    terms: dict[str, Product]
    """The terms that remain. A column with gaps that is constant in the rows used is dropped, and so costs no rows."""
    positions: Ints
    warnings: list[Caution]
    never_imputed: tuple[str, ...]
    """Columns whose gaps in a new row must not be filled."""


def choose_rows(
    columns: Columns, asked: ResponseSettings, terms: dict[str, Product], impute: bool, omit: Sequence[int | str] = ()
) -> ChosenRows:
    described_by = [*asked.reserved.named.values(), time_column(columns, asked.reserved.time_order)]
    outcome = (*asked.parts, *(Column(name) for name in described_by if name is not None))
    usable = find_complete(columns, outcome).positions
    while constant := _constant_with_gaps(columns, terms.values(), outcome, usable, impute):
        useless = {factor for factor in factors_of(terms.values()) if constant.issuperset(columns_used([factor]))}
        if not useless:
            break
        terms = {name: term for name, term in terms.items() if useless.isdisjoint(term)}
    factors = factors_of(terms.values())
    exceptions = not_imputed(columns, find_complete(columns, factors).gaps)
    required = [*unfillable(factors), *map(Column, exceptions.beyond_limit)]
    with_imputation = find_complete(columns, [*outcome, *required]).positions
    left_out, skipped = columns.left_out_rows(columns_used(factors)), exceptions.skipped_rows(columns.n_rows)
    imputable = with_imputation[~(left_out | skipped)[with_imputation]]
    if asked.family and asked.family.has_own_likelihood:
        imputable = imputable[:0]
    complete = require_complete(
        columns, outcome, required if impute else factors, not impute and len(imputable) >= MIN_ROWS
    )
    positions = complete.positions
    warnings = _lost_rows(columns, complete, outcome, terms, usable, imputable, exceptions)
    lacks_lag = lacks_lagged_row(columns, asked.reserved, [*asked.parts, *factors])
    # Each rule sees the rows that the earlier ones kept.
    rules = [
        partial(_named_rows, omit),
        partial(_marked, lacks_lag, "lag_across_clusters", _LACKS_LAG),
        partial(_marked, left_out, "left_out_levels", "whose level is set to be left out"),
        partial(_not_asked, exceptions, len(columns_used(factors))),
        *(
            partial(rule, asked=asked)
            for rule in (_no_trials, _no_weight, _never_at_risk, _censored_at_zero, non_answers)
        ),
    ]
    for rule in rules:
        if found := rule(Interpreter(columns, positions, centres={})):
            rows, warning = found
            positions = positions if rows is None else positions[~rows]
            warnings.append(warning)
            if len(positions) < MIN_ROWS:
                advice = warning.advice or "Add more data."
                raise VarselError(f"{warning.finding} At least {MIN_ROWS} must remain. {advice}", warning.remedies)
    if asked.reserved.frequencies:
        positions = repeated(Interpreter(columns, positions, {}), asked.reserved.frequencies)
    if len(positions) < MIN_ROWS:
        raise VarselError(f"At least {MIN_ROWS} rows are needed with a frequency above 0. Add more data.")
    return ChosenRows(terms, positions, warnings, exceptions.columns)


def _omitted(interpreter: Interpreter, rows: Flags, kind: str, reason: str) -> _Omission:
    if not rows.any():
        return None
    return rows, Caution(kind, f"Left out {interpreter.columns.describe_rows(interpreter.positions[rows])}, {reason}.")


def _marked(table_rows: Flags, kind: str, reason: str, interpreter: Interpreter) -> _Omission:
    return _omitted(interpreter, table_rows[interpreter.positions], kind, reason)


def _named_rows(labels: Sequence[int | str], interpreter: Interpreter) -> _Omission:
    """The rows that `omit_rows` names by their labels in the table, which for a file are their numbers from 1."""
    if not labels:
        return None
    index, keep = interpreter.columns.index, Remedy("Use every row", {"omit_rows": ()})
    wanted = list(dict.fromkeys(map(str, labels)))
    texts = index.astype(str) if index.nlevels == 1 else index.map(str)
    named = np.asarray(texts.isin(wanted))
    if len(shared := texts[named & texts.duplicated()].unique()):
        raise VarselError(
            f"omit_rows cannot tell apart the rows labelled {listed(shared)}. "
            "Give each row of the table its own label, as reset_index(drop=True) does.",
            [keep],
        )
    absent = [label for label in wanted if label not in texts[named]]
    sentences = [f"Left out {interpreter.columns.describe_rows(np.flatnonzero(named))}, as asked."] * bool(named.any())
    sentences += [f"The table has no row {in_words(absent)} to leave out."] * bool(absent)
    return named[interpreter.positions], Caution("omitted_rows", " ".join(sentences), "", [keep])


def _no_trials(interpreter: Interpreter, asked: ResponseSettings) -> _Omission:
    if len(asked.parts) < 2:
        return None
    successes, failures = map(interpreter.numbers, asked.parts)
    return _omitted(interpreter, (successes == 0) & (failures == 0), "no_trials", "with no successes and no failures")


def _no_weight(interpreter: Interpreter, asked: ResponseSettings) -> _Omission:
    return _omitted(interpreter, precisions(interpreter, asked.reserved.weights) == 0, "no_weight", "of weight 0")


def _never_at_risk(interpreter: Interpreter, asked: ResponseSettings) -> _Omission:
    if not (name := asked.reserved.entry):
        return None
    entry, time = interpreter.numbers(Column(name)), interpreter.numbers(asked.parts[0])
    # A few rows out of order are slips, and many mean that the two columns are not on one clock.
    fits = (entry <= time) | (np.mean(entry > time) <= _MOST_SLIPS)
    advice = "Both must be on one clock, such as age. Correct those rows, or choose another column of entry times."
    remove = Remedy("Remove the entry", {"entry": None})
    require(interpreter, name, entry, fits, "An entry time comes before the row's own time", advice, [remove])
    return _omitted(interpreter, entry >= time, "never_at_risk", "whose time is not after its entry")


def _censored_at_zero(interpreter: Interpreter, asked: ResponseSettings) -> _Omission:
    if not asked.reserved.status or (asked.family and asked.family.has_free_baseline):
        return None
    observed, _ = read_status(interpreter, asked.reserved.status, asked.event)
    rows = (interpreter.numbers(asked.parts[0]) == 0) & (observed == 0)
    return _omitted(interpreter, rows, "censored_at_zero", "censored at time 0, which adds nothing to the likelihood")


def _not_asked(exceptions: NotImputed, n_predictors: int, interpreter: Interpreter) -> _Omission:
    columns, names = interpreter.columns, tuple(exceptions.not_asked)
    rows = exceptions.skipped_rows(columns.n_rows)[interpreter.positions]
    if not rows.any():
        return None
    size = counted(int(rows.sum()), "row")
    remedies = [
        *zero_remedies(columns, exceptions),
        *[Remedy(f"Leave out {listed(names, 2)}: +{size}", leave_out=names)] * (len(names) < n_predictors),
        Remedy("Impute them: values exist", {"blanks": {**columns.blanks, **dict.fromkeys(names, "unknown")}}),
    ]
    finding = f"{exceptions.skip_finding()} Nothing was imputed for the others, and their {size} were left out."
    advice = (
        f"To keep those rows, leave out {listed(names)}, or set 'blanks' by column: to 'zero' if a blank means none, "
        "or to 'unknown' if it hides a real value."
    )
    return rows, Caution("not_asked", finding, advice, remedies)


def _constant_with_gaps(
    columns: Columns, terms: Iterable[Product], outcome: tuple[Expression, ...], usable: Ints, impute: bool
) -> set[str]:
    """Columns with gaps that are constant wherever there is a response.

    If there are none: the emptier half of the columns that are constant in the complete rows.
    """
    factors = factors_of(terms)
    found = find_complete(columns, [*outcome, *factors])
    lagged = {name for factor in factors for name, lag in references(factor) if lag}
    used = set(columns_used(factors)) - set(columns_used(outcome))
    gappy = [name for name in found.gaps if name in used]

    def single_valued(name: str, positions: Ints) -> bool:
        values = columns[name]
        rows = slice(None) if name in lagged else positions
        cells = (values.codes if isinstance(values, Labels) else values)[rows][present_cells(values)[rows]]
        return bool(len(cells) and np.ptp(cells) == 0)

    if always := {name for name in gappy if single_valued(name, usable)}:
        return always
    enough = len(found.positions) >= MIN_ROWS and not impute
    constant = [name for name in gappy if enough and single_valued(name, found.positions)]
    return set(constant[: (len(constant) + 1) // 2])


def _lost_rows(
    columns: Columns,
    complete: Completeness,
    outcome: tuple[Expression, ...],
    terms: dict[str, Product],
    usable: Ints,
    imputable: Ints,
    exceptions: NotImputed,
) -> list[Caution]:
    kept = len(complete.positions)
    if kept == complete.n_rows:
        return []
    finding = f"Left out {complete.n_rows - kept:,} of {complete.n_rows:,} rows: {complete.causes()}."
    predictors = set(columns_used(factors_of(terms.values())))
    gaps = {
        name: ~present_cells(columns[name])[usable[usable >= complete.longest_lag]]
        for name in complete.gaps
        if name in predictors and name not in columns_used(outcome)
    }
    in_row = np.asarray(sum(gaps.values(), 0))
    regained = {name: int((gap & (in_row == 1)).sum()) for name, gap in gaps.items()}
    best = sorted(filter(regained.get, gaps), key=lambda name: -regained[name])[:_MOST_SINGLE_REMEDIES]
    choices: dict[str, tuple[tuple[str, ...], int]]
    choices = {listed([shortened(name, 24)]): ((name,), regained[name]) for name in best}
    if len(gaps) > 1 and in_row.any():
        choices["both" if len(gaps) == 2 else f"all {len(gaps):,}"] = tuple(gaps), int(np.count_nonzero(in_row))
    remedies = [
        Remedy(f"Leave out {label}: +{counted(rows, 'row')}", leave_out=names)
        for label, (names, rows) in choices.items()
        if len(names) < len(predictors)
    ]
    severe = bool(remedies) and 2 * kept <= len(usable)
    advice = "The rest may not stand for the whole. Drop the emptiest columns to get rows back." if severe else ""
    if limited := [f"{listed([name])} ({listed([cell])})" for name, cell in exceptions.beyond_limit.items()]:
        finding += f" Cells beyond a detection limit cannot be imputed: {in_words(limited)}."
    if not exceptions.not_asked.keys().isdisjoint(gaps):
        finding += f" {exceptions.skip_finding()}"
        remedies = [*zero_remedies(columns, exceptions), *remedies]
    lost = len(imputable) - kept
    if _WORTH_FILLING * len(usable) < lost and all(can_be_filled(int((~gap).sum()), len(gap)) for gap in gaps.values()):
        remedies.insert(0, Remedy(f"Fill in the gaps: +{counted(lost, 'row')}", FILL_GAPS))
        advice += " To use more rows, set 'missing' to 'impute', or add --impute."
    return [Caution("missing_rows", finding, advice.strip(), remedies)]

"""From a table and a formula to a design."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from varsel_engine.arrays import Floats, Ints
from varsel_engine.design.coding import CodedTerm, Encoder, check_size, empty_matrix
from varsel_engine.design.columns import Columns, Labels
from varsel_engine.design.design import Design, Rows, Term
from varsel_engine.design.expressions import Column, Expression, Product, count_steps, references, spell
from varsel_engine.design.formula import read_formula
from varsel_engine.design.heredity import lower_orders
from varsel_engine.design.interpreter import Interpreter, is_category
from varsel_engine.design.missing import MIN_ROWS, require_complete
from varsel_engine.design.response import log_exposure, read_response, settle_family
from varsel_engine.design.spread import varies
from varsel_engine.errors import VarselError, listed
from varsel_engine.limits import MAX_CELLS
from varsel_engine.table.kinds import MAX_LEVELS, too_many_levels


def build_design(
    table: pd.DataFrame,
    formula: str,
    *,
    family: str | None = None,
    controls: Sequence[str] = (),
    exposure: str | None = None,
) -> Design:
    """Codes the complete rows of a table. A control that the formula lacks is added to it."""
    columns = Columns(table)
    exposure = None if exposure is None else str(exposure)
    read = read_formula(columns, formula, controls=controls, exposure=exposure)
    family = settle_family(family, read.response, exposure)
    _check_work(columns.n_rows, [read.response, *read.terms.values()])

    products = _without_constant_columns(columns, read.terms)
    positions, row_warnings = _choose_rows(columns, read.response, products.values(), exposure)
    interpreter = Interpreter(columns, positions, centres={})
    response = read_response(interpreter, read.response, family)

    coded = _code(interpreter, products)
    x, terms = _fill(interpreter, [term for term in coded if term.name not in read.controls])
    control_x, held = _fill(interpreter, [term for term in coded if term.name in read.controls])
    kept = {term.name for term in terms + held}
    constant = [name for name in read.terms if name not in kept]
    warnings = [*read.warnings, *row_warnings]
    if constant:
        warnings.append(f"Left out {listed(constant)}: what is constant in the rows used can explain nothing.")
    if not terms:
        remedy = "Add a predictor that varies and is not a control."
        raise VarselError(" ".join(["There are no candidate terms to choose among.", *warnings, remedy]))

    labels_taken: set[str] = set()
    return Design(
        response=response.name,
        family=response.family,
        y=response.y,
        trials=response.trials,
        event=response.event,
        rows=Rows(table.index[positions], positions, x, control_x, log_exposure(interpreter, exposure)),
        terms=_describe(terms, lower_orders(terms), labels_taken),
        controls=_describe(held, [()] * len(held), labels_taken),
        warnings=tuple(warnings),
        encode=Encoder(terms, held, interpreter.centres, exposure),
    )


def _check_work(n_rows: int, products: Iterable[Product]) -> None:
    """A few terms can hold a great deal of arithmetic."""
    if n_rows * sum(count_steps(factor) for product in products for factor in product) > 10 * MAX_CELLS:
        raise VarselError(f"The formula has too much arithmetic for {n_rows:,} rows. Use fewer or simpler terms.")


def _without_constant_columns(columns: Columns, products: dict[str, Product]) -> dict[str, Product]:
    """Done before rows are chosen, so that the gaps in a column which is left out anyway cost no rows."""

    def single_valued(name: str) -> bool:
        values = columns[name]
        if isinstance(values, Labels):
            return len(values.levels) == 1
        finite = np.isfinite(values)
        # Without gaps it costs no rows, and is found later with the other constant terms.
        return bool(not finite.all() and finite.any() and np.ptp(values[finite]) == 0)

    uses = {factor: {name for name, _ in references(factor)} for factor in _factors(products.values())}
    constant = set(filter(single_valued, set().union(*uses.values())))
    return {name: product for name, product in products.items() if not any(uses[f] <= constant for f in product)}


def _factors(products: Iterable[Product]) -> list[Expression]:
    return list(dict.fromkeys(factor for product in products for factor in product))


def _choose_rows(
    columns: Columns, response: tuple[Expression, ...], products: Iterable[Product], exposure: str | None
) -> tuple[Ints, list[str]]:
    outcome = response if exposure is None else (*response, Column(exposure))
    complete = require_complete(columns, outcome, _factors(products))
    positions, warnings = complete.positions, complete.warnings()
    if len(response) == 2:
        successes, failures = map(Interpreter(columns, positions, centres={}).numbers, response)
        empty = (successes == 0) & (failures == 0)
        if empty.any():
            warnings.append(f"Left out {columns.describe_rows(positions[empty])}, with no successes and no failures.")
            positions = positions[~empty]
        if len(positions) < MIN_ROWS:
            raise VarselError(f"At least {MIN_ROWS} rows with a success or a failure are needed. Add more data.")
    return positions, warnings


def _code(interpreter: Interpreter, products: dict[str, Product]) -> list[CodedTerm]:
    """The terms all of whose factors vary."""
    n_rows = len(interpreter.positions)
    check_size(n_rows, len(products))
    levels = {factor: _levels(interpreter, factor) for factor in _factors(products.values())}
    varying = {factor: found for factor, found in levels.items() if found is not None}
    terms = [
        CodedTerm(name, product, tuple(varying[factor] for factor in product))
        for name, product in products.items()
        if all(factor in varying for factor in product)
    ]
    check_size(n_rows, sum(term.width for term in terms))
    if wide := [term.name for term in terms if term.width >= MAX_LEVELS]:
        raise VarselError(f"{listed(wide)} would need {MAX_LEVELS:,} columns or more. Merge some levels, or drop it.")
    return terms


def _levels(interpreter: Interpreter, factor: Expression) -> tuple[str, ...] | None:
    """A category's levels, an empty tuple for a number, or None for a constant."""
    if not is_category(interpreter.columns, factor):
        return () if varies(interpreter.numbers(factor), spell(factor)) else None
    levels, n_rows = interpreter.labels(factor).levels, len(interpreter.positions)
    if too_many_levels(len(levels), n_rows):
        raise VarselError(
            f"{listed([spell(factor)])} has {len(levels):,} levels in {n_rows:,} rows, too many for a category: "
            f"{listed(levels, 3)}. Leave it out, merge its levels, or make it a column of numbers."
        )
    return tuple(levels) if len(levels) > 1 else None


def _fill(interpreter: Interpreter, terms: list[CodedTerm]) -> tuple[Floats, tuple[CodedTerm, ...]]:
    """The matrix and its terms. A product of varying factors can be constant, and the next term overwrites it."""
    matrix = empty_matrix(len(interpreter.positions), terms)
    kept, start = [], 0
    for term in terms:
        block = matrix[:, start : start + term.width]
        term.write(interpreter, block)
        if len(term.factors) == 1 or any(varies(column, term.name) for column in block.T):
            kept.append(term)
            start += term.width
    return matrix[:, :start], tuple(kept)


def _describe(terms: Sequence[CodedTerm], lower: Sequence[tuple[str, ...]], taken: set[str]) -> tuple[Term, ...]:
    described, start = [], 0
    for coded, lower_order in zip(terms, lower, strict=True):
        term = coded.describe(start, lower_order)
        labels = tuple(_unused(label, taken) for label in term.labels)
        described.append(term if labels == term.labels else replace(term, labels=labels))
        start += term.width
    return tuple(described)


def _unused(label: str, taken: set[str]) -> str:
    """Results are keyed by label, and a column may be named just like another's level."""
    unique, copy = label, 1
    while unique in taken:
        copy += 1
        unique = f"{label} ({copy})"
    taken.add(unique)
    return unique

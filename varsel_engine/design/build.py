"""From a table and a formula to a design."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from time import perf_counter
from typing import Any

import numpy as np
import pandas as pd

from varsel_engine.base.arrays import Flags, Floats
from varsel_engine.base.cautions import Caution
from varsel_engine.base.errors import VarselError, listed
from varsel_engine.base.limits import MAX_CELLS
from varsel_engine.design import expressions
from varsel_engine.design.category import Category
from varsel_engine.design.centring import with_centred_form
from varsel_engine.design.checks.moments import require_determined, rounding_warnings
from varsel_engine.design.checks.outcome import response_warnings
from varsel_engine.design.coding import CodedTerm, Encoder, check_size, empty_matrix
from varsel_engine.design.columns import Columns, Merges
from varsel_engine.design.design import Design, Gaps, Rows, Term
from varsel_engine.design.expressions import Expression, Product, columns_used, factors_of, spell
from varsel_engine.design.formula import read_formula
from varsel_engine.design.gaps.exceptions import MOST_COLUMNS
from varsel_engine.design.gaps.filling import DROP_INCOMPLETE, Filler, first_fill, read_values, require_fillable
from varsel_engine.design.gaps.joint import new_table
from varsel_engine.design.gaps.program import program_of
from varsel_engine.design.gaps.variables import Variable, filled_columns, variables_of
from varsel_engine.design.heredity import lower_orders
from varsel_engine.design.intercept import INTERCEPT, require_selectable
from varsel_engine.design.interpreter import Interpreter, is_category
from varsel_engine.design.level_checks import level_warnings
from varsel_engine.design.reserved import Reserved, log_exposure, precisions
from varsel_engine.design.response.family import ResponseSettings, settle_family
from varsel_engine.design.response.values import Response, read_response
from varsel_engine.design.rows import choose_rows
from varsel_engine.design.spread import varies
from varsel_engine.table.kinds import MAX_LEVELS, too_many_levels
from varsel_engine.table.unobserved import unobserved


def build_design(
    table: pd.DataFrame,
    formula: str,
    *,
    family: str | None = None,
    controls: Sequence[str] = (),
    exposure: str | None = None,
    event: Sequence[str] = (),
    reference: Mapping[str, str] | None = None,
    merge: Merges | None = None,
    link: str | None = None,
    order: Sequence[str] = (),
    status: str | None = None,
    weights: str | None = None,
    frequencies: str | None = None,
    missing: str = "drop",
    select_intercept: bool = False,
    blanks: Mapping[str, str] | None = None,
) -> Design:
    """Codes a table's complete rows, or all that have a response. A control that the formula lacks is added to it."""
    began = perf_counter()
    columns, reference = Columns(table, merge, blanks), reference or {}
    reserved = Reserved(*(None if name is None else str(name) for name in (exposure, status, weights, frequencies)))
    read = read_formula(columns, formula, controls=controls, reserved=reserved)
    settled = settle_family(family, read.response, reserved, link, order)
    if mark := unobserved(table):
        about_rows = {**reserved.named, "event": event, "link": link, "order": order, "merge": merge}
        require_determined(mark, columns, read, settled, about_rows)
    _check_work(columns.n_rows, [read.response, *read.terms.values()])

    asked = ResponseSettings(read.response, settled, event, order, reserved)
    products, positions, row_warnings, never_imputed = choose_rows(columns, asked, read.terms, missing == "impute")
    interpreter = Interpreter(columns, positions, centres={})
    response = read_response(interpreter, asked)

    factors, raw = factors_of(products.values()), interpreter
    if gaps := require_fillable(interpreter, factors) if missing == "impute" else {}:
        interpreter, variables, values, absent = _filled(interpreter, factors, response)
    coded = _code(interpreter, products, response, reference)
    if select_intercept:
        require_selectable(coded, response.family, bool(gaps), mark is None or mark.has_means)
        coded.insert(0, INTERCEPT)
    x, terms = _fill(interpreter, [term for term in coded if term.name not in read.controls])
    control_x, held = _fill(interpreter, [term for term in coded if term.name in read.controls])
    kept = {term.name for term in terms + held}
    constant = [name for name in read.terms if name not in kept]
    warnings = [*read.warnings, *columns.merge_warnings(), *row_warnings]
    if constant:
        finding = f"Left out {listed(constant)}: what is constant in the rows used can explain nothing."
        warnings.append(Caution("constant_terms", finding))
    if not terms:
        remedy = "Add a predictor that varies and is not a control."
        raise VarselError(" ".join(["There are no candidate terms to choose among.", *warnings, remedy]))

    labels_taken: set[str] = set()
    candidates = _describe(terms, lower_orders(terms), labels_taken)
    held_terms = _describe(held, [()] * len(held), labels_taken)
    if mark:
        warnings += rounding_warnings(mark, columns, read)
    else:
        # A doubt about a stray value also covers its place in the order, and any hint about the family.
        covered = ("unknown_order", "family_hint") if any(each.kind == "non_answer" for each in row_warnings) else ()
        warnings += [
            each for each in response_warnings(interpreter, asked, response, products) if each.kind not in covered
        ]
    warnings += level_warnings([*candidates, *held_terms], response.family, columns.merge, reference)
    row_weights = precisions(interpreter, reserved.weights)
    encoder = Encoder(
        terms, held, interpreter.centres, reserved, columns.merge, columns.blanks, float(row_weights.mean())
    )
    design = Design(
        response=response.name,
        written_response=tuple(spell(part, quoted=True) for part in read.response),
        response_columns=columns_used(read.response),
        predictor_columns=columns_used(factors_of(term.factors for term in terms + held)),
        family=response.family,
        y=response.y,
        trials=response.trials,
        event=response.event,
        ended=response.ended * np.ones(len(positions)),
        ending=response.ending,
        reserved=reserved,
        rows=Rows(
            table.index[positions], positions, x, control_x, log_exposure(interpreter, reserved.exposure), row_weights
        ),
        terms=candidates,
        controls=held_terms,
        warnings=tuple(warnings),
        encode=encoder,
        seconds=perf_counter() - began,
        unobserved=mark,
    )
    if not gaps:
        return with_centred_form(design, encoder, interpreter, columns)
    coded_values = new_table(variables, values, absent).coded
    program = program_of((*held, *terms), variables, interpreter.centres)
    encoder = replace(
        encoder, filler=(filler := Filler(tuple(variables), program, coded_values.T @ coded_values, never_imputed))
    )
    complete: Design | str
    try:
        settings: dict[str, Any] = {
            "family": family,
            "event": event,
            "link": link,
            "order": order,
            "blanks": blanks,
            **reserved._asdict(),
        }
        complete = build_design(table, formula, controls=controls, reference=reference, merge=merge, **settings)
    except VarselError as error:
        complete = str(error)
    found = Gaps(gaps, filler, values, absent, partial(encoder.rows_at, raw.columns, positions), complete)
    design = replace(design, encode=encoder, gaps=found, seconds=perf_counter() - began)
    return with_centred_form(design, encoder, interpreter, raw.columns)


def _filled(
    interpreter: Interpreter, factors: Sequence[Expression], response: Response
) -> tuple[Interpreter, list[Variable], Floats, Flags]:
    """An interpreter of the rows with their gaps filled once; the variables, their values, and where the gaps were."""
    variables, positions = variables_of(interpreter, factors), interpreter.positions
    if (width := sum(max(len(each.levels) - 1, 1) for each in variables)) > MOST_COLUMNS:
        raise VarselError(
            f"Gaps can be filled in among up to {MOST_COLUMNS} columns, counting a category's levels, and there are "
            f"{width:,}. Use fewer predictors, or drop the incomplete rows.",
            [DROP_INCOMPLETE],
        )
    values, absent = read_values(interpreter, variables)
    values = first_fill(variables, values, absent, [response.y / response.trials, response.ended + 0 * response.y])
    # The repeats of a row share one place in the table.
    values = values[np.searchsorted(positions, positions)]
    columns = filled_columns(interpreter.columns, variables, positions, values)
    return Interpreter(columns, positions, interpreter.centres), variables, values, absent


def _check_work(n_rows: int, products: Iterable[Product]) -> None:
    """A few terms can hold a great deal of arithmetic."""
    if n_rows * sum(expressions.count_steps(factor) for product in products for factor in product) > 10 * MAX_CELLS:
        raise VarselError(f"The formula has too much arithmetic for {n_rows:,} rows. Use fewer or simpler terms.")


def _code(
    interpreter: Interpreter, products: dict[str, Product], response: Response, reference: Mapping[str, str]
) -> list[CodedTerm]:
    """The terms all of whose factors vary."""
    n_rows = len(interpreter.positions)
    check_size(n_rows, len(products))
    varying: dict[Expression, Category | None] = {}
    for factor in factors_of(products.values()):
        if not is_category(interpreter.columns, factor):
            varying |= {factor: None} if varies(interpreter.numbers(factor), spell(factor)) else {}
        elif category := _category(interpreter, factor, response, reference):
            varying[factor] = category
    terms = [
        CodedTerm(name, product, tuple(varying[factor] for factor in product))
        for name, product in products.items()
        if all(factor in varying for factor in product)
    ]
    check_size(n_rows, sum(term.width for term in terms))
    if wide := [term.name for term in terms if term.width >= MAX_LEVELS]:
        raise VarselError(f"{listed(wide)} would need {MAX_LEVELS:,} columns or more. Merge some levels, or drop it.")
    return terms


def _category(
    interpreter: Interpreter, factor: Expression, response: Response, reference: Mapping[str, str]
) -> Category | None:
    """None if it has one level."""
    (codes, levels), n_rows = interpreter.labels(factor), len(interpreter.positions)
    if too_many_levels(len(levels), n_rows):
        raise VarselError(
            f"{listed([spell(factor)])} has {len(levels):,} levels in {n_rows:,} rows, too many for a category: "
            f"{listed(levels, 3)}. Leave it out, merge its levels, or make it a column of numbers."
        )
    if len(levels) < 2:
        return None
    column = expressions.own_column((factor,))
    order = sorted(range(len(levels)), key=lambda level: levels[level] != reference.get(column or ""))
    events = response.ended * np.ones(n_rows) if response.family.is_time else response.y
    totals = (np.bincount(codes, values)[order].astype(float) for values in (events, response.trials))
    return Category(column, tuple(levels[level] for level in order), np.bincount(codes)[order], *totals)


def _fill(interpreter: Interpreter, terms: list[CodedTerm]) -> tuple[Floats, tuple[CodedTerm, ...]]:
    """The matrix and its terms. A product of varying factors can be constant, and the next term overwrites it."""
    matrix = empty_matrix(len(interpreter.positions), terms)
    kept, start = [], 0
    for term in terms:
        block = matrix[:, start : start + term.width]
        term.write(interpreter, block)
        if len(term.factors) < 2 or any(varies(column, term.name) for column in block.T):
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

"""From a table and a formula to a design."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from time import perf_counter
from typing import Any

import numpy as np
import pandas as pd

from varsel_engine.base import MAX_CELLS, Flags, Floats, VarselError
from varsel_engine.design.centring import with_centred_form
from varsel_engine.design.checks.levels import level_warnings
from varsel_engine.design.checks.moments import require_determined, rounding_warnings
from varsel_engine.design.checks.outcome import response_warnings
from varsel_engine.design.dependence.structure import read_dependence, require_distinct_roles, require_no_obstacle
from varsel_engine.design.design import Design, Gaps
from varsel_engine.design.encoder import Encoder, Rows
from varsel_engine.design.expressions import Column, Expression, Product, columns_used, count_steps, factors_of, spell
from varsel_engine.design.formula import read_formula
from varsel_engine.design.formula.terms import focus_name, focus_term
from varsel_engine.design.gaps.filling import MOST_FILLED_COLUMNS, Filler, first_fill, read_values, require_fillable
from varsel_engine.design.gaps.joint import new_table
from varsel_engine.design.gaps.program import program_of
from varsel_engine.design.gaps.variables import Variable, filled_columns, variables_of
from varsel_engine.design.response.family import ResponseSettings, require_plain_rows, settle_family
from varsel_engine.design.response.values import Response, read_response
from varsel_engine.design.rows import choose_rows
from varsel_engine.design.terms.build import (
    INTERCEPT,
    code_terms,
    constant_warnings,
    describe_terms,
    require_selectable,
    term_matrix,
)
from varsel_engine.design.terms.heredity import lower_orders
from varsel_engine.design.values.columns import Columns, Merges
from varsel_engine.design.values.interpreter import Interpreter
from varsel_engine.design.values.missing import DROP_INCOMPLETE
from varsel_engine.design.values.reserved import Reserved, log_exposure, precisions
from varsel_engine.design.variance import estimated_weights, require_weights_allowed, weights_caution
from varsel_engine.families.random_intercept import with_random_intercept
from varsel_engine.table import unobserved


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
    cluster: str | None = None,
    time_order: str | None = None,
    entry: str | None = None,
    focus: str | None = None,
    degrees_of_freedom: float | None = None,
    omit_rows: Sequence[int | str] = (),
    variance: Sequence[str] = (),
) -> Design:
    """Codes a table's complete rows, or all that have a response. A control that the formula lacks is added to it."""
    arguments: dict[str, Any] = dict(locals())
    began = perf_counter()
    columns, reference = Columns(table, merge, blanks), reference or {}
    reserved = Reserved(*(None if name is None else str(name) for name in map(arguments.get, Reserved._fields)))
    if focus is not None:
        focus = focus_name(columns, formula, reserved, focus)
        controls = (*controls, focus)
    read = read_formula(columns, formula, controls=controls, reserved=reserved)
    settled = settle_family(family, read.response, reserved, link, order, degrees_of_freedom)
    require_distinct_roles(reserved, columns_used(read.response))
    if mark := unobserved(table):
        about_rows = {**reserved._asdict(), "event": event, "link": link, "order": order, "merge": merge}
        about_rows |= {"omit_rows": omit_rows, "variance": variance}
        require_determined(mark, columns, read, settled, about_rows)
    _check_work(columns.n_rows, [read.response, *read.terms.values()])

    asked = ResponseSettings(read.response, settled, event, order, reserved)
    products, positions, row_warnings, never_imputed = choose_rows(
        columns, asked, read.terms, missing == "impute", omit_rows
    )
    interpreter = Interpreter(columns, positions, centres={})
    response = read_response(interpreter, asked, reference)

    factors = factors_of(products.values())
    gaps = require_fillable(interpreter, factors) if missing == "impute" else {}
    require_plain_rows(response.family, reserved, bool(gaps))
    if gaps:
        interpreter, variables, values, absent = _imputed_once(interpreter, factors, response)
    coded = code_terms(interpreter, products, response, reference)
    if select_intercept:
        require_selectable(coded, response.family, bool(gaps), mark is None or mark.has_means)
        coded.insert(0, INTERCEPT)
    x, terms = term_matrix(interpreter, [term for term in coded if term.name not in read.controls])
    control_x, held = term_matrix(interpreter, [term for term in coded if term.name in read.controls])
    kept = {term.name for term in terms + held}
    constant = constant_warnings({name: own for name, own in read.terms.items() if name not in kept}, terms + held)
    warnings = [*read.warnings, *columns.merge_warnings(), *row_warnings, *constant]
    if not terms:
        remedy = "Add a predictor that varies and is not a control."
        raise VarselError(" ".join(["There are no candidate terms to choose among.", *warnings, remedy]))

    labels_taken: set[str] = set()
    candidates = describe_terms(terms, lower_orders(terms), labels_taken)
    held_terms = describe_terms(held, [()] * len(held), labels_taken)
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
    usual_weight, variance_parameters = float(row_weights.mean()), 0
    dependence = read_dependence(columns, positions, reserved, response.y / response.trials)
    if variance:
        require_weights_allowed(response.family)
        parts = (candidates, x), (held_terms, control_x)
        row_weights, variance_parameters = estimated_weights(variance, parts, response.y, row_weights, dependence)
        warnings.append(weights_caution(variance))
        # A new row's variance is not modelled, so it is given the mean variance of the rows that were fitted.
        usual_weight = float(1 / np.mean(1 / row_weights))
    encoder = Encoder(terms, held, interpreter.centres, reserved, columns.merge, columns.blanks, usual_weight)
    design = Design(
        response=response.name,
        written_response=tuple(spell(part, quoted=True) for part in read.response),
        response_columns=columns_used(read.response),
        predictor_columns=columns_used(factors_of(term.factors for term in terms + held)),
        family=with_random_intercept(response.family) if reserved.cluster else response.family,
        y=response.y,
        trials=response.trials,
        event=response.event,
        event_observed=response.event_observed * np.ones(len(positions)),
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
        entry=None if entry is None else np.array(interpreter.numbers(Column(str(entry)))),
        variance=tuple(variance),
        variance_parameters=variance_parameters,
        dependence=dependence and dependence.with_weights(row_weights),
        table_rows=len(table),
        focus=None if focus is None else focus_term(held_terms, focus),
    )
    if gaps:
        coded_values = new_table(variables, values, absent).coded
        program = program_of((*held, *terms), variables, interpreter.centres)
        filler = Filler(tuple(variables), program, coded_values.T @ coded_values, never_imputed)
        encoder = replace(encoder, filler=filler)
        complete: Design | str
        arguments["missing"] = "drop"
        try:
            complete = build_design(**arguments)
        except VarselError as error:
            complete = str(error)
        found = Gaps(gaps, filler, values, absent, partial(encoder.rows_at, columns, positions), complete)
        design = replace(design, encode=encoder, gaps=found, seconds=perf_counter() - began)
    require_no_obstacle(reserved, design.family, bool(gaps))
    return with_centred_form(design, interpreter, columns)


def _imputed_once(
    interpreter: Interpreter, factors: Sequence[Expression], response: Response
) -> tuple[Interpreter, list[Variable], Floats, Flags]:
    """An interpreter of the rows with their gaps filled once; the variables, their values, and where the gaps were."""
    variables, positions = variables_of(interpreter, factors), interpreter.positions
    if (width := sum(max(len(each.levels) - 1, 1) for each in variables)) > MOST_FILLED_COLUMNS:
        raise VarselError(
            f"Gaps can be filled in among up to {MOST_FILLED_COLUMNS} columns, counting a category's levels, and there "
            f"are {width:,}. Use fewer predictors, or drop the incomplete rows.",
            [DROP_INCOMPLETE],
        )
    values, absent = read_values(interpreter, variables)
    values = first_fill(
        variables, values, absent, [response.y / response.trials, response.event_observed + 0 * response.y]
    )
    # The repeats of a row share one place in the table.
    values = values[np.searchsorted(positions, positions)]
    columns = filled_columns(interpreter.columns, variables, positions, values)
    return Interpreter(columns, positions, interpreter.centres), variables, values, absent


def _check_work(n_rows: int, products: Iterable[Product]) -> None:
    """Limits the arithmetic, of which even a few terms can hold a great deal."""
    if n_rows * sum(count_steps(factor) for product in products for factor in product) > 10 * MAX_CELLS:
        raise VarselError(f"The formula has too much arithmetic for {n_rows:,} rows. Use fewer or simpler terms.")

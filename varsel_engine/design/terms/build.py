"""Builds a design's terms and their matrix from the rows used."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from varsel_engine.base import Caution, Floats, VarselError, in_code, listed
from varsel_engine.design.curves import Curve, fit_curve
from varsel_engine.design.expressions import Expression, Product, factors_of, is_curve, own_column, spell
from varsel_engine.design.response.values import Response
from varsel_engine.design.terms.coding import Category, CodedTerm, Term, check_size, empty_matrix
from varsel_engine.design.terms.heredity import linear_key, required_terms, straight_parts
from varsel_engine.design.values.interpreter import Interpreter, is_category
from varsel_engine.design.values.spread import varies
from varsel_engine.families import Family
from varsel_engine.table.columns.kinds import MAX_LEVELS, too_many_levels

INTERCEPT = CodedTerm("Intercept", (), ())
"""The intercept as a candidate (Geweke), so that a model may pass through the origin: the product of no factors."""
KEEP_IT_IN = f"keep the intercept in every model{in_code('select_intercept: false')}"


def code_terms(
    interpreter: Interpreter, products: dict[str, Product], response: Response, reference: Mapping[str, str]
) -> list[CodedTerm]:
    """Leaves out any term that has a constant factor."""
    n_rows = len(interpreter.positions)
    check_size(n_rows, len(products))
    varying: dict[Expression, Category | Curve | None] = {}
    for factor in factors_of(products.values()):
        if is_curve(factor):
            values = interpreter.numbers(factor.argument)
            if varies(values, spell(factor.argument)) and (curve := fit_curve(factor, values)):
                varying[factor] = curve
        elif not is_category(interpreter.columns, factor):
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
    """The factor as a category, or None if it has only one level."""
    (codes, levels), n_rows = interpreter.labels(factor), len(interpreter.positions)
    if too_many_levels(len(levels), n_rows):
        raise VarselError(
            f"{listed([spell(factor)])} has {len(levels):,} levels in {n_rows:,} rows, too many for a category: "
            f"{listed(levels, 3)}. Leave it out, merge its levels, or make it a column of numbers."
        )
    if len(levels) < 2:
        return None
    column = own_column((factor,))
    order = sorted(range(len(levels)), key=lambda level: levels[level] != reference.get(column or ""))
    events = response.event_observed * np.ones(n_rows) if response.family.is_time else response.y
    totals = (np.bincount(codes, values)[order].astype(float) for values in (events, response.trials))
    return Category(column, tuple(levels[level] for level in order), np.bincount(codes)[order], *totals)


def term_matrix(interpreter: Interpreter, terms: list[CodedTerm]) -> tuple[Floats, tuple[CodedTerm, ...]]:
    """The matrix, and the terms in it. A product of varying factors can still be constant, and is then left out."""
    matrix = empty_matrix(len(interpreter.positions), terms)
    kept, start = [], 0
    for term in terms:
        block = matrix[:, start : start + term.width]
        term.write(interpreter, block)
        if len(term.factors) < 2 or any(varies(column, term.name) for column in block.T):
            kept.append(term)
            start += term.width
    return matrix[:, :start], tuple(kept)


def constant_warnings(left_out: Mapping[str, Product], kept: Sequence[CodedTerm]) -> list[Caution]:
    """Says why these terms have no columns. A spline() whose straight part is kept had too few values to bend."""
    straight = {linear_key(term.factors) for term in kept} if any(map(straight_parts, left_out.values())) else set()
    flat = [name for name, product in left_out.items() if straight & set(map(linear_key, straight_parts(product)))]
    reasons = {
        "what is constant in the rows used can explain nothing": [name for name in left_out if name not in flat],
        "a curve needs at least three different values": flat,
    }
    return [Caution("constant_terms", f"Left out {listed(names)}: {why}.") for why, names in reasons.items() if names]


def describe_terms(terms: Sequence[CodedTerm], lower: Sequence[tuple[str, ...]], taken: set[str]) -> tuple[Term, ...]:
    described, start = [], 0
    for coded, lower_order, requires in zip(terms, lower, required_terms(terms), strict=True):
        term = coded.describe(start, lower_order, requires)
        labels = tuple(_unique_label(label, taken) for label in term.labels)
        described.append(term if labels == term.labels else replace(term, labels=labels))
        start += term.width
    return tuple(described)


def _unique_label(label: str, taken: set[str]) -> str:
    """Results are keyed by label, and a column may be named just like another's level."""
    unique, copy = label, 1
    while unique in taken:
        copy += 1
        unique = f"{label} ({copy})"
    taken.add(unique)
    return unique


def require_selectable(terms: Sequence[CodedTerm], family: Family, has_gaps: bool, has_means: bool) -> None:
    categories = [term.name for term in terms if any(term.categories)]
    obstacles = {
        "it is offered for the Gaussian family only. Choose that": not family.has_closed_form,
        "the gaps are filled in about the columns' means. Drop the incomplete rows": has_gaps,
        "it depends on the variables' means, which were not given. Give them": not has_means,
        f"its value would depend on how {listed(categories)} is coded. Use 0/1 columns": categories,
        f"a column is named {listed([INTERCEPT.name])}. Rename it": INTERCEPT.name in (term.name for term in terms),
    }
    for obstacle, holds in obstacles.items():
        if holds:
            raise VarselError(f"The intercept cannot be selected, since {obstacle}, or {KEEP_IT_IN}.")

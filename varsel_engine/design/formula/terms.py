"""What a formula means for a given table: its response, its named terms, and which of them is the focus."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import pandas as pd

from varsel_engine.base import Caution, VarselError, listed, suggestion
from varsel_engine.design.expressions import Column, Expression, Product, columns_used, references, spell, spell_product
from varsel_engine.design.formula.algebra import Expansion, check_order
from varsel_engine.design.formula.syntax import Reader, Spellings, read_product
from varsel_engine.design.terms.coding import Term, check_size
from varsel_engine.design.terms.heredity import linear_key, straight_parts
from varsel_engine.design.values.columns import Columns
from varsel_engine.design.values.reserved import NONE_RESERVED, Reserved


@dataclass(frozen=True)
class Formula:
    response: tuple[Expression, ...]
    """One expression, or successes and failures."""
    terms: dict[str, Product]
    """Candidates and controls, by name."""
    controls: frozenset[str]
    warnings: tuple[Caution, ...]


@dataclass(frozen=True)
class FormulaTerm:
    name: str
    text: str
    """Written as formula text."""
    columns: tuple[str, ...]
    """The table's columns that it uses."""


@dataclass(frozen=True)
class FormulaTerms:
    response: str
    """Written as formula text."""
    response_columns: tuple[str, ...]
    terms: tuple[FormulaTerm, ...]


def formula_terms(table: pd.DataFrame, formula: str, *, reserved: Reserved = NONE_RESERVED) -> FormulaTerms:
    """A formula's terms, without building the matrix. It lists constant terms too, which a design leaves out."""
    read = read_formula(Columns(table), formula, reserved=reserved)
    terms = (
        FormulaTerm(name, spell_product(product, quoted=True), columns_used(product))
        for name, product in read.terms.items()
    )
    response = " + ".join(spell(part, quoted=True) for part in read.response)
    return FormulaTerms(response, columns_used(read.response), tuple(terms))


def read_formula(
    columns: Columns, text: str, *, controls: Sequence[str] = (), reserved: Reserved = NONE_RESERVED
) -> Formula:
    reader = Reader(text)
    response = _read_response(reader)
    taken = {*columns_used(response), *reserved.named.values()}
    unfit: dict[str, str] = {}

    def other_columns() -> Iterator[str]:
        for name in columns.names:
            if name in taken:
                continue
            if reason := columns.unfit_reason(name):
                unfit[name] = reason
            else:
                yield name

    expansion = Expansion(reader, other_columns)
    products = expansion.products()
    _check_columns(columns, [*response, *expansion.written])
    held = _find_controls(columns, products, controls)
    products = _with_straight_parts([*products, *held], [])
    held = dict.fromkeys(_with_straight_parts(list(held), products))
    terms = dict(zip(_unique_names(products), products, strict=True))
    warnings = _without_reserved(terms, reserved)
    _refuse_response_as_predictor(response, terms)

    for name in columns_used([*expansion.written, *(factor for product in held for factor in product)]):
        unfit.pop(name, None)
    unfit.pop(reserved.time_order or "", None)
    control_names = frozenset(name for name, product in terms.items() if product in held)
    return Formula(response, terms, control_names, (*_unfit_warnings(unfit), *warnings))


def _with_straight_parts(products: list[Product], known: list[Product]) -> list[Product]:
    """Puts x before a spline(x) that lacks it, in the form that it has among the `known` terms, if it is there."""
    if not any(map(straight_parts, products)):
        return list(dict.fromkeys(products))
    present, forms = set(map(linear_key, products)), {linear_key(product): product for product in reversed(known)}
    found: dict[Product, None] = {}

    def add(product: Product) -> None:
        for part in straight_parts(product):
            if (key := linear_key(part)) not in present:
                present.add(key)
                add(forms.get(key, part))
        found[product] = None
        check_size(0, len(found))

    for product in products:
        add(product)
    return list(found)


def _without_reserved(terms: dict[str, Product], reserved: Reserved) -> list[Caution]:
    barred = reserved.no_candidates
    found = [name for name, product in terms.items() if barred and not barred.isdisjoint(columns_used(product))]
    for name in found:
        del terms[name]
    finding = f"Left out {listed(found)}: a column of statuses, weights, frequencies or clusters is no candidate."
    return [Caution("reserved_column", finding)] if found else []


def _read_response(reader: Reader) -> tuple[Expression, ...]:
    if reader.take("~"):
        raise VarselError("The formula has no response. Name one before '~', as in 'y ~ a + b'.")
    response = [reader.factor()]
    if reader.take("+"):
        response.append(reader.factor())
    reader.expect(
        "~",
        "Before '~' goes one column (in backticks if its name holds spaces or signs), "
        "a function such as log(y) or I(a/b), or 'successes + failures'.",
    )
    return tuple(response)


def _check_columns(columns: Columns, factors: Sequence[Expression]) -> None:
    for factor in factors:
        names = columns_used([factor])
        if not names:
            raise VarselError(f"{listed([spell(factor)])} uses no column of the table. Take it out of the formula.")
        for name in names:
            columns.require(name)


def _find_controls(columns: Columns, products: list[Product], controls: Sequence[str]) -> dict[Product, None]:
    """Each control as the formula's own term, or as a new term if the formula lacks it."""
    if not controls:
        return {}
    terms = dict(zip(_unique_names(products), products, strict=True))
    spellings = Spellings(terms)
    found: dict[frozenset[Expression], Product] = {}
    for control in [controls] if isinstance(controls, str) else map(str, controls):
        if control in columns and control not in terms:
            product: Product | None = (Column(control),)
        else:
            name = spellings.find(control)
            product = read_product(control) if name is None else terms[name]
        if product is None or not all(column in columns for column in columns_used(product)):
            known = dict.fromkeys([*terms, *columns.names])
            raise VarselError(
                f"The control {listed([control])} is not a term or a column. {suggestion(control, known)}"
            )
        check_order(len(product))
        _check_columns(columns, product)
        found.setdefault(frozenset(product), product)
    return dict.fromkeys(found.values())


def _unique_names(products: list[Product]) -> list[str]:
    """Terms whose names clash, like a column called "a:b" and that interaction, go by their formula text instead."""
    names = [spell_product(product) for product in products]
    while len(counts := Counter(names)) < len(names):
        names = [
            spell_product(product, quoted=True) if counts[name] > 1 else name
            for name, product in zip(names, products, strict=True)
        ]
    return names


def _refuse_response_as_predictor(response: tuple[Expression, ...], terms: dict[str, Product]) -> None:
    """A lag of the response is a fair predictor, and so is `before` for the response I(after - before)."""
    parts = [set(references(part)) for part in response]
    latest = [{use for use in part if use[1] == min(lag for _, lag in part)} for part in parts]
    for name, product in terms.items():
        uses = {use for factor in product for use in references(factor)}
        if any(part <= uses for part in latest):
            raise VarselError(f"{listed([name])} uses the response to predict itself. Take it out of the predictors.")


def _unfit_warnings(unfit: dict[str, str]) -> tuple[Caution, ...]:
    by_reason = defaultdict(list)
    for name, reason in unfit.items():
        by_reason[reason].append(name)
    return tuple(Caution("unfit_columns", f"Left out {listed(names)}: {why}.") for why, names in by_reason.items())


def focus_name(columns: Columns, formula: str, reserved: Reserved, focus: str) -> str:
    """The name of the focus: the one term whose effect is the question. A design holds it among its controls.

    A column stands for the only term made from it alone, such as its log.
    """
    read = read_formula(columns, formula, reserved=reserved)
    if name := Spellings(read.terms).find(focus):
        return name
    if focus not in columns:
        known = dict.fromkeys([*read.terms, *columns.names])
        raise VarselError(f"The focus {listed([focus])} is not a term or a column. {suggestion(focus, known)}")
    if focus in reserved.no_candidates or focus in columns_used(read.response):
        raise VarselError(f"{listed([focus])} is not a predictor, so it cannot be the focus. Choose a predictor.")
    itself = set(references(Column(focus)))
    made = [name for name, term in read.terms.items() if {use for part in term for use in references(part)} == itself]
    return made[0] if len(made) == 1 else focus


def focus_term(controls: Sequence[Term], name: str) -> Term:
    term = next((term for term in controls if term.name == name), None)
    if term is None:
        raise VarselError(f"The focus {listed([name])} is constant in the rows used. Choose a term that varies.")
    if term.curved:
        raise VarselError(f"The focus {listed([name])} is a curve, which has no single effect. Choose a plain term.")
    return term

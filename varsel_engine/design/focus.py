"""The focus: the one term whose effect is the question. A design holds it among its controls."""

from collections.abc import Sequence

from varsel_engine.base.errors import VarselError, listed, suggestion
from varsel_engine.design.expressions import Column, columns_used, references
from varsel_engine.design.formula import read_formula
from varsel_engine.design.formula.spellings import Spellings
from varsel_engine.design.terms.coding import Term
from varsel_engine.design.values.columns import Columns
from varsel_engine.design.values.reserved import Reserved


def focus_name(columns: Columns, formula: str, reserved: Reserved, focus: str) -> str:
    """The term that `focus` names. A column stands for the only term made from it alone, such as its log."""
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

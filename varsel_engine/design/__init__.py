"""A table and a formula become a design: the response, and a matrix whose columns belong to named terms."""

from varsel_engine.design.build import build_design
from varsel_engine.design.design import Design, Rows, Term
from varsel_engine.design.expressions import quote, write_formula
from varsel_engine.design.formula import FormulaTerms, formula_terms
from varsel_engine.design.lookup import find_term
from varsel_engine.design.reserved import Reserved
from varsel_engine.design.response.non_answers import guessed_event

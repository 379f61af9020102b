"""Formula text becomes a response and named terms."""

from varsel_engine.design.formula.settings import split_settings
from varsel_engine.design.formula.terms import Formula, FormulaTerms, formula_terms, read_formula

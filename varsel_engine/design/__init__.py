"""A table and a formula become a design: the response, and a matrix whose columns belong to named terms."""

from varsel_engine.design.build import build_design
from varsel_engine.design.checks.collinearity import close_pairs, collinearity_warnings, variance_inflation
from varsel_engine.design.checks.levels import thin_levels
from varsel_engine.design.dependence.notice import Noticed, notice_dependence
from varsel_engine.design.dependence.places import placed
from varsel_engine.design.dependence.reml import reml_mode
from varsel_engine.design.dependence.structure import Correlations, Dependence
from varsel_engine.design.dependence.times import FILE_ORDER
from varsel_engine.design.dependence.whitening import Whitener, whiten
from varsel_engine.design.derived import per_design
from varsel_engine.design.description import NO_SURVEY, response_facts
from varsel_engine.design.design import Design
from varsel_engine.design.encoder import Rows
from varsel_engine.design.expressions import (
    Call,
    Chain,
    Column,
    Expression,
    Number,
    Product,
    columns_used,
    number_text,
    own_column,
    quote,
    short_formula,
    spell,
    spell_product,
    write_formula,
)
from varsel_engine.design.formula import FormulaTerms, formula_terms, read_formula, split_settings
from varsel_engine.design.formula.syntax import Spellings
from varsel_engine.design.lookup import find_term
from varsel_engine.design.reduced import by_coefficient, by_column, coefficient_starts, column_starts
from varsel_engine.design.response.family import takes
from varsel_engine.design.response.non_answers import guessed_event
from varsel_engine.design.terms.coding import Term
from varsel_engine.design.values.columns import LEFT_OUT, Columns, present_cells, read_labels
from varsel_engine.design.values.reserved import Reserved
from varsel_engine.design.working_units import RANK_TOLERANCE, scales

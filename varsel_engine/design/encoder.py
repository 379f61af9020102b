"""Codes the rows of any table with a design's levels and centres."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from varsel_engine.base import Flags, Floats, Ints, VarselError, listed
from varsel_engine.design.dependence.structure import lacks_lagged_row
from varsel_engine.design.expressions import Column, Expression, Product, columns_used, factors_of
from varsel_engine.design.gaps.filling import Filler
from varsel_engine.design.terms.coding import CodedTerm, check_size, coded_matrix
from varsel_engine.design.values.columns import Columns, Merges
from varsel_engine.design.values.interpreter import Centres, Interpreter
from varsel_engine.design.values.missing import find_complete
from varsel_engine.design.values.reserved import Reserved, log_exposure


@dataclass(frozen=True, eq=False)
class Rows:
    """The predictors of the complete rows of a table, in the data's own units."""

    index: pd.Index
    """The rows' labels in the table."""
    positions: Ints
    """The rows' positions in the table, from 0. A row is here as many times as its frequency."""
    x: Floats
    controls: Floats
    """The columns of the flat-prior terms, without the intercept."""
    offset: Floats
    """The log exposure, or zeros."""
    weights: Floats
    """The rows' precisions, or ones if there are no weights."""
    gappy: Flags | None = None
    """Which of the rows to be predicted have gaps. Their predictors are averages over the imputations."""
    deviations: Floats | None = None
    """Each imputation's deviation from that average: imputations by rows with gaps by columns of [controls, x]."""
    clusters: Ints | None = None
    """For rows to be predicted, the position of each one's cluster among the fitted ones, or -1 for a new cluster."""
    times: Floats | None = None
    """For rows to be predicted, each one's time in steps, or NaN if it is unknown."""


@dataclass(frozen=True, eq=False)
class Encoder:
    """Call it with a table to code that table's rows. It can be pickled, and holds no row of the data."""

    terms: tuple[CodedTerm, ...]
    controls: tuple[CodedTerm, ...]
    centres: Centres
    reserved: Reserved
    merge: Merges
    blanks: Mapping[str, str]
    usual_weight: float
    """The weight given to a new row that has no positive weight of its own."""
    filler: Filler | None = None

    @property
    def products(self) -> dict[str, Product]:
        return {term.name: term.factors for term in self.terms + self.controls}

    @property
    def required(self) -> list[Expression]:
        """The expressions without which a row cannot be coded."""
        factors = self.filler.required if self.filler else factors_of(self.products.values())
        return [*factors, *([Column(self.reserved.exposure)] if self.reserved.exposure else [])]

    def __call__(self, table: pd.DataFrame) -> Rows:
        columns, needed = Columns(table, self.merge, self.blanks), [*factors_of(self.products.values()), *self.required]
        if absent := [name for name in columns_used(needed) if name not in columns]:
            raise VarselError(f"The new rows lack {listed(absent)}. Add every column that the model uses.")
        positions = find_complete(columns, self.required).positions
        left_out = columns.left_out_rows(columns_used(needed)) | lacks_lagged_row(columns, self.reserved, needed)
        return self.rows_at(columns, positions[~left_out[positions]])

    def rows_at(self, columns: Columns, positions: Ints) -> Rows:
        check_size(len(positions), sum(term.width for term in self.terms + self.controls))
        interpreter, gappy, deviations = Interpreter(columns, positions, self.centres), None, None
        if self.filler:
            whole, gappy, deviations = self.filler.completions(interpreter)
            controls, x = np.hsplit(whole, [sum(term.width for term in self.controls)])
        else:
            x, controls = coded_matrix(interpreter, self.terms), coded_matrix(interpreter, self.controls)
        offset, weights = log_exposure(interpreter, self.reserved.exposure), np.full(len(positions), self.usual_weight)
        if (name := self.reserved.weights) and name in columns and not columns.holds_labels(name):
            given = np.asarray(columns[name])[positions]
            weights = np.where(np.isfinite(given) & (given > 0), given, weights)
        return Rows(columns.index[positions], positions, x, controls, offset, weights, gappy, deviations)

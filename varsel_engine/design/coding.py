"""Turns terms into columns of numbers, in the same way for a design's rows and for new ones."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product as every_combination
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from varsel_engine.base.arrays import Floats, Ints
from varsel_engine.base.errors import VarselError, listed
from varsel_engine.base.lazy import cached_property
from varsel_engine.base.limits import MAX_CELLS, MAX_COLUMNS
from varsel_engine.base.memory import require_room
from varsel_engine.design.category import Category
from varsel_engine.design.columns import Columns, Merges
from varsel_engine.design.design import Rows, Term
from varsel_engine.design.expressions import Column, Expression, Product, columns_used, factors_of, spell
from varsel_engine.design.interpreter import Centres, Interpreter
from varsel_engine.design.missing import find_complete
from varsel_engine.design.reserved import Reserved, log_exposure

if TYPE_CHECKING:
    from varsel_engine.design.gaps.filling import Filler


def check_size(n_rows: int, n_columns: int) -> None:
    if n_columns > MAX_COLUMNS:
        raise VarselError(
            f"The terms need {n_columns:,} columns, and the limit is {MAX_COLUMNS:,}. "
            "Use fewer interactions, or merge the levels of categories."
        )
    if n_rows * n_columns > MAX_CELLS:
        raise VarselError(
            f"{n_rows:,} rows by {n_columns:,} columns is more than the limit of {MAX_CELLS:,} cells. "
            "Use fewer terms, or a sample of the rows."
        )
    # The matrix, and the working copies that fitting makes of it.
    require_room(3 * 8 * n_rows * n_columns, "these terms", "use fewer terms or rows", under_way=True)


@dataclass(frozen=True, eq=False)
class CodedTerm:
    name: str
    factors: Product
    categories: tuple[Category | None, ...]
    """For each factor; None if it is a number."""

    @cached_property
    def width(self) -> int:
        return math.prod(len(category.levels) - 1 for category in self.categories if category)

    def write(self, interpreter: Interpreter, out: Floats) -> None:
        """Fills `out` a column at a time, so that no second matrix is made. The first factor varies slowest."""
        if self.categories == (None,):
            out[:, 0] = interpreter.numbers(self.factors[0])
            return
        out[:] = 1.0
        run = self.width
        for factor, category in zip(self.factors, self.categories, strict=True):
            if category:
                codes, own_width = level_codes(interpreter, factor, category.levels), len(category.levels) - 1
                run //= own_width
                for column in range(out.shape[1]):
                    out[:, column] *= category.contrasts[:, column // run % own_width][codes]
            else:
                with np.errstate(over="ignore", invalid="ignore"):
                    out *= interpreter.numbers(factor)[:, None]

    def describe(self, start: int, lower_order: tuple[str, ...]) -> Term:
        categories = [category for category in self.categories if category]
        readout, sparse = np.ones((1, 1)), np.zeros(1, dtype=bool)
        for category in categories:
            readout = np.asarray(np.kron(readout, category.contrasts[1:] - category.contrasts[0]))
            sparse = np.logical_or.outer(sparse, category.sparse_contrasts).ravel()
        differences = [[f"{level} vs {each.levels[0]}" for level in each.levels[1:]] for each in categories]
        labels = (f"{self.name}: {', '.join(parts)}" for parts in every_combination(*differences))
        return Term(
            name=self.name,
            columns=slice(start, start + self.width),
            factors=self.categories,
            lower_order=lower_order,
            labels=tuple(labels) if categories else (self.name,),
            readout=readout,
            baseline=categories[0].contrasts[0] if categories and len(self.factors) == 1 else np.zeros(self.width),
            sparse=sparse,
        )


def level_codes(interpreter: Interpreter, factor: Expression, levels: Sequence[str]) -> Ints:
    found = interpreter.labels(factor)
    places = {level: place for place, level in enumerate(levels)}
    if unseen := [level for level in found.levels if level not in places]:
        raise VarselError(
            f"{listed([spell(factor)])} has {listed(unseen)}, which the model was not fitted to. "
            f"Choose from {listed(levels, 12)}."
        )
    return np.array([places[level] for level in found.levels], dtype=np.int64)[found.codes]


def empty_matrix(n_rows: int, terms: Iterable[CodedTerm]) -> Floats:
    return np.empty((n_rows, sum(term.width for term in terms)), order="F")


@dataclass(frozen=True, eq=False)
class Encoder:
    """Codes new rows. It holds no row of the data, only levels and centres."""

    terms: tuple[CodedTerm, ...]
    controls: tuple[CodedTerm, ...]
    centres: Centres
    reserved: Reserved
    merge: Merges
    blanks: Mapping[str, str]
    usual_weight: float
    """For new rows that have none above 0."""
    filler: "Filler | None" = None

    @property
    def products(self) -> dict[str, Product]:
        return {term.name: term.factors for term in self.terms + self.controls}

    @property
    def required(self) -> list[Expression]:
        """A row that lacks one of these cannot be coded."""
        factors = self.filler.required if self.filler else factors_of(self.products.values())
        return [*factors, *([Column(self.reserved.exposure)] if self.reserved.exposure else [])]

    def __call__(self, table: pd.DataFrame) -> Rows:
        columns, needed = Columns(table, self.merge, self.blanks), [*factors_of(self.products.values()), *self.required]
        if absent := [name for name in columns_used(needed) if name not in columns]:
            raise VarselError(f"The new rows lack {listed(absent)}. Add every column that the model uses.")
        positions = find_complete(columns, self.required).positions
        return self.rows_at(columns, positions[~columns.left_out_rows(columns_used(needed))[positions]])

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


def coded_matrix(interpreter: Interpreter, terms: Sequence[CodedTerm]) -> Floats:
    matrix = empty_matrix(len(interpreter.positions), terms)
    start = 0
    for term in terms:
        block = matrix[:, start : start + term.width]
        term.write(interpreter, block)
        if not np.isfinite(block).all():
            raise VarselError(f"{listed([term.name])} is too large to compute in the new rows. Check their units.")
        start += term.width
    return matrix

"""Turns terms into columns of numbers, in the same way for a design's rows and for new ones."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import product as every_combination

import numpy as np
import pandas as pd

from varsel_engine.arrays import Floats, Ints
from varsel_engine.design.columns import Columns
from varsel_engine.design.design import Rows, Term
from varsel_engine.design.expressions import Column, Expression, Product, columns_used, spell
from varsel_engine.design.interpreter import Centres, Interpreter
from varsel_engine.design.missing import find_complete
from varsel_engine.design.response import log_exposure
from varsel_engine.errors import VarselError, listed
from varsel_engine.lazy import cached_property
from varsel_engine.limits import MAX_CELLS, MAX_COLUMNS


def contrasts(n_levels: int) -> Floats:
    """Helmert's contrasts, a row for each level, scaled so that any two rows are a distance 1 apart."""
    rank = np.arange(1, n_levels)
    level = np.arange(n_levels)[:, None]
    return ((level == rank) * rank - (level < rank)) / np.sqrt(2.0 * rank * (rank + 1))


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


@dataclass(frozen=True, eq=False)
class CodedTerm:
    name: str
    factors: Product
    levels: tuple[tuple[str, ...], ...]
    """For each factor its levels, or none if it is a number."""

    @cached_property
    def width(self) -> int:
        return math.prod(len(levels) - 1 for levels in self.levels if levels)

    def write(self, interpreter: Interpreter, out: Floats) -> None:
        """Fills `out` a column at a time, so that no second matrix is made. The first factor varies slowest."""
        if self.levels == ((),):
            out[:, 0] = interpreter.numbers(self.factors[0])
            return
        out[:] = 1.0
        run = self.width
        for factor, levels in zip(self.factors, self.levels, strict=True):
            if levels:
                codes, coding = _codes(interpreter, factor, levels), contrasts(len(levels))
                run //= len(levels) - 1
                for column in range(out.shape[1]):
                    out[:, column] *= coding[:, column // run % (len(levels) - 1)][codes]
            else:
                with np.errstate(over="ignore", invalid="ignore"):
                    out *= interpreter.numbers(factor)[:, None]

    def describe(self, start: int, lower_order: tuple[str, ...]) -> Term:
        categories = [levels for levels in self.levels if levels]
        columns = slice(start, start + self.width)
        if not categories:
            return Term(self.name, columns, False, lower_order, (self.name,), np.ones((1, 1)), np.zeros(1))
        codings = [contrasts(len(levels)) for levels in categories]
        readout = np.ones((1, 1))
        for coding in codings:
            readout = np.asarray(np.kron(readout, coding[1:] - coding[0]))
        differences = [[f"{level} vs {levels[0]}" for level in levels[1:]] for levels in categories]
        return Term(
            name=self.name,
            columns=columns,
            categorical=True,
            lower_order=lower_order,
            labels=tuple(f"{self.name}: {', '.join(parts)}" for parts in every_combination(*differences)),
            readout=readout,
            baseline=codings[0][0].copy() if len(self.factors) == 1 else np.zeros(self.width),
        )


def _codes(interpreter: Interpreter, factor: Expression, levels: Sequence[str]) -> Ints:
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
    """Codes new rows. It holds none of the data, only levels and centres."""

    terms: tuple[CodedTerm, ...]
    controls: tuple[CodedTerm, ...]
    centres: Centres
    exposure: str | None

    @property
    def products(self) -> dict[str, Product]:
        return {term.name: term.factors for term in self.terms + self.controls}

    def __call__(self, table: pd.DataFrame) -> Rows:
        columns = Columns(table)
        needed = [factor for product in self.products.values() for factor in product]
        needed += [] if self.exposure is None else [Column(self.exposure)]
        if absent := [name for name in columns_used(needed) if name not in columns]:
            raise VarselError(f"The new rows lack {listed(absent)}. Add every column that the model uses.")
        positions = find_complete(columns, needed).positions
        check_size(len(positions), sum(term.width for term in self.terms + self.controls))
        interpreter = Interpreter(columns, positions, self.centres)
        x, controls = _matrix(interpreter, self.terms), _matrix(interpreter, self.controls)
        return Rows(table.index[positions], positions, x, controls, log_exposure(interpreter, self.exposure))


def _matrix(interpreter: Interpreter, terms: Sequence[CodedTerm]) -> Floats:
    matrix = empty_matrix(len(interpreter.positions), terms)
    start = 0
    for term in terms:
        block = matrix[:, start : start + term.width]
        term.write(interpreter, block)
        if not np.isfinite(block).all():
            raise VarselError(f"{listed([term.name])} is too large to compute in the new rows. Check their units.")
        start += term.width
    return matrix

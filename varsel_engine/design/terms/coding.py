"""Terms, and how each becomes columns of numbers."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import product as every_combination
from typing import cast

import numpy as np

from varsel_engine.base import (
    MAX_CELLS,
    MAX_COLUMNS,
    Flags,
    Floats,
    Ints,
    VarselError,
    cached_property,
    listed,
    require_room,
)
from varsel_engine.design.curves import Curve
from varsel_engine.design.expressions import Call, Expression, Product, spell
from varsel_engine.design.values.interpreter import Interpreter

FEW_ROWS = 4


@dataclass(frozen=True, eq=False)
class Category:
    """A category's levels in the rows used, and the contrasts that code them."""

    column: str | None
    """The table's column, unless the levels are computed from it."""
    levels: tuple[str, ...]
    """The first is the reference level."""
    rows: Ints
    events: Floats
    """For each level, the total of the response, or the number of uncensored times. `trials` totals the trials."""
    trials: Floats

    @cached_property
    def sparse(self) -> Flags:
        """Whether each level is tiny beside the second largest. The two largest are therefore never sparse."""
        second = np.sort(self.rows)[-2]
        return self.rows <= max(min(FEW_ROWS, second / 5), second / 50)

    @cached_property
    def contrasts(self) -> Floats:
        """Helmert contrasts, with a row for each level, scaled so that any two rows are a distance 1 apart.

        The sparse levels are ranked last, so that only the last columns involve them.
        """
        rank = np.argsort(np.argsort(self.sparse, kind="stable"))[:, None]
        column = np.arange(1, len(self.levels))
        return ((rank == column) * column - (rank < column)) / np.sqrt(2.0 * column * (column + 1))

    @property
    def sparse_contrasts(self) -> Flags:
        return np.sort(self.sparse)[1:]

    @property
    def width(self) -> int:
        return len(self.levels) - 1

    @property
    def readout(self) -> Floats:
        """Converts the coefficients of the contrasts to differences from the reference level."""
        return self.contrasts[1:] - self.baseline

    @property
    def baseline(self) -> Floats:
        return self.contrasts[0]

    @property
    def labels(self) -> list[str]:
        return [f"{level} vs {self.levels[0]}" for level in self.levels[1:]]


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
class Term:
    """One candidate, which enters or leaves a model as a whole.

    A text column of L levels has L - 1 orthonormal contrasts divided by √2. Independent coefficients of variance 1
    then give every difference between two levels a variance of 1, whatever the levels' order.
    """

    name: str
    columns: slice
    factors: tuple[Category | None, ...]
    """Each factor's category, or None for a numeric factor."""
    lower_order: tuple[str, ...]
    """The terms that this one requires under heredity."""
    labels: tuple[str, ...]
    """The names of its reported coefficients, one per column."""
    readout: Floats
    """`readout @ coefficients` gives the reported coefficients: for a category, differences from its reference."""
    baseline: Floats
    """The columns' values at the reference level, for the main effect of a category or a curve. Otherwise zeros."""
    sparse: Flags
    """Whether each column contrasts a sparse level with the others."""
    curved: bool = False
    """Whether a factor is spline(), poly(), ns() or bs()."""
    requires: tuple[str, ...] = ()
    """The terms that this one requires even without heredity, as spline(x) does x."""

    @property
    def width(self) -> int:
        return len(self.labels)

    @property
    def categories(self) -> list[Category]:
        return [factor for factor in self.factors if factor]

    @property
    def categorical(self) -> bool:
        return any(self.factors)

    @property
    def recoded(self) -> bool:
        """Whether the columns are contrasts or a curve's basis, whose coefficients have no meaning one by one."""
        return self.categorical or self.curved

    @property
    def is_one_category(self) -> bool:
        return len(self.factors) == 1 and self.categorical


@dataclass(frozen=True, eq=False)
class CodedTerm:
    name: str
    factors: Product
    codings: tuple[Category | Curve | None, ...]
    """How each factor becomes columns. None stands for a plain number."""

    @property
    def categories(self) -> tuple[Category | None, ...]:
        """Each factor's category, or None for a numeric factor."""
        return tuple(coding if isinstance(coding, Category) else None for coding in self.codings)

    @cached_property
    def width(self) -> int:
        return math.prod(coding.width for coding in self.codings if coding)

    def write(self, interpreter: Interpreter, out: Floats) -> None:
        """Fills `out` a column at a time, so that no second matrix is made. The first factor varies slowest."""
        if self.codings == (None,):
            out[:, 0] = interpreter.numbers(self.factors[0])
            return
        out[:] = 1.0
        run = self.width
        for factor, coding in zip(self.factors, self.codings, strict=True):
            rows: Ints | slice = slice(None)
            if isinstance(coding, Category):
                values, rows = coding.contrasts, level_codes(interpreter, factor, coding.levels)
            elif coding:
                values = coding.columns(interpreter.numbers(cast(Call, factor).argument))
            else:
                values = interpreter.numbers(factor)[:, None]
            run //= values.shape[1]
            with np.errstate(over="ignore", invalid="ignore"):
                for column in range(out.shape[1]):
                    out[:, column] *= values[:, column // run % values.shape[1]][rows]

    def describe(self, start: int, lower_order: tuple[str, ...], requires: tuple[str, ...]) -> Term:
        codings = [coding for coding in self.codings if coding]
        readout, sparse = np.ones((1, 1)), np.zeros(1, dtype=bool)
        for coding in codings:
            readout = np.asarray(np.kron(readout, coding.readout))
            own = coding.sparse_contrasts if isinstance(coding, Category) else np.zeros(coding.width, dtype=bool)
            sparse = np.logical_or.outer(sparse, own).ravel()
        labels = (f"{self.name}: {', '.join(parts)}" for parts in every_combination(*(c.labels for c in codings)))
        return Term(
            name=self.name,
            columns=slice(start, start + self.width),
            factors=self.categories,
            lower_order=lower_order,
            labels=tuple(labels) if codings else (self.name,),
            readout=readout,
            baseline=codings[0].baseline if codings and len(self.factors) == 1 else np.zeros(self.width),
            sparse=sparse,
            curved=any(isinstance(coding, Curve) for coding in codings),
            requires=requires,
        )


def level_codes(interpreter: Interpreter, factor: Expression, levels: Sequence[str]) -> Ints:
    found = interpreter.labels(factor)
    known = set(levels)
    if unseen := [level for level in found.levels if level not in known]:
        raise VarselError(
            f"{listed([spell(factor)])} has {listed(unseen)}, which the model was not fitted to. "
            f"Choose from {listed(levels, 12)}."
        )
    return found.recoded(levels).codes


def empty_matrix(n_rows: int, terms: Iterable[CodedTerm]) -> Floats:
    return np.empty((n_rows, sum(term.width for term in terms)), order="F")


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

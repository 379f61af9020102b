"""What a table and a formula become: numbers, with each column tied to its term by position."""

from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

from varsel_engine.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Term:
    """One candidate, which enters or leaves a model as a whole.

    A text column of L levels has L - 1 orthonormal contrasts divided by √2. Independent coefficients of variance 1
    then give every difference between two levels a variance of 1, whatever the levels' order.
    """

    name: str
    columns: slice
    categorical: bool
    """Whether any of its factors is a category."""
    lower_order: tuple[str, ...]
    """The terms of the same design that heredity makes it depend on."""
    labels: tuple[str, ...]
    """The names of its reported coefficients, one per column."""
    readout: Floats
    """Square: `readout @ coefficients` gives the reported ones, for a category the differences from its first level."""
    baseline: Floats
    """The columns' values at the first level, for the main effect of a category. Zeros for any other term."""

    @property
    def width(self) -> int:
        return len(self.labels)


@dataclass(frozen=True, eq=False)
class Rows:
    """The predictors of the complete rows of a table, in the data's own units."""

    index: pd.Index
    """The rows' labels in the table."""
    positions: Ints
    """The rows' positions in the table, from 0."""
    x: Floats
    controls: Floats
    """The columns of the flat-prior terms, without the intercept."""
    offset: Floats
    """The log exposure, or zeros."""


@dataclass(frozen=True, eq=False)
class Design:
    """Treated as immutable, and compared by identity, so that what is derived from it can be cached."""

    response: str
    family: str
    y: Floats
    """For a binomial response, the number of events."""
    trials: Floats
    """Ones, except for grouped binomial data."""
    event: str | None
    """The level of a two-valued response that counts as the event."""
    rows: Rows
    terms: tuple[Term, ...]
    controls: tuple[Term, ...]
    """Their `columns` index `rows.controls`."""
    warnings: tuple[str, ...]
    encode: Callable[[pd.DataFrame], Rows]
    """Codes new rows with this design's levels and centres. Picklable."""

    @property
    def names(self) -> list[str]:
        return [term.name for term in self.terms]

    @property
    def n_rows(self) -> int:
        return len(self.y)

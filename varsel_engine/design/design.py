"""What a table and a formula become: numbers, with each column tied to its term by position."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import pandas as pd

from varsel_engine.base.arrays import Flags, Floats, Ints
from varsel_engine.base.cautions import Caution
from varsel_engine.design.category import Category
from varsel_engine.design.reserved import Reserved
from varsel_engine.families import Family, Outcome
from varsel_engine.table.unobserved import Unobserved

if TYPE_CHECKING:
    from varsel_engine.design.gaps.filling import Filler


@dataclass(frozen=True, eq=False)
class Term:
    """One candidate, which enters or leaves a model as a whole.

    A text column of L levels has L - 1 orthonormal contrasts divided by √2. Independent coefficients of variance 1
    then give every difference between two levels a variance of 1, whatever the levels' order.
    """

    name: str
    columns: slice
    factors: tuple[Category | None, ...]
    """None for a number."""
    lower_order: tuple[str, ...]
    """The terms of the same design that heredity makes it depend on."""
    labels: tuple[str, ...]
    """The names of its reported coefficients, one per column."""
    readout: Floats
    """Square: `readout @ coefficients` gives the reported ones, for a category the differences from its reference."""
    baseline: Floats
    """The columns' values at the reference level, for the main effect of a category. Zeros for any other term."""
    sparse: Flags
    """By column: whether it sets a sparse level against the others."""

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
    def is_one_category(self) -> bool:
        return len(self.factors) == 1 and self.categorical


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
    """Precisions, or ones."""
    gappy: Flags | None = None
    """For rows to be predicted: which have gaps. Their predictors are then averages over draws of the gaps."""
    deviations: Floats | None = None
    """By draw, row with gaps, and column of the controls and of x."""


@dataclass(frozen=True, eq=False)
class Gaps:
    """The design's own rows then hold one draw of the gaps, which fixes its scales. A sampler draws them afresh."""

    counts: Mapping[str, int]
    """By column, most first."""
    filler: "Filler"
    values: Floats
    missing: Flags
    """Both are rows by the filler's variables."""
    own_rows: Callable[[], Rows]
    """The design's rows as they are predicted, without the help of the response."""
    complete: "Design | str"
    """The design that drops the incomplete rows, or why there is none."""


@dataclass(frozen=True, eq=False)
class Centring:
    """Links a design with products or powers to its centred form (see `centring.py`)."""

    written: "Design"
    centred: "Design"
    to_written: Floats
    """Converts the centred form's (intercept, controls, β), as a column, to those of the formula as written."""
    shifted_terms: tuple[str, ...]
    """The terms whose coefficients mean something quite different in the two forms."""


@dataclass(frozen=True, eq=False)
class Design:
    """Treated as immutable, and compared by identity, so that what is derived from it can be cached."""

    response: str
    written_response: tuple[str, ...]
    """As formula text: one expression, or successes and failures."""
    response_columns: tuple[str, ...]
    predictor_columns: tuple[str, ...]
    """Those of the table from which the terms and controls are made."""
    family: Family
    y: Floats
    """For a binomial response, the number of events, and for an ordered one the level's position from 0."""
    trials: Floats
    """Ones, except for grouped binomial data."""
    event: str | None
    """The level of a binomial response that counts as the event; several are joined by "or"."""
    ended: Floats
    """Ones, except for censored times."""
    ending: str | None
    """The level of the status that marks a time as complete."""
    reserved: Reserved
    rows: Rows
    terms: tuple[Term, ...]
    controls: tuple[Term, ...]
    """Their `columns` index `rows.controls`."""
    warnings: tuple[Caution, ...]
    encode: Callable[[pd.DataFrame], Rows]
    """Codes new rows with this design's levels and centres. Picklable."""
    seconds: float
    """What it took to build."""
    gaps: Gaps | None = None
    unobserved: Unobserved | None = None
    """Set if the rows were made up to match a correlation matrix. Nothing may then rest on single rows."""
    centring: Centring | None = field(default=None, init=False, repr=False)

    @property
    def is_centred(self) -> bool:
        return self.centring is not None and self.centring.centred is self

    def with_centring(self, centred: bool) -> "Design":
        """The centred form of this design, or the form that the formula wrote."""
        if self.centring is None:
            return self
        return self.centring.centred if centred else self.centring.written

    @property
    def names(self) -> list[str]:
        return [term.name for term in self.terms]

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.response_columns + self.predictor_columns))

    @property
    def has_means(self) -> bool:
        return self.unobserved is None or self.unobserved.has_means

    @property
    def selects_intercept(self) -> bool:
        """Whether the first term is the intercept. The one that every other design has in all models is then 0."""
        return not self.terms[0].factors

    @property
    def outcome(self) -> Outcome:
        return Outcome(self.y, self.trials, self.ended)

    @property
    def n_rows(self) -> int:
        return len(self.y)

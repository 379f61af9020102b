"""What a table and a formula become: numbers, with each column tied to its term by position."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from varsel_engine.base import Caution, Flags, Floats
from varsel_engine.design.dependence.structure import Dependence
from varsel_engine.design.encoder import Encoder, Rows
from varsel_engine.design.expressions import columns_used, spell_product, write_formula
from varsel_engine.design.gaps.filling import Filler
from varsel_engine.design.terms.coding import Term
from varsel_engine.design.values.reserved import Reserved
from varsel_engine.families import Family, Outcome
from varsel_engine.table import Unobserved


@dataclass(frozen=True, eq=False)
class Gaps:
    """The missing cells of a design. Its rows hold one imputation, which fixes its scales; a sampler redraws them."""

    counts: Mapping[str, int]
    """The number of gaps in each column, largest first."""
    filler: Filler
    values: Floats
    missing: Flags
    """`values` and `missing` are rows by the filler's variables."""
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
    """The coded data of one analysis. It is never changed and is compared by identity, so results can be cached."""

    response: str
    written_response: tuple[str, ...]
    """The response as formula text: one expression, or successes and failures."""
    response_columns: tuple[str, ...]
    predictor_columns: tuple[str, ...]
    """The table's columns from which the terms and controls are made."""
    family: Family
    y: Floats
    """For a binomial response, the number of events, and for an ordered one the level's position from 0."""
    trials: Floats
    """The number of trials in each row of grouped binomial data, and otherwise 1."""
    event: str | None
    """The level of a binomial response that counts as the event; several are joined by "or"."""
    event_observed: Floats
    """0 for a censored time, and otherwise 1."""
    ending: str | None
    """The level of the status that marks a time as complete."""
    reserved: Reserved
    rows: Rows
    terms: tuple[Term, ...]
    controls: tuple[Term, ...]
    """The terms with a flat prior. Their `columns` index `rows.controls`."""
    warnings: tuple[Caution, ...]
    encode: Encoder
    seconds: float
    """The time that building the design took."""
    gaps: Gaps | None = None
    unobserved: Unobserved | None = None
    """Set if the rows were made up to match a correlation matrix. Nothing may then rest on single rows."""
    dependence: Dependence | None = None
    """The clusters and the time order, or None if the rows are taken as independent."""
    table_rows: int = 0
    """The number of rows in the table, including those that are not used."""
    focus: Term | None = None
    """The control whose effect is the question, if the analysis names one."""
    variance: tuple[str, ...] = ()
    """The terms on which the errors' variance depends, if `rows.weights` were estimated from the data."""
    variance_parameters: int = 0
    entry: Floats | None = None
    """The time after which each row was at risk, if that was not the start."""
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
    def is_weighted(self) -> bool:
        return bool(self.reserved.weights or self.variance)

    @property
    def has_means(self) -> bool:
        return self.unobserved is None or self.unobserved.has_means

    @property
    def selects_intercept(self) -> bool:
        """Whether the intercept is a candidate. It is then the first term, and the usual intercept is fixed at 0."""
        return not self.terms[0].factors

    @property
    def n_equations(self) -> int:
        """How many coefficients each column has: one, but for an unordered response."""
        return len(self.family.equations)

    @property
    def outcome(self) -> Outcome:
        return Outcome(self.y, self.trials, self.event_observed)

    @property
    def n_rows(self) -> int:
        return len(self.y)

    def formula_without(self, names: set[str]) -> str:
        """The formula, spelt out, without the terms that use any of these columns."""
        kept = [each for each in self.encode.products.values() if each and names.isdisjoint(columns_used(each))]
        return write_formula(" + ".join(self.written_response), (spell_product(each, quoted=True) for each in kept))

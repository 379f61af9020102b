"""George & McCulloch's prior: a narrow normal for a negligible coefficient, a wide one for the rest."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from varsel_engine import settings
from varsel_engine.design import Design
from varsel_engine.design.reduced import by_column
from varsel_engine.models.per_term import by_term
from varsel_engine.priors.normal import NormalPrior
from varsel_engine.priors.normal_columns import (
    UNITS,
    Correlation,
    NormalColumns,
    checked_correlation,
    correlation_matrix,
    unit_sizes,
)


@dataclass(frozen=True)
class NormalMixture(NormalPrior):
    """β ~ N(0, D R D), where D holds τ for a term that is out and cτ for one that is in."""

    kind: ClassVar[str] = "normal_mixture"
    title: ClassVar[str] = "Narrow spike and wide slab"
    tau: settings.PerTerm = 0.1
    c: settings.PerTerm = 100.0
    units: str = "standard_error"
    correlation: Correlation = "identity"

    def __post_init__(self) -> None:
        self._check("tau", settings.per_term, above=0)
        self._check("c", settings.per_term, above=1, most=1e12)
        self._check("units", settings.choice, UNITS)
        self._check("correlation", checked_correlation)

    def columns(self, design: Design) -> NormalColumns:
        spike = by_column(design, by_term(design, "prior.tau", self.tau) * unit_sizes(design, self.units))
        slab = spike * by_column(design, by_term(design, "prior.c", self.c))
        unbounded = np.full(len(spike), np.inf)
        correlation = correlation_matrix(design, self.correlation)
        return NormalColumns(spike, slab, np.zeros(len(spike)), -unbounded, unbounded, correlation)

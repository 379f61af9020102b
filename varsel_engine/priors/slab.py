"""The prior of Kuo & Mallick, Geweke, and Dellaportas et al.: a coefficient is exactly zero, or normal."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from varsel_engine.base import Hyperparameter, VarselError, checked, listed, settings
from varsel_engine.design import Design, by_column
from varsel_engine.models.per_term import by_term
from varsel_engine.priors import normal_columns
from varsel_engine.priors.base import Form
from varsel_engine.priors.normal import NormalPrior
from varsel_engine.priors.normal_columns import UNITS, Correlation, NormalColumns, unit_sizes


@dataclass(frozen=True)
class SpikeSlab(NormalPrior):
    """β = 0 for a term that is out, and N(mean, sd²) cut to (lower, upper) for one that is in.

    Each of those four is a number, or a map by term with "*" for the rest.
    units: "standardized", "standard_error" (in the full model) or "raw".
    correlation: "identity", "design" or a matrix.

    >>> positive = SpikeSlab(sd=2, units="raw", lower=0)
    """

    kind: ClassVar[str] = "spike_slab"
    title: ClassVar[str] = "Zero or slab"
    phrase: ClassVar[str] = "the zero-or-slab prior"
    reference: ClassVar[str] = (
        "Kuo, L. and Mallick, B. (1998). Variable selection for regression models. Sankhyā B 60, 65–81."
    )
    form: ClassVar[Form] = "point_mass"
    sd: settings.PerTerm = checked(1.0, settings.per_term, above=0)
    units: str = checked("standardized", settings.choice, UNITS)
    mean: settings.PerTerm = checked(0.0, settings.per_term)
    lower: settings.PerTerm | None = checked(None, settings.per_term)
    upper: settings.PerTerm | None = checked(None, settings.per_term)
    correlation: Correlation = checked("identity", normal_columns.checked_correlation)

    @property
    def is_bounded(self) -> bool:
        return (self.lower, self.upper) != (None, None)

    def hyperparameters(self, design: Design | None) -> list[Hyperparameter]:
        explained = "How large you expect a real effect to be. A wider slab asks more of a term before it gets in."
        stops = self.width_stops(design, 0.01, 1000)
        return [Hyperparameter("prior.sd", "sd", "Slab width", self.sd, stops, explained, UNITS[self.units])]

    def summary(self) -> list[str]:
        return super().summary() + ["off centre"] * (self.mean != 0)

    def columns(self, design: Design) -> NormalColumns:
        names = np.array(design.names, dtype=object)
        sd = by_term(design, "prior.sd", self.sd)
        mean = by_term(design, "prior.mean", self.mean, rest=0.0)
        lower = by_term(design, "prior.lower", self.lower, rest=-np.inf)
        upper = by_term(design, "prior.upper", self.upper, rest=np.inf)
        if (lower >= upper).any():
            raise VarselError(f"prior.lower must be below prior.upper, but is not for {listed(names[lower >= upper])}.")
        bounded = np.isfinite(lower) | np.isfinite(upper)
        directed = (bounded | (mean != 0)) & [term.recoded for term in design.terms]
        if design.family.is_nominal and (bounded | (mean != 0)).any():
            raise VarselError(
                "A mean or a bound has no meaning among levels without an order. Remove it from the prior."
            )
        if directed.any():
            raise VarselError(
                f"A mean or a bound on {listed(names[directed])} would depend on the order of its levels, or on a "
                "curve's basis. Set these by term and leave such terms out, or code categories as 0/1 columns."
            )
        if bounded.any() and self.correlation != "identity":
            raise VarselError(
                f"A slab with bounds cannot be correlated. Remove the bounds, or use {normal_columns.INDEPENDENT}."
            )
        unit = unit_sizes(design, self.units)
        sd, mean, lower, upper = (by_column(design, values * unit) for values in (sd, mean, lower, upper))
        if (upper - lower < 1e-9 * (1 + sd + np.abs(mean))).any():
            raise VarselError("prior.lower and prior.upper are too close to compute with. Move them apart.")
        correlation = normal_columns.correlation_matrix(design, self.correlation)
        return NormalColumns(np.zeros(len(sd)), sd, mean, lower, upper, correlation)

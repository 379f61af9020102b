"""George & McCulloch's prior: a narrow normal for a negligible coefficient, a wide one for the rest."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from varsel_engine.base import Caution, Flags, Floats, Hyperparameter, Remedy, checked, log_grid, settings
from varsel_engine.design import Design, by_column, per_design, scales
from varsel_engine.models.per_term import by_term, positions
from varsel_engine.priors import normal_columns
from varsel_engine.priors.base import Form, Presets
from varsel_engine.priors.normal import NormalPrior
from varsel_engine.priors.normal_columns import UNITS, Correlation, NormalColumns, unit_sizes

_SPARSE_EFFECT = 2.5
_LEAST_TELLING_RATIO = 2


@dataclass(frozen=True)
class NormalMixture(NormalPrior):
    """George & McCulloch's β ~ N(0, D R D), where D holds τ for a term that is out and cτ for one that is in.

    tau, c: the spike's sd, and the slab's over the spike's. Each is a number, or a map by term with "*" for the rest.
    units: of tau: "standard_error" (in the full model), "standardized" or "raw".
    correlation: R, as "identity", "design" or a matrix.
    set_aside: terms to judge without their levels of very few rows, which get one wide prior, in or out.

    >>> prior = NormalMixture(tau={"age": 0.5, "*": 0.1}, c=10)
    """

    kind: ClassVar[str] = "normal_mixture"
    title: ClassVar[str] = "Narrow spike and wide slab"
    phrase: ClassVar[str] = "the narrow spike and wide slab"
    reference: ClassVar[str] = (
        "George, E. I. and McCulloch, R. E. (1993). Variable selection via Gibbs sampling. Journal of the American "
        "Statistical Association 88, 881–889."
    )
    form: ClassVar[Form] = "mixture"
    presets: ClassVar[Presets] = Presets(
        "Presets (σ/τ, c)",
        "George & McCulloch's four settings; σ is a coefficient's standard error. A spike as wide as σ sets small "
        "effects aside, and a narrow one only those near zero. The stricter of each pair asks for more evidence.",
        {
            f"{purpose} ({ratio}, {c})": {"tau": 1 / ratio, "c": c, "units": "standard_error"}
            for purpose, ratio, c in (
                ("Find large effects", 1, 5),
                ("Find large effects, strictly", 1, 10),
                ("Find any effect", 10, 100),
                ("Find any effect, strictly", 10, 500),
            )
        },
    )
    tau: settings.PerTerm = checked(0.1, settings.per_term, above=0)
    c: settings.PerTerm = checked(100.0, settings.per_term, above=1, most=1e12)
    units: str = checked("standard_error", settings.choice, UNITS)
    correlation: Correlation = checked("identity", normal_columns.checked_correlation)
    set_aside: Sequence[str] | None = checked(None, settings.names)

    def hyperparameters(self, design: Design | None) -> list[Hyperparameter]:
        c = Hyperparameter(
            "prior.c",
            "c",
            "Slab-to-spike ratio",
            self.c,
            (1.1, *log_grid(1.2, 10_000)),
            "How many times wider the slab is than the spike. A larger c asks more of a term before it gets in.",
            sensible=(3, 1e12),
            above=1,
        )
        tau = Hyperparameter(
            "prior.tau",
            "τ",
            "Spike width",
            self.tau,
            self.width_stops(design, 0.001, 10),
            "An effect within about 3τ of zero counts as negligible.",
            UNITS[self.units],
            # A spike wider than a standard error, or a slab narrower than one, cannot tell in from out.
            sensible=(min(1 / c.current, 0.2), 1) if self.units == "standard_error" else (0, np.inf),
        )
        return [tau, c]

    def remarks(self) -> list[Caution]:
        if not isinstance(self.c, float) or self.c >= _LEAST_TELLING_RATIO:
            return []
        finding = f"At c = {self.c:g} spike and slab are so alike that the data can hardly tell in from out."
        return [Caution("blunt_prior", finding, "Raise c.", [Remedy("Raise c to 10", {"prior.c": 10})])]

    def columns(self, design: Design) -> NormalColumns:
        sparse = sparse_columns(design, self.set_aside or ())
        spike = by_column(design, by_term(design, "prior.tau", self.tau) * unit_sizes(design, self.units, sparse))
        slab = spike * by_column(design, by_term(design, "prior.c", self.c))
        if sparse.any():
            slab[sparse] = np.maximum(slab, _wide_for_sparse_levels(design))[sparse]
            # The methods divide by the difference between the two.
            spike[sparse] = (1 - 1e-6) * slab[sparse]
        unbounded = np.full(len(spike), np.inf)
        correlation = normal_columns.correlation_matrix(design, self.correlation)
        return NormalColumns(spike, slab, np.zeros(len(spike)), -unbounded, unbounded, correlation)


def sparse_columns(design: Design, names: Sequence[str]) -> Flags:
    sparse = np.zeros(design.rows.x.shape[1], dtype=bool)
    for place in positions(design, "prior.set_aside", names):
        sparse[design.terms[place].columns] = design.terms[place].sparse
    return sparse


@per_design
def _wide_for_sparse_levels(design: Design) -> Floats:
    """By column: the sd that gives a row in a sparse level an effect of sd `_SPARSE_EFFECT`, in working units."""
    units, sds = scales(design), np.zeros(design.rows.x.shape[1])
    for term in design.terms:
        if term.sparse.any():
            columns = term.columns.start + np.flatnonzero(term.sparse)
            spread = np.linalg.norm(design.rows.x[:, columns] - units.centre[units.n_controls + columns], axis=1).max()
            sds[columns] = _SPARSE_EFFECT * units.scale[units.n_controls + columns] / (spread or np.inf)
    return sds

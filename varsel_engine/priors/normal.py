"""What the priors built from normal densities share."""

from typing import ClassVar

import numpy as np

from varsel_engine.base import Alternative, Choice, FrozenMap, log_grid
from varsel_engine.design import Design, column_starts
from varsel_engine.likelihoods.standard_errors import term_errors
from varsel_engine.priors.base import CONTRADICTED, Prior
from varsel_engine.priors.normal_columns import UNITS, Correlation, NormalColumns, outside_slab, raw_unit_sizes

CORRELATION = "Prior correlation, R"
CORRELATIONS = {"identity": "Independent (R = I)", "design": "Like the estimates (R ∝ (X′X)⁻¹)"}
_MOST_CORRELATED_COLUMNS = 100


class NormalPrior(Prior):
    linear_only: ClassVar[bool] = False
    fills_gaps: ClassVar[bool] = True
    takes_intercept_sd: ClassVar[bool] = True
    units: str
    correlation: Correlation

    def columns(self, design: Design) -> NormalColumns:
        raise NotImplementedError

    @property
    def is_bounded(self) -> bool:
        return False

    def choices(self) -> list[Choice]:
        units = "What a width of 1 means. Only raw units make the answer depend on how the columns are measured."
        together = (
            "Whether coefficients are believed to move together: not at all, as their estimates do, or as you say."
        )
        return [
            Choice("prior.units", "Units", self.units, UNITS, units, rarely_changed=True),
            Choice("prior.correlation", CORRELATION, self.correlation, CORRELATIONS, together, rarely_changed=True),
        ]

    def variants(self, design: Design) -> list[Alternative]:
        if self.correlation != "identity":
            return [Alternative(CORRELATION, "independent coefficients", FrozenMap({"prior.correlation": "identity"}))]
        if (
            design.gaps
            or self.is_bounded
            or not 1 < design.rows.x.shape[1] <= min(_MOST_CORRELATED_COLUMNS, design.n_rows - 1)
        ):
            return []
        return [Alternative(CORRELATION, "the design's correlation R", FrozenMap({"prior.correlation": "design"}))]

    def objection(self, design: Design) -> str | None:
        """Judged in standard errors, whatever its own units."""
        design = design.with_centring(self.centred)
        if (errors := term_errors(design)) is None:
            return None
        columns, starts = self.columns(design), column_starts(design)[:-1]
        # A category's first column is never one of those that are set aside.
        spike, slab = columns.spike[starts], np.hypot(columns.slab, columns.mean)[starts]
        if (spike > 1.001 * errors.standard_error).any():
            return "whose spike is wider than a standard error, and so asks whether an effect is large"
        if outside_slab(design, errors, slab).any():
            return CONTRADICTED
        if np.median(slab / errors.standard_error) < 0.999:
            return "whose slab is narrower than a standard error, so that no data could tell in from out"
        return None

    def summary(self) -> list[str]:
        return super().summary() + ["correlated"] * (self.correlation != "identity") + ["bounded"] * self.is_bounded

    def width_stops(self, design: Design | None, lowest: float, highest: float) -> tuple[float, ...]:
        """The stops of a width's slider. In raw units they follow the data's own scales."""
        if self.units == "raw" and design:
            sizes = raw_unit_sizes(design.with_centring(self.centred), "standardized")
            lowest, highest = lowest * float(sizes.min()), highest * float(sizes.max())
        return log_grid(lowest, highest)

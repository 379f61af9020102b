"""A category's levels in the rows used, and the contrasts that code them."""

from dataclasses import dataclass

import numpy as np

from varsel_engine.base.arrays import Flags, Floats, Ints
from varsel_engine.base.lazy import cached_property

FEW_ROWS = 4


@dataclass(frozen=True, eq=False)
class Category:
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

"""Where each parameter stands in the vector θ = (intercept, ancillary parameters, controls, β).

In a family with several equations, the intercept and each column have a coefficient for every one, side by side.
"""

from typing import NamedTuple

import numpy as np

from varsel_engine.base import Flags, Floats, Ints
from varsel_engine.design import Design, coefficient_starts, per_design
from varsel_engine.design.working_units import Scales, scales
from varsel_engine.families import Family


class Layout(NamedTuple):
    family: Family
    starts: Ints
    """Term j has the entries of θ from starts[j] up to starts[j + 1]."""
    units: Scales

    @property
    def first_slope(self) -> int:
        """The position of the first coefficient of a control or a term."""
        return len(self.family.equations) + len(self.family.ancillary)

    @property
    def base(self) -> int:
        """The number of entries that are in every model."""
        return int(self.starts[0])

    @property
    def size(self) -> int:
        return int(self.starts[-1])

    def in_model(self, gamma: Flags) -> Flags:
        """Marks the entries of θ that the model `gamma` has."""
        return np.append(np.ones(self.base, dtype=bool), np.repeat(np.asarray(gamma, dtype=bool), np.diff(self.starts)))

    def by_role(self, flat: float, ancillary: float, slope: float) -> Floats:
        """A value for each entry of θ. `flat` is for the intercept and the controls, and `slope` for the terms."""
        counts = [
            len(self.family.equations),
            len(self.family.ancillary),
            self.base - self.first_slope,
            self.size - self.base,
        ]
        return np.repeat(np.array([flat, ancillary, flat, slope], dtype=float), counts)

    def raw_differences(self, theta: Floats) -> Floats:
        """The linear part of `to_raw`, which also converts a covariance matrix along its last axis."""
        units, first, count = self.units, self.first_slope, len(self.family.equations)
        raw = theta / np.append(np.ones(first), np.repeat(units.scale[:-1], count))
        for equation in range(count):
            raw[..., equation] -= raw[..., first + equation :: count] @ units.centre[:-1]
        raw[..., :count] *= units.scale[-1]
        raw[..., first:] *= units.scale[-1]
        return raw

    def to_raw(self, theta: Floats) -> Floats:
        """Converts θ, along the last axis, from working units to the data's own."""
        raw = self.raw_differences(theta)
        if self.family.has_units:
            raw[..., 0] += self.units.centre[-1]
            raw[..., 1 : self.first_slope] += np.log(self.units.variance_unit) / 2
        return raw


@per_design
def layout_of(design: Design) -> Layout:
    base = design.n_equations * (1 + design.rows.controls.shape[1]) + len(design.family.ancillary)
    return Layout(design.family, coefficient_starts(design) + base, scales(design))

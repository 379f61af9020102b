"""A fit of the full model under the slab, from which pseudopriors are made."""

from typing import NamedTuple

import numpy as np

from varsel_engine.base import Floats
from varsel_engine.targets.linear.normal import NormalTarget


class Pilot(NamedTuple):
    mean: Floats
    sd: Floats
    variance: float


def pilot_fit(target: NormalTarget) -> Pilot:
    """The posterior at the most probable σ², which a few steps of EM find. It replaces a pilot run."""
    data, slab, squares = target.data, target.prior.slab, target.noise.squares[-1]
    dof = target.dof + target.noise.more_nu[-1]
    variance = (data.total + squares) / dof
    own = slice(target.rotated.rows_per_column - 1, None, target.rotated.rows_per_column)
    for _ in range(8 if len(slab) < 500 else 3):
        matrix = target.rotated.matrices(np.array([variance]))[0]
        covariance = np.linalg.inv(matrix[:-1, :-1])
        mean, covariance = slab * (covariance @ matrix[:-1, -1])[own], covariance[own, own] * np.outer(slab, slab)
        free = min(float((covariance * data.gram[:-1, :-1]).sum()) / variance, dof - 1)
        variance = (((data.y - data.x @ mean) ** 2).sum() + data.rest + squares) / (dof - free)
    return Pilot(mean, np.sqrt(np.diag(covariance)), float(variance))

"""A likelihood as kernels see it."""

from typing import NamedTuple

import numpy as np

from varsel_engine.base import Floats, Ints
from varsel_engine.numerics.addresses import call_at
from varsel_engine.numerics.jit import inline, routine
from varsel_engine.numerics.linear import add_scaled, copy


class CompiledLikelihood(NamedTuple):
    """The address of the likelihood's kernel, and that kernel's arguments (see `families/compiled.py`)."""

    address: int
    columns: Floats
    offset: Floats
    response: Floats
    runs: Ints
    is_row_sum: bool
    is_concave: bool
    """Whether the curvature that the kernel gives is sure to be positive definite."""


@routine
def predict(columns: Floats, offset: Floats, theta: Floats, eta: Floats) -> None:
    copy(eta, offset)
    waiting = -1
    # Two columns at a time, so that η is loaded and stored half as often.
    for j in range(len(theta)):
        if theta[j] != 0 and waiting < 0:
            waiting = j
        elif theta[j] != 0:
            first, second, a, b = columns[waiting], columns[j], theta[waiting], theta[j]
            for i in range(len(eta)):
                eta[i] += a * first[i] + b * second[i]
            waiting = -1
    if waiting >= 0:
        add_scaled(eta, columns[waiting], theta[waiting])


@inline
def with_derivatives(data: CompiledLikelihood, eta: Floats, out: Floats) -> float:
    """Calls the likelihood's kernel. Both arrays must be contiguous."""
    return call_at(data.address, (data.response, data.runs, eta, out))


@inline
def log_likelihood(data: CompiledLikelihood, eta: Floats) -> float:
    """The log likelihood up to a constant, with the intercept's prior."""
    total = with_derivatives(data, eta, data.response[:0]) - 0.5 * eta[len(data.offset) - 1] ** 2
    # Far out in the tails a sum may overflow both ways.
    return total if total < np.inf else -np.inf


@inline
def log_likelihood_at(data: CompiledLikelihood, theta: Floats, eta: Floats) -> float:
    """Leaves the linear predictor in `eta`."""
    predict(data.columns, data.offset, theta, eta)
    return log_likelihood(data, eta)

"""Small dense linear algebra. At these sizes plain loops beat BLAS, and they start no threads."""

import math

import numpy as np

from varsel_engine.base import Floats, Ints
from varsel_engine.numerics.jit import inline, routine
from varsel_engine.numerics.vectors import add_four, add_one, scale, subtract_earlier_rows


@inline
def dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for i in range(len(left)):
        total += left[i] * right[i]
    return total


@inline
def add_scaled(target: Floats, values: Floats, factor: float) -> None:
    for i in range(len(target)):
        target[i] += factor * values[i]


@routine
def add_rows(target: Floats, matrix: Floats, factors: Floats) -> None:
    """Adds the first rows, each times its factor, four at a time so that the target is stored less often."""
    count = len(factors)
    for k in range(0, count - 3, 4):
        rows = matrix[k], matrix[k + 1], matrix[k + 2], matrix[k + 3]
        add_four(target, rows, (factors[k], factors[k + 1], factors[k + 2], factors[k + 3]))
    for k in range(count - count % 4, count):
        add_one(target, matrix[k], factors[k])


@inline
def copy(target: np.ndarray, values: np.ndarray) -> None:
    for i in range(len(target)):
        target[i] = values[i]


@inline
def fill(target: np.ndarray, value: float) -> None:
    for i in range(len(target)):
        target[i] = value


@routine
def cholesky(system: Floats, size: int) -> None:
    """Turn [A | b], the upper triangle of the first `size` rows, into [U | U'⁻¹b] with U'U = A."""
    subtracted, diagonal = 0, (0.0, 0.0, 0.0, 0.0)
    for i in range(size):
        row = system[i, i : size + 1]
        if i % 4 == 0 and i + 4 <= size:
            subtracted, diagonal = i, (row[0], system[i + 1, i + 1], system[i + 2, i + 2], system[i + 3, i + 3])
            subtract_earlier_rows(system, i, size + 1)
        in_block = i < size - size % 4
        # A pivot that is all rounding error must still be positive.
        least = 1e-15 * (diagonal[i % 4] if in_block else row[0])
        for k in range(subtracted if in_block else 0, i):
            add_one(row, system[k, i:], -system[k, i])
        root = math.sqrt(max(row[0], least))
        scale(row, 1 / root)
        row[0] = root


@routine
def unwhiten(system: Floats, u: Floats, values: Floats) -> None:
    """Sets `values` to U⁻¹(c + u), given [U | c] from `cholesky`."""
    width = len(u)
    for i in range(width - 1, -1, -1):
        values[i] = (system[i, width] + u[i] - dot(system[i, i + 1 : width], values[i + 1 : width])) / system[i, i]


@inline
def whiten(system: Floats, values: Floats, u: Floats) -> None:
    width = len(u)
    for i in range(width):
        u[i] = dot(system[i, i:width], values[i:width]) - system[i, width]


@routine
def draw_normal(system: Floats, size: int, out: Floats, rng: np.random.Generator) -> None:
    """Draw from N(A⁻¹b, A⁻¹), given the result of `cholesky`."""
    for i in range(size - 1, -1, -1):
        known = dot(system[i, i + 1 : size], out[i + 1 : size])
        out[i] = (system[i, size] + rng.standard_normal() - known) / system[i, i]


@routine
def normal_log_density(system: Floats, size: int, values: Floats) -> float:
    """The log density of N(A⁻¹b, A⁻¹) without the powers of 2π, given the result of `cholesky`."""
    total = 0.0
    for i in range(size):
        standardized = dot(system[i, i:size], values[i:size]) - system[i, size]
        total += math.log(system[i, i]) - 0.5 * standardized * standardized
    return total


@routine
def marginal_precision(correlation: Floats, used: Floats, out: Floats) -> float:
    """Sets `out` to the inverse of R's part where `used` is 1, and elsewhere to I. Returns that part's log det."""
    size, log_det = len(correlation), 0.0
    for i in range(size):
        for j in range(size):
            out[i, j] = 1.0 if i == j and not used[i] else used[i] * used[j] * correlation[i, j]
    for k in range(size):
        if used[k]:
            row, pivot = out[k], out[k, k]
            log_det, row[k] = log_det + math.log(pivot), 1.0
            for j in range(size):
                row[j] /= pivot
            for i in range(size):
                if used[i] and i != k:
                    factor, out[i, k] = out[i, k], 0.0
                    add_one(out[i], row, -factor)
    return log_det


def inverse_seconds(size: int) -> float:
    """The rough time of `marginal_precision`, with half of the rows in use."""
    return 4e-9 * size**2 + 4e-11 * size**3


@routine
def dependence_term(precision: Floats, log_det: float, standardized: Floats) -> float:
    """A correlated normal's log density, less that with independent entries, given `marginal_precision`."""
    total = log_det
    for i in range(len(precision)):
        total += standardized[i] * (dot(precision[i], standardized) - standardized[i])
    return -0.5 * total


@inline
def shuffle_first(items: Ints, count: int, rng: np.random.Generator) -> None:
    """Move a random selection of `count` items to the front, in random order."""
    for i in range(count):
        j = i + int(rng.random() * (len(items) - i))
        items[i], items[j] = items[j], items[i]

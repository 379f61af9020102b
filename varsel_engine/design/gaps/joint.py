"""The joint model of the variables: multivariate normal in their coded columns, with an inverse-Wishart posterior.

A level's chance given the other variables is that of linear discriminant analysis under the same mean and covariance.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from varsel_engine.base import Flags, Floats, Ints
from varsel_engine.design.gaps.variables import Variable
from varsel_engine.numerics.jit import inline, kernel, routine
from varsel_engine.numerics.linear import cholesky, dot, fill
from varsel_engine.numerics.vectors import add_one

_FACTOR, _ROOT, _INVERSE_ROOT, _BLOCK = range(4)
_MEAN, _NOISE, _CHANCES = range(3)


class Table(NamedTuple):
    """Rows with every gap filled."""

    values: Floats
    """The values, as rows by variables."""
    coded: Floats
    """The coded values, as rows by coded columns, with a last column of ones."""
    gaps: Ints
    """The row and the variable of each gap, in order of row."""


class Joint(NamedTuple):
    starts: Ints
    """Each variable's first coded column."""
    discrete: Flags
    logged: Flags
    centre: Floats
    scale: Floats
    products: Floats
    """The upper triangle of the coded columns' cross-products."""
    precision: Floats
    level_weights: Floats
    """The levels' log weights. Those of variable v begin at starts[v] + v."""
    matrices: Floats
    vectors: Floats


def new_table(variables: Sequence[Variable], values: Floats, missing: Flags) -> Table:
    parts = [variable.coded(own) for variable, own in zip(variables, values.T, strict=True)]
    coded = np.ascontiguousarray(np.hstack([*parts, np.ones((len(values), 1))]))
    return Table(np.array(values, order="C"), coded, np.ascontiguousarray(np.argwhere(missing), dtype=np.int64))


def new_joint(variables: Sequence[Variable]) -> Joint:
    starts = np.cumsum([0, *(len(each.levels) - 1 if each.levels else 1 for each in variables)], dtype=np.int64)
    width, discrete = starts[-1], np.array([bool(each.levels) for each in variables])
    logged, centre, scale = (np.array([getattr(each, key) for each in variables]) for key in Variable._fields[2:5])
    squares = np.zeros((width + 1, width + 1)), np.zeros((width, width))
    scratch = np.zeros(width + len(variables)), np.zeros((4, width, width + 1)), np.zeros((3, width + 1))
    return Joint(starts, discrete, logged, centre, scale, *squares, *scratch)


def joint_seconds(joint: Joint, table: Table) -> float:
    """The approximate time to draw the parameters and then every gap."""
    width = len(joint.precision)
    return 3e-10 * width**2 * (len(table.values) + 6 * width) + len(table.gaps) * (4e-8 + 5e-10 * width)


@routine
def add_up_products(joint: Joint, coded: Floats) -> None:
    for j in range(len(joint.products)):
        fill(joint.products[j], 0.0)
    for i in range(len(coded)):
        row = coded[i]
        for j in range(len(row)):
            add_one(joint.products[j, j:], row[j:], row[j])


@routine
def draw_parameters(joint: Joint, rng: np.random.Generator) -> None:
    """Draws the mean and precision given `products`, by Bartlett's decomposition. The prior scale is the identity."""
    products, width, mean = joint.products, len(joint.precision), joint.vectors[_MEAN]
    factor, root, inverse = joint.matrices[_FACTOR], joint.matrices[_ROOT], joint.matrices[_INVERSE_ROOT]
    rows = products[width, width]
    for i in range(width):
        mean[i] = products[i, width] / rows
        for j in range(i, width):
            factor[i, j] = products[i, j] - mean[i] * products[j, width] + (i == j)
        factor[i, width] = 0.0
    cholesky(factor, width)
    # Given the factor U and Bartlett's A, the precision is (U⁻¹A)(U⁻¹A)', and the covariance (A⁻¹U)'(A⁻¹U).
    for i in range(width):
        for j in range(width):
            inverse[i, j], root[i, j] = rng.standard_normal() if j < i else 0.0, factor[i, j] if j >= i else 0.0
        inverse[i, i] = math.sqrt(2 * rng.standard_gamma(0.5 * (max(rows - 1, width + 1) - i)))
        for k in range(i):
            add_one(root[i], root[k], -inverse[i, k])
        for j in range(width):
            root[i, j] /= inverse[i, i]
        add_one(mean[:width], root[i], rng.standard_normal() / math.sqrt(rows))
    for i in range(width - 1, -1, -1):
        for k in range(i + 1, width):
            add_one(inverse[i], inverse[k], -factor[i, k])
        for j in range(width):
            inverse[i, j] /= factor[i, i]
        for k in range(i, width):
            joint.precision[i, k] = joint.precision[k, i] = dot(inverse[i, :width], inverse[k])
    for variable in range(len(joint.discrete)):
        if joint.discrete[variable]:
            _weigh_levels(joint, variable, rng)


@inline
def _weigh_levels(joint: Joint, variable: int, rng: np.random.Generator) -> None:
    """Each level's log share, in place of the log density that the normal model gives its indicators."""
    first, count = joint.starts[variable], joint.starts[variable + 1] - joint.starts[variable]
    root, block, solved = joint.matrices[_ROOT], joint.matrices[_BLOCK], joint.vectors[_NOISE]
    rest = joint.products[-1, -1]
    for i in range(count):
        for j in range(i, count + 1):
            block[i, j] = 0.0
            for k in range(len(root) if j < count else 0):
                block[i, j] += root[k, first + i] * root[k, first + j]
        rest -= joint.products[first + i, -1]
    cholesky(block, count)
    for level in range(count + 1):
        for i in range(count):
            solved[i] = (i + 1 == level) - joint.vectors[_MEAN, first + i]
            for k in range(i):
                solved[i] -= block[k, i] * solved[k]
            solved[i] /= block[i, i]
        share = rng.standard_gamma(0.5 + (joint.products[first + level - 1, -1] if level else rest))
        joint.level_weights[first + variable + level] = math.log(share) + 0.5 * dot(solved[:count], solved)


@inline
def _pull(joint: Joint, coded: Floats, column: int) -> float:
    precision, mean, total = joint.precision[column], joint.vectors[_MEAN], 0.0
    for j in range(len(precision)):
        total += precision[j] * (coded[j] - mean[j])
    return total


@inline
def conditional_normal(joint: Joint, coded: Floats, variable: int) -> tuple[float, float]:
    """The mean and sd of a continuous variable's coded value, given the rest of its row."""
    column = joint.starts[variable]
    variance = 1 / joint.precision[column, column]
    return coded[column] - variance * _pull(joint, coded, column), math.sqrt(variance)


@routine
def draw_level(joint: Joint, coded: Floats, variable: int, now: int, rng: np.random.Generator) -> int:
    """Draws a discrete variable's level given the rest of its row. `now` is its current level."""
    first, chances = joint.starts[variable], joint.vectors[_CHANCES]
    count = joint.starts[variable + 1] - first
    top = chances[0] = joint.level_weights[first + variable]
    for j in range(first, first + count):
        pull = _pull(joint, coded, j) - (joint.precision[j, first + now - 1] if now else 0.0)
        chances[j - first + 1] = joint.level_weights[j + variable + 1] - pull - 0.5 * joint.precision[j, j]
        top = max(top, chances[j - first + 1])
    total, drawn = 0.0, 0
    for level in range(count + 1):
        total = chances[level] = total + math.exp(chances[level] - top)
    threshold = total * rng.random()
    for level in range(count):
        drawn += chances[level] < threshold
    return drawn


@inline
def set_cell(joint: Joint, values: Floats, coded: Floats, variable: int, new: float) -> None:
    """Sets one variable in one row's `values` and `coded`. `new` is a level's position, or a coded value."""
    first = joint.starts[variable]
    if joint.discrete[variable]:
        values[variable] = new
        for j in range(first, joint.starts[variable + 1]):
            coded[j] = j - first + 1 == new
    else:
        coded[first], own = new, joint.centre[variable] + joint.scale[variable] * new
        values[variable] = math.exp(own) if joint.logged[variable] else own


@kernel
def fill_gaps(joint: Joint, table: Table, learning: bool, sweeps: int, rng: np.random.Generator) -> None:
    """Gibbs sweeps over the gaps. Unless `learning` from this table, one draw of the parameters serves them all."""
    for sweep in range(sweeps):
        if learning:
            add_up_products(joint, table.coded)
        if learning or not sweep:
            draw_parameters(joint, rng)
        for gap in range(len(table.gaps)):
            row, variable = table.gaps[gap, 0], table.gaps[gap, 1]
            values, coded = table.values[row], table.coded[row]
            if joint.discrete[variable]:
                new = float(draw_level(joint, coded, variable, int(values[variable]), rng))
            else:
                mean, sd = conditional_normal(joint, coded, variable)
                new = mean + sd * rng.standard_normal()
            set_cell(joint, values, coded, variable, new)

"""Draws every gap given the rest of its row, the response and the current coefficients."""

import math
from typing import NamedTuple

import numpy as np

from varsel_engine.base import Floats, Ints
from varsel_engine.design import Design, scales
from varsel_engine.design.gaps.joint import (
    Joint,
    Table,
    add_up_products,
    conditional_normal,
    draw_level,
    draw_parameters,
    new_joint,
    new_table,
    set_cell,
)
from varsel_engine.design.gaps.program import Program, column_value, new_stack
from varsel_engine.likelihoods.compiled import CompiledLikelihood
from varsel_engine.numerics.addresses import call_at
from varsel_engine.numerics.elliptical import MOST_SHRINKS, first_bracket, shrunk
from varsel_engine.numerics.jit import inline, routine
from varsel_engine.numerics.linear import copy
from varsel_engine.targets.glm.imputed import ImputedTarget


class Row(NamedTuple):
    """The arguments of the family's kernel for a single row, and its new entries of the design."""

    response: Floats
    runs: Ints
    eta: Floats
    entries: Floats
    stack: Floats


class Cells(NamedTuple):
    joint: Joint
    table: Table
    program: Program
    centre: Floats
    scale: Floats
    """These turn the program's columns, which are the last entries of θ, into working units."""
    row: Row


def new_cells(design: Design, target: ImputedTarget) -> Cells:
    assert design.gaps is not None
    filler, places, units = design.gaps.filler, target.data.places, scales(design)
    table = new_table(filler.variables, design.gaps.values[places], design.gaps.missing[places])
    runs, eta = (
        np.zeros(max(len(design.family.levels), 1) + 1, dtype=np.int64),
        np.zeros(1 + len(design.family.ancillary)),
    )
    row = Row(
        np.zeros((len(target.data.compiled.response), 1)),
        runs,
        eta,
        np.zeros(len(units.scale)),
        new_stack(filler.program),
    )
    return Cells(new_joint(filler.variables), table, filler.program, units.centre[:-1], units.scale[:-1], row)


@inline
def _row_likelihood(data: CompiledLikelihood, row: Row, eta: float) -> float:
    row.eta[0] = eta
    return call_at(data.address, (row.response, row.runs, row.eta, row.response[:0]))


@inline
def _shift(data: CompiledLikelihood, cells: Cells, theta: Floats, i: int, variable: int) -> float:
    """The change in row i's η, from the variable's new value. Not a number where a term cannot be computed."""
    program, entries, first, total = cells.program, cells.row.entries, len(theta) - len(cells.centre), 0.0
    for place in range(program.user_starts[variable], program.user_starts[variable + 1]):
        column = program.users[place]
        value = column_value(program, column, cells.table.values[i], cells.row.stack)
        entries[column] = (value - cells.centre[column]) / cells.scale[column]
        total += theta[first + column] * (entries[column] - data.columns[first + column, i])
    return total


@routine
def draw_gaps(
    data: CompiledLikelihood, cells: Cells, theta: Floats, eta: Floats, precision: float, rng: np.random.Generator
) -> None:
    """Updates the columns and η. A number takes an elliptical slice step, and a level a Metropolis step."""
    joint, table, program, row = cells.joint, cells.table, cells.program, cells.row
    add_up_products(joint, table.coded)
    draw_parameters(joint, rng)
    copy(row.eta[1:], eta[len(table.values) :])
    i, now, first = -1, 0.0, len(theta) - len(cells.centre)
    for gap in range(len(table.gaps)):
        variable = table.gaps[gap, 1]
        if table.gaps[gap, 0] != i:
            i = table.gaps[gap, 0]
            for part in range(len(row.response)):
                row.response[part, 0] = data.response[part, i]
            # An ordered response has a run for every level, of which only its own is not empty.
            for run in range(1, len(row.runs)):
                row.runs[run] = run > data.response[0, i] or run == len(row.runs) - 1
            now = precision * _row_likelihood(data, row, eta[i])
        values, coded, discrete = table.values[i], table.coded[i], joint.discrete[variable]
        old, level, mean, across = values[variable], now + math.log(rng.random()), 0.0, 0.0
        if not discrete:
            old, (mean, sd) = coded[joint.starts[variable]], conditional_normal(joint, coded, variable)
            across = sd * rng.standard_normal()
        bracket = first_bracket(rng)
        for _ in range(1 if discrete else MOST_SHRINKS):
            if discrete:
                new = float(draw_level(joint, coded, variable, int(old), rng))
            else:
                new = mean + (old - mean) * math.cos(bracket[0]) + across * math.sin(bracket[0])
            set_cell(joint, values, coded, variable, new)
            moved = eta[i] + _shift(data, cells, theta, i, variable)
            tried = now if moved == eta[i] else precision * _row_likelihood(data, row, moved)
            if tried > level and abs(moved) < math.inf:
                eta[i], now, old = moved, tried, math.nan
                for place in range(program.user_starts[variable], program.user_starts[variable + 1]):
                    data.columns[first + program.users[place], i] = row.entries[program.users[place]]
                break
            bracket = shrunk(bracket, rng)
        if not math.isnan(old):
            set_cell(joint, values, coded, variable, old)

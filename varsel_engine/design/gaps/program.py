"""Each column of a design as a postfix program over one row's variables, so that a kernel can rebuild it."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from varsel_engine.base.arrays import Floats, Ints
from varsel_engine.design.coding import CodedTerm
from varsel_engine.design.expressions import Call, Chain, Expression, Number
from varsel_engine.design.gaps.variables import Variable, leaf
from varsel_engine.design.interpreter import Centres
from varsel_engine.numerics.jit import inline, kernel

_LOAD, _LOOK_UP, _NUMBER, _ADD, _MULTIPLY, _DIVIDE, _POWER, _LOG, _EXP, _ABS = range(10)
Step = tuple[int, int, int]
"""An operation, its variable, and its place among the constants."""


class Program(NamedTuple):
    steps: Ints
    starts: Ints
    """Each column's first step."""
    constants: Floats
    user_starts: Ints
    users: Ints
    """Variable v enters the columns users[user_starts[v]:user_starts[v + 1]]."""


def program_of(terms: Sequence[CodedTerm], variables: Sequence[Variable], centres: Centres) -> Program:
    places, constants = {variable.expression: place for place, variable in enumerate(variables)}, [0.0]

    def stored(operation: int, variable: int, values: Sequence[float]) -> Step:
        constants.extend(values)
        return operation, variable, len(constants) - len(values)

    def combined(operation: int, value: float) -> list[Step]:
        return [stored(_NUMBER, -1, [value]), (operation, -1, 0)]

    def number(expression: Expression) -> Iterator[Step]:
        if found := leaf(expression):
            levels = variables[places[found]].levels
            yield stored(_LOOK_UP, places[found], list(map(float, levels))) if levels else (_LOAD, places[found], 0)
        elif isinstance(expression, Number):
            yield stored(_NUMBER, -1, [expression.value])
        elif isinstance(expression, Chain):
            yield from number(expression.operands[0])
            for sign, operand in zip(expression.operators, expression.operands[1:], strict=True):
                yield from (*number(operand), *(combined(_MULTIPLY, -1) if sign == "-" else []))
                yield {"*": _MULTIPLY, "/": _DIVIDE, "**": _POWER}.get(sign, _ADD), -1, 0
        elif isinstance(expression, Call):
            yield from (*number(expression.argument), *applied(expression))

    def applied(call: Call) -> list[Step]:
        match call.function:
            case "log" | "log2" | "log10":
                return [(_LOG, -1, 0), *combined(_DIVIDE, math.log(float(call.function[3:] or math.e)))]
            case "exp" | "abs":
                return [(_EXP if call.function == "exp" else _ABS, -1, 0)]
            case "center":
                return combined(_ADD, -centres[call.argument, 0])
        return {"sqrt": combined(_POWER, 0.5), "-": combined(_MULTIPLY, -1), "I": []}[call.function]

    def columns(term: CodedTerm) -> list[list[Step]]:
        """The steps for each of the term's columns. The first factor varies slowest."""
        found: list[list[Step]] = [[]]
        for factor, category in zip(term.factors, term.categories, strict=True):
            if category is None:
                own = [list(number(factor))]
            else:
                place = places[leaf(factor) or factor]
                contrasts = category.contrasts[list(map(category.levels.index, variables[place].levels))]
                own = [[stored(_LOOK_UP, place, column.tolist())] for column in contrasts.T]
            found = [[*before, *steps, *[(_MULTIPLY, -1, 0)] * bool(before)] for before in found for steps in own]
        return found

    every = [steps for term in terms for steps in columns(term)]
    uses = np.array(sorted({(step[1], column) for column, steps in enumerate(every) for step in steps if step[1] >= 0}))
    return Program(
        np.array([step for steps in every for step in steps], dtype=np.int64),
        np.cumsum([0, *map(len, every)], dtype=np.int64),
        np.array(constants),
        np.searchsorted(uses[:, 0], np.arange(len(variables) + 1)).astype(np.int64),
        uses[:, 1].astype(np.int64),
    )


def new_stack(program: Program) -> Floats:
    return np.zeros(np.diff(program.starts).max() + 1)


@inline
def column_value(program: Program, column: int, row: Floats, stack: Floats) -> float:
    steps, value, depth = program.steps, 0.0, 0
    for step in range(program.starts[column], program.starts[column + 1]):
        operation, variable, place = steps[step, 0], steps[step, 1], steps[step, 2]
        if operation <= _NUMBER:
            stack[depth], depth = value, depth + 1
            place += int(row[variable]) if operation == _LOOK_UP else 0
            value = row[variable] if operation == _LOAD else program.constants[place]
        elif operation <= _POWER:
            depth -= 1
            left = stack[depth]
            if operation <= _MULTIPLY:
                value = left + value if operation == _ADD else left * value
            else:
                value = left / value if operation == _DIVIDE else left**value
        else:
            value = np.log(value) if operation == _LOG else np.exp(value) if operation == _EXP else abs(value)
    return value


@kernel
def run_program(program: Program, values: Floats, stack: Floats, out: Floats) -> None:
    """Computes the design's columns in `out` from the variables in `values`, row by row."""
    for row in range(len(values)):
        for column in range(out.shape[1]):
            out[row, column] = column_value(program, column, values[row], stack)

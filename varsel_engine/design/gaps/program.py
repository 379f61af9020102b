"""Each column of a design as a postfix program over one row's variables, so that a kernel can rebuild it."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple, cast

import numpy as np

from varsel_engine.base import Floats, Ints
from varsel_engine.design.curves import Curve
from varsel_engine.design.expressions import Call, Chain, Expression, Number
from varsel_engine.design.gaps.variables import Variable, leaf
from varsel_engine.design.terms.coding import CodedTerm
from varsel_engine.design.values.interpreter import Centres
from varsel_engine.numerics.jit import inline, kernel

_LOAD, _LOOK_UP, _NUMBER, _ADD, _MULTIPLY, _DIVIDE, _POWER, _LOG, _EXP, _ABS, _POSITIVE, _PIECEWISE = range(12)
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
                yield from binary(sign, list(number(operand)))
        elif isinstance(expression, Call):
            yield from (*number(expression.argument), *applied(expression))

    def binary(sign: str, right: list[Step]) -> list[Step]:
        """The steps that combine the value so far with the right operand."""
        add, multiply, absolute, positive = ((code, -1, 0) for code in (_ADD, _MULTIPLY, _ABS, _POSITIVE))
        match sign:
            case "-":
                return [*right, *combined(_MULTIPLY, -1), add]
            case ">":
                return [*binary("-", right), positive]
            case "<":
                return [*binary("-", right), *combined(_MULTIPLY, -1), positive]
            case "<=" | ">=":
                return [*binary(">" if sign == "<=" else "<", right), *combined(_ADD, -1), absolute]
            case "&" | "|":
                return [absolute, *right, absolute, multiply if sign == "&" else add, positive]
        return [*right, ({"+": _ADD, "*": _MULTIPLY, "/": _DIVIDE, "**": _POWER}[sign], -1, 0)]

    def applied(call: Call) -> list[Step]:
        match call.function:
            case "log" | "log2" | "log10":
                return [(_LOG, -1, 0), *combined(_DIVIDE, math.log(float(call.function[3:] or math.e)))]
            case "exp" | "abs":
                return [(_EXP if call.function == "exp" else _ABS, -1, 0)]
            case "center":
                return combined(_ADD, -centres[call.argument, 0])
            case "scale":
                sd = centres[Call("sd", call.argument), 0]
                return [*combined(_ADD, -centres[call.argument, 0]), *combined(_DIVIDE, sd)]
        return {"sqrt": combined(_POWER, 0.5), "-": combined(_MULTIPLY, -1), "I": []}[call.function]

    def columns(term: CodedTerm) -> list[list[Step]]:
        """The steps for each of the term's columns. The first factor varies slowest."""
        found: list[list[Step]] = [[]]
        for factor, coding in zip(term.factors, term.codings, strict=True):
            if coding is None:
                own = [list(number(factor))]
            elif isinstance(coding, Curve):
                argument, pieces = list(number(cast(Call, factor).argument)), coding.columns
                head = [len(pieces.knots), pieces.coefficients.shape[1], pieces.unit, *pieces.knots]
                functions = np.moveaxis(pieces.coefficients, 2, 0)
                own = [[*argument, stored(_PIECEWISE, -1, [*head, *each.ravel()])] for each in functions]
            else:
                place = places[leaf(factor) or factor]
                contrasts = coding.contrasts[list(map(coding.levels.index, variables[place].levels))]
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
def _piecewise(constants: Floats, place: int, x: float) -> float:
    """One function of a `Pieces`, stored as its counts of knots and powers, its unit, knots and coefficients."""
    n_knots, n_powers, knots, piece = int(constants[place]), int(constants[place + 1]), place + 3, 0
    while piece < n_knots and x >= constants[knots + piece]:
        piece += 1
    distance, value = (x - constants[knots + max(piece - 1, 0)]) / constants[place + 2], 0.0
    for power in range(n_powers - 1, -1, -1):
        value = value * distance + constants[knots + n_knots + piece * n_powers + power]
    return value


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
        elif operation == _PIECEWISE:
            value = _piecewise(program.constants, place, value)
        elif operation == _POSITIVE:
            value = 1.0 if value > 0 else 0.0
        else:
            value = np.log(value) if operation == _LOG else np.exp(value) if operation == _EXP else abs(value)
    return value


@kernel
def run_program(program: Program, values: Floats, stack: Floats, out: Floats) -> None:
    """Computes the design's columns in `out` from the variables in `values`, row by row."""
    for row in range(len(values)):
        for column in range(out.shape[1]):
            out[row, column] = column_value(program, column, values[row], stack)

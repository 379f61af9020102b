"""Computes the values of expressions on chosen rows."""

from collections.abc import Callable

import numpy as np

from varsel_engine.base import Flags, Floats, Ints, VarselError, listed, shortened
from varsel_engine.design.expressions import (
    Call,
    Chain,
    Column,
    Expression,
    Number,
    Text,
    is_curve,
    number_text,
    quote,
    spell,
)
from varsel_engine.design.values.columns import Columns, Labels, number_labels

Centres = dict[tuple[Expression, int], float]
"""By expression and lag, the mean that center() subtracts. The standard deviation for scale(x) is under sd(x)."""

_FUNCTIONS: dict[str, Callable[[Floats], Floats]] = {
    "log": np.log,
    "log2": np.log2,
    "log10": np.log10,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "abs": np.abs,
    "-": np.negative,
}
_OPERATORS: dict[str, Callable[[Floats, Floats], Floats]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "**": np.power,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
    "&": np.logical_and,
    "|": np.logical_or,
}


def is_category(columns: Columns, expression: Expression) -> bool:
    match expression:
        case Column(name):
            if columns.holds_dates(name):
                raise VarselError(
                    f"{listed([name])} holds dates or times. Turn it into a number, such as days since the start, "
                    f"or write C({shortened(quote(name))}) to treat each as a category."
                )
            return columns.holds_labels(name)
        case Call("lag" | "I", argument):
            return is_category(columns, argument)
    return isinstance(expression, Call) and expression.function == "C"


class Interpreter:
    """Evaluates expressions on complete rows. A mean that center() needs is computed once and kept in `centres`."""

    def __init__(self, columns: Columns, positions: Ints, centres: Centres) -> None:
        self.columns = columns
        self.positions = positions
        self.centres = centres
        self._takes_all = len(positions) == columns.n_rows and bool((np.diff(positions) == 1).all())

    def labels(self, expression: Expression, lag: int = 0) -> Labels:
        """The levels that occur, sorted. Numbers count as labels."""
        match expression:
            case Call("C" | "lag" | "I", argument, steps):
                return self.labels(argument, lag + steps)
            case Column(name) if isinstance(values := self.columns[name], Labels):
                return Labels(values.codes[self._rows(lag)], values.levels).used()
        return number_labels(self.numbers(expression, lag))

    def numbers(self, expression: Expression, lag: int = 0) -> Floats:
        """Finite values, which may be a view of the table."""
        match expression:
            case Column(name):
                return self._column(name, lag)
            case Number(value):
                return np.broadcast_to(value, len(self.positions))
            case Call("lag" | "I", argument, steps):
                return self.numbers(argument, lag + steps)
            case Text():
                raise VarselError(f"{spell(expression)} is text, which only a category can equal. Remove the quotes.")
            case Chain(("==" | "!=" as sign,), (left, Text() | Number() as level)) if is_category(self.columns, left):
                return 1.0 * (self._has_level(left, level, lag) == (sign == "=="))
            case Call():
                return self._call(expression, lag)
            case Chain():
                return self._chain(expression, lag)

    def _rows(self, lag: int) -> Ints | slice:
        return slice(None) if self._takes_all else self.positions - lag

    def _column(self, name: str, lag: int) -> Floats:
        values = self.columns[name]
        if not isinstance(values, Labels):
            return values[self._rows(lag)]
        if not len(self.positions):
            return np.empty(0)
        if self.columns.holds_numbers(name):
            return np.array(values.levels, dtype=np.float64)[values.codes[self._rows(lag)]]
        raise VarselError(
            f"{listed([name])} must hold numbers here, but holds labels such as {listed(values.levels[-3:])}. "
            "Correct those cells, or use the column as a category, without arithmetic."
        )

    def _call(self, call: Call, lag: int) -> Floats:
        if call.function == "C":
            raise VarselError(f"{listed([spell(call)])} is a category, so it cannot be used as a number. Remove C().")
        if is_curve(call):
            raise VarselError(
                f"{listed([spell(call)])} gives several columns, so it can only be a term or part of an interaction. "
                "Put any other function inside it, as in spline(log(x))."
            )
        argument = self.numbers(call.argument, lag)
        with np.errstate(all="ignore"):
            if call.function in _FUNCTIONS:
                return self._finite(_FUNCTIONS[call.function](argument), call, lag)
            values = argument - self._kept((call.argument, lag), argument.mean)
            if call.function == "scale":
                values /= self._kept((Call("sd", call.argument), lag), lambda: argument.std(ddof=1) or 1.0)
            return self._finite(values, call, lag)

    def _kept(self, key: tuple[Expression, int], compute: Callable[[], float]) -> float:
        if key not in self.centres:
            self.centres[key] = float(compute())
        return self.centres[key]

    def _has_level(self, category: Expression, level: Text | Number, lag: int) -> Flags:
        """A column of true and false values equals 1 or 0, as it does in R."""
        codes, levels = self.labels(category, lag)
        if isinstance(level, Text):
            return np.array([each == level.value for each in levels], dtype=bool)[codes]
        spellings = (number_text(level.value), {1.0: "true", 0.0: "false"}.get(level.value))
        return np.array([each.casefold() in spellings for each in levels], dtype=bool)[codes]

    def _chain(self, chain: Chain, lag: int) -> Floats:
        values = self.numbers(chain.operands[0], lag)
        with np.errstate(all="ignore"):
            for operator, operand in zip(chain.operators, chain.operands[1:], strict=True):
                values = np.asarray(_OPERATORS[operator](values, self.numbers(operand, lag)), dtype=np.float64)
        return self._finite(values, chain, lag)

    def _finite(self, values: Floats, expression: Call | Chain, lag: int) -> Floats:
        impossible = ~np.isfinite(values)
        if impossible.any():
            rows = self.columns.describe_rows(self.positions[impossible] - lag)
            raise VarselError(f"{listed([spell(expression)])} cannot be computed in {rows}, {_cause(expression)}")
        return values


def _cause(expression: Call | Chain) -> str:
    if isinstance(expression, Chain):
        return (
            "where it divides by zero, takes a root of a negative number or grows too large. "
            "Change the expression, or remove those rows."
        )
    argument = listed([spell(expression.argument)])
    if expression.function == "sqrt":
        return f"where {argument} is negative. Use it without the root, or remove those rows."
    if expression.function.startswith("log"):
        shifted = f"{expression.function}({shortened(spell(expression.argument, quoted=True))} + 1)"
        return (
            f"where {argument} is zero or negative. "
            f"Use it without the log, add a constant as in {shifted}, or remove those rows."
        )
    return f"where {argument} is too large. Rescale it."

"""The raw values from which terms are built, as the variables of one joint model."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from varsel_engine.base import Floats, Ints
from varsel_engine.design.expressions import Call, Chain, Column, Expression
from varsel_engine.design.values.columns import Columns
from varsel_engine.design.values.interpreter import Interpreter, is_category
from varsel_engine.design.values.missing import find_complete
from varsel_engine.design.values.spread import skewness

_SKEWED = 0.5


class Variable(NamedTuple):
    """A variable of the imputation model. If it has levels it is discrete, and a value is a level's position."""

    expression: Expression
    levels: tuple[str, ...] = ()
    logged: bool = False
    centre: float = 0.0
    scale: float = 1.0
    low: float = -np.inf
    high: float = np.inf

    def coded(self, values: Floats) -> Floats:
        """The values as one standardized column, or as an indicator for each level but the first."""
        if self.levels:
            return 1.0 * (values[:, None] == np.arange(1, len(self.levels)))
        # A new row may lie below zero, where the fitted ones did not.
        own = np.log(np.where(values > 0, values, self.low)) if self.logged else values
        return (own[:, None] - self.centre) / self.scale


def leaf(expression: Expression) -> Expression | None:
    """The variable that this expression is, if it is one. A lag, an equality or a computed category is taken whole."""
    match expression:
        case Column() | Call("lag") | Chain(("==" | "!=",)):
            return expression
        case Call("C", argument):
            return argument if isinstance(argument, Column) else expression
        case Call("I", argument):
            return leaf(argument)
    return None


def leaves(expressions: Iterable[Expression]) -> Iterator[Expression]:
    for expression in expressions:
        if found := leaf(expression):
            yield found
        elif isinstance(expression, Call | Chain):
            yield from leaves([expression.argument] if isinstance(expression, Call) else expression.operands)


def unfillable(factors: Iterable[Expression]) -> list[Expression]:
    """The lags, equalities and computed categories. A row that lacks one is left out even when gaps are imputed."""
    return [each for each in dict.fromkeys(leaves(factors)) if not isinstance(each, Column)]


def present(interpreter: Interpreter, expression: Expression) -> tuple[np.ndarray, Interpreter]:
    """Which of the interpreter's rows have the expression, and an interpreter for just those."""
    has = np.isin(interpreter.positions, find_complete(interpreter.columns, [expression]).positions)
    return has, Interpreter(interpreter.columns, interpreter.positions[has], interpreter.centres)


def variables_of(interpreter: Interpreter, factors: Iterable[Expression]) -> list[Variable]:
    factors, columns = list(factors), interpreter.columns
    categories = {leaf(factor) for factor in factors if is_category(columns, factor)}
    found = []
    for expression in dict.fromkeys(leaves(factors)):
        seen = present(interpreter, expression)[1]
        if expression in categories or len(np.unique(values := seen.numbers(expression))) <= 2:
            found.append(Variable(expression, tuple(seen.labels(expression).levels)))
        else:
            found.append(continuous(expression, values))
    return found


def continuous(expression: Expression, values: Floats) -> Variable:
    """A continuous variable, which is logged if it is positive and that reduces its skewness."""
    low, high, skew = float(values.min()), float(values.max()), skewness(values)
    logged = bool(low > 0 and skew > max(_SKEWED, abs(skewness(np.log(values)))))
    own = np.log(values) if logged else values
    return Variable(expression, (), logged, float(own.mean()), float(own.std()) or 1.0, low, high)


def filled_columns(columns: Columns, variables: list[Variable], positions: Ints, values: Floats) -> Columns:
    """The columns, with these rows replaced by `values`, which is rows by variables."""
    cells = {
        variable.expression.name: (positions, np.array(variable.levels)[own.astype(int)] if variable.levels else own)
        for variable, own in zip(variables, values.T, strict=True)
        if isinstance(variable.expression, Column)
    }
    return columns.filled(cells)

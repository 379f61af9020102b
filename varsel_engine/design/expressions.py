"""The few forms that a factor of a formula can take, and how each is spelled."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeGuard

CURVES = ("spline", "poly", "ns", "bs")
"""The functions that give several columns."""
FUNCTIONS = ("log", "log2", "log10", "sqrt", "exp", "abs", "center", "scale", "lag", "C", "I", *CURVES)
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
CONDITIONS = ("|", "&", *COMPARISONS)
"""The operators that give 1 or 0."""
_PRECEDENCE = {"|": 1, "&": 2, **dict.fromkeys(COMPARISONS, 3), "+": 4, "-": 4, "*": 5, "/": 5, "**": 7}
_NEGATION_PRECEDENCE = 6
_HIGHEST_PRECEDENCE = 8


@dataclass(frozen=True)
class Column:
    name: str


@dataclass(frozen=True)
class Number:
    value: float


@dataclass(frozen=True)
class Text:
    """A level in quotes, with which a column is compared."""

    value: str


@dataclass(frozen=True)
class Call:
    function: str
    """One of FUNCTIONS, or "-" for negation."""
    argument: "Expression"
    steps: int = 0
    """How many rows a lag looks back."""
    options: tuple[tuple[str, Any], ...] = ()
    """The further arguments of a curve, sorted by name."""
    alias: str = field(default="", compare=False)
    """The name under which the formula called the function, such as "factor" for "C"."""
    written_options: str = field(default="", compare=False)
    """The options in the order and style of the formula, so that the term has the name that its author expects."""


@dataclass(frozen=True)
class Chain:
    """Operators of equal precedence, applied from the left. A flat list spares a long sum deep recursion."""

    operators: tuple[str, ...]
    operands: tuple["Expression", ...]


Expression = Column | Number | Text | Call | Chain
Product = tuple[Expression, ...]
"""A term: one factor, or the several of an interaction."""


def quote(column: object) -> str:
    """Any column's name as formula text: in backticks unless it is a plain word, with its own backticks doubled."""
    name = str(column)
    if name.replace(".", "_").isidentifier() and not name.startswith("."):
        return name
    return "`" + name.replace("`", "``") + "`"


def write_formula(response: str, terms: Iterable[str]) -> str:
    """A formula from parts that are already formula text."""
    return f"{response} ~ {' + '.join(terms) or '1'}"


def number_text(value: float) -> str:
    """The shortest text that reads back as the same number, without a needless ".0" or a sign on zero."""
    return repr(float(value) + 0.0).removesuffix(".0")


def spell(expression: Expression, *, quoted: bool = False) -> str:
    """The canonical spelling: formula text if `quoted`, else a name, with backticks only beside arithmetic."""
    match expression:
        case Column(name):
            return quote(name) if quoted else name
        case Number(value):
            return number_text(value)
        case Text(value):
            return '"' + value.replace("\\", "\\\\").replace('"', '\\"') + '"'
        case Call("-", argument):
            return "-" + _spell_operand(argument, _NEGATION_PRECEDENCE, quoted)
        case Call(function, argument, steps):
            rest = f", {steps}" if steps else expression.written_options
            return f"{expression.alias or function}({spell(argument, quoted=quoted)}{rest})"
        case Chain(operators, operands):
            signs = ["", *(sign if sign in ("*", "/", "**") else f" {sign} " for sign in operators)]
            parts = (_spell_operand(operand, _precedence(expression), quoted) for operand in operands)
            return "".join(sign + part for sign, part in zip(signs, parts, strict=True))


def spell_product(product: Product, *, quoted: bool = False) -> str:
    return ":".join(spell(factor, quoted=quoted) for factor in product)


def short_formula(response: str, terms: Sequence[str], others: Sequence[str], unfit: Collection[str] = ()) -> str:
    """The terms listed, or else a dot with exceptions, whichever is shorter. `response` and `terms` are formula text.

    `others` are the columns that a dot stands for, of which it may pass over those that are `unfit`.
    """
    wanted, columns = set(terms), list(map(quote, others))
    covered = set(columns).difference(map(quote, unfit))
    dot = " - ".join([".", *(column for column in columns if column not in wanted)])
    with_dot = write_formula(response, [dot, *(term for term in terms if term not in covered)])
    return min(with_dot, write_formula(response, terms), key=len)


def references(expression: Expression, lag: int = 0) -> Iterator[tuple[str, int]]:
    """Each use of a column, with the number of rows that it looks back."""
    match expression:
        case Column(name):
            yield name, lag
        case Call(_, argument, steps):
            yield from references(argument, lag + steps)
        case Chain(_, operands):
            for operand in operands:
                yield from references(operand, lag)


def columns_used(expressions: Iterable[Expression]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(name for expression in expressions for name, _ in references(expression)))


def factors_of(products: Iterable[Product]) -> list[Expression]:
    return list(dict.fromkeys(factor for product in products for factor in product))


def own_column(term: Product) -> str | None:
    """The column that a term is, as a number or as a category. None for a term that is made from columns."""
    match term:
        case (Column(name),) | (Call("C", Column(name)),):
            return name
    return None


def is_curve(factor: Expression) -> TypeGuard[Call]:
    return isinstance(factor, Call) and factor.function in CURVES


def as_factor(expression: Expression) -> Expression:
    """The expression in a form that can stand in a formula: arithmetic is wrapped in I()."""
    is_factor = isinstance(expression, Column) or (isinstance(expression, Call) and expression.function != "-")
    return expression if is_factor else Call("I", expression)


def count_steps(expression: Expression) -> int:
    """How many passes over the rows it takes to compute."""
    if isinstance(expression, Chain):
        return sum(map(count_steps, expression.operands))
    return 1 + count_steps(expression.argument) if isinstance(expression, Call) else 1


def _precedence(expression: Expression) -> int:
    if isinstance(expression, Chain):
        return _PRECEDENCE[expression.operators[0]]
    return _NEGATION_PRECEDENCE if isinstance(expression, Call) and expression.function == "-" else _HIGHEST_PRECEDENCE


def _spell_operand(operand: Expression, outer_precedence: int, quoted: bool) -> str:
    text = spell(operand, quoted=quoted or isinstance(operand, Column))
    return text if _precedence(operand) > outer_precedence else f"({text})"

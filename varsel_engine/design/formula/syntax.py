"""Reads formula text into expressions. Python's own parser never sees it, so it cannot run code."""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from itertools import islice
from typing import Any, NamedTuple, NoReturn

from varsel_engine.base import MAX_FORMULA_CHARACTERS, MAX_ROWS, VarselError, cached_property, listed, shortened
from varsel_engine.design.expressions import (
    COMPARISONS,
    FUNCTIONS,
    Call,
    Chain,
    Column,
    Expression,
    Number,
    Product,
    Text,
    number_text,
    spell,
)

MAX_NESTING = 20
MAX_POWER = 100

_ALIASES = {"factor": "C", "as.factor": "C"}
# By function: its further arguments, in the order in which R takes them.
_OPTIONS = {
    "spline": ("df",),
    "poly": ("degree", "raw"),
    "ns": ("df", "knots", "Boundary.knots"),
    "bs": ("df", "knots", "degree", "Boundary.knots"),
}
_MOST_DF, _MOST_DEGREE = 50, 10
_TRUTHS = {"TRUE": True, "True": True, "FALSE": False, "False": False}

_TOKEN = re.compile(
    r"""(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
      | (?:(?:splines|survival|stats|base)::)?(?P<word>[^\s\x00-\x40\x5b-\x5e`\x7b-\x7f](?:[\w.]|[^\s\x00-\x7f])*+)
      | `(?P<quoted>(?:[^`]++|``)*+)`
      | (?P<text>"(?:[^"\\]++|\\.)*+"|'(?:[^'\\]++|\\.)*+')
      | (?P<sign>\*\*|[<>=!]=|%in%|\S)""",
    re.VERBOSE,
)
_KEYWORD = re.compile(r"[\w.]+\s*=(?!=)")
_BACKTICKS = "Put a column name in backticks if it is more than a plain word, like `blood pressure`."


class Token(NamedTuple):
    kind: str
    text: str
    start: int


def _token(found: re.Match[str]) -> Token:
    kind = str(found.lastgroup)
    if kind == "text":
        return Token(kind, re.sub(r"\\(.)", r"\1", found[0][1:-1]), found.start())
    text = "**" if found[0] == "^" else found[kind].replace("``", "`")
    return Token(kind, text, found.start())


class Reader:
    """A cursor over formula text, which reads one factor at a time."""

    def __init__(self, text: str) -> None:
        if not isinstance(text, str):
            raise VarselError("A formula is text, like 'y ~ a + b'.")
        if len(text) > MAX_FORMULA_CHARACTERS:
            raise VarselError(
                f"The formula has {len(text):,} characters, and the limit is {MAX_FORMULA_CHARACTERS:,}. "
                "Write '.' for all the other columns."
            )
        self._text = text
        self._tokens = map(_token, _TOKEN.finditer(text))
        self._end = Token("end", "", len(text))
        self._depth = 0
        self.next = next(self._tokens, self._end)

    def advance(self) -> Token:
        token, self.next = self.next, next(self._tokens, self._end)
        return token

    def take(self, *signs: str) -> str | None:
        """Moves past the next token if it is one of these signs."""
        return self.advance().text if self.next.kind == "sign" and self.next.text in signs else None

    def ahead(self) -> Iterator[Token]:
        """The tokens from the next one on, without moving past them."""
        return map(_token, _TOKEN.finditer(self._text, self.next.start))

    def take_call(self, function: str) -> bool:
        """Moves past this function's name and its opening bracket, if they come next."""
        found = [token[:2] for token in islice(self.ahead(), 2)] == [("word", function), ("sign", "(")]
        if found:
            self.advance()
            self.advance()
        return found

    def expect(self, sign: str, remedy: str = _BACKTICKS) -> None:
        if not self.take(sign):
            self.fail(f"'{sign}'", remedy)

    def finish(self) -> None:
        if self.next.kind != "end":
            self.fail("'+' or nothing more", f"{_BACKTICKS} Put arithmetic inside I(), like I(a/b).")

    def fail(self, wanted: str, remedy: str = _BACKTICKS) -> NoReturn:
        start = self.next.start
        if self.next.kind == "end":
            raise VarselError(f"The formula ends where it needs {wanted}. A whole one looks like 'y ~ a + log(b)'.")
        found = shortened(self._text[start:], 25)
        raise VarselError(f"The formula needs {wanted} at character {start + 1:,}, but has '{found}'. {remedy}")

    @contextmanager
    def nested(self) -> Iterator[None]:
        self._depth += 1
        if self._depth > MAX_NESTING:
            raise VarselError(f"The formula is nested more than {MAX_NESTING} deep. Remove some brackets.")
        yield
        self._depth -= 1

    def whole_number(self, purpose: str, most: int) -> int:
        value = float(self.next.text) if self.next.kind == "number" else 0.0
        if not (1 <= value <= most and value.is_integer()):
            self.fail(f"a whole number from 1 to {most:,}", f"It is {purpose}.")
        self.advance()
        return int(value)

    def factor(self) -> Expression:
        """A column, or an allowed function of arithmetic on columns."""
        if self.next.kind not in ("word", "quoted"):
            self.fail("a column name")
        token = self.advance()
        if token.kind == "quoted" or not self.take("("):
            return Column(token.text)
        function = _ALIASES.get(token.text, token.text)
        if function not in FUNCTIONS:
            known = [*FUNCTIONS, "factor"]
            raise VarselError(
                f"A formula cannot use the function {listed([token.text])}. "
                f"Choose from {listed(known, len(known))}. {_BACKTICKS}"
            )
        argument, steps = self.expression(), int(function == "lag")
        if steps and self.take(","):
            steps = self.whole_number("the number of rows to look back, as in lag(x, 2)", MAX_ROWS)
        options, written = self._options(function)
        self.expect(")")
        return Call(function, argument, steps, tuple(sorted(options.items())), token.text, written)

    def expression(self) -> Expression:
        """Arithmetic, or a condition."""
        with self.nested():
            return self._chain(("|",), lambda: self._chain(("&",), self._comparison))

    def keyword(self) -> str | None:
        """Moves past the name of an argument and its "=", if those come next."""
        if self.next.kind != "word" or not _KEYWORD.match(self._text, self.next.start):
            return None
        name = self.advance().text
        self.advance()
        return name

    def _options(self, function: str) -> tuple[dict[str, Any], str]:
        """A curve's further arguments by name, and as text."""
        options: dict[str, Any] = {}
        written = ""
        while (free := [name for name in _OPTIONS.get(function, ()) if name not in options]) and self.take(","):
            keyword = self.keyword()
            if (name := keyword or free[0]) not in free:
                raise VarselError(
                    f"{function}() cannot take {listed([name])} here. It takes {listed(_OPTIONS[function])}."
                )
            options[name], text = self._option(function, name)
            written += f", {name} = {text}" if keyword else f", {text}"
        if function == "spline" and options.get("df") == 1:
            raise VarselError("One degree of freedom is the straight line alone. Give spline() two or more.")
        return options, written

    def _option(self, function: str, name: str) -> tuple[Any, str]:
        if name == "raw":
            if (truth := ({"T": True, "F": False} | _TRUTHS).get(self.next.text)) is None:
                self.fail("TRUE or FALSE", "It says whether the powers are raw. poly() takes one column.")
            self.advance()
            return truth, str(truth).upper()
        if name in ("df", "degree"):
            purpose = "the degree" if name == "degree" else "the number of degrees of freedom"
            most = _MOST_DF if name == "df" and function != "spline" else _MOST_DEGREE
            return (count := self.whole_number(f"{purpose}, as in {function}(x, {name} = 3)", most)), str(count)
        knots = tuple(knot.value for knot in self._constants(_MOST_DF, allow_text=False) if isinstance(knot, Number))
        return knots, f"c({', '.join(map(number_text, knots))})"

    def _constants(self, most: int, allow_text: bool) -> list[Number | Text]:
        """One constant, or several as in c(1, 2)."""
        if self.next[:2] != ("word", "c"):
            return [self._constant(allow_text)]
        self.advance()
        self.expect("(")
        found = [self._constant(allow_text)]
        while len(found) < most and self.take(","):
            found.append(self._constant(allow_text))
        self.expect(")", f"A list has at most {most} values.")
        return found

    def _constant(self, allow_text: bool) -> Number | Text:
        if allow_text and self.next.kind == "text":
            return Text(self.advance().text)
        sign = -1 if self.take("-") else 1
        if self.next.kind != "number":
            self.fail("a number", "Write several as c(20, 40).")
        return Number(sign * self._number())

    def _comparison(self) -> Expression:
        if self.take("!"):
            with self.nested():
                return Chain(("==",), (self._comparison(), Number(0)))
        left = self._sum()
        if self.take("%in%"):
            if not isinstance(left, Column):
                raise VarselError(f"%in% needs a column before it, not {listed([spell(left)])}. Use == and | instead.")
            tests = [Chain(("==",), (left, value)) for value in self._constants(_MOST_DF, allow_text=True)]
            return Chain(("|",) * (len(tests) - 1), tuple(tests)) if len(tests) > 1 else tests[0]
        if not (sign := self.take(*COMPARISONS)):
            return left
        if sign in ("==", "!=") and self.next.kind == "text":
            return Chain((sign,), (left, Text(self.advance().text)))
        if self.next.kind == "word" and self.next.text in _TRUTHS:
            return Chain((sign,), (left, Number(float(_TRUTHS[self.advance().text]))))
        return Chain((sign,), (left, self._sum()))

    def _sum(self) -> Expression:
        return self._chain(("+", "-"), lambda: self._chain(("*", "/"), self._signed))

    def _chain(self, signs: tuple[str, ...], read: Callable[[], Expression]) -> Expression:
        operators, operands = [], [read()]
        while sign := self.take(*signs):
            operators.append(sign)
            operands.append(read())
        return Chain(tuple(operators), tuple(operands)) if operators else operands[0]

    def _signed(self) -> Expression:
        if sign := self.take("+", "-"):
            with self.nested():
                return Call("-", self._signed()) if sign == "-" else self._signed()
        base = self._operand()
        if not self.take("**"):
            return base
        with self.nested():
            power = self._signed()
        if isinstance(power, Number) and power.value > MAX_POWER:
            raise VarselError(f"The formula has a power of {power.value:g}. Use one of at most {MAX_POWER}.")
        return Chain(("**",), (base, power))

    def _operand(self) -> Expression:
        if self.next.kind == "number":
            return Number(self._number())
        if not self.take("("):
            return self.factor()
        inner = self.expression()
        self.expect(")")
        return inner

    def _number(self) -> float:
        if math.isinf(float(self.next.text)):
            self.fail("a smaller number", "Numbers end at about 1e308.")
        return float(self.advance().text)


def read_product(text: str) -> tuple[Expression, ...] | None:
    """The factors of one term written as formula text, or None if the text is anything else."""
    try:
        reader = Reader(text)
        factors = [reader.factor()]
        while reader.take(":"):
            factors.append(reader.factor())
        reader.finish()
    except VarselError:
        return None
    return tuple(dict.fromkeys(factors))


class Spellings:
    """Recognises a term however its name is spelt."""

    def __init__(self, terms: Mapping[str, Product]) -> None:
        self._terms = terms

    def find(self, text: str) -> str | None:
        """The name of the term that the text means, whatever its backticks, spaces and order of factors."""
        if text in self._terms:
            return text
        product = read_product(text)
        if product is not None and frozenset(product) in self._by_factors:
            return self._by_factors[frozenset(product)]
        return self._by_factor_names.get(frozenset(part.strip() for part in text.split(":")))

    @cached_property
    def _by_factors(self) -> dict[frozenset[Expression], str]:
        return {frozenset(product): name for name, product in self._terms.items()}

    @cached_property
    def _by_factor_names(self) -> dict[frozenset[str], str]:
        return {frozenset(map(spell, product)): name for name, product in self._terms.items()}

"""Reads formula text into expressions. Python's own parser never sees it, so it cannot run code."""

import math
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple, NoReturn

from varsel_engine.base.errors import VarselError, listed, shortened
from varsel_engine.base.limits import MAX_FORMULA_CHARACTERS, MAX_ROWS
from varsel_engine.design.expressions import FUNCTIONS, Call, Chain, Column, Expression, Number

MAX_NESTING = 20
MAX_POWER = 100

_TOKEN = re.compile(
    r"""(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
      | (?P<word>[^\s\x00-\x40\x5b-\x5e`\x7b-\x7f](?:[\w.]|[^\s\x00-\x7f])*+)
      | `(?P<quoted>(?:[^`]++|``)*+)`
      | (?P<sign>\*\*|\S)""",
    re.VERBOSE,
)
_BACKTICKS = "Put a column name in backticks if it is more than a plain word, like `blood pressure`."


class Token(NamedTuple):
    kind: str
    text: str
    start: int


def _token(found: re.Match[str]) -> Token:
    kind = str(found.lastgroup)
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
        if token.text not in FUNCTIONS:
            raise VarselError(
                f"A formula cannot use the function {listed([token.text])}. "
                f"Choose from {listed(FUNCTIONS, len(FUNCTIONS))}. {_BACKTICKS}"
            )
        with self.nested():
            argument = self._sum()
        steps = int(token.text == "lag")
        if steps and self.take(","):
            steps = self.whole_number("the number of rows to look back, as in lag(x, 2)", MAX_ROWS)
        self.expect(")")
        return Call(token.text, argument, steps)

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
            if math.isinf(float(self.next.text)):
                self.fail("a smaller number", "Numbers end at about 1e308.")
            return Number(float(self.advance().text))
        if not self.take("("):
            return self.factor()
        with self.nested():
            inner = self._sum()
        self.expect(")")
        return inner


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

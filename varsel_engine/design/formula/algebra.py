"""Expands the right side of a formula into terms, refusing an expansion that is too large before making it."""

from collections import Counter
from collections.abc import Callable, Iterable

from varsel_engine.base import MAX_COLUMNS, VarselError, shortened
from varsel_engine.design.expressions import Column, Expression, Product, count_steps, spell
from varsel_engine.design.formula.syntax import MAX_POWER, Reader

MAX_INTERACTION_ORDER = 16
# Counts every term made on the way, since a short formula can make and discard the same ones again and again.
_MAX_STEPS = 50 * MAX_COLUMNS
_MAX_ARITHMETIC = 10 * MAX_COLUMNS
_MAX_CHARACTERS = 1_000 * MAX_COLUMNS

# Factors go by number. The key makes a:b and b:a one term, and the value keeps the order written.
_Terms = dict[frozenset[int], tuple[int, ...]]


class Expansion:
    """A recursive-descent parser. Operators, from lowest precedence to highest: `+` and `-`, `*`, `:`, `**`."""

    def __init__(self, reader: Reader, other_columns: Callable[[], Iterable[str]]) -> None:
        self._reader = reader
        self._other_columns = other_columns
        self._dot: _Terms | None = None
        self._numbers: dict[Expression, int] = {}
        self._steps = 0
        self.written: list[Expression] = []
        """The factors that the text names, including those that it removes."""

    def products(self) -> list[Product]:
        """The terms in the order written, main effects first."""
        terms = self._sum()
        self._reader.finish()
        if len(terms) > MAX_COLUMNS:
            raise _too_many_terms()
        factors = list(self._numbers)
        _check_length(factors, Counter(number for term in terms for number in term))
        return [tuple(factors[number] for number in term) for term in sorted(terms.values(), key=len)]

    def _sum(self) -> _Terms:
        terms: _Terms = {}
        sign = self._reader.take("+", "-") or "+"
        while True:
            part = {} if self._intercept(sign) else self._crossing()
            if sign == "+":
                self._add(terms, part)
            else:
                self._spend(len(part))
                for key in part:
                    terms.pop(key, None)
            if not (sign := self._reader.take("+", "-") or ""):
                return terms

    def _intercept(self, sign: str) -> bool:
        token = self._reader.next
        if token.kind != "number" or token.text not in ("0", "1"):
            return False
        self._reader.advance()
        if (sign == "+") == (token.text == "0"):
            raise VarselError(
                "The intercept cannot be removed: every model is compared with the one that has only an intercept, "
                f"and categories are coded around it. Take '{sign} {token.text}' out of the formula."
            )
        return True

    def _crossing(self) -> _Terms:
        terms = self._interaction()
        while self._reader.take("*"):
            right = self._interaction()
            both = self._multiply(terms, right)
            terms = self._add(self._add(dict(terms), right), both)
        return terms

    def _interaction(self) -> _Terms:
        terms = self._power()
        while self._reader.take(":"):
            terms = self._multiply(terms, self._power())
        return terms

    def _power(self) -> _Terms:
        bare_factor = self._reader.next.kind != "sign"
        base = self._operand()
        if not self._reader.take("**"):
            return base
        if bare_factor:
            text = shortened(spell(self.written[-1], quoted=True))
            raise VarselError(
                f"Outside I(), a power makes interactions, as in (a + b)**2. For a square write I({text}**2)."
            )
        terms, newest = dict(base), base
        for _ in range(self._reader.whole_number("the highest order of interaction", MAX_POWER) - 1):
            newest = {key: term for key, term in self._multiply(newest, base).items() if key not in terms}
            self._add(terms, newest)
        return terms

    def _operand(self) -> _Terms:
        if self._reader.take("."):
            if self._dot is None:
                self._dot = self._main_effects(map(Column, self._other_columns()))
            return self._dot
        if self._reader.take("("):
            with self._reader.nested():
                terms = self._sum()
            self._reader.expect(")")
            return terms
        self.written.append(self._reader.factor())
        return self._main_effects(self.written[-1:])

    def _main_effects(self, factors: Iterable[Expression]) -> _Terms:
        numbers = (self._numbers.setdefault(factor, len(self._numbers)) for factor in factors)
        return {frozenset([number]): (number,) for number in numbers}

    def _add(self, terms: _Terms, more: _Terms) -> _Terms:
        self._spend(len(more))
        for key, term in more.items():
            terms.setdefault(key, term)
        return terms

    def _multiply(self, left: _Terms, right: _Terms) -> _Terms:
        self._spend(max(len(left), 1) * max(len(right), 1))
        terms: _Terms = {}
        for left_key, left_term in left.items():
            for right_key, right_term in right.items():
                if (key := left_key | right_key) not in terms:
                    terms[key] = left_term + tuple(number for number in right_term if number not in left_key)
            if len(terms) > 2 * MAX_COLUMNS:
                raise _too_many_terms()
        check_order(max(map(len, terms), default=0))
        return terms

    def _spend(self, steps: int) -> None:
        self._steps += steps
        if self._steps > _MAX_STEPS:
            raise _too_many_terms()


def _check_length(factors: list[Expression], uses: Counter[int]) -> None:
    """Limits the expanded formula's length, since one long factor may be crossed with many others."""
    steps = sum(count * count_steps(factors[number]) for number, count in uses.items())
    characters = sum(count * len(spell(factors[number])) for number, count in uses.items())
    if steps > _MAX_ARITHMETIC or characters > _MAX_CHARACTERS:
        raise VarselError("Written out in full, the formula is too long. Use fewer interactions, or simpler factors.")


def check_order(n_factors: int) -> None:
    if n_factors > MAX_INTERACTION_ORDER:
        raise VarselError(f"An interaction can have at most {MAX_INTERACTION_ORDER} factors. Use fewer.")


def _too_many_terms() -> VarselError:
    return VarselError(
        f"The formula expands to too many terms: the limit is {MAX_COLUMNS:,}. Use fewer columns or interactions."
    )

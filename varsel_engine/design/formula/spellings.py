"""Recognises a term however its name is spelt."""

from collections.abc import Mapping

from varsel_engine.base.lazy import cached_property
from varsel_engine.design.expressions import Expression, Product, spell
from varsel_engine.design.formula.syntax import read_product


class Spellings:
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

"""Which terms are of lower order than which: each term is read as a monomial, and depends on its divisors."""

from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from varsel_engine.design.expressions import (
    CONDITIONS,
    Call,
    Chain,
    Expression,
    Number,
    Product,
    as_factor,
    is_curve,
    references,
)
from varsel_engine.design.terms.coding import CodedTerm

# A base is an expression, and whether it is a category or a curve, neither of which can be centred.
Monomial = Counter[tuple[Expression, bool]]


def lower_orders(terms: Sequence[CodedTerm]) -> list[tuple[str, ...]]:
    """For each term, the names of the others that divide it."""
    monomials = [term_monomial(term) for term in terms]
    if all(monomial.total() <= 1 for monomial in monomials):
        return [()] * len(terms)
    n_bases = np.array([len(monomial) for monomial in monomials])
    degrees = np.array([float(monomial.total()) for monomial in monomials])
    uses = defaultdict(list)
    for position, monomial in enumerate(monomials):
        for base, power in monomial.items():
            uses[base].append((position, float(power)))
    users = {base: np.array(pairs).T for base, pairs in uses.items()}
    names = np.array([term.name for term in terms], dtype=object)

    def divisors(monomial: Monomial) -> tuple[str, ...]:
        within = [users[base][0][users[base][1] <= float(power)] for base, power in monomial.items()]
        shared = np.bincount(np.concatenate(within).astype(np.int64), minlength=len(terms))
        return tuple(names[(shared == n_bases) & (n_bases > 0) & (degrees < float(monomial.total()))])

    return [divisors(monomial) if monomial.total() > 1 else () for monomial in monomials]


def straight_parts(product: Product) -> list[Product]:
    """The terms that this one always requires: itself, with one spline(x) at a time replaced by x."""
    return [
        tuple(dict.fromkeys((*product[:place], as_factor(factor.argument), *product[place + 1 :])))
        for place, factor in enumerate(product)
        if isinstance(factor, Call) and factor.function == "spline"
    ]


def linear_key(product: Product) -> frozenset[Expression]:
    """A key that is equal for terms whose factors differ only by a shift or a multiple, as x and scale(x) do."""
    pairs = ((factor, expression_monomial(factor)) for factor in product)
    return frozenset(next(iter(monomial))[0] if monomial.total() == 1 else factor for factor, monomial in pairs)


def required_terms(terms: Sequence[CodedTerm]) -> list[tuple[str, ...]]:
    """For each term, the names of its straight parts among these terms."""
    parts = [straight_parts(term.factors) for term in terms]
    names = {linear_key(term.factors): term.name for term in reversed(terms)} if any(parts) else {}
    return [tuple(names[key] for key in map(linear_key, own) if key in names) for own in parts]


def term_monomial(term: CodedTerm) -> Monomial:
    powers: Monomial = Counter()
    for factor, category in zip(term.factors, term.categories, strict=True):
        if category or is_curve(factor):
            powers[factor.argument if isinstance(factor, Call) and factor.function == "C" else factor, True] = 1
        else:
            powers.update(expression_monomial(factor))
    return powers


def expression_monomial(expression: Expression) -> Monomial:
    """Shifts and constant multiples are ignored, so that x, center(x) and (x - 5)/10 are one base."""
    match expression:
        case Call("I" | "center" | "scale" | "-", argument):
            return expression_monomial(argument)
        case Call("lag", argument, steps):
            return Counter(
                {(Call("lag", base, steps), False): n for (base, _), n in expression_monomial(argument).items()}
            )
        case Chain(("**",), (base, Number(power))) if power >= 1 and power.is_integer():
            return Counter({inner: n * int(power) for inner, n in expression_monomial(base).items()})
        case Chain(operators, operands) if operators[0] not in ("**", *CONDITIONS):
            signed = zip(("*", *operators), operands, strict=True)
            variable = [(sign, operand) for sign, operand in signed if any(references(operand))]
            if all(sign == "*" for sign, _ in variable) or (len(variable) == 1 and variable[0][0] != "/"):
                powers: Monomial = Counter()
                for _, operand in variable:
                    powers.update(expression_monomial(operand))
                return powers
    return Counter({(expression, False): 1})

"""A design's centred form: its full model, with the factors of products and powers measured from their means.

Beside a*b, the coefficient of a is its effect where b is 0, so a prior on that coefficient depends on where b's zero
is. In the centred form it is the effect at b's mean. The two forms span the same space, and a matrix converts the
centred form's coefficients back to those of the formula as written.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import product as every_combination

import numpy as np

from varsel_engine.base import Floats
from varsel_engine.design.design import Centring, Design
from varsel_engine.design.expressions import Call, Chain, Expression
from varsel_engine.design.gaps.program import program_of
from varsel_engine.design.terms.coding import CodedTerm, coded_matrix
from varsel_engine.design.terms.heredity import Monomial, expression_monomial, term_monomial
from varsel_engine.design.values.columns import Columns
from varsel_engine.design.values.interpreter import Interpreter

_ROUNDING = 1e-6
_FAR_FROM_ZERO = 0.5
"""A factor's origin is worth a warning if its mean is this many standard deviations from 0."""


def with_centred_form(design: Design, interpreter: Interpreter, table: Columns) -> Design:
    """The design, linked to its centred form if that differs. `interpreter` has any gaps filled, and `table` not."""
    encoder = design.encode
    written = (*encoder.controls, *encoder.terms)
    # A model through the origin is a statement about where zero is.
    centred = written if design.selects_intercept else _centred_terms(written)
    if all(new is old for new, old in zip(centred, written, strict=True)):
        return design
    own = Interpreter(interpreter.columns, interpreter.positions, dict(interpreter.centres))
    n_controls, matrix = len(encoder.controls), coded_matrix(own, centred)
    conversion = _conversion(written, centred, np.hstack([design.rows.controls, design.rows.x]), matrix)
    if conversion is None:
        return design
    encoder = replace(encoder, controls=centred[:n_controls], terms=centred[n_controls:], centres=own.centres)
    gaps = design.gaps
    if gaps:
        filler = replace(gaps.filler, program=program_of(centred, gaps.filler.variables, own.centres))
        encoder = replace(encoder, filler=filler)
        gaps = replace(gaps, filler=filler, own_rows=partial(encoder.rows_at, table, own.positions))
    controls, x = np.hsplit(matrix, [design.rows.controls.shape[1]])
    centred_design = replace(design, rows=replace(design.rows, x=x, controls=controls), encode=encoder, gaps=gaps)
    centring = Centring(design, centred_design, *conversion)
    # The two designs refer to each other, which a frozen dataclass cannot be given when it is made.
    for each in (design, centred_design):
        object.__setattr__(each, "centring", centring)
    return design


def _centred_terms(terms: Sequence[CodedTerm]) -> tuple[CodedTerm, ...]:
    """Centres a factor only where the formula has every lower-order term that this brings in."""
    monomials = [term_monomial(term) for term in terms]
    if all(monomial.total() <= 1 for monomial in monomials):
        return tuple(terms)
    present = {frozenset(), *(frozenset(monomial.items()) for monomial in monomials)}

    def can_centre(monomial: Monomial, bases: Sequence[Expression]) -> bool:
        if np.prod([monomial[base, False] + 1.0 for base in bases]) > len(present):
            return False
        for lost in every_combination(*(range(monomial[base, False] + 1) for base in bases)):
            divisor = monomial - Counter({(base, False): power for base, power in zip(bases, lost, strict=True)})
            if frozenset(divisor.items()) not in present:
                return False
        return True

    def centred(term: CodedTerm, monomial: Monomial) -> CodedTerm:
        bases = [base for base, is_category in monomial if not is_category and can_centre(monomial, [base])]
        if monomial.total() <= 1 or not can_centre(monomial, bases):
            return term
        pairs = zip(term.factors, term.categories, strict=True)
        factors = tuple(factor if category else _centred(factor, bases) for factor, category in pairs)
        return term if factors == term.factors else replace(term, factors=factors)

    return tuple(map(centred, terms, monomials))


def _centred(expression: Expression, bases: Sequence[Expression]) -> Expression:
    """Wraps in center() each part of the expression that is linear in one of the bases."""
    monomial = expression_monomial(expression)
    if not any((base, False) in monomial for base in bases):
        return expression
    if monomial.total() == 1:
        is_centred = isinstance(expression, Call) and expression.function in ("center", "scale")
        return expression if is_centred else Call("center", expression)
    if isinstance(expression, Chain):
        return replace(expression, operands=tuple(_centred(operand, bases) for operand in expression.operands))
    if isinstance(expression, Call) and expression.function != "lag":
        return replace(expression, argument=_centred(expression.argument, bases))
    return expression


def _conversion(
    written: Sequence[CodedTerm], centred: Sequence[CodedTerm], before: Floats, after: Floats
) -> tuple[Floats, tuple[str, ...]] | None:
    """`Centring.to_written` and `Centring.shifted_terms`. None if centring changes no column, or changes the span."""
    monomials = [term_monomial(term) for term in written]
    owners = np.repeat(np.arange(len(written)), [term.width for term in written])
    means, sds = before.mean(axis=0), before.std(axis=0)
    sds[sds == 0] = 1
    to_written, shifted = np.eye(1 + len(owners)), set()
    for place in [place for place, term in enumerate(centred) if term is not written[place]]:
        own = np.flatnonzero(owners == place)
        lower = np.flatnonzero(np.array([monomial < monomials[place] for monomial in monomials])[owners])
        change, spread = after[:, own] - before[:, own], after[:, own].std()
        mean_change = change.mean(axis=0)
        standardized = (before[:, lower] - means[lower]) / sds[lower]
        slopes = np.linalg.lstsq(standardized, change - mean_change, rcond=None)[0]
        error = np.abs(change - mean_change - standardized @ slopes).max()
        if error > _ROUNDING * (np.abs(change).max() + spread) or not spread > 0:
            return None
        shifted |= set(owners[lower[np.abs(slopes).max(axis=1, initial=0) > _FAR_FROM_ZERO * spread]])
        slopes /= sds[lower, None]
        to_written[np.ix_(1 + lower, 1 + own)] = slopes
        to_written[0, 1 + own] = mean_change - means[lower] @ slopes
    if np.allclose(before, after, rtol=1e-12, atol=1e-12 * sds):
        return None
    return to_written, tuple(written[place].name for place in sorted(shifted))

"""Adds logs, centred squares, interactions and lags of chosen columns to a model's terms."""

from collections.abc import Sequence
from itertools import combinations
from math import comb

from varsel_engine.base import VarselError, limits, listed
from varsel_engine.design import Call, Chain, Column, Expression, Number, columns_used
from varsel_ui.state.roles import Roles


def add_logs(roles: Roles, names: Sequence[str], in_place: bool) -> None:
    """Add the columns' logs, or with `in_place` substitute them. The response is always replaced by its log."""
    for name in names:
        plain, logged = Column(name), Call("log", Column(name))
        if name in columns_used(roles.response):
            if roles.response != (plain,):
                raise VarselError(f"The response is already made from {listed([name])}. Change it in the formula.")
            roles.response = (logged,)
        elif in_place:
            roles.substitute(plain, logged)
    roles.add((Call("log", Column(name)),) for name in names if name not in columns_used(roles.response))


def add_squares(roles: Roles, names: Sequence[str]) -> None:
    factors = _factors(roles, names)
    squares = [Call("I", Chain(("**",), (Call("center", factor), Number(2)))) for factor in factors]
    roles.add((factor,) for factor in [*factors, *squares])


def add_interactions(roles: Roles, names: Sequence[str]) -> None:
    """Add the interaction of every pair of the columns, with their main effects."""
    if len(names) < 2:
        raise VarselError("An interaction needs two columns. Choose another.")
    _check_count(comb(len(names), 2))
    factors = _factors(roles, names)
    roles.add([*combinations(factors, 1), *combinations(factors, 2)])


def add_lags(roles: Roles, names: Sequence[str], longest: int) -> None:
    _check_count(len(names) * longest)
    factors = _factors(roles, names)
    roles.add((Call("lag", factor, steps),) for factor in factors for steps in range(1, longest + 1))


def _factors(roles: Roles, names: Sequence[str]) -> list[Expression]:
    """Each column in the form that the model has it: as it is, as a category, or logged."""
    present = {*roles.response, *(term[0] for term in roles.terms if len(term) == 1)}
    forms: list[list[Expression]] = [[own, Call("C", own), Call("log", own)] for own in map(Column, names)]
    return [next((form for form in each if form in present), each[0]) for each in forms]


def _check_count(terms: int) -> None:
    if terms > limits.MAX_COLUMNS:
        raise VarselError(f"That would add {terms:,} terms, and the limit is {limits.MAX_COLUMNS:,}. Choose fewer.")

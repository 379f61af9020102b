"""Converts between an analysis and a role for each of its columns and terms."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any

from varsel_engine.analysis import Analysis
from varsel_engine.base import VarselError, listed
from varsel_engine.design import (
    Call,
    Column,
    Expression,
    Product,
    Spellings,
    columns_used,
    own_column,
    read_formula,
    short_formula,
    spell,
    spell_product,
)
from varsel_ui.state.table_facts import TableFacts

RESPONSE, CANDIDATE, ALWAYS, CONTROL, IGNORED = "Response", "Candidate", "Always in", "Control", "Ignored"
TIME_ORDER = "Time order"
"""The role of the column of times, unless it is also a term."""
TERM_ROLES = (CANDIDATE, ALWAYS, CONTROL, IGNORED)


class Roles:
    """An editable copy of an analysis's terms and roles. Change it, then apply `settings()` to the analysis."""

    def __init__(self, facts: TableFacts, analysis: Analysis) -> None:
        self.facts, self.reserved = facts, analysis.reserved
        read = read_formula(facts.columns, analysis.formula, controls=analysis.controls, reserved=self.reserved)
        always = set(map(Spellings(read.terms).find, analysis.always))
        self.response = read.response
        self.focus = analysis.focus
        self.terms: dict[Product, str] = {
            term: CONTROL if name in read.controls else ALWAYS if name in always else CANDIDATE
            for name, term in read.terms.items()
        }

    def by_column(self) -> dict[str, str]:
        roles = dict.fromkeys(self.facts.profiles, IGNORED)
        roles |= {name: TIME_ORDER for name in roles if name == self.reserved.time_order}
        roles |= dict.fromkeys(self.used(), CANDIDATE)
        roles |= {name: self.terms[terms[0]] for name, terms in self.standing_for().items()}
        if self.focus in roles:
            roles[self.focus] = CONTROL
        roles |= {name: key.capitalize() for key, name in self.reserved.named.items() if name in roles}
        return roles | dict.fromkeys(columns_used(self.response), RESPONSE)

    def used(self) -> tuple[str, ...]:
        """The columns that the terms need."""
        return columns_used(factor for term in self.terms for factor in term)

    def standing_for(self) -> dict[str, list[Product]]:
        """The terms that give each column its role: the column itself, or else its transforms, such as its log."""
        own: dict[str, list[Product]] = defaultdict(list)
        made: dict[str, list[Product]] = defaultdict(list)
        for term in self.terms:
            if len(names := columns_used(term)) == 1:
                (own if own_column(term) else made)[names[0]].append(term)
        return {**made, **own}

    def categories(self) -> set[str]:
        """The columns that the formula wraps in C()."""
        factors = (factor for term in self.terms for factor in term if isinstance(factor, Call))
        return {name for factor in factors if (name := own_column((factor,)))}

    def assign(self, names: Iterable[str], role: str) -> None:
        """Give columns one of `TERM_ROLES`. An ignored column takes with it every term that is made from it."""
        chosen, standing = dict.fromkeys(names), self.standing_for()
        if held := [name for name in columns_used(self.response) if name in chosen]:
            raise VarselError(f"{listed(held)} is the response. Make another column the response first.")
        for key, name in self.reserved.named.items():
            if name in chosen:
                raise VarselError(f"{listed([name])} is the {key} column. Change it under Response and predictors.")
        if role == IGNORED:
            self.remove(lambda term: not chosen.keys().isdisjoint(columns_used(term)))
        else:
            self.terms |= {term: role for name in chosen for term in standing.get(name, [(Column(name),)])}

    def is_default(self) -> bool:
        """Whether the terms are just the default candidates for the response."""
        name = own_column(self.response) if len(self.response) == 1 else None
        return bool(name and self.terms == self._defaults(name))

    def _defaults(self, response: str) -> dict[Product, str]:
        chosen, reserved = self.facts.candidates(response).chosen, self.reserved.named.values()
        return {(Column(name),): CANDIDATE for name in chosen if name not in reserved}

    def respond(self, name: str) -> None:
        """Make a column the response. Terms that the user chose stay, and default ones are found afresh.

        The old response becomes a candidate if every other usable column is one, and is otherwise ignored.
        """
        old, profiles, untouched = columns_used(self.response), self.facts.profiles, self.is_default()
        all_in = all(role != IGNORED or profiles[column].left_out for column, role in self.by_column().items())
        self.remove(lambda term: name in columns_used(term))
        self.response = (Column(name),)
        if untouched or not self.terms:
            self.terms = self._defaults(name)
        elif all_in:
            self.add((Column(column),) for column in old if column != name and not profiles[column].left_out)

    def add(self, terms: Iterable[Product]) -> None:
        """Add terms as candidates. Terms that are already present keep their roles."""
        present = set(map(frozenset, self.terms))
        self.terms |= {term: CANDIDATE for term in terms if frozenset(term) not in present}

    def remove(self, unwanted: Callable[[Product], bool]) -> None:
        self.terms = {term: role for term, role in self.terms.items() if not unwanted(term)}

    def substitute(self, old: Expression, new: Expression) -> None:
        """Replace one factor by another in every term, including interactions."""
        self.terms = {
            tuple(dict.fromkeys(new if factor == old else factor for factor in term)): role
            for term, role in self.terms.items()
        }

    def settings(self, formula: str | None = None) -> dict[str, Any]:
        """The roles as settings of an analysis. With a new `formula`, the terms that it still has keep their roles."""
        formula = self._formula() if formula is None else formula
        named = read_formula(self.facts.columns, formula, reserved=self.reserved).terms
        held = {frozenset(term): role for term, role in self.terms.items()}
        roles = {name: held.get(frozenset(term)) for name, term in named.items()}
        return {
            "formula": formula,
            "always": [name for name, role in roles.items() if role == ALWAYS],
            "controls": [name for name, role in roles.items() if role == CONTROL],
            **self.reserved._asdict(),
        }

    def _formula(self) -> str:
        profiles, taken = self.facts.profiles, {*columns_used(self.response), *self.reserved.named.values()}
        places = {name: place for place, name in enumerate(profiles)}
        ordered = sorted(self.terms, key=lambda term: places.get(own_column(term) or "", len(places)))
        return short_formula(
            " + ".join(spell(part, quoted=True) for part in self.response),
            [spell_product(term, quoted=True) for term in ordered],
            [name for name in profiles if name not in taken],
            [name for name, profile in profiles.items() if profile.left_out],
        )

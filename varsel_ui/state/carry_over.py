"""Carries an analysis over a change: keeps every setting that still applies, and notes each that is dropped and why.

The engine decides what applies. A setting is dropped only if the analysis is refused with it and accepted without it,
and the engine's refusal is the reason given. So a new setting needs no rule here.
"""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from varsel_engine.analysis import Analysis
from varsel_engine.base import VarselError, in_words, listed
from varsel_engine.defaults import default_event
from varsel_engine.design import columns_used, own_column, read_formula
from varsel_engine.families import FAMILIES
from varsel_engine.methods import chosen_method
from varsel_engine.problem import design_settings
from varsel_engine.stale_terms import stale_term_changes
from varsel_ui.state import per_term
from varsel_ui.state.roles import Roles
from varsel_ui.state.stated_settings import Path, described, stated_settings, without_settings
from varsel_ui.state.table_cache import TableCache
from varsel_ui.state.table_facts import facts_of

# Each key depends only on those before it, so a change may drop a later setting but never an earlier one.
_OF_THE_RESPONSE = ("sample", "reading", "formula", "family", "link", "status", "order", "event")
_OF_THE_DESIGN = tuple(dict.fromkeys([*_OF_THE_RESPONSE, *design_settings(Analysis("y ~ ."))]))
_OF_THE_PROBLEM = ("always", "heredity", "requires", "prior", "model_prior", "noise", "intercept_sd", "method")
_KEYS = (*_OF_THE_DESIGN, *_OF_THE_PROBLEM)


class CarryOver:
    """An analysis being adapted to the table of `cache`, with a note for each change that the user did not ask for."""

    def __init__(self, cache: TableCache, analysis: Analysis) -> None:
        self.cache = cache
        self.analysis = analysis
        self.notes: list[str] = []

    def change(self, changes: Mapping[str, Any]) -> list[str]:
        """Make the changes, and drop what they rule out. Returns the keys whose values changed."""
        old, new = self.analysis, self.analysis.with_settings(changes)
        asked = [key for key in _KEYS if getattr(old, key) != getattr(new, key)]
        self.analysis = self._without_new_candidates(old, new)
        if "formula" in asked:
            with suppress(VarselError):
                self._follow_response(old, asked)
                self._follow_focus(old, asked)
        self._note_cleared(old, new, asked)
        return asked

    def drop_inapplicable(self, asked: Collection[str] = ()) -> None:
        """Drop the settings that keep the analysis from running. `asked` keys, and those before them, stay."""
        first = min(map(_KEYS.index, asked), default=0)
        free = [key for key in _KEYS[first:] if key not in (*asked, "reading")]

        def paths_of(keys: Sequence[str]) -> list[Path]:
            stated = stated_settings(self.analysis)
            return [path for key in keys if key in free for path in stated if path[0] == key]

        self.drop_refused(paths_of(_OF_THE_DESIGN), self.cache.design)
        with suppress(VarselError):
            self._follow_terms()
            self.drop_refused(paths_of(_OF_THE_PROBLEM), lambda analysis: chosen_method(self.cache.problem(analysis)))

    def drop(self, paths: Collection[Path], reason: str) -> None:
        dropped = {path: value for path, value in stated_settings(self.analysis).items() if path in paths}
        if dropped:
            self._note(dropped, reason)
            self.analysis = self._without(dropped)

    def drop_refused(self, paths: Sequence[Path], check: Callable[[Analysis], object]) -> None:
        """Drop as few of the paths as makes `check` pass, the last ones by preference. If none would, drop nothing."""

        def refusal(dropped: Collection[Path]) -> str:
            try:
                check(self._without(dropped))
            except VarselError as error:
                return re.split(r"(?<=\.) (?=[A-Z])", str(error))[0]
            return ""

        if not paths or not refusal([]):
            return
        trials = [*([path] for path in reversed(paths)), *(paths[start:] for start in reversed(range(len(paths) - 1)))]
        dropped = next((list(trial) for trial in trials if not refusal(trial)), [])
        reasons: dict[str, list[Path]] = {}
        for path in list(dropped):
            if reason := refusal([other for other in dropped if other != path]):
                reasons.setdefault(reason, []).append(path)
            else:
                dropped.remove(path)
        for reason, refused in reasons.items():
            self.drop(refused, reason)

    def _note(self, dropped: Mapping[Path, Any], reason: str) -> None:
        self.notes.append(f"Dropped {in_words(described(*setting) for setting in dropped.items())}. {reason}")

    def _without(self, paths: Collection[Path]) -> Analysis:
        if not paths:
            return self.analysis
        return self._without_new_candidates(self.analysis, without_settings(self.analysis, paths))

    def _without_new_candidates(self, old: Analysis, new: Analysis) -> Analysis:
        """Spell out the formula if its dot would gain a column that is no longer the weights, exposure or the like."""
        if old.formula == new.formula and set(old.reserved.named.values()) - set(new.reserved.named.values()):
            with suppress(VarselError):
                roles = Roles(facts_of(self.cache.data), old)
                roles.reserved = new.reserved
                return replace(new, formula=roles.settings()["formula"])
        return new

    def _note_cleared(self, old: Analysis, new: Analysis, asked: Sequence[str]) -> None:
        """A button that changes several settings names only the first, so any other that it clears gets a note."""
        before, after = stated_settings(old), stated_settings(new)
        others = [key for key in asked[1:] if key not in ("always", "controls")]
        if cleared := {path: value for path, value in before.items() if path[0] in others and path not in after}:
            self._note(cleared, "That does not go with the new choice.")
        held, still_held = ({*each.always, *each.controls} for each in (old, new))
        if len(still_held) < len(held):
            with suppress(VarselError):
                terms = read_formula(facts_of(self.cache.data).columns, new.formula, reserved=new.reserved).terms
                if gone := sorted(held - still_held - terms.keys()):
                    self.notes.append(f"Dropped {listed(gone)}, until now held in every model, from the predictors.")

    def _follow_response(self, old: Analysis, asked: Collection[str]) -> None:
        """Drop the settings that describe the old response, which the engine would wrongly accept for the new one."""
        facts = facts_of(self.cache.data)
        response = read_formula(facts.columns, self.analysis.formula).response
        columns = columns_used(response)
        with suppress(VarselError):
            if set(columns) & set(columns_used(read_formula(facts.columns, old.formula).response)):
                return

        def drop(keys: Collection[str], reason: str) -> None:
            self.drop([(key,) for key in keys if key not in asked], reason)

        family = FAMILIES.get(self.analysis.family or "")
        tied_family = ["family"] if family and (family.has_order or family.is_nominal or family.is_time) else []
        drop(["status", "event", "order", *tied_family], "That described the old response.")
        drop(["omit_rows", "variance"], "That was chosen for the old response.")
        reserved = self.analysis.reserved._asdict()
        drop([key for key, name in reserved.items() if name in columns], "That column is now the response.")
        name = own_column(response) if len(response) == 1 else None
        if name and (facts.columns.holds_labels(name) or facts.table[name].nunique() == 2):
            numeric_family = ["family"] if family and not family.has_event else []
            drop(["weights", "exposure", *numeric_family], f"The values of {listed([name])} are categories.")
            if not (self.analysis.event or self.analysis.order):
                self.analysis = replace(self.analysis, event=default_event(facts.table, name))

    def _follow_focus(self, old: Analysis, asked: Collection[str]) -> None:
        """Drop the focus when its term leaves the formula, since the engine would otherwise add the term back."""
        if old.focus and "focus" not in asked:
            columns = facts_of(self.cache.data).columns
            before, after = (read_formula(columns, each.formula).terms for each in (old, self.analysis))
            if old.focus in before and old.focus not in after:
                self.drop([("focus",)], "That term is no longer among the predictors.")

    def _follow_terms(self) -> None:
        """Remove the settings of terms that have gone, and give new terms a width if all widths were set by term."""
        design, before = self.cache.design(self.analysis), self.analysis.to_dict()
        if stale := stale_term_changes(design, self.analysis):
            old_names = {name for key in stale for name in _term_names(_value_at(before, key))}
            gone = sorted(old_names - set(_term_names(list(stale.values()))) - set(design.names))
            self.notes.append(
                f"Dropped the rules and prior settings of {listed(gone)}: no longer among the candidates."
            )
            self.analysis = self.analysis.with_settings(stale)
        for name in ("tau", "c", "sd"):
            widths = getattr(self.analysis.prior, name, None)
            if isinstance(widths, Mapping) and "*" not in widths and None in per_term.column(design, widths):
                shared = per_term.slider_value(before["prior"][name])
                self.notes.append(f"For new terms, prior.{name} is {shared:.3g}, the average of the others.")
                self.analysis = self.analysis.with_settings({f"prior.{name}": {**widths, "*": shared}})


def _value_at(document: Mapping[str, Any], key: str) -> Any:
    part, _, name = key.partition(".")
    return document[part][name] if name else document[part]


def _term_names(value: Any) -> list[str]:
    if isinstance(value, Mapping):
        return [*value, *_term_names(list(value.values()))]
    if isinstance(value, list):
        return [name for item in value for name in _term_names(item)]
    return [value] if isinstance(value, str) else []

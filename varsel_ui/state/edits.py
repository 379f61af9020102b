"""The pages' changes to a workspace. Each is one step to undo, or is refused whole."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from varsel_engine.base import Remedy, VarselError, listed
from varsel_engine.defaults import default_formula
from varsel_engine.design import (
    Call,
    Column,
    Product,
    Reserved,
    columns_used,
    own_column,
    read_formula,
    spell_product,
    split_settings,
)
from varsel_ui.state.data import Data, uploaded_data
from varsel_ui.state.roles import CANDIDATE, IGNORED, RESPONSE, TERM_ROLES, Roles
from varsel_ui.state.table_facts import facts_of
from varsel_ui.state.uploads import LAYOUT
from varsel_ui.state.workspace import Workspace

NUMBER, TEXT = "number", "text"


def current_roles(space: Workspace) -> Roles:
    return Roles(facts_of(space.data), space.analysis)


def edit(space: Workspace, change: Callable[[Roles], object]) -> None:
    roles = current_roles(space)
    change(roles)
    _adopt(space, roles)


def change_settings(space: Workspace, changes: Mapping[str, Any]) -> None:
    """Change settings, but refuse a change that would spoil a usable design."""
    space.change(changes, must_have_design=_usable(space))


def apply_remedy(space: Workspace, remedy: Remedy) -> None:
    changes = dict(remedy.settings)
    # For Python and the command, a remedy also resets what it might rule out. Here that goes only if it must.
    if len(changes) > 1 and changes.get("method") == "auto":
        del changes["method"]
    if any(f"reading.{option}" in changes for option in LAYOUT):
        changes = {key: value for key, value in changes.items() if key not in ("reading.types", "reading.missing")}
    if remedy.leave_out or remedy.add or remedy.response:
        changes = _remedied_roles(space, remedy).settings() | changes
    try:
        change_settings(space, changes)
    except VarselError as refusal:
        # Where the refusal has remedies of its own, this is the first of two steps.
        if not refusal.remedies:
            raise
        space.change(changes)


def _remedied_roles(space: Workspace, remedy: Remedy) -> Roles:
    reserved = {key: name for key, name in remedy.settings.items() if key in Reserved._fields}
    roles, names = current_roles(space), set(remedy.leave_out)
    roles.reserved = roles.reserved._replace(**reserved)
    roles.remove(lambda term: spell_product(term) in names or not names.isdisjoint(columns_used(term)))
    roles.assign(remedy.add, CANDIDATE)
    if remedy.response:
        roles.response = read_formula(roles.facts.columns, f"{remedy.response} ~ .").response
    if not roles.terms:
        raise VarselError("That would leave no predictor. Add another first.")
    return roles


def set_response(space: Workspace, name: str) -> None:
    try:
        roles = current_roles(space)
    except VarselError:
        space.change({"formula": default_formula(space.data.table, name)})
    else:
        roles.respond(name)
        _adopt(space, roles)


def set_reserved(space: Workspace, key: str, name: str | None) -> None:
    """Make a column the weights, status or the like. This is accepted even if its codes then need a further choice."""
    changes: dict[str, Any] = {key: None}
    if name:
        roles = current_roles(space)
        # The time order may stay among the candidates, as a trend.
        roles.remove(lambda term: key != "time_order" and name in columns_used(term))
        roles.reserved = roles.reserved._replace(**{key: name})
        changes = roles.settings()
    space.change(changes | ({"event": ()} if key == "status" else {}))


def set_term_roles(space: Workspace, chosen: Mapping[Product, str]) -> None:
    def change(roles: Roles) -> None:
        roles.terms |= chosen
        roles.remove(lambda term: chosen.get(term) == IGNORED)

    edit(space, change)


def set_formula(space: Workspace, formula: str) -> None:
    """Set the formula. One that cannot be used is refused, even if the current one cannot be used either."""
    space.change(formula_changes(space, formula), must_have_design=True)


def formula_changes(space: Workspace, formula: str) -> dict[str, Any]:
    """The new formula, with the roles of the terms that it shares with the old one."""
    new = space.analysis.with_settings({"formula": formula.strip(), "always": (), "controls": ()})
    roles = Roles(facts_of(space.data), new)
    with suppress(VarselError):
        roles = current_roles(space)
    roles.reserved = new.reserved
    return roles.settings(new.formula) | {key: getattr(new, key) for key in split_settings(formula).settings}


def set_columns(space: Workspace, new_roles: Mapping[str, str], types: Mapping[str, str]) -> None:
    """Set columns' roles and types. A file is read again, while a sample's numbers become a category through C()."""
    roles, data, more = current_roles(space), space.data, dict[str, Any]()
    responses = [name for name, role in new_roles.items() if role == RESPONSE]
    if len(responses) > 1:
        raise VarselError("Only one column can be the response. For successes and failures, write a formula.")
    if not {RESPONSE, *TERM_ROLES}.issuperset(new_roles.values()):
        raise VarselError("Choose that column under Response and predictors.")
    for name in responses:
        roles.respond(name)
    for role in TERM_ROLES:
        roles.assign([name for name, new in new_roles.items() if new == role], role)

    stored = {name: TEXT if roles.facts.columns.holds_labels(name) else NUMBER for name in types}
    for name, kind in types.items():
        _retype(roles, name, kind, stored[name], can_read_again=data.upload is not None)
    if data.upload and (differing := {name: kind for name, kind in types.items() if kind != stored[name]}):
        options = replace(data.upload.options, types=dict(data.upload.options.types) | differing)
        data, before = uploaded_data(data.upload.name, data.upload.content, options), roles.facts.profiles
        roles.facts, more["reading"] = facts_of(data), options
        if lost := [name for name in before if name not in roles.facts.profiles]:
            raise VarselError(f"With that type, {listed(lost)} would not be read as data. Give it a name in the file.")
        ignored = [name for name, role in roles.by_column().items() if role == IGNORED and name in differing]
        roles.assign([n for n in ignored if before[n].left_out and not roles.facts.profiles[n].left_out], CANDIDATE)
    _adopt(space, roles, None if data is space.data else data, **more)


def _retype(roles: Roles, name: str, kind: str, stored: str, can_read_again: bool) -> None:
    plain, category = Column(name), Call("C", Column(name))
    if kind == NUMBER:
        if stored == TEXT and not can_read_again:
            raise VarselError(f"{listed([name])} holds labels, so it cannot be used as a number.")
        roles.substitute(category, plain)
        return
    computed = [
        factor
        for term in roles.terms
        for factor in term
        if name in columns_used([factor]) and not own_column((factor,))
    ]
    if computed:
        raise VarselError(f"Other terms are computed from {listed([name])}. Ignore them under New terms first.")
    if not can_read_again:
        if name not in roles.used():
            raise VarselError(f"In a sample, only a predictor can become a category. Make {listed([name])} one first.")
        roles.substitute(plain, category)


def _adopt(space: Workspace, roles: Roles, data: Data | None = None, **more: Any) -> None:
    # An unusable analysis may take several changes to mend, and ignoring everything is a way to start afresh.
    space.change(roles.settings() | more, must_have_design=bool(roles.terms) and _usable(space), data=data)


def _usable(space: Workspace) -> bool:
    try:
        space.design()
    except VarselError:
        return False
    return True

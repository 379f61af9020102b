"""The choice of response, family, predictors and focus, and of the columns that describe rows."""

from contextlib import suppress
from typing import Any

import pandas as pd
import streamlit as st

from varsel_engine.base import VarselError, shortened
from varsel_engine.defaults import default_event
from varsel_engine.design import (
    NO_SURVEY,
    Design,
    FormulaTerms,
    formula_terms,
    quote,
    read_labels,
    takes,
    write_formula,
)
from varsel_engine.families import FAMILIES, LINKS, Family
from varsel_engine.table import find_column
from varsel_ui.controls import bound
from varsel_ui.controls.dependence import NO_COLUMN, cluster_choice, column_choice, time_order_choice
from varsel_ui.runtime.session import workspace
from varsel_ui.state.edits import formula_changes, set_response

_GUESS = "guess"
_MOST_LISTED = 100
# By key: the label, what having none means, and the explanation.
_RESERVED = {
    "exposure": ("Exposure", "None", "The time or population that each count was collected over, to model rates."),
    "status": (
        "Which column marks censored times?",
        "None: every time is complete",
        "It is 1 where the time ended in the event, and 0 where it was cut short. For other codes, choose the event.",
    ),
    "entry": (
        "Entry time",
        "None: at risk from time 0",
        "When each row came under observation, on the same clock as its time. For start-and-stop rows, the start.",
    ),
    "weights": ("Weights", "None", f"Precisions: a row of weight w has the variance σ²/w. {NO_SURVEY}"),
    "frequencies": ("Frequencies", "None", f"How many identical rows each row stands for. {NO_SURVEY}"),
}
_NO_FOCUS = ""
_FOCUS_EXPLAINED = (
    "Such as a treatment or an exposure. It is kept in every model, and the other columns are chosen as adjustments "
    "for it. Leave out every column that was measured after it."
)


def variables(design: Design | None) -> None:
    """Response, family, event, predictors and formula."""
    response_choice()
    family_choice(design)
    response_details(design)
    row_choice(design)
    if not workspace().data.unobserved:
        cluster_choice(design)
        time_order_choice(design)
    predictor_choice()
    focus_choice(design)
    explained = "Write log(x), a:b, I(x**2) or lag(x, 1). A dot stands for every other column."
    bound.bound(st.text_area, "Formula", workspace().analysis.formula, "formula", help=explained, height=80)


def _parts() -> FormulaTerms | None:
    space = workspace()
    try:
        return formula_terms(space.data.table, space.analysis.formula, reserved=space.analysis.reserved)
    except VarselError:
        return None


def _columns() -> dict[str, str]:
    """By how a formula writes them."""
    return {quote(name): str(name) for name in workspace().data.table}


def _written_response() -> str:
    return parts.response if (parts := _parts()) else workspace().analysis.formula.partition("~")[0].strip()


def _response_cells() -> pd.Series | None:
    """None unless the response is a column as it stands."""
    name = _columns().get(_written_response())
    return None if name is None else find_column(workspace().data.table, name)


def _levels(cells: pd.Series | None) -> list[str]:
    return read_labels(cells).levels if cells is not None and cells.nunique() <= _MOST_LISTED else []


def response_choice(label: str = "Response") -> None:
    space, columns = workspace(), _columns()
    labels = space.data.labels
    titles = {text: f"{name}: {shortened(labels[name])}" if name in labels else name for text, name in columns.items()}
    current, explained = _written_response(), "The column to explain."
    bound.choice(label, current, titles, lambda new: set_response(space, columns[new]), "response", help=explained)


def family_choice(design: Design | None, label: str = "Kind of response") -> None:
    analysis = workspace().analysis
    titles = {
        _GUESS: f"Guessed: {design.family.title}" if design and not analysis.family else "Guess from the response"
    }
    for name, family in FAMILIES.items():
        if workspace().data.unobserved and not family.has_closed_form:
            continue
        links = list(LINKS.items())[1:] if takes(family, "link") else []
        titles |= {name: family.title} | {link: other.title for link, other in links}
    explained = "The family of the regression. A response with two values is taken as yes or no."
    current = analysis.link if analysis.link in titles else analysis.family or _GUESS
    bound.choice(label, current, titles, _family, "family", help=explained)


def _family(new: str) -> None:
    """A response of more than two values cannot be yes or no without an event."""
    space, cells, family = workspace(), _response_cells(), LINKS.get(new) or FAMILIES.get(new)
    event = () if cells is None else default_event(space.data.table, str(cells.name))
    changes: dict[str, Any] = {"family": family and family.name, "link": new if new in LINKS else None}
    own = () if space.analysis.status else space.analysis.event
    if family and family.has_event:
        levels = _levels(cells)
        changes["event"] = own or event or levels[-1:] * (len(levels) > 2)
    elif family is None and not space.analysis.status:
        changes |= {"order": (), "event": (own or event) if event else ()}
    space.change(changes)


def _current_family(design: Design | None) -> Family | None:
    return design.family if design else FAMILIES.get(workspace().analysis.family or "")


def response_details(design: Design | None, event_label: str = "Event") -> None:
    """What the family needs to know besides the response: its exposure, status, event or order."""
    space, family = workspace(), _current_family(design)
    for key in ("exposure", "status"):
        _reserved_choice(key, family)
    if family and family.has_order:
        _order_choice(design)
    elif family and family.is_nominal:
        _reference_choice(design)
    elif space.analysis.status:
        with suppress(VarselError):
            cells = find_column(space.data.table, space.analysis.status)
            _event_choice(
                event_label, _levels(cells), design.ending if design else None, "Other times count as censored."
            )
    elif family is None or family.has_event:
        explained = "A positive effect makes the event more likely. Every other level counts as no event."
        _event_choice(event_label, _levels(_response_cells()), design.event if design else None, explained)
    _reserved_choice("entry", family)


def row_choice(design: Design | None) -> None:
    """Few tables have these, so they stay folded until one is chosen."""
    analysis = workspace().analysis
    chosen = [key for key in ("weights", "frequencies") if getattr(analysis, key)]
    if workspace().data.unobserved and not chosen:
        return
    with st.popover(f"Rows have {' and '.join(chosen)}" if chosen else "Weights or frequencies", type="tertiary"):
        _reserved_choice("weights", _current_family(design))
        _reserved_choice("frequencies", _current_family(design) or FAMILIES["gaussian"])
        st.caption(NO_SURVEY)


def _reserved_choice(key: str, family: Family | None) -> None:
    space, (label, none, explained) = workspace(), _RESERVED[key]
    if getattr(space.analysis, key) or (family and takes(family, key)):
        table, response = space.data.table, _columns().get(_written_response())
        names = [str(name) for name in (table if key == "status" else table.select_dtypes("number"))]
        titles = {NO_COLUMN: none} | {name: name for name in names if name != response}
        # Explore already has an element with the key "status".
        column_choice(key, label, titles, explained, "status column" if key == "status" else key)


def _event_choice(label: str, levels: list[str], guessed: str | None, explained: str) -> None:
    chosen = list(workspace().analysis.event or ([guessed] if guessed else []))
    if guessed and not set(chosen) <= set(levels):
        # Surv() gives the event as a rule, such as "> 0", which the design has turned into levels.
        chosen = [level for level in levels if level == guessed or level in guessed.split(" or ")]
    if len(levels) == 2 and len(chosen) == 1:
        bound.choice(label, chosen[0], levels, "event", help=explained)
    elif levels:
        bound.several(label, chosen, levels, "event", help=explained)


def _reference_choice(design: Design | None) -> None:
    space, column = workspace(), _columns().get(_written_response())
    if design is None or column is None:
        return

    def choose(level: str) -> None:
        space.change({"reference": {**space.analysis.reference, column: level}})

    levels = design.family.levels
    explained = "Each odds ratio sets a level against this one. No probability depends on it."
    bound.choice("Reference level", levels[0], sorted(levels), choose, "response reference", help=explained)


def _order_choice(design: Design | None) -> None:
    space = workspace()
    levels = list(design.family.levels) if design else list(space.analysis.order)

    def reorder(text: str) -> None:
        order = [level for line in text.splitlines() if (level := line.strip())]
        space.change({"order": order}, must_have_design=True)

    explained = "One to a line. Move a line to change the order. A positive effect makes the later levels more likely."
    height = 46 + 21 * min(max(len(levels), 2), 8)
    bound.bound(
        st.text_area, "Levels, from low to high", "\n".join(levels), reorder, "order", help=explained, height=height
    )


def predictor_choice(label: str = "Predictors") -> None:
    if not (parts := _parts()):
        return
    if len(parts.terms) > _MOST_LISTED:
        st.caption(f"{len(parts.terms):,} predictors are too many to list. Choose among them in the formula.")
        return
    taken = {*parts.response_columns, *workspace().analysis.reserved.no_candidates}
    texts = {name: text for text, name in _columns().items() if name not in taken}
    texts |= {term.name: term.text for term in parts.terms}

    def choose(names: list[str]) -> None:
        if not names:
            raise VarselError("There must be at least one predictor. Add another before removing the last.")
        space = workspace()
        space.change(formula_changes(space, write_formula(parts.response, [texts[name] for name in names])))

    chosen = [term.name for term in parts.terms]
    bound.several(label, chosen, texts, choose, "predictors", help="The candidates to choose among.")


def focus_choice(design: Design | None, label: str = "Effect of interest") -> None:
    space = workspace()
    terms = (*design.controls, *design.terms) if design else ()
    plain = [term.name for term in terms if term.factors and not term.curved]
    titles = {_NO_FOCUS: "No: find the terms that matter"} | dict(zip(plain, plain, strict=True))
    current = design.focus.name if design and design.focus else space.analysis.focus or _NO_FOCUS
    bound.choice(
        label, current, titles, lambda new: space.change({"focus": new or None}), "focus", help=_FOCUS_EXPLAINED
    )

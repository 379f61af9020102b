"""The prior term by term, typed in or filled from the changes that matter."""

from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from varsel_engine.base import Settings, VarselError
from varsel_engine.design import Design
from varsel_engine.models import Bernoulli
from varsel_engine.priors import UNITS, NormalPrior, Prior, SpikeSlab, sd_from_changes, tau_from_changes
from varsel_ui.controls import bound
from varsel_ui.controls.kinds import change_prior, shown_prior
from varsel_ui.controls.page import show_error
from varsel_ui.runtime.session import remembered, workspace
from varsel_ui.state import per_term

_HEADINGS = {"tau": "τ", "c": "c", "sd": "sd", "mean": "mean", "lower": "at least", "upper": "at most", "p": "p"}
_CHANGE = "ΔX"


def settings_by_term(prior: Prior) -> dict[str, Settings]:
    """The settings that may differ between terms, and the part of the analysis that holds each."""
    model_prior = workspace().model_prior
    owners: dict[str, Settings] = {name: prior for name in _HEADINGS if name in prior.field_names()}
    return ({"p": model_prior} if isinstance(model_prior, Bernoulli) and model_prior.p is not None else {}) | owners


def term_table_button() -> None:
    st.button("Set term by term…", icon=":material/table_edit:", on_click=_show, args=(True,), width="stretch")
    if st.session_state.get("term table open"):
        st.session_state["term table shows"] = workspace().analysis
        _dialog()


def _show(shown: bool) -> None:
    st.session_state.update({"term table open": shown, "refusal": None})


@st.dialog("The prior, term by term", width="medium", position="right", on_dismiss=lambda: _show(False))
def _dialog() -> None:
    # An edit reruns the dialog alone, and the charts beside it must follow.
    if st.session_state["term table shows"] != workspace().analysis:
        st.rerun()
    design = workspace().design()
    _term_table(shown_prior(design), design)
    if refusal := st.session_state.get("refusal"):
        show_error(refusal)


def _term_table(prior: Prior, design: Design) -> None:
    owners = settings_by_term(prior)
    columns = {_HEADINGS[name]: per_term.column(design, getattr(owner, name)) for name, owner in owners.items()}
    frame = pd.DataFrame(columns, index=pd.Index(design.names, name="Term"), dtype=float)
    units = ""
    if isinstance(prior, NormalPrior):
        frame[_CHANGE] = _changes_in_x(prior, design)
        units = f" Units: {UNITS[prior.units]}."
    st.caption(f"Type a value to give a term its own. An empty cell follows the sidebar.{units}")
    formats = {name: st.column_config.NumberColumn(format="%.4g", width=60) for name in frame}
    height = min(36 + 28 * len(frame), 460)
    bound.editor(
        frame,
        lambda cells: _edit(prior, design, cells),
        "terms",
        column_config=formats,
        placeholder="",
        height=height,
        row_height=28,
        disabled=["_index"],
    )
    with st.container(horizontal=True, vertical_alignment="bottom"):
        if isinstance(prior, NormalPrior):
            _elicitation(prior, design)
        if any(per_term.own_values(getattr(owner, name)) for name, owner in owners.items()):
            shared = {f"{owner.key}.{name}": _rest(owner, name) for name, owner in owners.items()}
            bound.button("Clear all", change_prior, prior, shared)


def _rest(owner: Settings, name: str) -> float | None:
    """The value for a term without its own."""
    value = getattr(owner, name)
    if name in ("lower", "upper"):
        return per_term.shared_value(value)
    return per_term.slider_value(value, {"p": 0.5, "mean": 0.0}.get(name))


def _edit(prior: Prior, design: Design, cells: dict[int, dict[str, Any]]) -> None:
    changes: dict[str, Any] = {}
    for row, edited in cells.items():
        term = design.names[row]
        if _CHANGE in edited:
            _typed_changes(prior)[term] = edited[_CHANGE]
        for name, owner in settings_by_term(prior).items():
            if _HEADINGS[name] in edited:
                path = f"{owner.key}.{name}"
                value = changes.get(path, getattr(owner, name))
                changes[path] = per_term.with_cell(design, value, term, edited[_HEADINGS[name]], _rest(owner, name))
    if changes:
        change_prior(prior, changes)


def _typed_changes(prior: Prior) -> dict[str, float | None]:
    return remembered(f"changes in x {prior.kind} {workspace().data.title}", dict)


def _changes_in_x(prior: Prior, design: Design) -> list[float]:
    """Each term's change in x, as typed or else a column's range (1 for a step between levels)."""
    typed, x = _typed_changes(prior), design.rows.x
    ranges = 4 * x.std(axis=0, ddof=1) if design.unobserved else np.ptp(x, axis=0)
    defaults = {term.name: 1.0 if term.recoded else float(ranges[term.columns][0]) for term in design.terms}
    return [default if (own := typed.get(name)) is None else float(own) for name, default in defaults.items()]


def _elicitation(prior: NormalPrior, design: Design) -> None:
    mixture = not prior.out_is_zero
    label = "Smallest change in the response that matters, ΔY" if mixture else "A major change in the response, ΔY"
    scale = design.family.link.scale.format("the response")
    usual = "four standard deviations" if design.unobserved else "its range"
    explained = f"A change in {scale}. ΔX is a large change in each predictor: {usual}, unless you type another."
    change = st.number_input(label, value=None, format="%g", key="change in y", help=explained, width=320)

    def fill() -> None:
        if isinstance(prior, SpikeSlab) and prior.units != "raw" and _placed(prior):
            raise VarselError(
                "ΔY/ΔX is in raw units, and the slab's mean or bounds are not. Switch the units to raw first."
            )
        widths = (tau_from_changes if mixture else sd_from_changes)(change or 0, _changes_in_x(prior, design))
        by_term = dict(zip(design.names, widths.tolist(), strict=True))
        change_prior(prior, {"prior.tau" if mixture else "prior.sd": by_term, "prior.units": "raw"})

    action = "Fill τ = ΔY/(3ΔX)" if mixture else "Fill sd = ΔY/ΔX"
    bound.button(action, fill, key="fill", disabled=change is None)


def _placed(prior: SpikeSlab) -> bool:
    """Whether it has a mean or a bound other than 0, whose meaning would change with the units."""
    values = (prior.mean, prior.lower, prior.upper)
    return any(per_term.shared_value(value) or any(per_term.own_values(value).values()) for value in values)

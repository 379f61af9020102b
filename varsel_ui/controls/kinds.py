"""Changing the kind of a prior, and the controls for the settings that it declares."""

from collections.abc import Callable, Mapping
from typing import Any

import streamlit as st

from varsel_engine.base import Choice, Hyperparameter, Settings, capitalised, counted
from varsel_engine.defaults import default_prior
from varsel_engine.design import Design
from varsel_engine.priors import NormalMixture, Prior
from varsel_ui.controls import bound
from varsel_ui.runtime.session import remembered, workspace
from varsel_ui.state import per_term


def shown_prior(design: Design | None) -> Prior:
    """The analysis's prior, or the default that stands in for none."""
    return workspace().analysis.prior or (default_prior(design) if design else NormalMixture())


def switch_kind(current: Settings, kind: str, fresh: Mapping[str, Any] | None = None) -> None:
    """Go to another kind of prior or model prior, with the settings it last had on this data, or else `fresh` ones."""
    space = workspace()
    memory: dict[tuple[object, str], Settings] = remembered("kinds", dict)
    data = space.data.sample or space.data.title
    memory[data, current.kind] = current
    space.change({current.key: memory.get((data, kind), {"kind": kind, **(fresh or {})})})


def change_prior(prior: Settings, changes: Mapping[str, Any]) -> None:
    """Change settings of the prior on show, which may be a default that the analysis does not spell out."""
    space = workspace()
    space.change({prior.key: getattr(space.analysis, prior.key) or prior, **changes})


def slider(declared: Hyperparameter, apply: Callable[[Any], object], prefix: str = "", **options: Any) -> None:
    """For a number or a map by term. It never discards the terms' own values."""
    value, names = declared.value, dict(declared.named)
    label = declared.title + (f" ({note})" if (note := declared.units or names.get(declared.current)) else "")
    with st.container(gap=None):
        bound.slider(
            label.replace("(n)", "(= n, the number of rows)"),
            per_term.slider_value(value),
            declared.stops,
            lambda new: apply(names.get(new) or per_term.slid(value, new)),
            prefix + declared.key,
            help=declared.explanation,
            **options,
        )
        if own := per_term.own_values(value):
            st.caption(
                "Set term by term. The slider scales them all."
                if per_term.shared_value(value) is None
                else f"Except for {counted(len(own), 'term')}, set term by term."
            )


def choice(declared: Choice, apply: Callable[[Any], object], prefix: str = "") -> None:
    titles = {value: capitalised(title) for value, title in declared.options.items()}
    titles |= {} if declared.value in titles else {declared.value: "As set on Explore"}
    bound.choice(declared.title, declared.value, titles, apply, prefix + declared.key, help=declared.explanation)


def setter(prior: Settings, key: str) -> Callable[[Any], None]:
    return lambda new: change_prior(prior, {key: new})

"""The question "Are these rows independent?", and the prior on how alike the rows of a cluster are."""

import streamlit as st

from varsel_engine.base import listed
from varsel_engine.design import FILE_ORDER, Design, notice_dependence
from varsel_engine.priors import Prior
from varsel_ui.controls import bound, kinds
from varsel_ui.runtime.session import workspace
from varsel_ui.state.edits import set_reserved
from varsel_ui.state.table_facts import facts_of
from varsel_ui.text import markdown_text

QUESTION = "Are these rows independent?"
NO_COLUMN = ""
_CLUSTERS = (
    "Pupils in schools, or several visits of each patient. Rows with the same value in this column share a random "
    "intercept, so that a difference between clusters is not taken for the effect of a term."
)
_TIME_ORDER = (
    "A series, or several followed over time. Rows that are close in time may then have similar errors (AR(1)), so "
    "that two series are not linked just because both wander. The rows need not be sorted."
)


def dependence_question(design: Design | None) -> None:
    """The question with its present answer, beside the two choices that change it."""
    if workspace().data.unobserved:
        return
    answer, clusters, times = st.columns(3, gap="medium")
    with answer, st.container(gap=None):
        st.markdown(f":small[**{QUESTION}**]")
        st.markdown(markdown_text(_answer(design)))
    with clusters:
        cluster_choice(design)
    with times:
        time_order_choice(design)
    if noticed := workspace().guessed_dependence:
        st.caption(markdown_text(noticed.finding))


def _answer(design: Design | None) -> str:
    space = workspace()
    cluster, time_order = space.analysis.cluster, space.analysis.time_order
    if cluster or time_order:
        parts = [f"in clusters, by {listed([cluster])}"] * bool(cluster) + ["in time order"] * bool(time_order)
        return f"No: they come {', and '.join(parts)}. The answer will allow for that."
    if design and notice_dependence(space.data.table, design):
        return "They are taken to be, but the data say otherwise. See the warning below."
    return "Yes, as far as the data show. Change this if the study had clusters or a time order."


def cluster_choice(design: Design | None, prefix: str = "") -> None:
    """`prefix` keeps the widget apart from its twin in the sidebar."""
    table = workspace().data.table
    profiles = facts_of(workspace().data).profiles
    repeating = [name for name, each in profiles.items() if 1 < each.distinct < len(table) - each.missing]
    titles = {NO_COLUMN: "None: the rows are not grouped"} | _titles(repeating, design)
    column_choice("cluster", "Clusters", titles, _CLUSTERS, f"{prefix}cluster")


def time_order_choice(design: Design | None, prefix: str = "") -> None:
    profiles = facts_of(workspace().data).profiles
    varying = [name for name, each in profiles.items() if each.distinct > 2]
    titles = {NO_COLUMN: "None: the order does not matter", FILE_ORDER: "The order of the file"} | _titles(
        varying, design
    )
    column_choice("time_order", "Time order", titles, _TIME_ORDER, f"{prefix}time_order")


def _titles(names: list[str], design: Design | None) -> dict[str, str]:
    return {name: name for name in names if not (design and name in design.response_columns)}


def column_choice(key: str, label: str, titles: dict[str, str], explained: str, widget: str) -> None:
    """Chooses the column for a key such as "weights" or "cluster"."""
    space = workspace()
    current = getattr(space.analysis, key) or NO_COLUMN
    bound.choice(label, current, titles, lambda new: set_reserved(space, key, new or None), widget, help=explained)


def intraclass_slider(prior: Prior, design: Design | None) -> None:
    analysis = workspace().analysis
    # Outside the linear model, BIC and the g-priors estimate the spread of the clusters without a prior.
    is_estimated = design is not None and design.family.has_random_intercept and prior.form == "conjugate"
    for declared in analysis.intraclass.hyperparameters() if analysis.cluster and not is_estimated else ():
        kinds.slider(declared, kinds.setter(analysis.intraclass, declared.key))

"""A card for each run, which opens into its main settings. Rarer settings, such as bounds, are set on Explore."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import streamlit as st

from varsel_engine.base import Settings
from varsel_engine.defaults import fresh_prior
from varsel_engine.design import Design
from varsel_engine.families import GAUSSIAN
from varsel_engine.methods import METHODS
from varsel_engine.models import Bernoulli, BetaBinomial, ModelPrior
from varsel_engine.priors import program_with
from varsel_engine.studies.comparison import FEWEST_RUNS, Comparison, Entry, method_name
from varsel_ui.charts.compare import run_style
from varsel_ui.controls import bound, kinds
from varsel_ui.controls.method import method_titles
from varsel_ui.controls.page import PAGES
from varsel_ui.controls.prior import prior_titles
from varsel_ui.runtime.session import workspace
from varsel_ui.text import markdown_text
from varsel_ui.views.compare.header import plan

EXPLORE = "explore"


def cards(comparison: Comparison) -> None:
    accents = (
        f".st-key-run-{place} {{ --run: {colour}; --mark: '{mark}'; }}"
        for place, (colour, mark, _) in enumerate(map(run_style, comparison.styles))
    )
    st.html(f"<style>{''.join(accents)}</style>")
    with st.container(key="runs", horizontal=True, gap="xsmall"):
        for place, label in enumerate(comparison.labels):
            with st.container(key=f"run-{place}", gap=None):
                # Removing a run changes the key, which shuts the card before a second click can fall on the next run's.
                key = f"open run {place} of {len(comparison.labels)}"
                with st.popover(markdown_text(label), key=key, type="tertiary", width="stretch"):
                    _settings(comparison, place)
                st.caption(markdown_text(_description(comparison, place)))


def _description(comparison: Comparison, place: int) -> str:
    """The run's prior and method, without what its label already says."""
    entry, compared, label = comparison.entries[place], comparison.runs[place], comparison.labels[place]
    prior = compared.analysis.prior
    parts = [prior.title, *prior.summary()] if prior else []
    parts += [entry.model_prior.summary()] if entry.model_prior else []
    named, method = label.partition(" · ")[2], method_name(compared.method)
    said = ", ".join(part for part in parts if part != named)
    said += " (as on Explore)" if entry.prior is None else ""
    if comparison.design.family is GAUSSIAN and (program := program_with(entry.prior, entry.model_prior)):
        said = f"As in {program}: {said}"
    approximated = (
        ", approximated" if compared.method == "exact" and not comparison.design.family.has_closed_form else ""
    )
    return "; ".join(filter(None, [said, "" if method == named else method + approximated]))


def _settings(comparison: Comparison, place: int) -> None:
    entry, compared, run_plan, space = comparison.entries[place], comparison.runs[place], plan(), workspace()
    _prior_editor(place, entry, comparison.design)
    _model_prior_editor(place, entry, comparison.design)
    titles = method_titles(compared.problem) if compared.problem else {"auto": "Automatic"}
    if entry.method not in titles:
        titles[entry.method] = f"{METHODS[entry.method].title} (cannot run here)"

    def choose(method: str) -> None:
        run_plan.change(place, replace(entry, method=method))

    bound.choice("Method", entry.method, titles, choose, f"run {place} method")
    if compared.method in METHODS:
        st.caption(METHODS[compared.method].summary)
    with st.container(horizontal=True, gap="xsmall"):
        if st.button("Open in Explore", key=f"run {place} explore", type="primary", disabled=bool(compared.error)):
            space.open(compared.posterior.analysis if compared.posterior else compared.analysis, space.data)
            st.switch_page(PAGES["Explore"].script)
        everyone = range(len(comparison.entries))
        bound.button(
            "Give all runs this prior", run_plan.set_prior, space, everyone, entry.prior, key=f"run {place} share"
        )
        fewest = len(comparison.entries) <= FEWEST_RUNS
        key = f"run {place} remove{bound.VERSION_MARK}{len(comparison.entries)}"
        bound.button("Remove", run_plan.remove, place, comparison.entries, key=key, disabled=fewest)


def _setter(prior: Settings, key: str, apply: Callable[[Any], None]) -> Callable[[Any], None]:
    return lambda value: apply(prior.from_dict(prior.to_dict() | {key.partition(".")[2]: value}))


def _prior_editor(place: int, entry: Entry, design: Design) -> None:
    prior, on_explore = entry.prior, kinds.shown_prior(design)

    def apply(new: Any) -> None:
        plan().set_prior(workspace(), [place], new)

    def switch(kind: str) -> None:
        apply(None if kind == EXPLORE else on_explore if kind == on_explore.kind else fresh_prior(design, kind))

    titles = {EXPLORE: "The prior on Explore"} | prior_titles(prior, design)
    bound.choice("Prior", prior.kind if prior else EXPLORE, titles, switch, f"run {place} prior")
    if prior is None:
        st.caption("It follows the prior in the sidebar. Choose its kind above to give this run a copy of its own.")
        return
    for number in prior.hyperparameters(design):
        kinds.slider(number, _setter(prior, number.key, apply), f"run {place} ")
    with st.container(horizontal=True):
        for choice in prior.choices():
            kinds.choice(choice, _setter(prior, choice.key, apply), f"run {place} ")


def _model_prior_editor(place: int, entry: Entry, design: Design) -> None:
    prior, shared = entry.model_prior, workspace().model_prior
    fresh: dict[str, ModelPrior] = {new.kind: new for new in (Bernoulli(), BetaBinomial())}

    def apply(new: ModelPrior | None) -> None:
        plan().change(place, replace(entry, model_prior=new))

    titles = {EXPLORE: f"As on Explore: {shared.summary()}"} | {kind: new.title for kind, new in fresh.items()}
    current = prior.kind if prior else EXPLORE
    bound.choice("Prior on models", current, titles, lambda kind: apply(fresh.get(kind)), f"run {place} model_prior")
    if prior:
        for number in prior.hyperparameters(len(design.terms)):
            kinds.slider(number, _setter(prior, number.key, apply), f"run {place} ")

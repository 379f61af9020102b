"""The method that computes the posterior, and how long it runs."""

from contextlib import suppress
from dataclasses import replace

import streamlit as st

from varsel_engine.base import VarselError
from varsel_engine.methods import METHODS, chosen_method, exact_seconds, methods_for, unsupported_reason
from varsel_engine.priors import UNITS
from varsel_engine.problem import Problem
from varsel_ui.controls import bound
from varsel_ui.controls.kinds import setter, slider
from varsel_ui.runtime.session import workspace
from varsel_ui.text import message_text


def duration(seconds: float) -> str:
    for unit, length in (("days", 86_400), ("hours", 3_600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{seconds:.0f} seconds"


def method_titles(problem: Problem) -> dict[str, str]:
    """The methods that can serve a problem, with `auto` first."""
    titles = {"auto": "Automatic"} | {name: METHODS[name].title for name in methods_for(problem)}
    with suppress(VarselError):
        automatic = chosen_method(replace(problem, analysis=replace(problem.analysis, method="auto")))
        titles["auto"] = f"Automatic: {METHODS[automatic].title}"
    if "exact" in titles:
        titles["exact"] += "" if problem.design.family.has_closed_form else ", approximated"
        titles["exact"] += f" (about {duration(seconds)})" if (seconds := exact_seconds(problem)) >= 2 else ""
    return titles


def method_choice(problem: Problem | None) -> None:
    current = workspace().analysis.method
    titles = method_titles(problem) if problem else {"auto": "Automatic"} | {n: m.title for n, m in METHODS.items()}
    if current in METHODS and current not in titles:
        titles[current] = f"{METHODS[current].title} (cannot run here)"
    bound.choice("Method", current, titles, "method", label_visibility="collapsed")


def pseudoprior_controls() -> None:
    space = workspace()
    stated = space.analysis.pseudoprior

    def choose(units: str) -> None:
        space.change({"pseudoprior": None} if units == "fitted" else {"pseudoprior.units": units})

    titles = {"fitted": "Fitted for me", "pilot": "From a pilot run"} | {u: f"Mine, in {t}" for u, t in UNITS.items()}
    explained = "The pseudoprior never changes the answer. A bad one keeps the sampler from reaching it."
    current = stated.units if stated else "fitted"
    bound.choice("Where an excluded coefficient waits", current, titles, choose, "pseudoprior", help=explained)
    if stated is None:
        return
    for declared in stated.hyperparameters():
        slider(declared, setter(stated, declared.key))
    if stated.units == "pilot":
        explained = "The pilot holds every term in. A very short one gives a poor pseudoprior."
        bound.whole_number("Draws in the pilot run", stated.pilot_draws, "pseudoprior.pilot_draws", help=explained)


def method_details(problem: Problem | None) -> None:
    analysis = workspace().analysis
    if analysis.method in METHODS:
        st.caption(METHODS[analysis.method].summary)
    explained = "Kept after the warm-up. Four times the draws halve the Monte Carlo error."
    bound.whole_number("Draws per chain", analysis.draws, "draws", placeholder="Automatic", help=explained)
    explained = "Separate runs from different starts. If they disagree, the sampler is stuck."
    bound.whole_number("Chains", analysis.chains, "chains", help=explained)
    bound.whole_number("Seed", analysis.seed, "seed", help="The same seed gives the same draws.")
    for name, method in METHODS.items():
        if problem and problem.prior.form in method.forms and (reason := unsupported_reason(problem, name)):
            st.caption(message_text(f"{method.title} is not offered: {reason}."))

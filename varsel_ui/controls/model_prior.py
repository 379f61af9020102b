"""The prior on which terms are in, and the rules that some terms follow."""

import math
from functools import partial

import streamlit as st

from varsel_engine.base import VarselError, log_grid, shortened
from varsel_engine.design import Design
from varsel_engine.models import MODEL_PRIORS, Bernoulli, SizeWeights
from varsel_ui.controls import bound
from varsel_ui.controls.kinds import setter, slider, switch_kind
from varsel_ui.controls.prior_details import numbers_text, parse_numbers
from varsel_ui.runtime.session import workspace
from varsel_ui.state import per_term
from varsel_ui.text import markdown_text

_MOST_RULES_LISTED, _MOST_SLIDERS = 12, 30
_CHANCES = (0, 0.01, *(step / 20 for step in range(1, 20)), 0.99, 1)


def _free_terms(design: Design | None) -> int:
    return max(len(design.terms) - len(workspace().analysis.always), 1) if design else 10


def model_prior_controls(design: Design | None) -> None:
    """The main settings of the current kind."""
    prior, free = workspace().model_prior, _free_terms(design)
    for declared in prior.hyperparameters(free):
        slider(declared, setter(prior, declared.key))
    if isinstance(prior, SizeWeights):
        _size_weights(list(prior.weights), free)


def chances_by_term(prior: Bernoulli, design: Design) -> None:
    """Sliders, which unlike a table leave the charts in sight."""
    space, free = workspace(), _free_terms(design)
    p = min((prior.expected_size or 0) / free, 1) if prior.p is None else prior.p
    shared = per_term.slider_value(p, 0.5)
    own = dict(zip(design.names, per_term.column(design, p), strict=True))
    names = [name for name in design.names if name not in space.analysis.always]
    if len(names) > _MOST_SLIDERS:
        set_apart = [name for name in names if own[name] is not None][:_MOST_SLIDERS]
        names = st.multiselect("Terms to move", names, set_apart, key="terms to move", max_selections=_MOST_SLIDERS)

    def move(name: str, new: float) -> None:
        moved = per_term.with_cell(design, per_term.moved(p, shared), name, None if new == shared else new, shared)
        space.change({"model_prior": prior, "model_prior.p": moved})

    for name in names:
        value = own[name]
        label = markdown_text(shortened(name, 36))
        bound.slider(
            label, shared if value is None else value, (*_CHANCES, shared), partial(move, name), f"p of {name}"
        )
    if per_term.own_values(p):
        bound.button("The same for all", space.change, {"model_prior.p": shared})


def _size_weights(weights: list[float], free: int) -> None:
    def cap(size: float) -> None:
        workspace().change({"model_prior.weights": (weights + weights[-1:] * int(size))[: int(size) + 1]})

    sizes = {*range(min(free, 30) + 1), *map(math.floor, log_grid(30, max(free, 30)) if free > 30 else []), free}
    bound.slider(
        "At most this many terms", len(weights) - 1, sizes, cap, "size cap", help="Larger models are ruled out."
    )
    bound.bound(
        st.text_input,
        "Weights for 0, 1, 2, … terms",
        numbers_text(weights),
        lambda text: workspace().change({"model_prior.weights": parse_numbers(text, "The weights")}),
        "model_prior.weights",
        help="How probable each model size is, relative to the others.",
    )


def model_prior_details(design: Design | None) -> None:
    """The kind of model prior, and terms that are held in or depend on others."""
    space = workspace()
    analysis, prior, free = space.analysis, space.model_prior, _free_terms(design)
    bound.choice(
        "Prior on models",
        prior.kind,
        {kind: other.title for kind, other in MODEL_PRIORS.items()},
        lambda kind: switch_kind(
            prior, kind, {"weights": [1] * (min(free, 10) + 1)} if kind == SizeWeights.kind else {}
        ),
        "model_prior.kind",
        help="A learnt chance guards against trying many useless terms. Weights by size can also cap the size. "
        "A factor per term suits lags, where each requires the one before.",
    )
    if isinstance(prior, Bernoulli):
        _bernoulli_details(prior, free)
    names = design.names if design else []
    explained = "Held in every model, with their usual prior."
    bound.several("Always in", analysis.always, names, "always", help=explained, placeholder="None")
    explained = "Adjusted for in every model, with a flat prior like the intercept's. They are not reported on."
    bound.several("Controls", analysis.controls, names, "controls", help=explained, placeholder="None")
    explained = "An interaction or a power may enter only with its lower-order terms."
    bound.toggle("Heredity", analysis.heredity, "heredity", explained)
    if analysis.select_intercept or (design and design.family.has_closed_form):
        explained = "Makes the intercept a term like the others, so that a model may pass through the origin (Geweke)."
        bound.toggle("Select the intercept too", analysis.select_intercept, "select_intercept", explained)
    _requirements(names)


def _bernoulli_details(prior: Bernoulli, free: int) -> None:
    def restate(as_size: bool) -> None:
        if per_term.own_values(prior.p):
            raise VarselError(
                "Some terms have a p of their own. Choose 'The same for all' under 'A chance for each term' first."
            )
        if as_size:
            workspace().change({"model_prior.expected_size": per_term.slider_value(prior.p or 0.0, 0.5) * free})
        else:
            workspace().change({"model_prior.p": min((prior.expected_size or 0) / free, 1)})

    explained = "The same prior, stated as p times the number of terms."
    bound.toggle("Set p as an expected size", prior.p is None, restate, explained, "as size")
    explained = "For a term that requires others, p is its chance of entering once they are in."
    bound.toggle(
        "p is conditional",
        prior.conditional,
        lambda new: workspace().change({"model_prior": prior, "model_prior.conditional": new}),
        explained,
        "model_prior.conditional",
    )


def _requirements(names: list[str]) -> None:
    space = workspace()
    rules = space.analysis.requires
    explained = "Choose a term that may enter only together with others, such as a second lag with the first."
    term = st.selectbox(
        "A term that requires others",
        list(dict.fromkeys([*rules, *names])),
        None,
        help=explained,
        key="dependent",
        placeholder="Choose a term",
    )

    def require(needed: list[str]) -> None:
        space.change({"requires": {name: others for name, others in {**rules, str(term): needed}.items() if others}})

    if term is not None:
        others = [name for name in names if name != term]
        bound.several(
            "It may enter only with", rules.get(term, ()), others, require, "required", help="All of these must be in."
        )
    lines = [markdown_text(f"{name} requires {', '.join(needed)}") for name, needed in rules.items()]
    if len(lines) > _MOST_RULES_LISTED:
        lines[_MOST_RULES_LISTED:] = [f"and {len(lines) - _MOST_RULES_LISTED:,} more"]
    if lines:
        st.caption("  \n".join(lines))

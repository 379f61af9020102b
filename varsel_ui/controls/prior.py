"""The prior on coefficients: its kind, and the settings of that kind that people move most."""

import streamlit as st

from varsel_engine.design import Design
from varsel_engine.priors import PRIORS, PROGRAMS, Presets, Prior, preset
from varsel_ui.controls import bound, kinds
from varsel_ui.runtime.session import notify, workspace


def prior_titles(prior: Prior | None, design: Design | None) -> dict[str, str]:
    """The kinds that serve the family, and the present one."""
    serving = {kind: other.title for kind, other in PRIORS.items() if design is None or other.can_take(design)}
    return serving | ({prior.kind: prior.title} if prior else {})


def prior_controls(prior: Prior, design: Design | None) -> None:
    linear = design if design and design.family.has_closed_form else None
    peers = {name: f"As in {name}" for name, program in PROGRAMS.items() if linear and program.prior.can_take(linear)}
    bound.choice(
        "Kind of prior",
        prior.kind,
        prior_titles(prior, design) | peers,
        lambda kind: _use_preset(kind) if kind in peers else kinds.switch_kind(prior, kind),
        "prior.kind",
        label_visibility="collapsed",
    )
    numbers, choices = prior.hyperparameters(design), [each for each in prior.choices() if not each.rarely_changed]
    for number in numbers:
        kinds.slider(number, kinds.setter(prior, number.key))
    for choice in choices:
        kinds.choice(choice, kinds.setter(prior, choice.key))
    if prior.presets:
        _presets(prior, prior.presets)
    if not (numbers or choices):
        st.caption("This prior has nothing to tune.")


def _use_preset(name: str) -> None:
    program = PROGRAMS[name]
    workspace().change(preset(name))
    notify(
        f"Both priors are now set: {program.prior.phrase}, with every model size equally likely. "
        f"That gives the answer of {program.reproduces}."
    )


def _presets(prior: Prior, presets: Presets) -> None:
    def choose(label: str | None) -> None:
        if label:
            kinds.change_prior(prior, {f"prior.{name}": value for name, value in presets.settings[label].items()})

    own = prior.to_dict()
    matching = (label for label, values in presets.settings.items() if own == own | dict(values))
    bound.bound(
        st.selectbox,
        presets.title,
        next(matching, None),
        choose,
        "preset",
        options=list(presets.settings),
        placeholder="Choose by purpose",
        help=presets.explanation,
    )

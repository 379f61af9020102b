"""The prior on coefficients: its kind, and the few settings of that kind that people move most."""

import numpy as np
import streamlit as st

from varsel_engine.design import Design
from varsel_engine.priors import PRIORS, GPrior, HyperG, Intrinsic, NormalMixture, Prior, SpikeSlab
from varsel_engine.priors.normal_columns import raw_unit_sizes
from varsel_ui.controls import bound, choices
from varsel_ui.controls.kinds import change_prior, switch_kind, term_slider
from varsel_ui.session import workspace

PRESETS = {"1, 5": (1.0, 5.0), "1, 10": (1.0, 10.0), "10, 100": (0.1, 100.0), "10, 500": (0.1, 500.0)}
"""George & McCulloch's four (σ/τ, c), as τ in standard errors and c."""


def prior_controls(prior: Prior, design: Design | None) -> None:
    kinds = {kind: other.title for kind, other in PRIORS.items() if design is None or design.family in other.families}
    bound.choice(
        "Kind of prior",
        prior.kind,
        kinds | {prior.kind: prior.title},
        lambda kind: switch_kind(prior, kind),
        "prior.kind",
        label_visibility="collapsed",
    )
    if isinstance(prior, NormalMixture):
        _mixture(prior, design)
    elif isinstance(prior, SpikeSlab):
        explained = "How large you expect a real effect to be. A wider slab asks more of a term before it gets in."
        term_slider(
            f"Slab width, sd ({choices.UNIT_WORDS[prior.units]})",
            prior,
            "sd",
            _scales(prior.units, design, 0.01, 100),
            explained,
        )
    elif isinstance(prior, GPrior):
        _g(prior, design)
    elif isinstance(prior, HyperG):
        explained = "Near 2, very large effects are plausible. Larger values expect smaller effects."
        bound.slider("Tail of the prior on g, a", prior.a, choices.TAILS, "prior.a", help=explained)
    elif isinstance(prior, Intrinsic):
        explained = "How the prior's scale is taken from the predictors. It can change which model wins."
        bound.choice("Training samples, W", prior.training, choices.TRAINING, "prior.training", help=explained)
    else:
        st.caption("This prior has nothing to tune.")


def _mixture(prior: NormalMixture, design: Design | None) -> None:
    explained = "An effect within about 3τ of zero counts as negligible."
    term_slider(
        f"Spike width, τ ({choices.UNIT_WORDS[prior.units]})",
        prior,
        "tau",
        _scales(prior.units, design, 0.001, 10),
        explained,
    )
    explained = "How many times wider the slab is than the spike. A larger c asks more of a term before it gets in."
    term_slider("Slab-to-spike ratio, c", prior, "c", choices.RATIOS, explained)

    def preset(name: str | None) -> None:
        if name:
            tau, c = PRESETS[name]
            change_prior(prior, {"prior.tau": tau, "prior.c": c, "prior.units": "standard_error"})

    matching = (name for name, pair in PRESETS.items() if pair == (prior.tau, prior.c))
    bound.bound(
        st.segmented_control,
        "The SSVS paper's presets (σ/τ, c)",
        next(matching, None) if prior.units == "standard_error" else None,
        preset,
        "preset",
        options=list(PRESETS),
        width="stretch",
        help="George & McCulloch's four settings of τ and c for all terms; σ is a coefficient's standard error.",
    )


def _g(prior: GPrior, design: Design | None) -> None:
    rows = float(design.n_rows if design else len(workspace().data.table))
    bound.slider(
        "Prior width, g" + (" (= n, the number of rows)" if prior.g == "n" else ""),
        rows if isinstance(prior.g, str) else prior.g,
        choices.g_values(rows),
        lambda g: workspace().change({"prior.g": "n" if g == rows else g}),
        "prior.g",
        help="The prior carries 1/g of the data's information. A larger g favours smaller models.",
    )


def _scales(units: str, design: Design | None, lowest: float, highest: float) -> list[float]:
    """In raw units the range follows the data's own scales."""
    if units == "raw" and design:
        sizes = raw_unit_sizes(design, "standardized")
        lowest, highest = lowest * float(np.min(sizes)), highest * float(np.max(sizes))
    return bound.log_grid(lowest, highest)

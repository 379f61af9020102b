"""The prior's rarely used settings: units, correlation, the slab's centre and bounds, the noise and the intercept."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import streamlit as st

from varsel_engine.base import Choice, Hyperparameter, VarselError, listed
from varsel_engine.design import Design, number_text
from varsel_engine.priors import Noise, Prior, SpikeSlab
from varsel_ui.controls import bound
from varsel_ui.controls.kinds import change_prior, choice, setter, slider
from varsel_ui.runtime.session import workspace
from varsel_ui.state import per_term

_SIGNS = {"Either": (None, None), "Positive": (0.0, None), "Negative": (None, 0.0)}
_MOST_MATRIX_COLUMNS = 100


def parse_numbers(text: str, what: str) -> list[float]:
    """Numbers typed with commas or spaces between them."""
    try:
        return [float(word) for word in text.replace(",", " ").split()]
    except ValueError:
        raise VarselError(
            f"{what} must be numbers separated by commas, such as 1, 0.5, but is {listed([text])}."
        ) from None


def numbers_text(values: Sequence[float]) -> str:
    return ", ".join(map(number_text, values))


def prior_details(prior: Prior, design: Design | None) -> None:
    """A setting that does not belong to this prior or family is shown only while it is set, so that it can be unset."""
    analysis = workspace().analysis
    for declared in (each for each in prior.choices() if each.rarely_changed):
        if declared.key == "prior.correlation":
            _correlation(prior, declared, design)
        else:
            choice(declared, setter(prior, declared.key))
    if design and design.centring:
        explained = "Beside a product or a power, an effect is otherwise judged where the other factors are 0."
        bound.toggle(
            "Judge effects at the means", prior.centred, setter(prior, "prior.centred"), explained, "prior.centred"
        )
    if isinstance(prior, SpikeSlab):
        _slab(prior)
    if (prior.takes_intercept_sd and (design is None or design.family.dispersion)) or analysis.noise.nu:
        _noise(analysis.noise, design)
    if prior.takes_intercept_sd or analysis.intercept_sd:
        explained = "A normal prior about 0 for the intercept, in the response's units. Leave it empty for a flat one."
        bound.number("Intercept's prior sd", analysis.intercept_sd, "intercept_sd", placeholder="Flat", help=explained)


def _correlation(prior: Prior, declared: Choice, design: Design | None) -> None:
    def choose(name: str) -> None:
        width = design.rows.x.shape[1] if design else 1
        if name == "given" and width > _MOST_MATRIX_COLUMNS:
            raise VarselError(f"A matrix for {width:,} columns is too large to type. Give it in an analysis file.")
        change_prior(prior, {"prior.correlation": np.eye(width).tolist() if name == "given" else name})

    def type_in(text: str) -> None:
        rows = [parse_numbers(line, "Each row of R") for line in text.splitlines() if line.strip()]
        change_prior(prior, {"prior.correlation": rows})

    current, titles = declared.value, {**declared.options, "given": "My own matrix"}
    chosen = current if isinstance(current, str) else "given"
    bound.one_of(st.select_slider, declared.title, chosen, titles, choose, declared.key, help=declared.explanation)
    if not isinstance(current, str) and len(current) <= _MOST_MATRIX_COLUMNS:
        explained = "One row to a line, in the order of the predictors. You can paste it from a spreadsheet."
        bound.bound(
            st.text_area, "The matrix R", "\n".join(map(numbers_text, current)), type_in, "matrix", help=explained
        )


def _slab(prior: SpikeSlab) -> None:
    def shared(**new: float | None) -> None:
        moved = {name: per_term.moved(getattr(prior, name), value) for name, value in new.items()}
        change_prior(prior, {f"prior.{name}": value for name, value in moved.items()})

    def sign(name: str | None) -> None:
        if name:
            shared(lower=_SIGNS[name][0], upper=_SIGNS[name][1])

    lower, upper = per_term.shared_value(prior.lower), per_term.shared_value(prior.upper)
    explained = "The effect that you expect of a term that is in."
    mean = per_term.shared_value(prior.mean, 0.0)
    bound.number("Slab centre, mean", mean, lambda new: shared(mean=new or 0.0), "prior.mean", help=explained)
    current = next((name for name, bounds in _SIGNS.items() if bounds == (lower, upper)), None)
    explained = "Cuts the slab at zero, where you know which way an effect must go."
    bound.bound(st.segmented_control, "Sign of an effect", current, sign, "sign", options=list(_SIGNS), help=explained)
    with st.container(horizontal=True):
        box = partial(bound.number, placeholder="No bound", help="The slab is cut off here.", width=115)
        box("At least", lower, lambda new: shared(lower=new), "prior.lower")
        box("At most", upper, lambda new: shared(upper=new), "prior.upper")


def _noise(noise: Noise, design: Design | None) -> None:
    space, (weight, guess) = workspace(), noise.hyperparameters(design)

    def type_in(declared: Hyperparameter, text: str) -> None:
        space.change({declared.key: parse_numbers(text, declared.symbol), **declared.also})

    def toggle(on: bool) -> None:
        firsts = {each.key: float(np.ravel(each.value)[0]) or 1.0 for each in (weight, guess)}
        space.change({key: [first] if on else first for key, first in firsts.items()})

    if by_size := weight.is_several or guess.is_several:
        explained = "For models of 0, 1, 2, … terms. The last value serves all larger models."
        for each in (weight, guess):
            text = numbers_text(np.ravel(each.value).tolist())
            bound.bound(st.text_input, each.title, text, partial(type_in, each), f"{each.key} by size", help=explained)
    else:
        slider(weight, lambda nu: space.change(weight.changes(nu)))
        # The first guess, which is the residual variance, stays within reach after a saved analysis is opened.
        guess = replace(guess, stops=(*guess.stops, Noise().hyperparameters(design)[1].value))
        slider(guess, setter(noise, guess.key), disabled=not noise.nu)
    explained = "Larger models may be expected to leave less noise."
    bound.toggle("ν and λ vary with model size", by_size, toggle, explained, "noise by size")

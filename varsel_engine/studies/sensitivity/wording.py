"""A study in plain text."""

from collections.abc import Iterable

from varsel_engine.base import Alternative, Hyperparameter, in_words
from varsel_engine.studies.sensitivity.paths import Flip
from varsel_engine.studies.sensitivity.points import Point

# A crossing that is interpolated across a wider gap than this, in logs, is reported as a range.
_WIDE_GAP = 0.6


def joined(names: Iterable[str]) -> str:
    """Joins names for a sentence, and omits none."""
    return in_words(every := list(names), len(every))


def share(value: float) -> str:
    """A share as a percentage, which is never rounded to 0% or 100%, nor across the line of "nearly all"."""
    value = min(max(value, 0.11), 0.89) if 0.1 + 1e-9 < value < 0.9 - 1e-9 else value
    return f"{min(max(value, 0.01), 0.99) if 0 < value < 1 else value:.0%}"


def number(value: float) -> str:
    return f"{value:,.0f}" if 1000 <= value < 1e9 else f"{value:.4g}"


def chance(value: float) -> str:
    """A probability as text. It is never rounded to 0.5, which would hide its side."""
    return f"{value:.3f}" if 0 < abs(value - 0.5) < 0.005 else f"{value:.2f}"


def symbol(hyperparameter: Hyperparameter) -> str:
    return f"the typical {hyperparameter.symbol}" if hyperparameter.is_several else hyperparameter.symbol


def setting(hyperparameter: Hyperparameter, value: float) -> str:
    return f"{symbol(hyperparameter).removeprefix('the ')} = {number(value)}"


def kind_name(other: Alternative) -> str:
    """The name of another kind of prior, without the settings from which its ranges start."""
    prior = other.changes.get("model_prior")
    return f"{prior.phrase} on models" if prior else other.name


def name(point: Point) -> str:
    """The name of a prior, worded to follow "under"."""
    kinds, values = joined(map(kind_name, point.others)), ", ".join(setting(*pair) for pair in point.settings)
    return f"{kinds}, with {values}" if kinds and values else kinds or values or "your prior"


def flip(is_in: bool, cause: Flip | Point) -> str:
    when = _crossing(cause) if isinstance(cause, Flip) else f"{'under' if cause.others else 'at'} {name(cause)}"
    return f"{'drops below' if is_in else 'rises above'} 0.5 {when}"


def _crossing(flip: Flip) -> str:
    hyperparameter, (low, high) = flip.hyperparameter, sorted([flip.holds_at, flip.flipped_at])
    if not flip.sharp and hyperparameter.scale.stretch(high) - hyperparameter.scale.stretch(low) > _WIDE_GAP:
        return f"somewhere between {setting(hyperparameter, low)} and {number(high)}"
    value = hyperparameter.scale.rounded(flip.estimate, 2)
    if flip.sharp and value == hyperparameter.current:
        value = hyperparameter.scale.rounded(flip.estimate, 3)
    way = "exceeds" if flip.flipped_at > hyperparameter.current else "is under"
    return f"once {symbol(hyperparameter)} {way} {'' if flip.sharp else 'about '}{number(value)}"


def too_close(sampled: bool) -> str:
    return "comes within Monte Carlo error of 0.5" if sampled else "touches 0.5 without crossing it"

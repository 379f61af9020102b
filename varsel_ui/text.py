"""Keeps users' text as text, and words numbers.

Streamlit reads Markdown in messages, captions, labels, help and the options of radios and pills (but not in those of
select boxes, nor in tables' cells).
"""

import re

from varsel_engine.base import without_code

_PUNCTUATION = re.compile(r"[!-/:-@\[-`{-~]")
# Links, emoji codes and arrows are recognised after escapes are undone, so an invisible joiner breaks them up.
_RECOGNISED = re.compile(r"(?<=[:@])(?=\S)|(?<=www)(?=\.)|(?<=[-<>~])(?=[-=>])", re.IGNORECASE)
_PAGE_NAMES = {
    "prior.tau": "τ",
    "prior.sd": "the slab width",
    "prior.mean": "the slab centre",
    "prior.lower": "the slab's lower bound",
    "prior.upper": "the slab's upper bound",
    "prior.correlation": "the matrix R",
    "prior.set_aside": "the terms set aside",
    "model_prior": "the prior on models",
    "model_prior.expected_size": "the expected number of terms",
    "model_prior.weights": "the weights by size",
    "model_prior.ratio": "the factor per term",
    "pseudoprior.mean": "the pseudoprior's mean",
    "pseudoprior.sd": "the pseudoprior's width",
    "pseudoprior.pilot_draws": "the pilot's draws",
    "noise.nu": "ν",
    "noise.lambda": "λ",
    "intercept_sd": "the intercept's prior sd",
}
# What is in quotes is the user's own, and is matched only so that it is passed over.
_SETTING = re.compile(
    r"(?<!\w)'.*?'(?!\w)|\b(?:(?:prior|model_prior|pseudoprior|noise)\.[a-z_]+|model_prior|intercept_sd)\b"
)


def markdown_text(text: object) -> str:
    """Text that Markdown shows as it is, on one line."""
    return _PUNCTUATION.sub(r"\\\g<0>", _RECOGNISED.sub("\u2060", " ".join(str(text).split())))


def plain_words(message: object) -> str:
    """A message from the engine, with settings named as the pages name them and not as code spells them."""

    def page_name(found: re.Match[str]) -> str:
        key = found[0]
        name = key if key.startswith("'") else _PAGE_NAMES.get(key, key.partition(".")[2].replace("_", " "))
        starts_sentence = found.start() == 0 or found.string.endswith(". ", 0, found.start())
        return "T" + name[1:] if starts_sentence and name.startswith("the ") else name

    return _SETTING.sub(page_name, without_code(str(message)))


def message_text(message: object) -> str:
    """An error or a warning from the engine, for a place that reads Markdown."""
    return markdown_text(plain_words(message))


def per_cent(probability: float) -> str:
    """Never rounded to a certainty."""
    if 0 < probability < 0.001:
        return "under 0.1%"
    if 0.99 < probability < 1:
        return "over 99%"
    return f"{probability:.1%}" if 0 < probability < 0.1 else f"{probability:.0%}"

"""One column of a published table: the analysis behind it, its figures, and how to measure ours."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from varsel_engine.analysis import Analysis
from varsel_engine.posterior import Posterior

Model = tuple[int, ...]
"""The terms that are in, numbered from 1 in the formula's order, as the papers number them."""
OTHER_DATA = "The paper's random data are not published, so ours are a fresh draw and only the pattern can match."
_MOST_LISTED = 7


class Measured(NamedTuple):
    value: float
    error: float = 0.0
    """Monte Carlo error."""


class PrintedFigure(NamedTuple):
    label: str
    printed: float | None
    measure: Callable[[Posterior], Measured]
    model: Model | None = None
    flaw: str = ""
    """Why the printed figure cannot be right, by the table's own arithmetic."""
    digits: int = 3


class Claim(NamedTuple):
    """A finding that a paper reports in words or in a bar chart."""

    words: str
    holds: Callable[[Posterior], bool]


@dataclass(frozen=True)
class Column:
    setting: str
    analysis: Analysis
    """The paper's prior and sampler."""
    entries: Sequence[PrintedFigure]
    names: Sequence[str] = ()
    """Short names of the terms, where the entries are models. Likely models that the paper omits are then added."""
    claims: Sequence[Claim] = ()
    reference: Mapping[str, Any] | None = field(default_factory=lambda: {"method": "exact", "draws": None})
    """The settings that check the sampler. The method is `collapsed` where the models are too many to list."""
    false_choices: Sequence[tuple[float, Model]] = ()
    """For the paper's most visited models: the share of the draws, and the terms that are wrongly in or out."""
    papers_prior: bool = True
    """Whether the analysis is still the one behind the printed figures, and no slider has moved it."""

    @property
    def has_exact(self) -> bool:
        return self.reference is not None and self.reference["method"] == "exact"

    def analyses(self) -> dict[str, Analysis]:
        """The analyses to run. The reference comes first, since it is the quicker."""
        check = {"reference": self.analysis.with_settings(self.reference)} if self.reference else {}
        return check | {"sampled": self.analysis}


class PublishedTable(NamedTuple):
    source: str
    columns: Sequence[Column]
    why: str
    """How and why our figures agree with the printed ones, or do not."""
    within: float | None = None
    """The most by which an exact figure differs from a sound printed one. None if the table does not reproduce."""


def model_label(model: Model, names: Sequence[str]) -> str:
    if len(model) > max(_MOST_LISTED, len(names) / 2):
        out = [name for term, name in enumerate(names, start=1) if term not in model]
        return f"all but {', '.join(out)}" if out else "all terms"
    return ", ".join(names[term - 1] for term in model) or "no terms"


def listed_models(posterior: Posterior, most: int | None = None) -> list[Model]:
    return [tuple((np.flatnonzero(gamma) + 1).tolist()) for gamma in posterior.model_list.gamma[:most]]


def probability_of(model: Model, posterior: Posterior) -> Measured:
    """A model's posterior probability, or 0 if it was never visited or is too improbable to be listed."""
    found = posterior.model_list
    match = (found.gamma == np.isin(np.arange(found.gamma.shape[1]) + 1, model)).all(axis=1)
    return Measured(float(found.probability[match].sum()), float(found.mcse[match].sum()))


def model_entry(model: Model, printed: float | None, label: str, flaw: str = "") -> PrintedFigure:
    return PrintedFigure(label, printed, lambda posterior: probability_of(model, posterior), model, flaw)


def inclusion_entry(term: str, printed: float, label: str) -> PrintedFigure:
    def measure(posterior: Posterior) -> Measured:
        place = posterior.problem.design.names.index(term)
        return Measured(float(posterior.estimate.inclusion[place]), float(posterior.estimate.mcse[place]))

    return PrintedFigure(label, printed, measure)


def model_entries(printed: Mapping[Model, float | None], names: Sequence[str]) -> list[PrintedFigure]:
    return [model_entry(model, value, model_label(model, names)) for model, value in printed.items()]


def numbered(count: int) -> list[str]:
    return [f"x{term}" for term in range(1, count + 1)]

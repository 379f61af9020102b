"""What an analysis uses where it names nothing. The API, the command and the dashboard all come here."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from varsel_engine.analysis import Analysis
from varsel_engine.base import Caution, FrozenMap
from varsel_engine.design import Design, Reserved, guessed_event, quote, short_formula
from varsel_engine.families import BINOMIAL, FAMILIES
from varsel_engine.models import Bernoulli, ModelPrior, UnstatedModelPrior
from varsel_engine.models.priors import EXPECTED_WHEN_CROWDED, is_crowded
from varsel_engine.priors import PRIORS, NormalMixture, Prior
from varsel_engine.priors.default import default_mixture
from varsel_engine.table import find_column
from varsel_engine.table.columns.candidates import Candidates, default_candidates


class Completed(NamedTuple):
    analysis: Analysis
    """The analysis with both priors spelt out."""
    repairs: tuple[Caution, ...]
    """How and why they differ from the usual ones."""


def default_formula(table: pd.DataFrame, response: str, candidates: Candidates | None = None) -> str:
    """The response against every column that is fit to be a candidate."""
    chosen, left_out, _ = candidates or default_candidates(table, response)
    return short_formula(quote(response), list(map(quote, chosen)), [*chosen, *left_out])


def without_reserved(table: pd.DataFrame, response: str, settings: Mapping[str, Any]) -> pd.DataFrame:
    """The columns among which default candidates are found, given settings by their keys in the analysis file."""
    reserved = set(map(str, Reserved(*map(settings.get, Reserved._fields)).named.values())) - {str(response)}
    return table.loc[:, [str(name) not in reserved for name in table]] if reserved else table


def default_event(table: pd.DataFrame, response: str, settings: Mapping[str, Any] = FrozenMap()) -> tuple[str, ...]:
    """The level to set against the rest, for a response of several labels that is to be taken as yes or no."""
    if settings.get("order") or not FAMILIES.get(str(settings.get("family")), BINOMIAL).has_event:
        return ()
    may_be_ordinal = not (settings.get("family") or settings.get("link"))
    return guessed_event(find_column(table, response), may_be_ordinal=may_be_ordinal)


def default_prior(design: Design) -> NormalMixture:
    return default_mixture(design).prior


def fresh_prior(design: Design, kind: str) -> Prior:
    """A prior of this kind, with default settings. Like the default, it does not depend on where a column's zero is."""
    return default_prior(design) if kind == NormalMixture.kind else PRIORS[kind](centred=design.centring is not None)


def resolved_model_prior(design: Design, analysis: Analysis) -> ModelPrior:
    """The analysis's own, or else the default."""
    if not isinstance(analysis.model_prior, UnstatedModelPrior):
        return analysis.model_prior
    crowded = is_crowded(len(design.terms) - len(analysis.always), design.n_rows)
    return Bernoulli(expected_size=EXPECTED_WHEN_CROWDED if crowded else None)


def with_default_priors(design: Design, analysis: Analysis) -> Completed:
    # A prior for the intercept is a statement about the point where every predictor is 0.
    centred = analysis.intercept_sd is None
    prior, repairs = (analysis.prior, ()) if analysis.prior else default_mixture(design, centred)
    if (model_prior := resolved_model_prior(design, analysis)) != analysis.model_prior:
        sentence = (
            f"The default prior expects {EXPECTED_WHEN_CROWDED} terms rather than half of them, because an even "
            f"chance for each of {len(design.terms):,} candidates would let noise in on {design.n_rows:,} rows."
        )
        repairs += (Caution("default_model_prior", sentence),)
    return Completed(analysis.with_settings({"prior": prior, "model_prior": model_prior}), repairs)

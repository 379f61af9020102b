"""The model with some repairs made: its analysis, its likelihood and its checks, each computed when first needed."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np
import pandas as pd

from varsel_engine.analysis import Analysis
from varsel_engine.base import Floats, VarselError, cached_property, capitalised
from varsel_engine.defaults import with_default_priors
from varsel_engine.design import Design
from varsel_engine.likelihoods.checks import informative_count
from varsel_engine.models import UnstatedModelPrior
from varsel_engine.priors import Noise
from varsel_engine.problem import Problem, build_problem, design_of
from varsel_engine.stale_terms import stale_term_changes
from varsel_engine.studies.assumptions.base import Assumption, Diagnosis
from varsel_engine.studies.assumptions.model_fit import ModelFit
from varsel_engine.studies.assumptions.repair import Repair, repaired

OWN = "Your model"
_MOST_COLUMNS, _MOST_WORK = 200, 2e8
"""Limits on the model that is checked: its columns, and its rows times the square of its columns."""


@dataclass(frozen=True, eq=False)
class Origin:
    """The model as it was asked for."""

    table: pd.DataFrame
    problem: Problem
    inclusion: Floats

    @cached_property
    def analysis(self) -> Analysis:
        """The analysis without a default prior spelt out, so that each variant gets the default that suits it."""
        unstated = replace(self.problem.analysis, prior=None)
        is_default = with_default_priors(self.problem.design, unstated).analysis.prior == self.problem.prior
        return unstated if is_default else self.problem.analysis

    @cached_property
    def set_aside(self) -> Collection[str]:
        """The least probable terms, if the model with every term leaves too few residuals or costs too much."""
        design = self.problem.design
        room = design.n_rows * 2 / 3 if design.family.has_closed_form else informative_count(design)[0] / 4
        room = min(room, _MOST_COLUMNS, max(math.sqrt(_MOST_WORK / design.n_rows), 30)) - design.rows.controls.shape[1]
        if design.rows.x.shape[1] + 1 <= room:
            return frozenset()
        # With columns to choose from, the ones chosen overfit, so far fewer are kept.
        names, used = set(design.names), 0
        for place in np.argsort(-self.inclusion, kind="stable").tolist():
            term = design.terms[place]
            if used + term.width <= room / 2 and self.inclusion[place] > 0.5:
                names, used = names - {term.name}, used + term.width
        return frozenset(names)


@dataclass(frozen=True, eq=False)
class Candidate:
    origin: Origin
    repairs: Mapping[str, Repair] = field(default_factory=dict)
    """By the names of their assumptions."""
    _diagnoses: dict[str, Diagnosis | None] = field(default_factory=dict, init=False, repr=False)

    @property
    def name(self) -> str:
        words = ", ".join(repair.name for repair in self.repairs.values())
        return capitalised(words) or OWN

    @property
    def is_logged(self) -> bool:
        return any(repair.log_shift is not None for repair in self.repairs.values())

    @cached_property
    def fit(self) -> ModelFit | VarselError:
        origin, analysis, design = self.origin, self.origin.analysis, self.origin.problem.design
        try:
            if self.repairs:
                analysis = repaired(analysis, design, self.repairs.values())
                design = design_of(origin.table, analysis).with_centring(design.is_centred)
        except VarselError as error:
            return error
        return ModelFit(origin.table, analysis, design, origin.problem.design, origin.set_aside, self.repairs)

    @cached_property
    def score(self) -> float:
        """See `ModelFit.score`. It is −∞ for a version that cannot be fitted."""
        if isinstance(fit := self.fit, VarselError):
            return -math.inf
        try:
            score = fit.score + self._credit_for_dropped_terms()
        except (VarselError, np.linalg.LinAlgError):
            return -math.inf
        return float(score) if math.isfinite(score) else -math.inf

    def _credit_for_dropped_terms(self) -> float:
        """A grouping that was a term and is now the clusters is compared on the terms that both models have.

        As a term it can be left out of a model, and then any column that varies by group stands in for it. The fit with
        every term in does not show that fault.
        """
        fit, origin = self.fit, self.origin
        assert isinstance(fit, ModelFit)
        if not any(repair.drop_columns for repair in self.repairs.values()):
            return 0.0
        design, dropped = origin.problem.design, set(origin.problem.design.names) - set(fit.design.names)
        whole = ModelFit(origin.table, origin.analysis, design, design, origin.set_aside, {})
        return max(whole.score - replace(whole, set_aside={*origin.set_aside, *dropped}).score, 0) if dropped else 0.0

    @cached_property
    def _built(self) -> tuple[Analysis, Problem] | VarselError:
        """The analysis and its problem, under the user's priors where they apply here and else the default ones."""
        if not self.repairs:
            return self.origin.analysis, self.origin.problem
        if isinstance(fit := self.fit, VarselError):
            return fit
        analysis = fit.analysis.with_settings(stale_term_changes(fit.design, fit.analysis))
        if not self.has_same_scale(fit.design):
            has_raw_units = getattr(analysis.prior, "units", None) == "raw"
            analysis = replace(analysis, prior=None if has_raw_units else analysis.prior, intercept_sd=None)
        if self.is_logged or not fit.design.family.has_closed_form:
            analysis = replace(analysis, noise=Noise())
        plainer = replace(analysis, prior=None), replace(analysis, prior=None, model_prior=UnstatedModelPrior())
        for each in dict.fromkeys([analysis, *plainer]):
            try:
                return each, build_problem(fit.design, each)
            except VarselError as error:
                refusal = error
        return refusal

    @property
    def problem(self) -> Problem | VarselError:
        return self._built if isinstance(self._built, VarselError) else self._built[1]

    @property
    def changes(self) -> dict[str, Any]:
        """The settings that turn the user's analysis into this version."""
        assert not isinstance(self._built, VarselError)
        new, old = self._built[0], self.origin.problem.analysis
        values = {each.name: getattr(new, each.name) for each in fields(new) if each.init}
        return {key: value for key, value in values.items() if value != getattr(old, key)}

    @property
    def is_usable(self) -> bool:
        return isinstance(self.problem, Problem)

    def has_same_scale(self, design: Design) -> bool:
        """Whether a coefficient in this design means what it does in the model as it was asked for."""
        return not self.is_logged and design.family.link == self.origin.problem.design.family.link

    def diagnosis(self, assumption: Assumption) -> Diagnosis | None:
        if assumption.name not in self._diagnoses:
            assert isinstance(self.fit, ModelFit)
            try:
                self._diagnoses[assumption.name] = assumption.check(self.fit)
            except (VarselError, np.linalg.LinAlgError):
                self._diagnoses[assumption.name] = None
        return self._diagnoses[assumption.name]

    def failure(self, assumption: Assumption) -> Diagnosis | None:
        """The diagnosis, if the assumption fails."""
        found = self.diagnosis(assumption)
        return None if found is None or found.holds else found

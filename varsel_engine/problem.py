"""An analysis joined to its data, checked and ready for any method."""

import inspect
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np
import pandas as pd

from varsel_engine.analysis import Analysis
from varsel_engine.base import Caution, FrozenMap, Remedy, VarselError, in_code, in_words, listed
from varsel_engine.defaults import with_default_priors
from varsel_engine.design import Design, build_design, collinearity_warnings, notice_dependence
from varsel_engine.design.terms.build import KEEP_IT_IN
from varsel_engine.models.confounders import focus_warnings
from varsel_engine.models.space import ModelSpace, model_space
from varsel_engine.numerics.stopwatch import computing_time
from varsel_engine.priors import PRIORS, Prior
from varsel_engine.priors.other_programs import preset_warnings
from varsel_engine.table import as_pandas, needs_means
from varsel_engine.targets.base import Context, Target
from varsel_engine.targets.binding import bind


@dataclass(frozen=True, eq=False)
class Problem:
    analysis: Analysis
    prior: Prior
    """The analysis's prior, or the default one."""
    design: Design
    """The design, in its centred form if the prior is `centred`."""
    space: ModelSpace
    target: Target
    warnings: tuple[Caution, ...]
    seconds: float
    """What it took to set up, with its design."""


def design_of(table: pd.DataFrame, analysis: Analysis) -> Design:
    """The step whose cost grows with the rows. Keep its result while only priors and methods change."""
    return build_design(as_pandas(table), **design_settings(analysis))


def design_settings(analysis: Analysis) -> FrozenMap[Any]:
    """The settings on which the design depends."""
    _, *names = inspect.signature(build_design).parameters
    return FrozenMap({name: getattr(analysis, name) for name in names})


def build_problem(design: Design, analysis: Analysis) -> Problem:
    began = computing_time() - design.seconds
    analysis, repairs = with_default_priors(design, analysis)
    prior = cast(Prior, analysis.prior)
    design = design.with_centring(prior.centred)
    warnings = (*design.warnings, *collinearity_warnings(design), *focus_warnings(design), *repairs)
    warnings += (*_origin_warnings(design, analysis, prior), *preset_warnings(design, prior, analysis.model_prior))
    if not prior.serves(design.family):
        suitable = [other.named() for other in PRIORS.values() if other.serves(design.family)]
        raise VarselError(
            f"This prior, {prior.title}, is not defined for the {design.family} family. "
            f"Choose {in_words(suitable, len(suitable), 'or')}, or the Gaussian family{in_code('gaussian')}."
        )
    if not prior.can_take(design):
        suitable = [other.named() for other in PRIORS.values() if other.can_take(design)]
        others = in_words(suitable, len(suitable), "or")
        raise VarselError(
            f"This prior, {prior.title}, has a flat intercept. Choose {others}, or {KEEP_IT_IN}."
            if design.selects_intercept
            else f"This prior, {prior.title}, cannot allow for dependent rows. Choose {others}."
            if design.dependence and not design.gaps
            else f"Gaps cannot be filled in under this prior, {prior.title}, which depends on the values in them. "
            f"Drop the incomplete rows, or choose {others}."
        )
    if design.selects_intercept and analysis.intercept_sd:
        raise VarselError("A selected intercept has the prior of a term. Remove intercept_sd, and set it by term.")
    if analysis.intercept_sd and not design.has_means:
        raise needs_means("A normal prior for the intercept", ", or keep the intercept's prior flat")
    space = space_of(design, analysis)
    target = bind(
        prior, Context(design, space, analysis.noise, analysis.intercept_sd, analysis.seed, analysis.intraclass)
    )
    return Problem(analysis, prior, design, space, target, (*warnings, *target.warnings), computing_time() - began)


def space_of(design: Design, analysis: Analysis) -> ModelSpace:
    return model_space(design, analysis.model_prior, analysis.always, analysis.requires, analysis.heredity)


def with_dependence_warning(table: pd.DataFrame, problem: Problem) -> Problem:
    """Adds a warning if the rows of the problem's table show a dependence that it does not allow for."""
    noticed = notice_dependence(table, problem.design.with_centring(False))
    return replace(problem, warnings=(noticed.caution, *problem.warnings)) if noticed else problem


def _origin_warnings(design: Design, analysis: Analysis, prior: Prior) -> list[Caution]:
    """Under heredity every model has the same fit in both forms, and a conjugate prior needs nothing but the fit."""
    if design.centring is None or prior.centred or not (names := design.centring.shifted_terms):
        return []
    controls_differ = not np.array_equal(design.rows.controls, design.centring.centred.rows.controls)
    if prior.form == "conjugate" and analysis.heredity and not controls_differ:
        return []
    finding = (
        f"Beside a product or a power, the coefficient of {listed(names, 4)} is the effect where the other factors "
        "are 0, which is far from their means. So this prior's answer depends on where those columns' zeros are."
    )
    advice = "Put the prior on the effects at the means, by setting prior.centred to true."
    return [
        Caution("uncentred_product", finding, advice, [Remedy("Judge effects at the means", {"prior.centred": True})])
    ]

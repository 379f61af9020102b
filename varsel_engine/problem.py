"""An analysis joined to its data, checked and ready for any method."""

from dataclasses import dataclass, replace

import pandas as pd

from varsel_engine.analysis import Analysis
from varsel_engine.design import Design, build_design
from varsel_engine.design.collinearity import collinearity_warnings
from varsel_engine.errors import VarselError, listed
from varsel_engine.models.space import ModelSpace, model_space
from varsel_engine.priors import PRIORS, NormalMixture, Prior
from varsel_engine.priors.base import Context, Target
from varsel_engine.priors.normal_columns import has_standard_errors

# τ and c. A standardized effect is seldom above 1 on the scale of a log mean, but can be 5 in log odds.
_WITHOUT_STANDARD_ERRORS = {"gaussian": (0.01, 50), "binomial": (0.025, 100)}


@dataclass(frozen=True, eq=False)
class Problem:
    analysis: Analysis
    prior: Prior
    """The analysis's prior, or the default one."""
    design: Design
    space: ModelSpace
    target: Target
    warnings: tuple[str, ...]


def design_of(table: pd.DataFrame, analysis: Analysis) -> Design:
    """The step whose cost grows with the rows. Keep its result while only priors and methods change."""
    if not isinstance(table, pd.DataFrame):
        raise VarselError("The table must be a pandas DataFrame. Read a file with read_table(path).")
    return build_design(
        table, analysis.formula, family=analysis.family, controls=analysis.controls, exposure=analysis.exposure
    )


def default_prior(design: Design) -> NormalMixture:
    if has_standard_errors(design):
        return NormalMixture()
    tau, c = _WITHOUT_STANDARD_ERRORS.get(design.family, (0.01, 100))
    return NormalMixture(tau=tau, c=c, units="standardized")


def pose(design: Design, analysis: Analysis) -> Problem:
    prior = analysis.prior or default_prior(design)
    warnings = [*design.warnings, *collinearity_warnings(design)]
    if analysis.prior is None and isinstance(prior, NormalMixture) and prior != NormalMixture():
        warnings.append(
            "The full model gives no standard errors here, so the default prior is the normal mixture with "
            f"τ = {prior.tau:g} and c = {prior.c:g} in standardized units."
        )
    if design.family not in prior.families:
        suitable = [kind for kind, other in PRIORS.items() if design.family in other.families]
        raise VarselError(
            f"The prior '{prior.kind}' is not defined for the {design.family} family. "
            f"Choose from {listed(suitable)}, or set the family to 'gaussian'."
        )
    space = model_space(design, analysis.model_prior, analysis.always, analysis.requires, analysis.heredity)
    target = prior.bind(Context(design, space, analysis.noise, analysis.intercept_sd, analysis.seed))
    return Problem(replace(analysis, prior=prior), prior, design, space, target, (*warnings, *target.warnings))

"""Which target each kind of prior gives. A prior that needs a new target has a row in `BINDERS`."""

from collections.abc import Callable
from functools import partial
from typing import Any

from varsel_engine.design.reduced import Reduced, reduced
from varsel_engine.priors import Intrinsic, Moment, NormalPrior, Prior
from varsel_engine.priors.g_priors import BIC, FIXED, GPriorBase
from varsel_engine.targets.base import Context, Target
from varsel_engine.targets.glm.fits import GlmFitTarget
from varsel_engine.targets.glm.imputed import ImputedTarget
from varsel_engine.targets.glm.normal import GlmTarget
from varsel_engine.targets.linear import evidence
from varsel_engine.targets.linear.conjugate import ConjugateTarget
from varsel_engine.targets.linear.dependent import DependentTarget
from varsel_engine.targets.linear.intrinsic import IntrinsicTarget
from varsel_engine.targets.linear.moment import MomentTarget
from varsel_engine.targets.linear.normal import NormalTarget

Binder = Callable[[Any, Context, Reduced], Target]
"""Makes a target from a prior, the rest of the analysis, and the data that a linear target is to use."""


def _normal(prior: NormalPrior, context: Context, data: Reduced) -> Target:
    design, columns = context.design, prior.columns(context.design)
    if design.gaps:
        return ImputedTarget(context, columns)
    return NormalTarget(context, data, columns) if design.family.has_closed_form else GlmTarget(context, columns)


def _g_prior(prior: GPriorBase, context: Context, data: Reduced) -> Target:
    density, parameter = prior.density_of_g(context.design)
    if context.design.gaps:
        return ImputedTarget(context, None, density, parameter)
    if not context.design.family.has_closed_form:
        return GlmFitTarget(prior, context, density, parameter)
    kind = evidence.FIXED_G if density == FIXED else evidence.MIXED_G
    return ConjugateTarget(prior, context, data, kind, density, parameter)


def _bic(prior: BIC, context: Context, data: Reduced) -> Target:
    if context.design.family.has_closed_form:
        return ConjugateTarget(prior, context, data, evidence.BIC)
    return GlmFitTarget(prior, context)


BINDERS: dict[type, Binder] = {
    NormalPrior: _normal,
    GPriorBase: _g_prior,
    BIC: _bic,
    Intrinsic: IntrinsicTarget,
    Moment: MomentTarget,
}
"""The binder for each class of prior. A subclass takes that of its nearest base."""


def bind(prior: Prior, context: Context) -> Target:
    binder = next(BINDERS[kind] for kind in type(prior).__mro__ if kind in BINDERS)
    design = context.design
    if design.dependence and design.family.has_closed_form:
        return DependentTarget(context, partial(binder, prior, context))
    return binder(prior, context, reduced(design))

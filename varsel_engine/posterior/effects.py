"""Effects: the coefficients of the controls and the candidates, on the scale that the family's field uses."""

from typing import NamedTuple

import numpy as np

from varsel_engine.base import Flags, Floats
from varsel_engine.design import Design, Term
from varsel_engine.methods.estimate import Sample
from varsel_engine.posterior.coefficients import draws_of


class Scale(NamedTuple):
    name: str
    """Such as "difference" or "hazard ratio"."""
    is_ratio: bool
    """Whether the effect is an exponential, so that 1 stands for no effect."""
    coefficient: str
    """What a coefficient itself measures, such as "the log odds of death"."""
    is_reversed: bool = False
    """Whether a positive coefficient lowers the effect, as a longer time lowers the hazard."""

    @property
    def noun(self) -> str:
        """The name without what it is a difference in."""
        return self.name.partition(" in ")[0]

    def shown(self, values: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.exp(values) if self.is_ratio else values


def effect_scale(design: Design) -> Scale:
    family = design.family
    measured = family.link.scale.format(design.response + ("" if design.event is None else f" = {design.event}"))
    if family.is_time:
        is_reversed = bool(family.log_hazard_ratio(np.ones(1), np.zeros((1, 1))).item() < 0)
        return Scale("hazard ratio", True, measured, is_reversed)
    if family.ratio:
        return Scale(family.ratio, True, measured)
    return Scale("difference" if family.link.scale == "{}" else f"difference in {measured}", False, measured)


def effect_terms(design: Design) -> dict[str, Term]:
    """Each effect's term, by the label of its coefficient, in the order of `Posterior.coefficients`."""
    terms, equations = (*design.controls, *design.terms), design.family.equations
    return {label + equation: term for term in terms for label in term.labels for equation in equations}


class EffectDraws(NamedTuple):
    values: Floats
    """Scales by draws by effects. The first scale is the coefficient's. A second is the log hazard ratio."""
    included: Flags
    """Draws by effects."""


def effect_draws(design: Design, sample: Sample) -> EffectDraws:
    draws, count, family = draws_of(design, sample), len(effect_terms(design)), design.family
    values = [draws.values[:, -count:]]
    if family.is_time:
        ancillary = np.log(draws.values[:, 1 : 1 + len(family.ancillary)].T[:, :, None])
        values.append(family.log_hazard_ratio(values[0], ancillary))
    controls = np.ones((len(draws.values), count - draws.included.shape[1]), dtype=bool)
    return EffectDraws(np.array(values), np.hstack([controls, draws.included]))

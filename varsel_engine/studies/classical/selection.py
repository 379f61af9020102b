"""What a classical procedure hands back, and the rules that all of them follow."""

from typing import NamedTuple

from varsel_engine.analysis import Analysis
from varsel_engine.base import Flags, Floats
from varsel_engine.design import Design
from varsel_engine.models import Bernoulli
from varsel_engine.models.space import ModelSpace, model_space

P_VALUES, FORWARD, BACKWARD, AIC, BIC, CP = "p-value", "Forward", "Backward", "AIC", "BIC", "Cp"


class Selection(NamedTuple):
    procedure: str
    kept: Flags | None
    """Whether each term is kept. None where the procedure has no answer."""
    note: str = ""
    """Why there is no answer, or why the answer needs care."""
    p_values: Floats | None = None
    steps: tuple[int, ...] = ()
    """The terms that a stepwise search added or dropped, in order."""
    value: float | None = None
    """The criterion of the best subset."""


def rules_only(design: Design, analysis: Analysis) -> ModelSpace:
    """The models that `always`, `requires` and heredity allow, whatever the prior on models says."""
    return model_space(design, Bernoulli(), analysis.always, analysis.requires, analysis.heredity)


def with_required(space: ModelSpace, gamma: Flags) -> Flags:
    """The smallest allowed model that holds these terms."""
    whole = gamma | space.forced
    for term in space.rules.movable[::-1]:
        if whole[term]:
            whole[list(space.parents[term])] = True
    return whole


def without(space: ModelSpace, gamma: Flags, dropped: int) -> Flags:
    """A model less one term, and less every term that needs it."""
    rest = gamma.copy()
    rest[dropped] = False
    for term in space.rules.movable:
        rest[term] &= rest[list(space.parents[term])].all()
    return rest

"""What every target declares. Methods choose by these declarations, and never by a target's class."""

from collections.abc import Sequence
from typing import ClassVar, Literal, NamedTuple

import numpy as np

from varsel_engine.base import Caution, Flags, Floats, Ints
from varsel_engine.design import Design
from varsel_engine.models.space import ModelSpace
from varsel_engine.priors import Noise
from varsel_engine.priors.intraclass import Intraclass

Algebra = Literal["elimination", "likelihood", "fits", "imputation", "mixture", "moment"]
"""How a model is weighed: by eliminating its rows from a matrix, by integrating the likelihood under a normal prior,
from its maximum-likelihood fit, by sampling the gaps along with its coefficients, as a mixture of linear targets, or
as ridge regression times the moment prior's weight."""


class Context(NamedTuple):
    """The rest of the analysis, as far as a prior needs it."""

    design: Design
    space: ModelSpace
    noise: Noise
    intercept_sd: float | None
    seed: int
    intraclass: Intraclass = Intraclass()


class Parameters(NamedTuple):
    """Posterior draws, one to a row, in the data's own units."""

    base: Floats
    """The intercept, the family's ancillary parameters, and the coefficients of the controls."""
    beta: Floats
    variance: Floats
    """σ², or ones outside the Gaussian family."""
    correlations: Floats | None = None
    """For dependent rows, the intraclass correlation ρ and the serial correlation φ, as two columns."""

    def take(self, draws: Ints | slice) -> "Parameters":
        correlations = None if self.correlations is None else self.correlations[draws]
        return Parameters(self.base[draws], self.beta[draws], self.variance[draws], correlations)


def joined(parts: Sequence[Parameters]) -> Parameters:
    """The draws of all the parts, end to end."""
    base, beta, variance, correlations = zip(*parts, strict=True)
    whole = Parameters(np.concatenate(base), np.concatenate(beta), np.concatenate(variance))
    return whole if correlations[0] is None else whole._replace(correlations=np.concatenate(correlations))


class Target:
    algebra: ClassVar[Algebra]
    starts: Ints
    """Where each term's block of the target's own variables starts, and last their number."""
    warnings: tuple[Caution, ...] = ()
    most_columns: int | None = None
    """Set under the priors that rest on a model's own fit. A wider model, or a collinear one, has probability 0."""
    has_bounds: bool = False
    has_variances: bool = True
    """False where some model leaves too few degrees of freedom for a coefficient to have a posterior variance."""

    def __init__(self, context: Context) -> None:
        self.design, self.space = context.design, context.space
        self.has_proper_noise = bool(context.noise.nu)

    def parameters(
        self, gamma: Flags, beta: Floats | None, variance: Floats | None, rng: np.random.Generator
    ) -> Parameters:
        """Completes a method's draws, which are in working units, by drawing whatever it integrated out."""
        raise NotImplementedError

    def slab_density(self, term: int, grid: Floats) -> Floats | None:
        """The prior density of a term's first coefficient, in raw units, for a prior whose scale comes from the data.

        It is that in the full model with σ at its estimate. Where the full model cannot be fitted, the term stands
        alone and σ is sd(y). None if the prior has no such density.
        """
        return None

"""What the linear model's targets provide to the methods that eliminate rows from a matrix."""

from typing import ClassVar, NamedTuple

import numpy as np

from varsel_engine.base import Flags, Floats, cached_property
from varsel_engine.design.reduced import Reduced
from varsel_engine.targets.base import Algebra, Context, Target
from varsel_engine.targets.linear.evidence import Evidence, NodeMatrices, Source
from varsel_engine.targets.linear.nuisance import base_terms
from varsel_engine.targets.linear.single_models import log_evidences
from varsel_engine.targets.overlap import Overlap

MOST_GRAM_COLUMNS = 3000


class NodeSums(NamedTuple):
    """Sums over all models, weighted by their probability, with the quadrature nodes on the last axis."""

    weight: Floats
    first: Floats
    """The sum of the variables that the matrix's rows stand for. `second` is the sum of their products."""
    second: Floats
    variance: float
    """The sum of σ², where it is integrated out in closed form."""


class LinearTarget(Target):
    """A target that is given its reduced data, which for dependent rows are whitened."""

    algebra: ClassVar[Algebra] = "elimination"
    samples_variance: ClassVar[bool] = False
    """Whether σ² has no closed form, so that an enumeration sums over it and a sampler draws it."""
    has_evidence: bool = True
    """Whether a model's weight is a marginal likelihood, and not just relative to some other model's."""
    evidence: Evidence
    offsets: Floats
    """What each term adds to the log evidence just by being in."""
    overlap = Overlap()

    def __init__(self, context: Context, data: Reduced) -> None:
        super().__init__(context)
        self.data, self.base = data, base_terms(data, context.intercept_sd, context.design.selects_intercept)

    @property
    def node_count(self) -> int:
        """The number of quadrature nodes in `matrices_at_nodes`."""
        return len(self.evidence.node_weights)

    def matrices_at_nodes(self, margin: float = 0.0) -> NodeMatrices:
        """`margin` allows for a model prior that differs from this one by up to so much, in logs."""
        raise NotImplementedError

    @cached_property
    def _default_matrices(self) -> NodeMatrices:
        return self.matrices_at_nodes()

    def log_evidences(self, gammas: Flags) -> Floats:
        return log_evidences(self._default_matrices, self.overlap, gammas, self.space.size(gammas))[0]

    def log_density(self, gamma: Flags, beta: Floats | None, variance: float) -> float:
        """The log density of the data and a sampler's state, less `log_constant` and what the data do not affect."""
        return float(self.log_evidences(gamma[None])[0])

    @cached_property
    def log_constant(self) -> float:
        """What a log evidence lacks that depends on how the rows were whitened."""
        return self._log_constant()

    def _log_constant(self) -> float:
        base = np.abs(np.diag(self.data.base_rows))
        return -self.data.log_determinant / 2 - float(np.log(base).sum()) + self.base.log_intercept_jacobian

    def source(self) -> Source:
        raise NotImplementedError

    @property
    def has_moments(self) -> bool:
        """Whether an enumeration can sum the coefficients' means and covariances exactly."""
        raise NotImplementedError

    def matrices_for_moments(self) -> NodeMatrices:
        return self.matrices_at_nodes()

    def moments(self, sums: NodeSums) -> tuple[Floats, Floats]:
        """The posterior mean and covariance of (intercept, controls, β), in raw units."""
        raise NotImplementedError

    @property
    def has_model_means(self) -> bool:
        """Whether `model_means` is defined. Without it, a study finds the effects from draws, which is slower."""
        return False

    def model_means(self, variables: Floats, variances: Floats) -> Floats:
        """Converts each model's posterior means of the matrix's variables, and of σ² (a column), to those of
        (intercept, controls, β) in raw units."""
        raise NotImplementedError

"""Casella & Moreno's intrinsic prior, under which every model is tested against the full one."""

import math
from dataclasses import dataclass
from itertools import combinations
from typing import ClassVar

import numpy as np

from varsel_engine.base import settings
from varsel_engine.base.arrays import Floats
from varsel_engine.base.cautions import Caution, Remedy
from varsel_engine.base.errors import VarselError, in_code
from varsel_engine.base.hyperparameters import Alternative, Choice
from varsel_engine.base.settings import FrozenMap
from varsel_engine.design import Design
from varsel_engine.design.derived import per_design
from varsel_engine.design.reduced import reduced, working_rows
from varsel_engine.mle.fit import full_fit
from varsel_engine.priors import evidence
from varsel_engine.priors.base import Context, Target
from varsel_engine.priors.conjugate import ConjugatePrior, ConjugateTarget
from varsel_engine.priors.evidence import NodeMatrices, Source
from varsel_engine.priors.g_priors import GPrior, ZellnerSiow
from varsel_engine.priors.quadrature import LOG_TOLERANCE, node_count, widest_step
from varsel_engine.priors.slab import SpikeSlab
from varsel_engine.table.matrix.unobserved import needs_rows

_MOST_COLUMNS = 300
_CLOSED_FORM = "the closed form" + in_code("closed_form")
_TRAINING = {"closed_form": "Closed form", "average": "Average over training samples"}
_MOST_SAMPLES, _MOST_SAMPLED_CELLS = 20_000, 4_000_000


@dataclass(frozen=True)
class Intrinsic(ConjugatePrior):
    """Casella & Moreno's prior, under which every model is tested against the full one.

    training: W⁻¹, as the "average" of (Z'Z)⁻¹ over minimal training samples, or the "closed_form" n/(k + 1) (X'X)⁻¹.

    >>> prior = Intrinsic(training="average")
    """

    kind: ClassVar[str] = "intrinsic"
    title: ClassVar[str] = "Intrinsic"
    phrase: ClassVar[str] = "the intrinsic prior"
    reference: ClassVar[str] = (
        "Casella, G. and Moreno, E. (2006). Objective Bayesian variable selection. Journal of the American "
        "Statistical Association 101(473)."
    )
    takes_noise: ClassVar[bool] = False
    shrinks: ClassVar[bool] = False
    training: str = "closed_form"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check("training", settings.choice, _TRAINING)

    def bind(self, context: Context) -> Target:
        return IntrinsicTarget(self, context)

    def choices(self) -> list[Choice]:
        explained = "How the prior's scale is taken from the predictors. It can change which model wins."
        return [Choice("prior.training", "Training samples, W", self.training, _TRAINING, explained)]

    def variants(self, design: Design) -> list[Alternative]:
        (choice,) = self.choices()
        names = {"average": "W averaged over training samples", "closed_form": "the closed form of W"}
        return [
            Alternative(choice.title, names[other], FrozenMap({choice.key: other}))
            for other in names.keys() - {self.training}
            if not design.unobserved
        ]

    def summary(self) -> list[str]:
        return ["W averaged"] * (self.training == "average")


class IntrinsicTarget(ConjugateTarget):
    def __init__(self, prior: Intrinsic, context: Context) -> None:
        design, columns = context.design, context.design.rows.x.shape[1]
        if columns + design.rows.controls.shape[1] > _MOST_COLUMNS:
            raise VarselError(f"The intrinsic prior is limited to {_MOST_COLUMNS} columns. Use {ZellnerSiow.named()}.")
        if prior.training == "average" and design.unobserved:
            raise needs_rows("Averaging over training samples", f"Use {_CLOSED_FORM}.")
        if full_fit(design) is None:
            raise VarselError(
                "The intrinsic prior tests each model against the full one, which cannot be fitted here: the columns "
                "are collinear, the rows are too few, or the fit is perfect. "
                f"Use {GPrior.named()} or {SpikeSlab.named()}."
            )
        super().__init__(prior, context, evidence.INTRINSIC, parameter=columns)
        self.factor = _full_factor(design)
        width = len(self.factor)
        self.training: Floats = np.eye(width) * (design.n_rows / (width + 1))
        """W⁻¹, for the orthonormal basis of the full model."""
        if prior.training == "average":
            self.training, sampled = _average_training(design, context.seed)
            if sampled:
                finding = (
                    f"W⁻¹ is averaged over {sampled:,} random training samples, as there are too many to take all. "
                    "That average is heavy-tailed, so the answer moves with the seed."
                )
                remedies = (
                    Remedy("Try another seed", {"seed": context.seed + 1}),
                    Remedy("Use the closed form", {"prior.training": "closed_form"}),
                )
                self.warnings += (Caution("sampled_training", finding, f"Try another, or {_CLOSED_FORM}.", remedies),)
        self._at_nodes = self._node_matrices()
        self.evidence = self._at_nodes.evidence

    def matrices_at_nodes(self, margin: float = 0.0) -> NodeMatrices:
        return self._at_nodes

    def source(self) -> Source:
        return Source(fixed=np.ascontiguousarray(self._at_nodes.matrix.transpose(2, 0, 1)))

    def _node_matrices(self) -> NodeMatrices:
        """Quadrature nodes for the integral over φ, with sin φ = sech t, which spreads out the sharp end near φ = 0."""
        data, base, width = self.data, len(self.data.base_rows), len(self.factor)
        spread, axes = np.linalg.eigh(self.training)
        spread = np.maximum(spread, 0)
        rotated = axes.T @ self.factor
        # The worst model peaks near this sin²φ, and below its peak every integrand falls at least as sin³φ.
        lowest_peak = min(1.0, data.rest * (1 + spread[0]) / (data.total * data.dof))
        reach = 1 - 0.5 * math.log(lowest_peak) - LOG_TOLERANCE / 3
        count = node_count(reach, widest_step((width + 2) / 2) / 2) - 1
        sin_squared = np.cosh((np.arange(count) + 0.5) * reach / count) ** -2

        variances = np.vstack([np.ones(width), sin_squared[:, None] + spread])
        matrix = rotated.T @ (rotated / variances[:, :, None])
        matrix[:, -1, -1] += data.rest / np.concatenate([[1], sin_squared])
        weights = -0.5 * (np.log(variances).sum(axis=1) + np.linalg.slogdet(matrix[:, :base, :base])[1])
        weights[1:] += math.log(reach / count) + 0.5 * (1 + width - self.design.n_rows) * np.log(sin_squared)
        across = matrix[:, :base, base:]
        matrix = matrix[:, base:, base:] - across.swapaxes(1, 2) @ np.linalg.solve(matrix[:, :base, :base], across)
        nodes_last = np.ascontiguousarray(matrix.transpose(1, 2, 0))
        weighted = self.evidence._replace(node_weights=weights)
        return super().matrices_at_nodes()._replace(evidence=weighted, matrix=nodes_last)


def _full_factor(design: Design) -> Floats:
    """[1, controls, x, y] in an orthonormal basis of the full model."""
    data = reduced(design)
    padding = np.zeros((len(data.y), len(data.base_rows)))
    return np.vstack([data.base_rows, np.column_stack([padding, data.x, data.y])])


@per_design
def _average_training(design: Design, seed: int) -> tuple[Floats, int]:
    """W⁻¹, and how many random samples it rests on; 0 where all were taken."""
    factor = _full_factor(design)[:, :-1]
    n, rows = design.n_rows, len(factor) + 1
    count = min(_MOST_SAMPLES, max(200, _MOST_SAMPLED_CELLS // rows**2))
    if sampled := math.comb(n, rows) > 5 * count:
        rng = np.random.default_rng(seed)
        samples = np.array([rng.choice(n, rows, replace=False) for _ in range(count)])
    else:
        samples = np.array(list(combinations(range(n), rows)))
    total, usable, to_basis = np.zeros(factor.shape), 0, np.linalg.inv(factor)
    for batch in np.array_split(samples, math.ceil(len(samples) * rows**2 / 2**20)):
        z = (working_rows(design, batch.ravel())[:, :-1] @ to_basis).reshape(len(batch), rows, -1)
        roots = np.linalg.qr(z, mode="r")
        pivots = np.abs(np.diagonal(roots, axis1=1, axis2=2))
        inverses = np.linalg.inv(roots[pivots.min(axis=1) > 1e-7 * pivots.max(axis=1)])
        total += (inverses @ inverses.swapaxes(1, 2)).sum(axis=0)
        usable += len(inverses)
    if not usable:
        raise VarselError(f"No training sample of full rank was found, as with rare categories. Use {_CLOSED_FORM}.")
    return total / usable, usable if sampled else 0

"""The linear model under the intrinsic prior, whose Bayes factors need an integral over one angle."""

import math
from itertools import combinations

import numpy as np

from varsel_engine.base import Caution, Floats, Remedy, VarselError, in_code
from varsel_engine.design import Design, per_design
from varsel_engine.design.reduced import Reduced, reduced
from varsel_engine.design.working_units import working_rows
from varsel_engine.likelihoods import full_fit
from varsel_engine.priors import GPrior, Intrinsic, SpikeSlab, ZellnerSiow
from varsel_engine.table.marks import needs_rows
from varsel_engine.targets.base import Context
from varsel_engine.targets.linear import evidence
from varsel_engine.targets.linear.conjugate import ConjugateTarget
from varsel_engine.targets.linear.evidence import NodeMatrices, Source
from varsel_engine.targets.linear.quadrature import LOG_TOLERANCE, node_count, widest_step

_MOST_COLUMNS = 300
_CLOSED_FORM = "the closed form" + in_code("closed_form")
_MOST_SAMPLES, _MOST_SAMPLED_CELLS = 20_000, 4_000_000


class IntrinsicTarget(ConjugateTarget):
    def __init__(self, prior: Intrinsic, context: Context, data: Reduced) -> None:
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
        super().__init__(prior, context, data, evidence.INTRINSIC, parameter=columns)
        self.factor = _full_factor(data)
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

    def _log_constant(self) -> float:
        """Every model is weighed against the full one, so this adds the full model's evidence under 1/σ² dσ."""
        data = self.data
        power = (data.dof - len(data.y) + 1) / 2
        return super()._log_constant() - float(np.log(np.abs(np.diag(data.x))).sum()) - power * math.log(data.rest)

    def variance_ratios(self, column: int, width: int) -> tuple[Floats, Floats]:
        row = np.linalg.inv(self.factor[:, :-1])[len(self.data.base_rows) + column]
        angles = (np.arange(200) + 0.5) * math.pi / 400
        return row @ self.training @ row / (row @ row) / np.sin(angles) ** 2, np.full(200, 1 / 200)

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


def _full_factor(data: Reduced) -> Floats:
    """[1, controls, x, y] in an orthonormal basis of the full model."""
    padding = np.zeros((len(data.y), len(data.base_rows)))
    return np.vstack([data.base_rows, np.column_stack([padding, data.x, data.y])])


@per_design
def _average_training(design: Design, seed: int) -> tuple[Floats, int]:
    """W⁻¹, and how many random samples it rests on; 0 where all were taken."""
    factor = _full_factor(reduced(design))[:, :-1]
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

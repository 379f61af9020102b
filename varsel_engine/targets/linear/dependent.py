"""A linear model of dependent rows: a mixture, over nodes in (ρ, φ), of ordinary targets on the whitened rows."""

from collections.abc import Callable
from threading import Lock
from typing import ClassVar, cast

import numpy as np

from varsel_engine.base import Caution, Flags, Floats, Ints, Remedy, VarselError, distinct_models, in_code, listed
from varsel_engine.design import Correlations, Design, Whitener, per_design
from varsel_engine.design.dependence.reml import fit_reml, reml_mode
from varsel_engine.design.reduced import Reduced, reduced, reduced_at
from varsel_engine.design.working_units import working_rows
from varsel_engine.priors.intraclass import Intraclass
from varsel_engine.targets.base import Algebra, Context, Parameters, Target, joined
from varsel_engine.targets.linear.base import LinearTarget
from varsel_engine.targets.linear.lattice import Lattice, Node, flood, lattice_of

_MOST_COLUMNS = 1000
_KEPT_CELLS = 2**24
_NO_VARIATION_LEFT = 1e-5
_NARROWER_FRONTIER = 3.0
"""A few thousand draws would hardly ever reach the outer nodes that an enumeration adds up."""


class DependentTarget(Target):
    """A sampler's β has two more columns, which hold its node."""

    algebra: ClassVar[Algebra] = "mixture"

    def __init__(self, context: Context, bind_to: Callable[[Reduced], Target]) -> None:
        super().__init__(context)
        design = self.design
        if design.rows.x.shape[1] > _MOST_COLUMNS:
            raise _refusal(f"they are limited to {_MOST_COLUMNS:,} columns", "Use fewer terms")
        central = bind_to(reduced(design))
        if central.algebra != "elimination":
            raise _refusal("this prior cannot take them", "Choose another prior")
        self.central = cast(LinearTarget, central)
        """The target at the full model's best correlations, which stands for all in checks and in costs."""
        self.starts, self.most_columns, self.has_bounds = central.starts, central.most_columns, central.has_bounds
        self.has_variances, self.has_proper_noise = central.has_variances, central.has_proper_noise
        self.warnings = central.warnings + _degenerate_warnings(design)
        self.lattice = _lattice(design, context.intraclass)
        self.seeds = [self.lattice.nearest(mode) for mode in (reml_mode(design), _mode_without_terms(design))]
        """The nodes that suit the full model and the empty one, which may lie in separate modes."""
        self._bind_to, self._components = bind_to, dict[Node, LinearTarget]()
        self._last_posterior = b"", np.zeros((0, 2), dtype=np.int64), np.zeros((0, 0))

    @property
    def usual_node_count(self) -> int:
        return (1, 11, 90)[len(self.lattice.axes)]

    def component(self, node: Node) -> LinearTarget:
        if node not in self._components:
            data = _whitened(self.design).at(self.design, self.lattice.correlations(node))
            self._components[node] = cast(LinearTarget, self._bind_to(data))
        return self._components[node]

    def log_weight(self, node: Node) -> float:
        """What to add to a log evidence from this node's component."""
        return self.lattice.log_weight(node) + self.component(node).log_constant

    def slab_density(self, term: int, grid: Floats) -> Floats | None:
        return self.central.slab_density(term, grid)

    def parameters(
        self, gamma: Flags, beta: Floats | None, variance: Floats | None, rng: np.random.Generator
    ) -> Parameters:
        nodes = self._draw_nodes(gamma, rng) if beta is None else beta[:, -2:].round().astype(np.int64)
        beta = None if beta is None or beta.shape[1] == 2 else beta[:, :-2]
        distinct, which = np.unique(nodes, axis=0, return_inverse=True)
        parts = []
        for place, node in enumerate(map(tuple, distinct.tolist())):
            draws = which.ravel() == place
            given = (None if part is None else part[draws] for part in (beta, variance))
            drawn = self.component(node).parameters(gamma[draws], next(given), next(given), rng)
            parts.append(drawn._replace(correlations=np.tile(self.lattice.correlations(node), (draws.sum(), 1))))
        return joined(parts).take(np.argsort(np.argsort(which.ravel(), kind="stable")))

    def _draw_nodes(self, gamma: Flags, rng: np.random.Generator) -> Ints:
        """A node for each draw, from the posterior of (ρ, φ) in that draw's own model."""
        models, which = distinct_models(gamma)
        # Antithetic draws ask about the same models twice.
        if (last := self._last_posterior)[0] != models.tobytes():
            last = self._last_posterior = models.tobytes(), *self._node_posterior(models)
        _, nodes, weights = last
        cumulative = np.cumsum(weights, axis=0)[:, which]
        return nodes[(cumulative < rng.random(len(gamma)) * cumulative[-1]).sum(axis=0)]

    def _node_posterior(self, models: Flags) -> tuple[Ints, Floats]:
        """The nodes that matter to some model, and their relative weights as nodes by models."""
        logs: dict[Node, Floats] = {}
        # The start is finite, so that a model that is impossible at every node has weights of 0 rather than NaN.
        best = np.full(len(models), np.finfo(float).min)
        for node in flood(self.lattice, self.seeds, lambda node: (best - logs[node]).min() + _NARROWER_FRONTIER):
            logs[node] = self.log_weight(node) + self.component(node).log_evidences(models)
            np.maximum(best, logs[node], out=best)
        return np.array(list(logs)), np.exp(np.array(list(logs.values())) - best)


class _WhitenedData:
    """The reductions of one design at the nodes met lately, which all priors share."""

    def __init__(self, most: int) -> None:
        self._most, self._kept, self._lock = most, dict[Correlations, Reduced](), Lock()

    def at(self, design: Design, correlations: Correlations) -> Reduced:
        with self._lock:
            if correlations not in self._kept:
                if len(self._kept) >= self._most:
                    del self._kept[next(iter(self._kept))]
                self._kept[correlations] = reduced_at(design, correlations)
            return self._kept[correlations]


@per_design
def _whitened(design: Design) -> _WhitenedData:
    return _WhitenedData(max(_KEPT_CELLS // (design.rows.x.shape[1] + 30) ** 2, 2))


@per_design
def _lattice(design: Design, prior: Intraclass) -> Lattice:
    assert design.dependence is not None
    return lattice_of(design.dependence, prior)


@per_design
def _mode_without_terms(design: Design) -> Correlations:
    assert design.dependence is not None
    columns = [*range(design.selects_intercept, 1 + design.rows.controls.shape[1]), -1]
    return fit_reml(Whitener(design.dependence, working_rows(design)[:, columns]), tolerance=0.05).correlations


def _refusal(reason: str, alternative: str) -> VarselError:
    return VarselError(
        f"The rows are declared dependent, but {reason}. {alternative}, or treat the rows as independent"
        f"{in_code('cluster', 'time_order')}, which overstates the evidence if they are not.",
        [Remedy("Treat the rows as independent", {"cluster": None, "time_order": None})],
    )


def _degenerate_warnings(design: Design) -> tuple[Caution, ...]:
    assert design.dependence is not None
    if reml_mode(design).intraclass < 1 - _NO_VARIATION_LEFT:
        return ()
    finding = (
        f"Within each {listed([design.dependence.cluster])} the response has almost no unexplained variation, so a "
        "term that varies within clusters is judged on next to no noise."
    )
    return (Caution("constant_within_clusters", finding, "If each cluster has one response, keep one row for each."),)

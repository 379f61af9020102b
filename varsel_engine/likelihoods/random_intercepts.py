"""The likelihood of clustered rows, with each cluster's intercept integrated out."""

from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any, Self, cast

import numpy as np

from varsel_engine.base import Floats, Ints, VarselError, cached_property
from varsel_engine.design import Design
from varsel_engine.families import Family, Outcome
from varsel_engine.families.random_intercept import RandomIntercept
from varsel_engine.likelihoods.base import Likelihood
from varsel_engine.likelihoods.cluster_quadrature import (
    MOST_CLUSTERS,
    USUAL_EVALUATIONS,
    Plan,
    integrated_log_likelihood,
    packed,
)
from varsel_engine.numerics.addresses import address_of
from varsel_engine.numerics.stack import CHUNK, STACK_FLOATS


@dataclass(frozen=True, eq=False)
class RandomIntercepts(Likelihood):
    """Its `runs` are where the groups of clusters start (see `cluster_quadrature.py`)."""

    clusters: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    """Each row's cluster."""
    arguments: tuple[Floats, Ints] | None = None
    """The kernel's `response` and `runs`, which a restricted copy shares."""

    @classmethod
    def serves(cls, design: Design) -> bool:
        return design.family.has_random_intercept

    @classmethod
    def groups(cls, design: Design) -> Ints:
        assert design.dependence is not None
        longest, groups, group, rows, clusters = _longest_block(design.family), [], 0, 0, 0
        for size in design.dependence.sizes.tolist():
            if rows + size > longest or clusters == MOST_CLUSTERS:
                group, rows, clusters = group + 1, 0, 0
            rows, clusters = rows + size, clusters + 1
            groups.append(group)
        return np.array(groups)[design.dependence.codes]

    @classmethod
    def of(cls, design: Design, intercept_sd: float | None) -> Self:
        assert design.dependence is not None
        plain = super().of(design, intercept_sd)
        plain = replace(plain, clusters=design.dependence.codes[plain.places])
        return replace(plain, arguments=plain.kernel_arguments())

    @property
    def kernel(self) -> Any:
        return integrated_log_likelihood

    def kernel_arguments(self) -> tuple[Floats, Ints]:
        if self.arguments:
            return self.arguments
        family, y, whole = cast(RandomIntercept, self.family).conditional, self.outcome.y, self.response()
        longest, first_clusters = _longest_block(self.family), np.minimum.reduceat(self.clusters, self.runs[:-1])
        members = self.clusters - np.repeat(first_clusters, np.diff(self.runs))
        starts = np.array([row for ends in pairwise(self.runs) for row in range(*ends, longest)] + [len(y)])
        runs = [_runs_of(family, y[first:stop]) for first, stop in pairwise(starts)]
        sizes, run_starts = np.maximum.reduceat(members, self.runs[:-1]) + 1, np.cumsum([0, *map(len, runs)])
        plan = Plan(sizes, np.searchsorted(starts, self.runs), members, run_starts, np.concatenate(runs), starts)
        flat = np.concatenate([whole[:, first:stop].ravel() for first, stop in pairwise(starts)])
        address = address_of(family.compiled, np.array(whole[:, : starts[1]]), runs[0], self.offset, whole[:0])
        return flat.reshape(whole.shape), packed(address, len(family.ancillary), plan)

    def pass_seconds(self, columns: float) -> float:
        return super().pass_seconds(columns) + self._quadrature_seconds

    @cached_property
    def _quadrature_seconds(self) -> float:
        y, first = self.outcome.y, np.unique(self.clusters, return_index=True)[1]
        # Clusters whose outcomes are all alike have wide, skewed intercepts, which take more steps and more nodes.
        alike = 1 - np.mean(np.bincount(self.clusters, y != y[first][self.clusters]) > 0)
        runs = sum(len(np.unique(part)) for part in np.split(y, self.runs[1:-1])) if self.family.groups_rows else 0
        return float(USUAL_EVALUATIONS * (1 + 5 * alike**2) * (Likelihood.pass_seconds(self, 0) + 8e-8 * runs))

    def at(self, theta: Floats) -> tuple[Outcome, Floats, Floats]:
        """Here η includes each cluster's posterior mean intercept, which is its variance times the summed slopes."""
        outcome, eta, ancillary = super().at(theta)
        intercepts = np.exp(2 * ancillary[-1]) * np.bincount(self.clusters, self.row_derivatives(theta)[0])
        return outcome, eta + intercepts[self.clusters], ancillary


def _longest_block(family: Family) -> int:
    """The most rows whose derivatives fit in the kernel's scratch space."""
    extra = len(family.ancillary) - 1
    if (longest := min(CHUNK, STACK_FLOATS // (2 + extra) - extra)) < 1:
        raise VarselError("The response has too many levels to allow for clusters. Take it as a number.")
    return longest


def _runs_of(family: Family, y: Floats) -> Ints:
    """The runs that the family's kernel expects for these values, which are sorted if it needs that."""
    if family.levels:
        return np.searchsorted(y, np.arange(len(family.levels) + 1))
    return np.append(np.unique(y, return_index=True)[1] if family.groups_rows else 0, len(y))

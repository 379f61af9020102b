"""The likelihood of clustered rows, with each intercept integrated out by adaptive Gauss–Hermite quadrature.

Laplace's approximation, which is the rule with one node, is biased for yes/no outcomes in small clusters. The kernel
calls the family's own kernel on blocks of one cluster's rows, so it is compiled once for all families.
"""

import math
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, NamedTuple, Self, cast

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from varsel_engine.base.arrays import Floats, Ints
from varsel_engine.base.errors import VarselError
from varsel_engine.base.lazy import cached_property
from varsel_engine.design.design import Design
from varsel_engine.families import Outcome
from varsel_engine.families.base import Family
from varsel_engine.families.random_intercept import RandomIntercept
from varsel_engine.likelihoods.base import Likelihood
from varsel_engine.likelihoods.compiled import CompiledLikelihood
from varsel_engine.numerics.addresses import address_of, call_at
from varsel_engine.numerics.elementary import exp
from varsel_engine.numerics.jit import inline, kernel, routine
from varsel_engine.numerics.linear import fill
from varsel_engine.numerics.stack import STACK_FLOATS, stack_floats, view_of

_ADDRESS, _ANCILLARY, _CLUSTERS, _BLOCKS, _HEADER = range(5)
"""The kernel's `runs` start with these numbers. Then follow each cluster's first block, each block's first place among
the family's own runs, those runs, and each block's first row. Every list of starts ends with the total."""
_RULE_SIZES, _WIDEST_SDS = (7, 13, 25), (0.7, 1.4)
"""A cluster's intercept is further from normal the less the rows say about it, so a wider one gets more nodes."""
_RULE_STARTS = np.cumsum([0, *_RULE_SIZES])
_NODES, _WEIGHTS = map(np.concatenate, zip(*map(hermegauss, _RULE_SIZES), strict=True))
_LOG_WEIGHTS = np.log(_WEIGHTS / math.sqrt(2 * math.pi)) + _NODES**2 / 2
_MOST_STEPS, _LAST_STEP_IN_SDS = 100, 0.1
_CALL_SECONDS = 3e-8


class _Blocks(NamedTuple):
    address: int
    n_ancillary: int
    response: Floats
    """Flat. Each block's part is a whole contiguous matrix, as the family's kernel needs it."""
    run_starts: Ints
    runs: Ints
    row_starts: Ints
    eta: Floats
    derivatives: Floats
    """These two are scratch space for one block."""


@routine
def _evaluate(blocks: _Blocks, block: int, eta: Floats, shift: float, with_derivatives: bool) -> float:
    """The block's log likelihood with its η shifted. Leaves any derivatives in `blocks.derivatives`."""
    first, rows = blocks.row_starts[block], blocks.row_starts[block + 1] - blocks.row_starts[block]
    own, length, depth = eta[first:], rows + blocks.n_ancillary, len(blocks.response) // blocks.row_starts[-1]
    for i in range(rows):
        blocks.eta[i] = own[i] + shift
    for j in range(blocks.n_ancillary):
        blocks.eta[rows + j] = eta[blocks.row_starts[-1] + j]
    response = view_of(blocks.response, depth * first, (depth, rows))
    out = view_of(blocks.derivatives, 0, ((2 + blocks.n_ancillary) * with_derivatives, length))
    runs = blocks.runs[blocks.run_starts[block] : blocks.run_starts[block + 1]]
    return call_at(blocks.address, (response, runs, blocks.eta[:length], out))


@inline
def _mode(blocks: _Blocks, first: int, stop: int, eta: Floats, precision: float) -> tuple[float, float, float]:
    """The most probable intercept of the cluster with these blocks, its sd, and about the log density there."""
    centre, low, high, curvature, value = 0.0, -math.inf, math.inf, precision, 0.0
    for steps in range(_MOST_STEPS):
        value, slope, curvature = -0.5 * precision * centre**2, -precision * centre, precision
        for block in range(first, stop):
            value += _evaluate(blocks, block, eta, centre, np.bool_(True))
            rows = blocks.row_starts[block + 1] - blocks.row_starts[block]
            for i in range(rows):
                slope += blocks.derivatives[i]
                curvature += blocks.derivatives[rows + blocks.n_ancillary + i]
        step = slope / curvature
        if not step * slope > _LAST_STEP_IN_SDS**2:
            return centre + step, 1 / math.sqrt(curvature), value
        low, high = (centre, high) if slope > 0 else (low, centre)
        centre += max(min(step, 2.0 + steps), -2.0 - steps)
        centre = centre if low < centre < high else (low + high) / 2
    return centre, 1 / math.sqrt(curvature), value


@kernel
def _compiled(response: Floats, runs: Ints, eta: Floats, out: Floats) -> float:
    n_ancillary, n_blocks, n_rows = runs[_ANCILLARY], runs[_BLOCKS], runs[-1]
    cluster_starts = runs[_HEADER : _HEADER + runs[_CLUSTERS] + 1]
    rest = runs[_HEADER + len(cluster_starts) :]
    scratch, derivatives = view_of(stack_floats(), 0, (STACK_FLOATS,)), view_of(stack_floats(), 0, (STACK_FLOATS,))
    flat, scores = view_of(response, 0, (response.size,)), scratch[STACK_FLOATS - n_ancillary :]
    row_starts = rest[len(rest) - n_blocks - 1 :]
    blocks = _Blocks(runs[_ADDRESS], n_ancillary, flat, rest, rest[n_blocks + 1 :], row_starts, scratch, derivatives)
    log_sd, total, wanted = eta[n_rows + n_ancillary], 0.0, len(out) > 0
    precision = exp(-2 * log_sd)
    for row in range(2 * wanted):
        fill(out[row], 0.0)
    for cluster in range(runs[_CLUSTERS]):
        first, stop = cluster_starts[cluster], cluster_starts[cluster + 1]
        centre, sd, reference = _mode(blocks, first, stop, eta, precision)
        rule, mass, squares = int(sd > _WIDEST_SDS[0]) + int(sd > _WIDEST_SDS[1]), 0.0, 0.0
        fill(scores, 0.0)
        for node in range(_RULE_STARTS[rule], _RULE_STARTS[rule + 1]):
            shift = centre + sd * _NODES[node]
            log_share = _LOG_WEIGHTS[node] - 0.5 * precision * shift**2 - reference
            for block in range(first, stop):
                log_share += _evaluate(blocks, block, eta, shift, wanted and stop == first + 1)
            share = exp(log_share) if log_share > -40 else 0.0
            mass, squares = mass + share, squares + share * shift**2
            # A derivative of the integral is the posterior mean of that of the integrand.
            for block in range(first, stop if wanted and share else first):
                if stop > first + 1:
                    _evaluate(blocks, block, eta, shift, wanted)
                start, rows = row_starts[block], row_starts[block + 1] - row_starts[block]
                for i in range(rows):
                    out[0, start + i] += share * derivatives[i]
                    out[1, start + i] += share * derivatives[rows + n_ancillary + i]
                for j in range(n_ancillary):
                    scores[j] += share * derivatives[rows + j]
        total += reference + math.log(mass * sd) - log_sd
        if wanted:
            for i in range(row_starts[first], row_starts[stop]):
                out[0, i], out[1, i] = out[0, i] / mass, out[1, i] / mass
            for j in range(n_ancillary):
                out[0, n_rows + j] += scores[j] / mass
            out[0, n_rows + n_ancillary] += precision * squares / mass - 1
    return total


@dataclass(frozen=True, eq=False)
class RandomIntercepts(Likelihood):
    """Its `runs` are where the clusters start. Within a cluster the rows are sorted by y, as some families need."""

    blocks: tuple[Floats, Ints] | None = None
    """The kernel's `response` and `runs`, which a restricted copy shares."""

    @classmethod
    def of(cls, design: Design, intercept_sd: float | None) -> Self:
        plain = super().of(design, intercept_sd)
        return replace(plain, blocks=plain._blocked())

    @classmethod
    def serves(cls, design: Design) -> bool:
        return design.family.has_random_intercept

    @classmethod
    def groups(cls, design: Design) -> Ints:
        assert design.dependence is not None
        return design.dependence.codes

    @property
    def kernel(self) -> Any:
        return _compiled

    @cached_property
    def compiled(self) -> CompiledLikelihood:
        response, runs = self.blocks or self._blocked()
        address = address_of(_compiled, response, runs, self.offset, response[:0])
        return CompiledLikelihood(address, self.columns, self.offset, response, runs, False, False)

    def _blocked(self) -> tuple[Floats, Ints]:
        family, y, whole = cast(RandomIntercept, self.family).conditional, self.outcome.y, self.response()
        extra = len(family.ancillary)
        if (longest := STACK_FLOATS // (2 + extra) - extra) < 1:
            raise VarselError("The response has too many levels to allow for clusters. Take it as a number.")
        counts = -(-np.diff(self.runs) // longest)
        starts = np.array([row for ends in pairwise(self.runs) for row in range(*ends, longest)] + [len(y)])
        own_runs = [_runs_of(family, y[first:stop]) for first, stop in pairwise(starts)]
        flat = np.concatenate([whole[:, first:stop].ravel() for first, stop in pairwise(starts)])
        address = address_of(family.compiled, np.array(whole[:, : starts[1]]), own_runs[0], self.offset, whole[:0])
        header = [address, extra, len(counts), len(own_runs)]
        lists = np.cumsum([0, *counts]), np.cumsum([0, *map(len, own_runs)]), *own_runs, starts
        return flat.reshape(whole.shape), np.concatenate([header, *lists]).astype(np.int64)

    def pass_seconds(self, columns: float) -> float:
        evaluations, calls = 3 + _RULE_SIZES[0], (len(self.runs) - 1) * (1 + 2 * (len(self.family.ancillary) > 1))
        return super().pass_seconds(columns) + evaluations * (super().pass_seconds(4) + calls * _CALL_SECONDS)

    def at(self, theta: Floats) -> tuple[Outcome, Floats, Floats]:
        """Here η includes each cluster's posterior mean intercept, which is its variance times the summed slopes."""
        outcome, eta, ancillary = super().at(theta)
        intercepts = np.exp(2 * ancillary[-1]) * np.add.reduceat(self.row_derivatives(theta)[0], self.runs[:-1])
        return outcome, eta + np.repeat(intercepts, np.diff(self.runs)), ancillary


def _runs_of(family: Family, y: Floats) -> Ints:
    """The runs that the family's kernel expects for these sorted values."""
    if family.levels:
        return np.searchsorted(y, np.arange(len(family.levels) + 1))
    return np.append(np.unique(y, return_index=True)[1] if family.groups_rows else 0, len(y))

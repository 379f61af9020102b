"""Quadrature nodes for the intraclass correlation ρ and the serial correlation φ.

Each axis is a trapezoid rule in a coordinate along which the Fisher information is about constant. One step is then a
little over one posterior standard deviation wherever a model's mode lies, however long the table. The lattice covers
the whole range, and only the nodes that turn out to matter are ever evaluated.
"""

import heapq
import math
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple, cast

import numpy as np
from scipy.special import betainc, expit

from varsel_engine.base import Floats, Ints
from varsel_engine.design import Correlations, Dependence
from varsel_engine.priors.intraclass import Intraclass

Node = tuple[int, int]
"""Positions along the axes of ρ and of φ."""
_LOGITS = np.linspace(-20, 20, 4001)
_STEP_IN_SDS = 1.3
"""At this step the trapezoid rule's relative error on a normal density is 2e-5."""
_FLAT_SDS = 0.03
"""Within so many standard deviations of 0 the likelihood is nearly linear, so one node serves for all."""
_MOST_DISTINCT = 64
LOG_FRONTIER = 7.0
"""The neighbours of a node are evaluated if its log weight is within this of the greatest."""


class Axis(NamedTuple):
    values: Floats
    log_weights: Floats
    """The log of the prior probability that each node stands for."""


class Lattice(NamedTuple):
    intraclass: Axis
    serial: Axis

    def __contains__(self, node: object) -> bool:
        row, column = cast(Node, node)
        return 0 <= row < len(self.intraclass.values) and 0 <= column < len(self.serial.values)

    @property
    def axes(self) -> list[int]:
        """The axes that have more than one node."""
        return [place for place, axis in enumerate((self.intraclass, self.serial)) if len(axis.values) > 1]

    def correlations(self, node: Node) -> Correlations:
        return Correlations(float(self.intraclass.values[node[0]]), float(self.serial.values[node[1]]))

    def log_weight(self, node: Node) -> float:
        return float(self.intraclass.log_weights[node[0]] + self.serial.log_weights[node[1]])

    def nearest(self, correlations: Correlations) -> Node:
        row, column = (np.abs(axis.values - value).argmin() for axis, value in zip(self, correlations, strict=True))
        return int(row), int(column)


def lattice_of(dependence: Dependence, prior: Intraclass) -> Lattice:
    fixed = Axis(np.zeros(1), np.zeros(1))
    return Lattice(
        _axis(_intraclass_information(dependence), prior) if dependence.cluster else fixed,
        fixed if dependence.times is None else _axis(_serial_information(dependence), Intraclass()),
    )


def flood(lattice: Lattice, seeds: Iterable[Node], shortfall: Callable[[Node], float]) -> Iterator[Node]:
    """Yields the nodes that matter and their border, climbing from the seeds to each mode and then spreading out.

    Once the caller has evaluated a node, `shortfall` says how far its log weight lies below the greatest so far.
    """
    waiting = [(0.0, seed, seed) for seed in dict.fromkeys(seeds)]
    seen = set()
    while waiting:
        _, node, parent = heapq.heappop(waiting)
        # A higher mode may have been found since this node was put in the queue.
        if node in seen or (parent != node and shortfall(parent) > LOG_FRONTIER):
            continue
        seen.add(node)
        yield node
        if (gap := shortfall(node)) <= LOG_FRONTIER:
            for step in ((1, 0), (-1, 0), (0, 1), (0, -1)):
                if (neighbour := (node[0] + step[0], node[1] + step[1])) in lattice and neighbour not in seen:
                    heapq.heappush(waiting, (gap + 1 / len(seen), neighbour, node))


def _axis(information: Floats, prior: Intraclass) -> Axis:
    """`information` is Fisher's, about the log odds of the correlation, at each of `_LOGITS`."""
    # The prior's own precision is rounded up, so that similar priors share their nodes and whitened data.
    weight = 8 * 4 ** max(math.ceil(math.log((prior.a + prior.b) / 8, 4)), 0)
    precision = information + weight * expit(_LOGITS) * expit(-_LOGITS)
    density = np.sqrt(1 + precision / _STEP_IN_SDS**2)
    coordinate = np.append(0, np.cumsum(density[1:] + density[:-1])) * (_LOGITS[1] - _LOGITS[0]) / 2
    logits = np.interp(np.arange(coordinate[-1]), coordinate, _LOGITS)
    values = expit(logits)
    log_weights = prior.log_density(values) + np.log(values * expit(-logits) / np.interp(logits, _LOGITS, density))
    distance = np.cumsum(np.sqrt(information)) * (_LOGITS[1] - _LOGITS[0])
    flat = max(int(np.searchsorted(np.interp(logits, _LOGITS, distance), _FLAT_SDS)), 1)
    flat = min(flat, int(np.searchsorted(values, 0.02)))
    with np.errstate(divide="ignore"):
        beyond = np.log(betainc(prior.a, prior.b, expit(_LOGITS[0] - 0.5)))
    merged = np.logaddexp.reduce(np.append(log_weights[:flat], beyond))
    # The merged node stands at the mean of a flat prior over its range, whatever the prior, so as to be shared.
    first = values[:flat] @ values[:flat] / values[:flat].sum()
    return Axis(np.append(first, values[flat:]), np.append(merged, log_weights[flat:]))


def _tallied(values: Floats | Ints) -> tuple[Floats, Floats]:
    """Distinct values and their counts. Many distinct values are replaced by evenly spaced quantiles."""
    distinct, counts = np.unique(values, return_counts=True)
    if len(distinct) <= _MOST_DISTINCT:
        return distinct.astype(float), counts.astype(float)
    shares = (np.arange(_MOST_DISTINCT) + 0.5) / _MOST_DISTINCT
    return np.quantile(values, shares), np.full(_MOST_DISTINCT, len(values) / _MOST_DISTINCT)


def _intraclass_information(dependence: Dependence) -> Floats:
    """The information about ρ without serial correlation, which tends to lower it."""
    sizes, counts = _tallied(np.bincount(dependence.codes, dependence.loadings**2))
    return np.asarray(expit(_LOGITS[:, None] + np.log(sizes)) ** 2 @ counts / 2)


def _serial_information(dependence: Dependence) -> Floats:
    """The information about φ, from each row's regression on the one before and from their errors' variances."""
    gaps, counts = _tallied(dependence.gaps[np.isfinite(dependence.gaps)])
    log_correlation = -np.logaddexp(0, -_LOGITS)[:, None] * gaps
    correlation, variance = np.exp(log_correlation), -np.expm1(2 * log_correlation)
    slope = gaps * correlation * expit(-_LOGITS)[:, None]
    of_log_variance = 2 * correlation * slope / variance
    # φ changes neither the variance of a cluster's first row nor that of its intercept.
    unchanged = 2 * dependence.n_clusters
    mean = of_log_variance @ counts / (counts.sum() + unchanged)
    spread = (of_log_variance - mean[:, None]) ** 2 @ counts + unchanged * mean**2
    return np.asarray(slope**2 / variance @ counts + spread / 2)

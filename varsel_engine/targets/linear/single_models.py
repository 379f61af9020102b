"""The evidence of given models, each by its own elimination."""

import math
from typing import NamedTuple

import numpy as np

from varsel_engine.base import Flags, Floats, Ints
from varsel_engine.numerics.jit import kernel, routine
from varsel_engine.numerics.linear import copy, fill
from varsel_engine.targets.linear.evidence import NodeMatrices, eliminate, score
from varsel_engine.targets.overlap import Overlap, is_ruled_out, new_basis


class Workspace(NamedTuple):
    rows: Ints
    matrix: Floats
    work: Floats
    basis: Floats


def new_workspace(at_nodes: NodeMatrices, overlap: Overlap, most_rows: int) -> Workspace:
    """Scratch space for models with at most so many rows of the matrix."""
    rows, nodes = np.zeros(len(at_nodes.matrix), dtype=np.int64), at_nodes.matrix.shape[2]
    return Workspace(rows, np.zeros((most_rows + 1, most_rows + 1, nodes)), np.zeros((4, nodes)), new_basis(overlap))


@routine
def log_evidence(at_nodes: NodeMatrices, overlap: Overlap, space: Workspace, gamma: Flags, size: int) -> float:
    evidence, rows, matrix, count, offset = at_nodes.evidence, space.rows, space.matrix, 0, 0.0
    for term in range(len(gamma)):
        if gamma[term]:
            offset += at_nodes.offsets[term]
            for row in range(at_nodes.starts[term], at_nodes.starts[term + 1]):
                rows[count] = row
                count += 1
    if count > evidence.most_rows:
        return -math.inf
    rows[count], log_dets = len(at_nodes.matrix) - 1, space.work[3]
    for i in range(count + 1):
        for j in range(i, count + 1):
            copy(matrix[i, j], at_nodes.matrix[rows[i], rows[j]])
    fill(log_dets, 0.0)
    rank = 0
    for row in range(count):
        if matrix[row, row, 0] > evidence.least_pivot:
            eliminate(matrix, matrix, row, count + 1, log_dets, space.work)
            rank += 1
    if rank < count and is_ruled_out(overlap, gamma, space.basis):
        return -math.inf
    return offset + score(evidence, matrix[count, count], log_dets, rank, size, space.work[2])


@kernel
def _log_evidences(
    at_nodes: NodeMatrices, overlap: Overlap, space: Workspace, gammas: Flags, sizes: Ints, out: Floats
) -> None:
    for model in range(len(out)):
        out[model, 0] = log_evidence(at_nodes, overlap, space, gammas[model], sizes[model])
        copy(out[model, 1:], space.work[2])


def log_evidences(at_nodes: NodeMatrices, overlap: Overlap, gammas: Flags, sizes: Ints) -> tuple[Floats, Floats]:
    """Each model's log evidence and, under a normal prior, the unnormalised log share of each quadrature node in it."""
    space = new_workspace(at_nodes, overlap, int((gammas @ np.diff(at_nodes.starts)).max()))
    found = np.empty((len(gammas), 1 + at_nodes.matrix.shape[2]))
    _log_evidences(at_nodes, overlap, space, np.ascontiguousarray(gammas), sizes, found)
    return found[:, 0], found[:, 1:]

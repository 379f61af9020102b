"""One model's evidence at a proposed σ², from its own rows alone.

Most proposals are rejected, and this costs much less than sweeping the whole matrix afresh.
"""

import math
from typing import NamedTuple

import numpy as np

from varsel_engine.base import Flags, Floats, Ints
from varsel_engine.numerics.jit import routine
from varsel_engine.numerics.linear import add_rows, fill
from varsel_engine.targets.linear.evidence import Source


class Trial(NamedTuple):
    gamma: Flags
    rows: Ints
    weights: Floats
    loadings: Floats
    system: Floats
    factors: Floats
    inverse_pivots: Floats


def new_trial(source: Source, terms: int, most_rows: int) -> Trial:
    observations = len(source.extra)
    return Trial(
        np.zeros(terms, dtype=bool),
        np.zeros(most_rows + 1, dtype=np.int64),
        np.zeros(observations),
        # Untouched pages of these cost no memory.
        np.zeros((observations, most_rows + 1)),
        np.zeros((most_rows + 1, most_rows + 1)),
        np.zeros(max(observations, most_rows)),
        np.zeros(most_rows + 1),
    )


@routine
def eliminate_trial(source: Source, starts: Ints, trial: Trial, variance: float) -> tuple[float, float]:
    """The residual and the log determinant of `trial.gamma`, under a normal prior."""
    rows, system, factors, count = trial.rows, trial.system, trial.factors, 1
    # Listed backwards, with the response first, so that what is left of each row is its beginning.
    rows[0] = starts[-1]
    for term in range(len(trial.gamma) - 1, -1, -1):
        for offset in range(starts[term + 1] - starts[term] if trial.gamma[term] else 0):
            rows[count] = starts[term + 1] - 1 - offset
            count += 1
    for k in range(len(trial.weights)):
        trial.weights[k] = 1 / (variance + source.extra[k])
        for i in range(count):
            trial.loadings[k, i] = source.loadings[k, rows[i]]
    log_det, precision = 0.0, 1 / variance
    for i in range(count - 1, -1, -1):
        row = system[i, : i + 1]
        fill(row, 0.0)
        for j in range(i + 1 if source.fixed.shape[1] else 0):
            row[j] += source.fixed[0, rows[i], rows[j]]
        for j in range(i + 1 if len(source.pooled) else 0):
            row[j] += source.pooled[rows[i], rows[j]] * precision
        row[i] += source.ridge if i else source.rest * precision
        row[0] += source.shift[rows[i]]
        for k in range(len(trial.weights)):
            factors[k] = trial.weights[k] * trial.loadings[k, i]
        add_rows(row, trial.loadings, factors[: len(trial.weights)])
        for k in range(i + 1, count):
            factors[k - i - 1] = -system[k, i] * trial.inverse_pivots[k]
        add_rows(row, system[i + 1 :], factors[: count - i - 1])
        trial.inverse_pivots[i] = 1 / row[i]
        log_det += math.log(abs(row[i])) if i else 0.0
    return system[0, 0], log_det

"""Flips of a wide term together with the change in σ² that it brings.

A category of many levels may be worth its cost at the small σ² that it leaves, and not at the large σ² without it. A
chain that changes only one of the two at a time then stays on the side where it began.
"""

import math
from typing import NamedTuple

import numpy as np

from varsel_engine.base import Flags, Floats, Ints
from varsel_engine.design import Design, per_design
from varsel_engine.design.reduced import by_column, column_starts, reduced
from varsel_engine.models.rules import Rules, log_prior
from varsel_engine.numerics.jit import routine

_FEWEST_COLUMNS, _MOST_TERMS, _MOST_DESIGN_COLUMNS = 6, 6, 1000
_LEAST_BARRIER = 3.0
"""How far, in logs, the density of σ² must fall between its values with and without a term."""


class WideFlips(NamedTuple):
    terms: Ints = np.zeros(0, dtype=np.int64)
    shifts: Floats = np.zeros(0)
    """How much log σ² rises when each of those terms leaves the full model."""


def flips_of(design: Design, movable: Ints) -> WideFlips:
    terms, shifts = _influential_terms(design)
    return WideFlips(terms[np.isin(terms, movable)], shifts[np.isin(terms, movable)])


@per_design
def _influential_terms(design: Design) -> WideFlips:
    data, widths = reduced(design), np.diff(column_starts(design))
    if data.fits_perfectly or data.x.shape[1] > _MOST_DESIGN_COLUMNS:
        return WideFlips()
    terms = np.argsort(-widths, kind="stable")[: min(int((widths >= _FEWEST_COLUMNS).sum()), _MOST_TERMS)]

    def log_variance(left_out: int) -> float:
        x = data.x[:, by_column(design, np.arange(len(widths)) != left_out)]
        estimate, _, rank, _ = np.linalg.lstsq(x, data.y, rcond=1e-6)
        return math.log((((data.y - x @ estimate) ** 2).sum() + data.rest) / (data.dof - rank))

    shifts = np.array([log_variance(term) for term in terms]) - (log_variance(-1) if len(terms) else 0)
    kept = shifts > math.sqrt(16 * _LEAST_BARRIER / data.dof)
    return WideFlips(terms[kept], shifts[kept])


@routine
def propose(
    flips: WideFlips, rules: Rules, offsets: Floats, gamma: Flags, dof: float, rng: np.random.Generator
) -> tuple[float, float]:
    """Flips a term of `gamma`. Returns the step in log σ², which the reverse flip mirrors, and the log odds."""
    place = int(rng.random() * len(flips.terms))
    term, before = flips.terms[place], log_prior(rules, gamma)
    gamma[term] = not gamma[term]
    sign = 1 if gamma[term] else -1
    shift = flips.shifts[place] * (1.05 - 0.2 * rng.random() ** 2) + math.sqrt(2 / dof) * rng.standard_normal()
    return -sign * shift, log_prior(rules, gamma) - before + sign * offsets[term]

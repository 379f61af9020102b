"""Finds new rows that lie so far outside the fitted data that a prediction for them rests on the model's form alone."""

import numpy as np

from varsel_engine.base import Caution, Flags, Floats, counted, in_words, listed
from varsel_engine.design import Design, Rows

# A value is far if it is beyond the fitted range by more than this share of the range.
_MARGIN = 0.5
# A correlation matrix gives no range, so the range is taken as the mean plus or minus this many standard deviations.
_ASSUMED_DEVIATIONS = 2.5


class ExtrapolationWarning(UserWarning):
    pass


def extrapolation_warning(design: Design, rows: Rows) -> Caution | None:
    """A warning that names the far rows, counted from 1, and the terms in which they are far."""
    far: dict[str, Flags] = {}
    for terms, fitted, new in (
        (design.terms, design.rows.x, rows.x),
        (design.controls, design.rows.controls, rows.controls),
    ):
        for term in terms:
            if None in term.factors:
                far[term.name] = _is_far(design, fitted[:, term.columns], new[:, term.columns])
    names = [name for name, flags in far.items() if flags.any()]
    if not names:
        return None
    numbers = np.unique(rows.positions[np.any([far[name] for name in names], axis=0)]) + 1
    finding = (
        f"Far outside the fitted data in {listed(names)}: {counted(len(numbers), 'new row')} "
        f"(number {in_words(map(str, numbers))}). Such a prediction assumes that the fitted relation goes on "
        "unchanged, and its interval does not allow for that doubt."
    )
    return Caution("extrapolation", finding, "Check these rows for a slip or for other units.")


def _is_far(design: Design, fitted: Floats, new: Floats) -> Flags:
    low, high = fitted.min(axis=0), fitted.max(axis=0)
    if design.unobserved:
        reach = _ASSUMED_DEVIATIONS * fitted.std(axis=0)
        low, high = fitted.mean(axis=0) - reach, fitted.mean(axis=0) + reach
    margin = _MARGIN * (high - low)
    return ((new < low - margin) | (new > high + margin)).any(axis=1)

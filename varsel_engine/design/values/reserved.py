"""The columns that describe rows rather than predict them: exposure, status, weights, clusters and the like."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from varsel_engine.base import MAX_ROWS, Flags, Floats, Ints, Remedy, VarselError, first_few, listed
from varsel_engine.design.expressions import Column, number_text
from varsel_engine.design.values.interpreter import Interpreter
from varsel_engine.families import POISSON

_MEND = "Correct or remove those rows."


class Reserved(NamedTuple):
    """Names of columns, by their keys in the analysis file."""

    exposure: str | None = None
    status: str | None = None
    weights: str | None = None
    frequencies: str | None = None
    cluster: str | None = None
    time_order: str | None = None
    entry: str | None = None

    @property
    def named(self) -> dict[str, str]:
        """The columns that a dot in the formula passes over. The time order is not one, since it may be a trend."""
        return {key: name for key, name in self._asdict().items() if name is not None and key != "time_order"}

    @property
    def no_candidates(self) -> set[str]:
        """The columns that cannot be terms. An exposure can be one, if the formula names it."""
        return {name for key, name in self.named.items() if key != "exposure"}


NONE_RESERVED = Reserved()


def log_exposure(interpreter: Interpreter, exposure: str | None) -> Floats:
    if exposure is None:
        return np.zeros(len(interpreter.positions))
    values = interpreter.numbers(Column(exposure))
    require(interpreter, exposure, values, values > 0, "An exposure is above zero", _MEND)
    return np.log(values)


def precisions(interpreter: Interpreter, weights: str | None) -> Floats:
    if weights is None:
        return np.ones(len(interpreter.positions))
    values = np.array(interpreter.numbers(Column(weights)))
    require(interpreter, weights, values, (values >= 0) & (values < 1e100), "A weight is zero or more", _MEND)
    return values


def repeated(interpreter: Interpreter, frequencies: str) -> Ints:
    """The rows' positions, each repeated as many times as its frequency."""
    values, rule = interpreter.numbers(Column(frequencies)), "A frequency is a count (0, 1, 2, ...)"
    advice = "Correct them. If they are precisions in a linear model, give them as weights."
    as_weights = Remedy("Use them as weights", {"frequencies": None, "weights": frequencies})
    require(interpreter, frequencies, values, POISSON.supports(values), rule, advice, [as_weights])
    if values.sum() > MAX_ROWS:
        raise VarselError(
            f"The frequencies in {listed([frequencies])} add up to {values.sum():,.0f} rows, and the limit is "
            f"{MAX_ROWS:,}. Model the counts themselves as the response, or write 'successes + failures ~ ...'."
        )
    return np.repeat(interpreter.positions, values.astype(np.int64))


def distinct_values(values: Floats) -> str:
    return first_few(np.unique(values), 5, number_text)


def require(
    interpreter: Interpreter,
    name: str,
    values: Floats,
    fits: Flags,
    rule: str,
    advice: str,
    remedies: Iterable[Remedy] = (),
) -> None:
    """Refuses the values that do not fit the rule, and names their rows."""
    if not fits.all():
        rows = interpreter.columns.describe_rows(interpreter.positions[~fits])
        raise VarselError(
            f"{rule}, but {listed([name])} has {distinct_values(values[~fits])} ({rows}). {advice}", remedies
        )

"""Model-averaged predictions: each posterior draw predicts with its own model and coefficients."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import ndtri

from varsel_engine.arrays import Floats, Ints
from varsel_engine.design import Design, Rows
from varsel_engine.methods.estimate import Moments, Sample
from varsel_engine.priors.base import Parameters

_BLOCK_CELLS = 2**21
# Beyond this many rows times draws, a long table is predicted from fewer draws, down to the least.
_MOST_CELLS, _LEAST_DRAWS = 40_000_000, 1000
_GOLDEN = (5**0.5 - 1) / 2


def observed(design: Design) -> Floats:
    """On the scale of the predictions, which for grouped binomial data is a share."""
    return design.y / design.trials


def linear_predictor(rows: Rows, base: Floats, beta: Floats, chosen: Ints | slice = slice(None)) -> Floats:
    """Rows by draws."""
    known = rows.offset[chosen, None] + base[:, 0] + rows.controls[chosen] @ base[:, 1:].T
    return known + rows.x[chosen] @ beta.T


def expected(design: Design, sample: Sample, moments: Moments | None, rows: Rows, chosen: Ints) -> Floats:
    """The posterior mean of the response in the chosen rows."""
    if design.family != "gaussian":
        return np.concatenate([[], *(means.mean(axis=1) for means in _means(design, sample, rows, chosen))])
    drawn = sample.parameters
    mean = moments.mean if moments else np.concatenate([drawn.base.mean(axis=0), drawn.beta.mean(axis=0)])
    return linear_predictor(rows, *np.hsplit(mean[None], [drawn.base.shape[1]]), chosen)[:, 0]


def prediction_table(
    design: Design,
    sample: Sample,
    moments: Moments | None,
    rows: Rows,
    level: float,
    seed: int,
    most: int | None = None,
) -> pd.DataFrame:
    """For the first `most` rows. A yes-or-no outcome has no interval but that of its probability."""
    chosen, tails = np.arange(len(rows.index))[:most], [(1 - level) / 2, (1 + level) / 2]
    names = ["mean_lower", "mean_upper"] + ([] if design.family == "binomial" else ["lower", "upper"])
    variance = _affordable(sample, rows).variance
    # Evenly spread quantiles, shared by all rows: less error than random noise, and equal rows get equal answers.
    shares = (np.random.default_rng(seed).random() + _GOLDEN * np.arange(len(variance))) % 1
    blocks = [np.zeros((len(names), 0))]
    for means in _means(design, sample, rows, chosen):
        ends = [np.quantile(means, tails, axis=1)]
        if design.family == "gaussian":
            ends.append(np.quantile(means + np.sqrt(variance) * ndtri(shares), tails, axis=1))
        blocks.append(np.vstack(ends))
    columns = {"mean": expected(design, sample, moments, rows, chosen)} | dict(
        zip(names, np.hstack(blocks), strict=True)
    )
    return pd.DataFrame(columns, index=rows.index[chosen])


def _affordable(sample: Sample, rows: Rows) -> Parameters:
    wanted = max(_MOST_CELLS // max(len(rows.index), 1), _LEAST_DRAWS)
    return Parameters(*(part[:: max(len(part) // wanted, 1)] for part in sample.parameters))


def _means(design: Design, sample: Sample, rows: Rows, chosen: Ints) -> Iterator[Floats]:
    """Each draw's expected response, a block of rows at a time."""
    base, beta, _ = _affordable(sample, rows)
    step = max(_BLOCK_CELLS // len(base), 1)
    for start in range(0, len(chosen), step):
        yield linear_predictor(rows, base, beta, chosen[start : start + step])

"""Model-averaged predictions: each posterior draw predicts with its own model and coefficients."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import logsumexp, ndtri

from varsel_engine.base.arrays import Floats, Ints
from varsel_engine.design import Design, Rows
from varsel_engine.design.derived import per_design
from varsel_engine.families import Family, Outcome
from varsel_engine.methods.estimate import Moments, Sample
from varsel_engine.targets.base import Parameters

_BLOCK_CELLS = 2**21
# Beyond this many rows times draws, a long table is predicted from fewer draws, down to the least.
_MOST_CELLS, _LEAST_DRAWS = 40_000_000, 1000
_GOLDEN = (5**0.5 - 1) / 2


def observed(design: Design) -> Floats:
    """On the scale of the predictions, which for grouped binomial data is a share."""
    return design.family.value(design.y) / design.trials


def distinct_places(design: Design) -> Ints:
    """The positions of the design's rows, without the repeats that frequencies make."""
    return np.unique(design.rows.positions, return_index=True)[1]


def linear_predictor(rows: Rows, base: Floats, beta: Floats, chosen: Ints | slice = slice(None)) -> Floats:
    """Rows by draws."""
    controls = base[:, base.shape[1] - rows.controls.shape[1] :]
    eta = rows.offset[chosen, None] + base[:, 0] + rows.controls[chosen] @ controls.T + rows.x[chosen] @ beta.T
    if rows.gappy is not None and rows.deviations is not None and len(beta) > 1:
        # The draws of the gaps are dealt out among those of the coefficients.
        gappy, slopes, count = np.flatnonzero(rows.gappy[chosen]), np.hstack([controls, beta]), len(rows.deviations)
        places = (np.cumsum(rows.gappy) - 1)[chosen][gappy]
        for first, own in enumerate(rows.deviations[: len(beta)]):
            eta[gappy, first::count] += own[places] @ slopes[first::count].T
    return eta


@per_design
def fitted_rows(design: Design) -> Rows:
    return design.gaps.own_rows() if design.gaps else design.rows


def ancillary_of(family: Family, base: Floats) -> Floats:
    """Parameters by draws."""
    return base[:, 1 : 1 + len(family.ancillary)].T


def expected(design: Design, sample: Sample, moments: Moments | None, rows: Rows, chosen: Ints) -> Floats:
    """The posterior mean of the response in the chosen rows."""
    if not design.family.has_closed_form:
        ancillary = ancillary_of(design.family, _affordable(sample, rows).base)
        means = (design.family.mean(eta, ancillary).mean(axis=1) for _, eta in _blocks(sample, rows, chosen))
        return np.concatenate([[], *means])
    drawn = sample.parameters
    mean = moments.mean if moments else np.concatenate([drawn.base.mean(axis=0), drawn.beta.mean(axis=0)])
    base, beta = np.hsplit(mean[None], [drawn.base.shape[1]])
    return linear_predictor(rows, base, beta, chosen)[:, 0]


def log_predictive(family: Family, sample: Sample, rows: Rows, outcome: Outcome) -> Floats:
    """The log of each row's likelihood, averaged over the draws."""
    ancillary, found = ancillary_of(family, _affordable(sample, rows).base), np.zeros(len(rows.index))
    for own, eta in _blocks(sample, rows, np.arange(len(found))):
        part = Outcome(*(np.broadcast_to(values, len(found))[own, None] for values in outcome))
        found[own] = logsumexp(family.log_likelihood(part, eta, ancillary), axis=1) - np.log(eta.shape[1])
    return found


def prediction_table(
    design: Design, sample: Sample, moments: Moments | None, seed: int, rows: Rows, level: float, chosen: Ints
) -> pd.DataFrame:
    """A yes-or-no outcome has no interval but that of its probability."""
    family, tails, drawn = design.family, [(1 - level) / 2, (1 + level) / 2], _affordable(sample, rows)
    names = ["mean_lower", "mean_upper"] + ([] if family.has_event else ["lower", "upper"])
    names += [f"P({name})" for name in family.levels]
    ancillary, blocks = ancillary_of(family, drawn.base), [np.zeros((len(names), 0))]
    for own, eta in _blocks(sample, rows, chosen):
        parts = [np.quantile(family.mean(eta, ancillary), tails, axis=1)]
        if "lower" in names:
            new = _new_values(family, eta, drawn, rows.weights[own], seed)
            parts.append(family.value(np.quantile(new, tails, axis=1, method="inverted_cdf")))
        parts += [chance.mean(axis=1) for chance in family.level_chances(eta, ancillary)]
        blocks.append(np.vstack(parts))
    mean = expected(design, sample, moments, rows, chosen)
    return pd.DataFrame({"mean": mean} | dict(zip(names, np.hstack(blocks), strict=True)), index=rows.index[chosen])


def _new_values(family: Family, eta: Floats, drawn: Parameters, weights: Floats, seed: int) -> Floats:
    """All rows share their random numbers, so that equal rows get equal answers wherever they stand."""
    if not family.has_closed_form:
        ancillary = ancillary_of(family, drawn.base)
        new = np.array([family.draw(row, np.random.default_rng([seed, 1]), ancillary) for row in eta])
        return eta + (new - eta) / np.sqrt(weights)[:, None] if family.takes_weights else new
    # Evenly spread quantiles add less error than random noise.
    shares = (0.5 + _GOLDEN * np.arange(len(drawn.variance))) % 1
    return eta + np.outer(weights**-0.5, np.sqrt(drawn.variance) * ndtri(shares))


def _affordable(sample: Sample, rows: Rows) -> Parameters:
    # Each cut point of an ordered response takes a further pass over the cells.
    passes = sample.parameters.base.shape[1] - rows.controls.shape[1]
    wanted = max(_MOST_CELLS // max(len(rows.index) * passes, 1), _LEAST_DRAWS)
    return sample.parameters.take(slice(None, None, max(len(sample.gamma) // wanted, 1)))


def _blocks(sample: Sample, rows: Rows, chosen: Ints) -> Iterator[tuple[Ints, Floats]]:
    """A block of rows at a time, with each draw's linear predictor."""
    base, beta, *_ = _affordable(sample, rows)
    step = max(_BLOCK_CELLS // len(base), 1)
    for start in range(0, len(chosen), step):
        own = chosen[start : start + step]
        yield own, linear_predictor(rows, base, beta, own)

"""Model-averaged predictions: each posterior draw predicts with its own model and coefficients."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import logsumexp, ndtri

from varsel_engine.base import Floats, Ints
from varsel_engine.design import Design, Rows, per_design
from varsel_engine.families import Family, Outcome
from varsel_engine.families.base import Ancillary
from varsel_engine.families.cox import Cox
from varsel_engine.methods.estimate import Moments, Sample
from varsel_engine.posterior.baseline import MOST_INTERVALS, baseline_steps, hazard_knots
from varsel_engine.posterior.shared_errors import ErrorPredictor, SharedErrors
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
    """A fitted row is predicted with its cluster's intercept, but without the errors of its neighbours in time."""
    rows = design.gaps.own_rows() if design.gaps else design.rows
    return replace(rows, clusters=design.dependence.codes) if design.dependence else rows


def ancillary_of(family: Family, base: Floats) -> Floats:
    """Parameters by draws."""
    return base[:, 1 : 1 + len(family.ancillary)].T


def thinned(sample: Sample, wanted: int) -> Parameters:
    return sample.parameters.take(slice(None, None, max(len(sample.gamma) // wanted, 1)))


def drawn_baseline(design: Design, drawn: Parameters, times: Floats) -> Floats:
    """`baseline_steps` for each draw. A single draw is a classical fit, whose baseline is estimated and not drawn."""
    rng, step = np.random.default_rng(0) if len(drawn.base) > 1 else None, max(_BLOCK_CELLS // design.n_rows, 1)
    blocks = (slice(start, start + step) for start in range(0, len(drawn.base), step))
    etas = (linear_predictor(design.rows, drawn.base[own], drawn.beta[own]) for own in blocks)
    return np.hstack([baseline_steps(design, eta, times, rng) for eta in etas])


class _Predictive(NamedTuple):
    """The draws that the rows can afford, with the family and the ancillary arguments that go with them."""

    family: Family
    drawn: Parameters
    ancillary: Floats

    def blocks(self, rows: Rows, chosen: Ints) -> Iterator[tuple[Ints, Floats]]:
        """A block of rows at a time, with each draw's linear predictor, or for an unordered response all of them."""
        (base, beta, *_), count = self.drawn, len(self.family.equations)
        step = max(_BLOCK_CELLS // (len(base) * count), 1)
        for start in range(0, len(chosen), step):
            own = chosen[start : start + step]
            etas = [linear_predictor(rows, base[:, each::count], beta[:, each::count], own) for each in range(count)]
            yield own, np.array(etas) if self.family.is_nominal else etas[0]


def _predictive(design: Design, sample: Sample, rows: Rows) -> _Predictive:
    family = design.family
    if isinstance(family, Cox):
        cells = max(len(rows.index) * MOST_INTERVALS, design.n_rows)
        knots, drawn = hazard_knots(design), thinned(sample, max(_MOST_CELLS // 2 // cells, _LEAST_DRAWS // 4))
        hazards = drawn_baseline(design, drawn, knots[1:]) / np.diff(knots)[:, None]
        return _Predictive(family.with_baseline(knots), drawn, hazards)
    # Each cut point of an ordered response, and each equation of an unordered one, takes a further pass over the cells.
    passes = design.n_equations + len(family.ancillary)
    drawn = thinned(sample, max(_MOST_CELLS // max(len(rows.index) * passes, 1), _LEAST_DRAWS))
    return _Predictive(family, drawn, ancillary_of(family, drawn.base))


def expected(design: Design, sample: Sample, moments: Moments | None, rows: Rows, chosen: Ints) -> Floats:
    """The posterior mean of the response in the chosen rows. For an unordered one, the likeliest level's position."""
    if design.family.is_nominal:
        return level_probabilities(design, sample, rows, chosen).argmax(axis=1).astype(float)
    if design.dependence:
        return _expected_with_errors(design, sample, moments, rows, chosen)
    if not design.family.has_closed_form:
        family, _, ancillary = predictive = _predictive(design, sample, rows)
        means = (family.mean(eta, ancillary).mean(axis=1) for _, eta in predictive.blocks(rows, chosen))
        return np.concatenate([[], *means])
    return _mean_predictor(sample, moments, rows, chosen)


def _mean_predictor(sample: Sample, moments: Moments | None, rows: Rows, chosen: Ints) -> Floats:
    drawn = sample.parameters
    mean = moments.mean if moments else np.concatenate([drawn.base.mean(axis=0), drawn.beta.mean(axis=0)])
    base, beta = np.hsplit(mean[None], [drawn.base.shape[1]])
    return linear_predictor(rows, base, beta, chosen)[:, 0]


def _dependent_blocks(
    design: Design, predictive: _Predictive, rows: Rows, chosen: Ints
) -> Iterator[tuple[Ints, Floats, SharedErrors]]:
    """Places in `chosen`, their linear predictors with the expected errors added, and the errors' spread."""
    predictor, start = ErrorPredictor(design, predictive.drawn), 0
    # Rows are taken by cluster, so that the fitted rows of a cluster are not summed again for every block.
    order = np.arange(len(chosen)) if rows.clusters is None else np.argsort(rows.clusters[chosen], kind="stable")
    for own, eta in predictive.blocks(rows, chosen[order]):
        errors = predictor.predict(rows, own)
        yield order[start : start + len(own)], eta + errors.mean, errors
        start += len(own)


def _with_intercept_sd(predictive: _Predictive, sd: Floats) -> Ancillary:
    """The ancillary arguments under which a family averages over intercepts of this spread, for each row and draw."""
    if not predictive.family.has_random_intercept:
        return predictive.ancillary
    per_row: list[Any] = [*predictive.ancillary[:-1], np.log(np.maximum(sd, 1e-100))]
    return per_row


def _expected_with_errors(design: Design, sample: Sample, moments: Moments | None, rows: Rows, chosen: Ints) -> Floats:
    found, predictive = np.zeros(len(chosen)), _predictive(design, sample, rows)
    for places, eta, errors in _dependent_blocks(design, predictive, rows, chosen):
        found[places] = design.family.mean(eta, _with_intercept_sd(predictive, errors.intercept_sd)).mean(axis=1)
        if design.family.has_closed_form:
            # The exact means of the coefficients serve only the rows whose errors nothing is known about.
            alone = places[~errors.mean.any(axis=1)]
            found[alone] = _mean_predictor(sample, moments, rows, chosen[alone])
    return found


def _dependent_columns(
    design: Design, predictive: _Predictive, rows: Rows, chosen: Ints, tails: list[float], seed: int
) -> Floats:
    """The columns of `prediction_table` after the mean.

    The expected response is that of a known cluster, or else the average over new clusters.
    """
    family, normal = design.family, _even_normals(len(predictive.drawn.base))
    found = np.zeros((4 - 2 * family.has_event + len(family.levels), len(chosen)))
    for places, eta, errors in _dependent_blocks(design, predictive, rows, chosen):
        means = family.mean(eta + errors.known_sd * normal, _with_intercept_sd(predictive, errors.new_sd))
        parts = [np.quantile(means, tails, axis=1)]
        if family.has_closed_form:
            parts.append(np.quantile(eta + np.hypot(errors.intercept_sd, errors.noise_sd) * normal, tails, axis=1))
        elif not family.has_event:
            new = [
                family.draw(row, np.random.default_rng([seed, 1]), _with_intercept_sd(predictive, sd))
                for row, sd in zip(eta, errors.intercept_sd, strict=True)
            ]
            parts.append(family.value(np.quantile(new, tails, axis=1, method="inverted_cdf")))
        if family.levels:
            chances = family.level_chances(eta, _with_intercept_sd(predictive, errors.intercept_sd))
            parts += [chance.mean(axis=1) for chance in chances]
        found[:, places] = np.vstack(parts)
    return found


def level_probabilities(design: Design, sample: Sample, rows: Rows, chosen: Ints) -> Floats:
    """The chosen rows by the response's levels."""
    family, _, ancillary = predictive = _predictive(design, sample, rows)
    blocks = (
        np.transpose([chance.mean(axis=1) for chance in family.level_chances(eta, ancillary)])
        for _, eta in predictive.blocks(rows, chosen)
    )
    return np.vstack([np.zeros((0, len(family.levels))), *blocks])


def log_predictive(design: Design, sample: Sample, rows: Rows, outcome: Outcome, entry: Floats | None = None) -> Floats:
    """The log of each row's likelihood, averaged over the draws, and given that the row lasted until its entry."""
    (family, _, ancillary), found = (predictive := _predictive(design, sample, rows)), np.zeros(len(rows.index))
    for own, eta in predictive.blocks(rows, np.arange(len(found))):
        part = Outcome(*(np.broadcast_to(values, len(found))[own, None] for values in outcome))
        logs = family.log_likelihood(part, eta, ancillary)
        if entry is not None:
            logs += family.cumulative_hazard(entry[own, None], eta, ancillary)
        found[own] = logsumexp(logs, axis=1) - np.log(logs.shape[1])
    return found


def _likeliest_levels(predictive: _Predictive, rows: Rows, tails: list[float], chosen: Ints) -> pd.DataFrame:
    """For an unordered response, `mean` is the probability of the likeliest `level`."""
    levels, blocks = predictive.family.levels, []
    for own, eta in predictive.blocks(rows, chosen):
        chances = np.array(list(predictive.family.level_chances(eta, ())))
        best = (means := chances.mean(axis=2)).argmax(axis=0)
        blocks.append(
            [best, means.max(axis=0), *np.quantile(chances[best, np.arange(len(own))], tails, axis=1), *means]
        )
    names = ["level", "mean", "mean_lower", "mean_upper", *(f"P({name})" for name in levels)]
    table = pd.DataFrame(np.hstack([np.zeros((len(names), 0)), *blocks]).T, rows.index[chosen], names)
    return table.assign(level=np.array(levels, dtype=object)[table["level"].to_numpy(int)])


def prediction_table(
    design: Design, sample: Sample, moments: Moments | None, seed: int, rows: Rows, level: float, chosen: Ints
) -> pd.DataFrame:
    """A yes-or-no outcome has no interval but that of its probability."""
    family, _, ancillary = predictive = _predictive(design, sample, rows)
    tails = [(1 - level) / 2, (1 + level) / 2]
    if family.is_nominal:
        return _likeliest_levels(predictive, rows, tails, chosen)
    names = ["mean_lower", "mean_upper"] + ([] if family.has_event else ["lower", "upper"])
    names += [f"P({name})" for name in family.levels]
    blocks = [np.zeros((len(names), 0))]
    if design.dependence:
        blocks.append(_dependent_columns(design, predictive, rows, chosen, tails, seed))
    for own, eta in () if design.dependence else predictive.blocks(rows, chosen):
        parts = [np.quantile(family.mean(eta, ancillary), tails, axis=1)]
        if "lower" in names:
            new = _new_values(predictive, eta, rows.weights[own], seed)
            parts.append(family.value(np.quantile(new, tails, axis=1, method="inverted_cdf")))
        parts += [chance.mean(axis=1) for chance in family.level_chances(eta, ancillary)]
        blocks.append(np.vstack(parts))
    mean = expected(design, sample, moments, rows, chosen)
    return pd.DataFrame({"mean": mean} | dict(zip(names, np.hstack(blocks), strict=True)), index=rows.index[chosen])


def _new_values(predictive: _Predictive, eta: Floats, weights: Floats, seed: int) -> Floats:
    """All rows share their random numbers, so that equal rows get equal answers wherever they stand."""
    family, drawn, ancillary = predictive
    if not family.has_closed_form:
        new = np.array([family.draw(row, np.random.default_rng([seed, 1]), ancillary) for row in eta])
        return eta + (new - eta) / np.sqrt(weights)[:, None] if family.takes_weights else new
    return eta + np.outer(weights**-0.5, np.sqrt(drawn.variance) * _even_normals(len(drawn.variance)))


def _even_normals(count: int) -> Floats:
    """Evenly spread normal quantiles, which add less error than random draws."""
    return np.asarray(ndtri((0.5 + _GOLDEN * np.arange(count)) % 1))

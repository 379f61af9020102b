"""Coefficients as people read them: in the data's units, with categories as differences between named levels."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from varsel_engine.base import Flags, Floats, Ints, require_room
from varsel_engine.design import Design, by_coefficient
from varsel_engine.methods.estimate import Moments, Sample

INTERVAL = (0.025, 0.975)
FEWEST_DRAWS = 40
"""The fewest draws for an interval. With fewer, a 95% interval would have no draw beyond either end."""
LEAST_EXACT_CONDITION = 1e-7
"""The exact sums leave out a little probability, which would show on dividing by less than this."""
_PLAIN = ("mean", "sd", "lower", "upper")
_HAZARD_RATIOS = ("hazard_ratio", "hazard_ratio_lower", "hazard_ratio_upper")


class Draws(NamedTuple):
    """The reported coefficients: the intercept, any ancillary parameters, the controls, and then the candidates."""

    labels: list[str]
    values: Floats
    """Draws by coefficients."""
    included: Flags
    """Draws by the candidates' coefficients, which are the last ones."""

    @property
    def first_candidate(self) -> int:
        return len(self.labels) - self.included.shape[1]


def reported(design: Design, values: Floats) -> Floats:
    """Converts θ, along the last axis, to the coefficients that are reported."""
    if (count := design.n_equations) == 1:
        return _one_equation(design, values)[..., int(not _shows_intercept(design)) :]
    by_equation = _one_equation(design, values.reshape(*values.shape[:-1], -1, count).swapaxes(-1, -2))
    differences = design.family.contrasts[1:] - design.family.contrasts[0]
    return (differences @ by_equation).swapaxes(-1, -2).reshape(values.shape)


def _shows_intercept(design: Design) -> bool:
    """A selected intercept is reported as a term, and Cox's model has none."""
    return not (design.selects_intercept or design.family.has_free_baseline)


def _one_equation(design: Design, values: Floats) -> Floats:
    first = 1 + len(design.family.ancillary)
    if design.centring and design.is_centred:
        values, converted = values.copy(), np.r_[0, first : values.shape[-1]]
        values[..., converted] = values[..., converted] @ design.centring.to_written.T
    result, start = values.copy(), first
    for term in (*design.controls, *design.terms):
        if term.recoded:
            own = values[..., start : start + term.width]
            result[..., start : start + term.width] = own @ term.readout.T
            # The intercept is read at each category's first level, from which the differences are taken.
            result[..., 0] += own @ term.baseline
        start += term.width
    result[..., :first] = design.family.reported(result[..., :first])
    return result


def coefficient_labels(design: Design) -> list[str]:
    labels = [label for term in (*design.controls, *design.terms) for label in term.labels]
    own = [f"({name})" if name in labels else name for name in (design.family.intercept, *design.family.ancillary)]
    shown = [*own, *labels][int(not _shows_intercept(design)) :]
    return [label + equation for label in shown for equation in design.family.equations]


def draws_of(design: Design, sample: Sample) -> Draws:
    values = reported(design, np.hstack([sample.parameters.base, sample.parameters.beta]))
    return Draws(coefficient_labels(design), values, by_coefficient(design, sample.gamma))


def n_intercepts(design: Design) -> int:
    """How many of the reported coefficients, which are the first ones, are levels rather than effects."""
    return 0 if design.family.has_free_baseline else design.n_equations


def averaged(design: Design, draws: Draws, moments: Moments | None) -> pd.DataFrame:
    mean, variance = _exact(design, moments) if moments else (draws.values.mean(axis=0), draws.values.var(axis=0))
    table = _table(design, draws.labels, mean, variance, *np.quantile(draws.values, INTERVAL, axis=0))
    table = _with_hazard_ratios(design, draws, table, np.ones(draws.values.shape, dtype=bool))
    # Neither an ancillary parameter nor a cut point is the log of a ratio, and an intercept is no hazard ratio.
    not_ratios = slice(0 if design.family.has_order else 1, 1 + len(design.family.ancillary))
    table.iloc[not_ratios, ~table.columns.isin(_PLAIN)] = np.nan
    table.iloc[: n_intercepts(design), table.columns.isin(_HAZARD_RATIOS) | (not design.has_means)] = np.nan
    return table


def covariance_table(design: Design, draws: Draws, moments: Moments | None, chosen: Ints) -> pd.DataFrame:
    """The covariance of the coefficients that are chosen by their positions among the reported ones."""
    require_room(3 * 8 * len(chosen) ** 2, "the covariance of so many coefficients", "use fewer terms")
    if moments:
        matrix = _exact_covariance(design, moments)[np.ix_(chosen, chosen)]
    else:
        matrix = np.atleast_2d(np.cov(draws.values[:, chosen], rowvar=False, ddof=0))
    unknown = (chosen == 0) & (not design.has_means)
    labels = pd.Index(draws.labels, name="coefficient")[chosen]
    return pd.DataFrame(np.where(unknown | unknown[:, None], np.nan, matrix), labels, labels.rename(None))


def if_included(design: Design, draws: Draws, moments: Moments | None) -> pd.DataFrame:
    """Pass `moments` only where an excluded coefficient is exactly 0."""
    first = draws.first_candidate
    mean, variance, lower, upper = np.full((4, draws.included.shape[1]), np.nan)
    for column in np.flatnonzero(draws.included.sum(axis=0) >= FEWEST_DRAWS):
        values = draws.values[draws.included[:, column], first + column]
        mean[column], variance[column] = values.mean(), values.var()
        lower[column], upper[column] = np.quantile(values, INTERVAL)
    if moments:
        chance = np.minimum(by_coefficient(design, np.diag(moments.joint_inclusion)), 1)
        chance[chance < LEAST_EXACT_CONDITION] = np.nan
        overall_mean, overall_variance = (values[first:] for values in _exact(design, moments))
        mean = overall_mean / chance
        variance = overall_variance / chance - (1 - chance) * mean**2
    table = _table(design, draws.labels[first:], mean, variance, lower, upper)
    return _with_hazard_ratios(design, draws, table, draws.included)


def _with_hazard_ratios(design: Design, draws: Draws, table: pd.DataFrame, counted: Flags) -> pd.DataFrame:
    """The table's rows are the last of the coefficients, and `counted` marks the draws of each that it rests on."""
    if not design.family.is_time:
        return table
    ancillary = np.log(draws.values[:, 1 : 1 + len(design.family.ancillary)].T[:, :, None])
    logs = design.family.log_hazard_ratio(draws.values[:, -len(table) :], ancillary)
    found = np.full((3, len(table)), np.nan)
    for column in np.flatnonzero(table["mean"].notna()):
        own = logs[counted[:, column], column]
        found[:, column] = own.mean(), *np.quantile(own, INTERVAL)
    with np.errstate(over="ignore"):
        return table.assign(**dict(zip(_HAZARD_RATIOS, np.exp(found), strict=True)))


def _exact(design: Design, moments: Moments) -> tuple[Floats, Floats]:
    return reported(design, moments.mean), np.diag(_exact_covariance(design, moments))


def _exact_covariance(design: Design, moments: Moments) -> Floats:
    return reported(design, reported(design, moments.covariance).T)


def _table(
    design: Design, labels: list[str], mean: Floats, variance: Floats, lower: Floats, upper: Floats
) -> pd.DataFrame:
    columns = {"mean": mean, "sd": np.sqrt(np.maximum(variance, 0)), "lower": lower, "upper": upper}
    if design.family.ratio:
        with np.errstate(over="ignore"):
            columns |= {"ratio": np.exp(mean), "ratio_lower": np.exp(lower), "ratio_upper": np.exp(upper)}
    return pd.DataFrame(columns, index=pd.Index(labels, name="coefficient"))

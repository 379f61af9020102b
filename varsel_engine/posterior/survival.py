"""Model-averaged survival curves, and residuals that allow for censoring, in the families for times."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from varsel_engine.base import Floats, Ints, VarselError
from varsel_engine.design import Design, Rows
from varsel_engine.design.response.family import family_remedy
from varsel_engine.families import Outcome
from varsel_engine.families.risk_sets import RiskSets, relative_risk
from varsel_engine.methods.estimate import Sample
from varsel_engine.posterior.baseline import follow_up, risk_sets
from varsel_engine.posterior.prediction import ancillary_of, drawn_baseline, fitted_rows, linear_predictor, thinned

_USUAL_TIMES = 60
_FEWEST_DRAWS, _MOST_DRAWS, _MOST_CELLS = 200, 1000, 20_000_000
_MOST_AVERAGED_ROWS = 500


def require_times(design: Design) -> None:
    if not design.family.is_time:
        raise VarselError(
            f"Survival curves need a family for times, not {design.family}. Choose Cox or Weibull.",
            [family_remedy("cox"), family_remedy("weibull")],
        )


def usual_times(design: Design) -> Floats:
    """The start and the end of follow-up, and between them the times of events, or a spread of those."""
    events = risk_sets(design).times
    if len(events) > _USUAL_TIMES:
        even = events[np.searchsorted(events, np.linspace(events[0], events[-1], _USUAL_TIMES // 2))]
        events = np.append(even, np.quantile(events, np.linspace(0, 1, _USUAL_TIMES // 2), method="lower"))
    return np.unique([*follow_up(design), *events])


def survival_curves(
    design: Design, sample: Sample, rows: Rows, groups: Sequence[Ints], times: Floats, level: float
) -> list[pd.DataFrame]:
    """For each group of rows, the share that outlasts each of the rising times: its `mean`, `lower` and `upper`.

    Cox's model says nothing beyond the end of follow-up, so its curves are NaN there.
    """
    family, rng = design.family, np.random.default_rng(0)
    groups = [rng.permutation(group)[:_MOST_AVERAGED_ROWS] for group in groups]
    cells = max(sum(map(len, groups)) * len(times), design.n_rows)
    drawn = thinned(sample, int(np.clip(_MOST_CELLS // cells, _FEWEST_DRAWS, _MOST_DRAWS)))
    if family.has_free_baseline:
        baseline = np.cumsum(drawn_baseline(design, drawn, times), axis=0)
        baseline[times > follow_up(design)[1]] = np.nan
    found = []
    for group in groups:
        eta = linear_predictor(rows, drawn.base, drawn.beta, group)
        if family.has_free_baseline:
            risk = family.link.mean(eta)
            hazards = (risk * each for each in baseline)
        else:
            hazards = (family.cumulative_hazard(time, eta, ancillary_of(family, drawn.base)) for time in times)
        surviving = np.array([np.exp(-hazard).mean(axis=0) for hazard in hazards])
        lower, upper = np.quantile(surviving, [(1 - level) / 2, (1 + level) / 2], axis=1)
        found.append(
            pd.DataFrame({"mean": surviving.mean(axis=1), "lower": lower, "upper": upper}, pd.Index(times, name="time"))
        )
    return found


def kaplan_meier(design: Design, places: Ints) -> pd.Series:
    """The observed survival of these rows of the design, from the start of follow-up to their last time."""
    time, is_event = design.y[places], design.event_observed[places]
    times, surviving = np.zeros(0), np.zeros(0)
    if is_event.any():
        sets = RiskSets(Outcome(time, 1.0, is_event), None if design.entry is None else design.entry[places])
        times, surviving = sets.times, sets.kaplan_meier()
    return pd.Series([1, *surviving, surviving.min(initial=1)], [follow_up(design)[0], *times, time.max()])


def hazard_fit(design: Design, sample: Sample) -> tuple[Floats, Floats]:
    """By row, at the posterior mean: the log hazard ratio to an average row, and the martingale residual.

    That residual is 1 for an event, or 0 for a censored time, less the number of events that the model expected.
    """
    family, (base, beta) = design.family, (part.mean(axis=0, keepdims=True) for part in sample.parameters[:2])
    eta, ancillary = linear_predictor(fitted_rows(design), base, beta)[:, 0], ancillary_of(family, base)[:, 0]
    if family.has_free_baseline:
        expected = risk_sets(design).expected_events(relative_risk(eta))
    else:
        expected = family.cumulative_hazard(design.y, eta, ancillary)
    return family.log_hazard_ratio(eta - eta.mean(), ancillary), design.event_observed - expected

"""Does each term multiply the hazard by the same ratio at all times? Every family for times assumes so."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from varsel_engine.base import Floats, Ints, in_words, shortened
from varsel_engine.design import Design
from varsel_engine.families import FAMILIES
from varsel_engine.families.risk_sets import RiskSets, relative_risk
from varsel_engine.likelihoods.fit import fit_terms
from varsel_engine.likelihoods.registry import likelihood_of
from varsel_engine.posterior.baseline import risk_sets
from varsel_engine.studies.assumptions.base import FALSE_ALARM_RATE, Assumption, Diagnosis, Line, Picture
from varsel_engine.studies.assumptions.model_fit import ModelFit
from varsel_engine.studies.assumptions.residuals import running_means

_FEWEST_EVENTS, _FEWEST_TIMES = 20, 3
_LEAST_SHARE = 0.002
"""The statistic per event below which, on a long table, a drift is significant but too small to matter."""
_NAMED_LEVEL, _CLEAR_LEVEL = 0.01, 1e-4


class Drift(NamedTuple):
    """Grambsch and Therneau's score test for coefficients that change with time, as in R's cox.zph."""

    sets: RiskSets
    x: Floats
    risk: Floats
    beta: Floats
    covariance: Floats
    score: Floats
    variance: Floats
    """The covariance of the `score`, given the constant coefficients."""
    places: dict[str, Ints]
    """Each term's columns of `x`."""

    def test(self, columns: Ints) -> tuple[float, float]:
        """The statistic for these columns, and its p-value."""
        return _chi_squared(self.score[columns], self.variance[np.ix_(columns, columns)])


def drift_of(design: Design, gamma: np.ndarray) -> Drift | None:
    """The test in Cox's model, whichever family the design has. None if the estimates are infinite."""
    cox = design if design.family.has_free_baseline else replace(design, family=FAMILIES["cox"])
    fit, layout = fit_terms(cox, gamma), likelihood_of(cox).layout
    chosen = layout.in_model(gamma)[1:]
    if fit.separated or not chosen.any():
        return None
    x = ((np.hstack([design.rows.controls, design.rows.x]) - layout.units.centre[:-1]) / layout.units.scale[:-1])[
        :, chosen
    ]
    terms = (*design.controls, *design.terms)
    owners = np.repeat(np.array([term.name for term in terms], dtype=object), [term.width for term in terms])[chosen]
    beta, sets = fit.theta[1:][chosen], risk_sets(design)
    # Time is measured by the share of rows that have had their event, so that a few long times cannot dominate.
    clock = 1 - np.append(1, sets.kaplan_meier()[:-1])
    clock, risk = clock - np.average(clock, weights=sets.events), relative_risk(x @ beta)
    covariance, mixed = (
        np.linalg.pinv(sets.information(risk, x), 1e-10, hermitian=True),
        sets.information(risk, x, clock),
    )
    variance = sets.information(risk, x, clock**2) - mixed @ covariance @ mixed
    places = {name: np.flatnonzero(owners == name) for name in dict.fromkeys(owners)}
    return Drift(sets, x, risk, beta, np.asarray(covariance), sets.score(risk, x, clock), variance, places)


class ProportionalHazards(Assumption):
    name = "proportional hazards"

    def check(self, fit: ModelFit) -> Diagnosis | None:
        design = fit.design
        if not design.family.is_time or design.dependence or design.event_observed.sum() < _FEWEST_EVENTS:
            return None
        if len(risk_sets(design).times) < _FEWEST_TIMES or (drift := drift_of(design, fit.gamma)) is None:
            return None
        statistic, overall = drift.test(np.arange(len(drift.beta)))
        chances = {name: drift.test(columns)[1] for name, columns in drift.places.items()}
        worst = min(chances, key=chances.__getitem__)
        chance = min(overall, chances[worst] * len(chances))
        if chance >= FALSE_ALARM_RATE / 2 or statistic < _LEAST_SHARE * design.event_observed.sum():
            return Diagnosis(True, "No hazard ratio clearly changes with time.")
        drifting = sorted({worst, *(name for name in chances if chances[name] < _NAMED_LEVEL)}, key=chances.__getitem__)
        shown = np.format_float_positional(overall, 1, fractional=False) if overall > 1e-6 else ""
        finding = (
            f"The hazard ratio of {in_words((shortened(name, 24) for name in drifting), 4)} changes with time "
            f"(over all terms, p {f'= {shown}' if shown else '< 0.000001'}). The ratio reported is then an average "
            "over the follow-up, and an effect that fades or reverses can be missed."
        )

        def affected() -> list[str]:
            """A term whose average effect is clear matters, however that effect changes."""
            places = {name: drift.places[name] for name in drifting}
            return [
                name
                for name, own in places.items()
                if _chi_squared(drift.beta[own], drift.covariance[np.ix_(own, own)])[1] > _CLEAR_LEVEL
            ]

        return Diagnosis(False, finding, (), _picture(design, drift, worst), affected)


def _chi_squared(values: Floats, covariance: Floats) -> tuple[float, float]:
    solution, _, rank, _ = np.linalg.lstsq(covariance, values, rcond=1e-9)
    statistic = max(float(values @ solution), 0.0)
    return statistic, float(chdtrc(max(rank, 1), statistic))


def _picture(design: Design, drift: Drift, name: str) -> Picture:
    """Scaled Schoenfeld residuals. For a term of several columns they are those of the contrast that drifts most."""
    sets, own, direction = drift.sets, drift.places[name], np.zeros(len(drift.beta))
    direction[own] = np.linalg.lstsq(drift.variance[np.ix_(own, own)], drift.score[own], rcond=1e-9)[0]
    direction /= np.linalg.norm(direction) * (np.sign(direction[own[0]]) or 1)
    values, events = drift.x @ (drift.covariance @ direction), np.flatnonzero(sets.is_event)
    means = sets.at_risk(values * drift.risk) / sets.at_risk(drift.risk)
    times, constant = design.y[events], float(drift.beta @ direction)
    estimates = constant + len(events) * (values[events] - means[np.searchsorted(sets.times, times)])
    assumed = Line("Constant ratio", np.array([times.min(), times.max()]), np.full(2, constant), True)
    caption = (
        "Each event gives a rough estimate of the log hazard ratio at its time, per standard deviation. If the ratio "
        "were constant, the local mean would follow the dashed line."
    )
    lines = (assumed, Line("Local mean", *running_means(times, [estimates], bins=8)))
    return Picture(design.response, f"Log hazard ratio of {shortened(name, 24)}", times, estimates, caption, lines)

"""What the data may do to a generalised linear model that its user should know of."""

import math
from dataclasses import replace

import numpy as np

from varsel_engine.base import Caution, Floats, Ints, Remedy, VarselError, counted, in_words, listed
from varsel_engine.design import Design, per_design
from varsel_engine.design.checks.levels import without_events
from varsel_engine.design.reduced import coefficient_starts, reduced
from varsel_engine.design.response.family import family_remedy
from varsel_engine.likelihoods.fit import TermFit, can_interpolate, fit_all, fit_terms
from varsel_engine.likelihoods.layout import layout_of
from varsel_engine.likelihoods.registry import likelihood_of

_UNBOUNDED_SD = 30.0
_MOST_FITTED_ALONE = 50
_NOTABLE_DISPERSION = 1.25
_EXTREME_SDS, _EXTREME_SHARE, _MOST_EXTREME_ROWS = 50, 0.9, 3
_FEWEST_ROWS_TO_JUDGE = 12
_FEWEST_COLUMNS_TO_WARN = 4


@per_design
def data_warnings(design: Design) -> tuple[Caution, ...]:
    """Raises where a flat prior would leave no posterior."""
    if design.family.has_closed_form:
        return ()
    if design.family.has_units and reduced(design).fits_perfectly and not can_interpolate(design):
        raise VarselError(
            f"The predictors fit the response perfectly, so the {design.family} family has no scale to estimate. "
            "Leave out the columns that the response was computed from, or use the Gaussian family.",
            [family_remedy("gaussian")],
        )
    if design.controls and fit_terms(design, np.zeros(len(design.terms), dtype=bool)).separated:
        if design.focus:
            held = listed(term.name for term in design.controls)
            raise VarselError(
                f"The focus and the controls ({held}) predict some rows perfectly, as a level with no events does, so "
                "the effect has no finite estimate under its flat prior. Merge that level, or keep the term always in "
                "instead, where its prior holds it finite.",
                [Remedy("Keep it always in instead", {"focus": None, "always": [design.focus.name]})],
            )
        raise VarselError(
            f"The control {listed(term.name for term in design.controls)} predicts some rows perfectly (separation, "
            "or a level with no events), so its flat prior gives no posterior. "
            "Move it from the controls to the terms that are always in, or merge its levels."
        )
    fit = fit_all(design)
    from_fit = () if fit is None else (*_separation(design), *_overdispersion(design, fit))
    return *_extreme_values(design), *_few_observations(design), *from_fit


def _extreme_values(design: Design) -> list[Caution]:
    """Up to three values that hold nearly all of a column's variance make its coefficient's posterior one-sided."""
    found, rows = {}, design.rows
    for terms, matrix in ((design.terms, rows.x), (design.controls, rows.controls)):
        for term in terms:
            if not term.recoded and len(places := _extreme_places(matrix[:, term.columns.start])):
                found[term.name] = places, matrix[places[0], term.columns.start]
    if not found:
        return []
    cells = [
        f"{listed([name])} reaches {value:,.6g} in {' and '.join(f'row {row}' for row in rows.index[places].unique())}"
        for name, (places, value) in found.items()
    ]
    finding = (
        f"{in_words(cells, 3)}, over {_EXTREME_SDS} standard deviations from the other rows. Such a value decides its "
        "term alone, and the approximations used for this family fail on it."
    )
    candidates = tuple(name for name in found if name in design.names)
    leave_out = [Remedy(f"Leave out {listed(candidates, 2)}", leave_out=candidates)]
    advice = "If it is a slip, correct or blank it. If it is real, use the column's log."
    return [Caution("extreme_value", finding, advice, leave_out * (0 < len(candidates) < len(design.terms)))]


def _extreme_places(values: Floats) -> Ints:
    """The most extreme first."""
    total = len(values) * values.var()
    if len(values) >= _FEWEST_ROWS_TO_JUDGE and np.ptp(values) ** 2 > total / (2 * _MOST_EXTREME_ROWS):
        order = np.argsort(-np.abs(values - np.median(values)), kind="stable")
        for count in range(1, _MOST_EXTREME_ROWS + 1):
            rest = values[order[count:]]
            is_far = abs(values[order[count - 1]] - rest.mean()) > _EXTREME_SDS * rest.std()
            if is_far and np.ptp(rest) > 0 and len(rest) * rest.var() < (1 - _EXTREME_SHARE) * total:
                return order[:count]
    return np.zeros(0, dtype=np.int64)


def informative_count(design: Design) -> tuple[int, str]:
    """How many observations limit the number of coefficients that can be estimated, and what they are called."""
    if design.family.has_event:
        events, others = design.y.sum(), (design.trials - design.y).sum()
        return int(min(events, others)), "event" if events <= others else "non-event"
    if design.family.is_nominal:
        return int(design.n_rows - np.bincount(design.y.astype(int)).max()) // design.n_equations, "row"
    if not design.event_observed.all():
        return int(design.event_observed.sum()), "event"
    return design.n_rows, "row"


def _few_observations(design: Design) -> list[Caution]:
    (count, noun), columns = informative_count(design), design.rows.x.shape[1] + design.rows.controls.shape[1]
    # More columns than rows are warned of in every family, when the design is checked for collinearity.
    if columns < _FEWEST_COLUMNS_TO_WARN or count > 1.5 * columns or columns >= count == design.n_rows:
        return []
    finding = (
        f"There are {columns:,} columns for only {counted(count, noun)}"
        f"{' in a level' * design.family.is_nominal}. Large models can then fit by chance, so the "
        "answer leans on the prior, and BIC and the g-priors, which assume a large sample, can favour noise."
    )
    size = min(max(count // 5, 1), 5, len(design.terms) / 2)
    remedy = Remedy(f"Expect {size:g} of the terms", {"model_prior": {"kind": "bernoulli", "expected_size": size}})
    return [Caution("few_observations", finding, "Use fewer terms, or set a small expected model size.", [remedy])]


@per_design
def separating_terms(design: Design) -> tuple[tuple[int, ...], bool]:
    """The terms whose estimates are infinite, and whether each of them would be so alone."""
    fit = fit_all(design)
    if fit is None or not fit.separated:
        return (), False
    spread = np.sqrt(np.diag(fit.covariance)[layout_of(design).base :]) * np.repeat(
        np.ptp(design.rows.x, axis=0), design.n_equations
    )
    positions, widest = np.arange(len(design.terms)), np.maximum.reduceat(spread, coefficient_starts(design)[:-1])
    suspects = positions[widest >= min(_UNBOUNDED_SD, widest.max())]
    alone = [term for term in suspects[:_MOST_FITTED_ALONE] if fit_terms(design, positions == term).separated]
    return tuple(map(int, alone or suspects)), bool(alone)


def _separation(design: Design) -> list[Caution]:
    """A category's levels without events are named with its other thin levels, when the design is built."""
    found, alone = separating_terms(design)
    terms = [design.terms[term] for term in found]
    terms = [t for t in terms if not (t.is_one_category and without_events(t.categories[0], design.family).any())]
    if not terms:
        return []
    names = listed(term.name for term in terms)
    finding = (
        f"Some rows are predicted perfectly by {names}{'' if alone or len(terms) == 1 else ' together'} (separation). "
        "The data put no limit on that effect, so its size comes from the prior."
    )
    remedies = [Remedy(f"Leave out {listed([term.name])}", leave_out=(term.name,)) for term in terms[:3]]
    advice = "Check that no predictor was computed from the response."
    return [Caution("separation", finding, advice, remedies if len(design.terms) > 1 else ())]


def _overdispersion(design: Design, fit: TermFit) -> list[Caution]:
    spare = int((design.trials > 0).sum()) - fit.rank
    family, advice = design.family, design.family.overdispersion
    # Single yes-or-no outcomes cannot show overdispersion.
    if advice is None or spare < 1 or (family.has_event and design.trials.max() == 1):
        return []
    outcome, eta, _ = likelihood_of(design).at(fit.theta)
    shares, noise = family.pearson(outcome, eta)
    ratio = outcome.total(shares) / spare
    margin = max(_NOTABLE_DISPERSION, 1 + 3 * math.sqrt(noise / spare))
    if ratio < margin and not (family.is_time and ratio < 1 / margin):
        return []
    finding = (
        f"The response varies {ratio:,.1f} times as much as the {family} family allows, even with every term in "
        "(overdispersion), so the evidence for terms is overstated."
        if ratio > 1
        else f"The times vary less than the {family} family assumes, so the evidence for terms is understated."
    )
    remedy = family_remedy(advice.family)
    if advice.formula:
        remedy = replace(
            remedy, label="Analyse the proportion", response=advice.formula.format(*design.written_response)
        )
    return [Caution("overdispersion", finding, advice.advice, [remedy])]

"""What does it predict, and how well?"""

import numpy as np
import pandas as pd

from varsel_engine.base import Ints, shortened
from varsel_engine.design import Design
from varsel_engine.posterior import (
    Posterior,
    distinct_places,
    expected,
    fitted_rows,
    follow_up,
    hazard_fit,
    kaplan_meier,
    level_probabilities,
    observed,
    survival_curves,
    usual_times,
)
from varsel_engine.studies.cross_validation import MODELS, HeldOut
from varsel_ui.charts.prediction import (
    calibration_chart,
    martingale_chart,
    observed_chart,
    residual_chart,
    survival_chart,
)
from varsel_ui.report import panels
from varsel_ui.report.panels import MOST_ROWS, Panel, Section, number, sentences

HELD_OUT_TITLE = "Error on unseen rows"
_MOST_POINTS = 1500
_FLATTERING = "These rows were used in the fit, so they flatter it."
_RISK_GROUPS = ("Lowest risk", "Middle", "Highest risk")
_MOST_CURVES = 6
_TITLES = dict(zip(MODELS, ("This analysis", "Full model", "No candidates"), strict=True))


def fit_section(posterior: Posterior) -> Section:
    design = posterior.problem.design
    if design.unobserved:
        lead = (
            "These data are only a correlation matrix, so there are no residuals to draw and no rows to hold out. "
            "A curve, a funnel or an outlier in the original rows would go unseen."
        )
        return [[Panel("no_rows", "The fit cannot be checked", lead)]]
    places = distinct_places(design)
    chosen = np.sort(np.random.default_rng(0).permutation(places)[:_MOST_POINTS])
    drawn = len(chosen) < len(places) and f"A random {len(chosen):,} of the {len(places):,} rows are drawn."
    if design.family.is_time:
        return [[_survival_panel(posterior), _martingale_panel(posterior, chosen, drawn)]]
    if design.family.is_nominal:
        return [_level_panels(posterior)]
    fitted = expected(design, posterior.sample, posterior.moments, fitted_rows(design), chosen)
    points, binary = (design.rows.index[chosen], fitted, observed(design)[chosen]), design.family.has_event
    chart, note = observed_chart(*points, design.response, binary), sentences(_FLATTERING, drawn)
    against = Panel("observed", "Observed against fitted", chart=chart, note=note)
    warning = "A curve or a funnel suggests a missing term, or a response that needs a log."
    advice = warning if design.family.has_units else "They should average 0 from left to right."
    return [[against, Panel("residuals", "Residuals", chart=residual_chart(*points, binary), note=advice)]]


def _survival_panel(posterior: Posterior) -> Panel:
    design = posterior.problem.design
    groups = np.array_split(np.argsort(hazard_fit(design, posterior.sample)[0], kind="stable"), len(_RISK_GROUPS))
    curves = survival_curves(design, posterior.sample, fitted_rows(design), groups, usual_times(design), 0.95)
    seen = [kaplan_meier(design, group) for group in groups]
    note = sentences(
        f"The rows are split into thirds by their fitted risk. Solid curves are {_source(posterior)}, with 95% bands.",
        "Dotted steps are what was observed (Kaplan–Meier), and should follow them.",
        _FLATTERING,
    )
    chart = survival_chart(dict(zip(_RISK_GROUPS, curves, strict=True)), design.response, seen)
    return Panel("observed", "Survival curves", chart=chart, note=note)


def _martingale_panel(posterior: Posterior, chosen: Ints, drawn: str | bool) -> Panel:
    design = posterior.problem.design
    log_ratio, residuals = (values[chosen] for values in hazard_fit(design, posterior.sample))
    note = sentences(
        "Martingale residuals, which count the censored rows too. The orange means should stay near 0.",
        "A row far below 0 lasted much longer than expected.",
        drawn,
    )
    chart = martingale_chart(design.rows.index[chosen], log_ratio, residuals, design.event_observed[chosen] > 0)
    return Panel("residuals", "Residuals", chart=chart, note=note)


def _level_panels(posterior: Posterior) -> list[Panel]:
    design = posterior.problem.design
    chosen = np.random.default_rng(0).permutation(design.n_rows)[: 10 * _MOST_POINTS]
    levels, seen = design.family.levels, design.y[chosen].astype(int)
    fitted = level_probabilities(design, posterior.sample, design.rows, chosen)
    counts = np.zeros((len(levels), len(levels)), dtype=int)
    np.add.at(counts, (seen, fitted.argmax(axis=1)), 1)
    table = pd.DataFrame(counts, pd.Index(levels, name="observed"), [f"predicted {level}" for level in levels])
    columns: panels.Columns = {
        "observed": "Observed",
        **{f"predicted {level}": (shortened(level, 16), "{:,.0f}".format) for level in levels},
    }
    right, commonest = np.trace(counts) / len(seen), counts.sum(axis=1).max() / len(seen)
    note = sentences(
        f"The likeliest level, across the top, is right in {right:.0%} of the rows.",
        f"Always naming the commonest would be right in {commonest:.0%}.",
        len(chosen) < design.n_rows and f"A random {len(chosen):,} rows are counted.",
    )
    grouped = sentences("Each point is a group of like rows, and should lie near the diagonal.", _FLATTERING)
    return [
        Panel("observed", "Observed against fitted", chart=calibration_chart(levels, fitted, seen), note=grouped),
        Panel("residuals", "Which levels are confused", table=panels.table(table, columns), note=note),
    ]


def new_curves_panel(posterior: Posterior, table: pd.DataFrame) -> Panel:
    """The survival curves of the first new rows."""
    design = posterior.problem.design
    rows = design.encode(table)
    first = list(np.arange(len(rows.index))[:_MOST_CURVES, None])
    curves = survival_curves(design, posterior.sample, rows, first, usual_times(design), 0.95)
    chart = survival_chart(
        {f"Row {label}": curve for label, curve in zip(rows.index, curves, strict=False)}, design.response
    )
    note = sentences(
        f"Curves are {_source(posterior)}, with 95% bands.",
        len(curves) < len(rows.index) and f"These are the first {len(curves)} of {len(rows.index):,} rows.",
    )
    return Panel("new_curves", "Their survival curves", chart=chart, note=note)


def fitted_panel(posterior: Posterior) -> Panel:
    design = posterior.problem.design
    first = posterior.fitted(0.95, MOST_ROWS)
    table = panels.table(_numbered(first), _columns(design), lambda: posterior.predict().rename_axis("row"))
    note = sentences(
        _intervals(posterior), "Rows keep their numbers in the data.", panels.cut_short(len(distinct_places(design)))
    )
    return Panel("fitted", "The fitted rows", table=table, note=note)


def new_rows_panel(posterior: Posterior, predictions: pd.DataFrame, file: str) -> Panel:
    design, blank = posterior.problem.design, int(predictions["mean"].isna().sum())
    table = panels.table(_numbered(predictions), _columns(design), lambda: predictions.rename_axis("row"))
    note = sentences(
        _intervals(posterior),
        *_dependence_notes(design),
        blank > 0 and f"Blank: {blank:,} of the rows, which lack a cell or an earlier row that the model uses.",
        panels.cut_short(len(predictions)),
    )
    return Panel("predictions", f"Predictions for {shortened(file, 40)}", table=table, note=note)


def _dependence_notes(design: Design) -> list[str]:
    if (dependence := design.dependence) is None:
        return []
    notes = {
        f"A row whose {dependence.cluster} is among those fitted gets that cluster's intercept, and any other is taken "
        "as from a new cluster.": dependence.cluster,
        f"A row with a new {dependence.time_order} borrows from the nearest fitted rows in time.": dependence.clock,
    }
    return [note for note, applies in notes.items() if applies]


def _numbered(table: pd.DataFrame) -> pd.DataFrame:
    return table.head(MOST_ROWS).rename(index=str).rename_axis("row")


def _columns(design: Design) -> panels.Columns:
    seen = observed(design)
    value = panels.resolving(np.abs(seen).max(), seen.std())
    chances = {f"P({level})": (f"P({shortened(level, 16)})", "{:.2f}".format) for level in design.family.levels}
    if design.family.is_nominal:
        return {"row": "Row", "observed": "Observed", "level": "Likeliest", **chances}
    single = _level_name(design) if design.family.has_order else value
    if design.family.has_free_baseline:
        single = _within_follow_up(value, follow_up(design)[1])
    return {
        "row": "Row",
        "observed": ("Observed", single if design.family.has_units or design.family.has_order else "{:,.6g}".format),
        **chances,
        "mean": ("Probability" if design.family.has_event else "Predicted", value),
        "mean_lower": ("2.5%", value),
        "mean_upper": ("97.5%", value),
        "lower": ("New value from", single),
        "upper": ("New value to", single),
        "martingale_residual" if design.family.is_time else "residual": ("Residual", number),
        "censored": ("Censored", lambda censored: "yes" if censored else ""),
    }


def _within_follow_up(value: panels.Format, end: float) -> panels.Format:
    return lambda time: value(time) if np.isfinite(time) else f"over {end:,.6g}"


def _source(posterior: Posterior) -> str:
    return "averaged over the models" if len(posterior.problem.space.rules.movable) else "from this one model"


def _level_name(design: Design) -> panels.Format:
    levels = design.family.levels
    names = dict(zip(design.family.value(np.arange(float(len(levels)))), levels, strict=True))
    return lambda value: shortened(names[value], 16)


def _intervals(posterior: Posterior) -> str:
    design, source = posterior.problem.design, _source(posterior)
    if design.family.is_nominal:
        return f"The probability of each level of {design.response}, {source}."
    if design.family.has_free_baseline:
        return (
            f"The expected {design.response} up to the end of follow-up at {follow_up(design)[1]:,.6g} (the restricted "
            f"mean), {source}, with its 95% interval. A single new time falls in the wider range with probability 0.95."
        )
    if design.family.has_event:
        return f"The probability of {design.event}, {source}, with its 95% interval."
    if design.family.has_order:
        low, high = design.family.value(np.array([0.0, len(design.family.levels) - 1]))
        return (
            f"The expected {design.response}, on a scale from {low:g} to {high:g}, with its 95% interval, and the "
            f"probability of each level. All are {source}."
        )
    return (
        f"The expected {design.response}, {source}, with its 95% interval. "
        "A single new value falls in the wider range with probability 0.95."
    )


def held_out_panel(found: HeldOut) -> Panel:
    errors = found.errors
    shown = errors.rename(index=_TITLES)
    shown.iloc[0, 1:] = np.nan
    columns: panels.Columns = {
        "model": "Predictions by",
        "error": ("Error", number),
        "excess": ("Difference", panels.rough),
        "standard_error": ("Its standard error", panels.rough),
    }
    note = sentences(
        f"{len(found.predictions):,} rows were predicted in {found.predictions['split'].nunique()} splits, each "
        f"analysed afresh. The error is the {found.measure}. The full model has every term, fitted without a prior. "
        "The standard errors ignore that the splits' fits overlap, so they are on the small side.",
        *found.notes,
    )
    compared = [_comparison(errors.iloc[1], "the full model"), _comparison(errors.iloc[2], "using no candidates")]
    lead = f"It predicts {', and '.join(filter(None, compared))}." if any(compared) else ""
    table = panels.table(shown, columns, lambda: errors)
    return Panel("held_out", HELD_OUT_TITLE, lead, table=table, note=note)


def _comparison(other: pd.Series, name: str) -> str:
    if np.isnan(other["excess"]):
        return ""
    direction = "better" if other["excess"] > 0 else "worse"
    if abs(other["excess"]) <= other["standard_error"]:
        return f"about as well as {name}"
    return f"{'' if abs(other['excess']) > 2 * other['standard_error'] else 'perhaps '}{direction} than {name}"

"""What does it predict, and how well?"""

import numpy as np
import pandas as pd

from varsel_engine.base import shortened
from varsel_engine.design import Design
from varsel_engine.posterior import Posterior, distinct_places, expected, fitted_rows, observed
from varsel_engine.studies.cross_validation import MODELS, HeldOut
from varsel_ui.charts.prediction import observed_chart, residual_chart
from varsel_ui.report import panels
from varsel_ui.report.panels import MOST_ROWS, Panel, Section, number, sentences

HELD_OUT_TITLE = "Error on unseen rows"
_MOST_POINTS = 1500
_TITLES = dict(zip(MODELS, ("This analysis", "Full model", "No candidates"), strict=True))


def fit_section(posterior: Posterior) -> Section:
    design = posterior.problem.design
    if design.unobserved:
        lead = (
            "These data are only a correlation matrix, so there are no residuals to draw and no rows to hold out. "
            "A curve, a funnel or an outlier in the original rows would go unseen."
        )
        return [[Panel("no_rows", "The fit cannot be checked", lead)]]
    complete = (places := distinct_places(design))[design.event_observed[places] > 0]
    chosen = np.sort(np.random.default_rng(0).permutation(complete)[:_MOST_POINTS])
    fitted = expected(design, posterior.sample, posterior.moments, fitted_rows(design), chosen)
    points, binary = (design.rows.index[chosen], fitted, observed(design)[chosen]), design.family.has_event
    note = sentences(
        "These rows were used in the fit, so they flatter it.",
        len(complete) < len(places) and "Censored times are not drawn, so the rest are shorter than fitted.",
        len(chosen) < len(complete) and f"A random {len(chosen):,} of the {len(complete):,} are drawn.",
    )
    warning = "A curve or a funnel suggests a missing term, or a response that needs a log."
    return [
        [
            Panel(
                "observed", "Observed against fitted", "", observed_chart(*points, design.response, binary), note=note
            ),
            Panel(
                "residuals",
                "Residuals",
                chart=residual_chart(*points, binary),
                note=warning
                if design.family.has_units
                else "They should average 0 from left to right." * bool(design.event_observed.all()),
            ),
        ]
    ]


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
        blank > 0 and f"Blank: {blank:,} of the rows, which lack a cell or an earlier row that the model uses.",
        panels.cut_short(len(predictions)),
    )
    return Panel("predictions", f"Predictions for {shortened(file, 40)}", table=table, note=note)


def _numbered(table: pd.DataFrame) -> pd.DataFrame:
    return table.head(MOST_ROWS).rename(index=str).rename_axis("row")


def _columns(design: Design) -> panels.Columns:
    seen = observed(design)
    value = panels.resolving(np.abs(seen).max(), seen.std())
    single = _level_name(design) if design.family.has_order else value
    return {
        "row": ("Row", None),
        "observed": ("Observed", single if design.family.has_units or design.family.has_order else "{:,.6g}".format),
        **{f"P({level})": (f"P({shortened(level, 16)})", "{:.2f}".format) for level in design.family.levels},
        "mean": ("Probability" if design.family.has_event else "Predicted", value),
        "mean_lower": ("2.5%", value),
        "mean_upper": ("97.5%", value),
        "lower": ("New value from", single),
        "upper": ("New value to", single),
        "residual": ("Residual", number),
        "censored": ("Censored", lambda censored: "yes" if censored else ""),
    }


def _level_name(design: Design) -> panels.Format:
    levels = design.family.levels
    names = dict(zip(design.family.value(np.arange(float(len(levels)))), levels, strict=True))
    return lambda value: shortened(names[value], 16)


def _intervals(posterior: Posterior) -> str:
    design = posterior.problem.design
    source = "averaged over the models" if len(posterior.problem.space.rules.movable) else "from this one model"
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
        "model": ("Predictions by", None),
        "error": ("Error", number),
        "excess": ("Difference", panels.rough),
        "standard_error": ("Its standard error", panels.rough),
    }
    note = sentences(
        f"{len(found.predictions):,} rows were predicted in {found.predictions['split'].nunique()} splits, each "
        f"analysed afresh. The error is the {found.measure}. The full model has every term, fitted without a prior. "
        "The standard errors treat rows as independent, so they are on the small side.",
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

"""How large are the effects?"""

import numpy as np
import pandas as pd

from varsel_engine.posterior import FEWEST_DRAWS, Posterior, n_intercepts
from varsel_ui.charts.coefficients import column_chances, distribution_chart, effects_chart, thin_columns
from varsel_ui.charts.inclusion import leading_terms
from varsel_ui.report import panels
from varsel_ui.report.panels import MOST_ROWS, Panel, Section, number, sentences


def telling_column(posterior: Posterior) -> int:
    """A coefficient that is likely in but not surely, so that its picture shows both parts."""
    return int(np.abs(column_chances(posterior) - 0.75).argmin())


def effects_section(posterior: Posterior, pictured: int | None = None, own_units: bool = False) -> Section:
    chances = column_chances(posterior)
    columns = panels.pictured(chances)
    pictured = telling_column(posterior) if pictured is None else pictured
    height, label = panels.chart_height(len(columns)), posterior.coefficients_if_included.index[pictured]
    overview = Panel(
        "effects",
        "How large is each effect?",
        chart=effects_chart(posterior, columns, own_units),
        height=height,
        note=sentences(
            "A disc's area is its probability: orange that the term is out, and blue that it is in.",
            not own_units and "A typical step is one standard deviation of a number, or a change of level.",
            bool(thin_columns(posterior.problem.design)[columns].any())
            and "A level with very few rows or no events may run off the chart; the table has it.",
            len(columns) < len(chances) and f"These are the {len(columns)} likeliest of {len(chances):,}.",
        ),
    )
    one = Panel(
        "distribution",
        "One coefficient in full",
        chart=distribution_chart(posterior, pictured),
        height=min(height, 450),
        note=_reading(posterior, label, chances[pictured]),
    )
    return [[overview, one], [averaged_panel(posterior)], [_if_included(posterior)]]


def _reading(posterior: Posterior, label: str, chance: float) -> str:
    given = posterior.coefficients_if_included.loc[label]
    if np.isnan(given["lower"]):
        return "The term is in the model too seldom to say how large it would be."
    return (
        f"The term is in with probability {panels.probability(chance)}. If it is in, this coefficient is about "
        f"{number(given['mean'], 3)}, and between {number(given['lower'], 3)} and {number(given['upper'], 3)} "
        "with probability 0.95."
    )


def averaged_panel(posterior: Posterior) -> Panel:
    design = posterior.problem.design
    out = (
        "counts as 0"
        if posterior.problem.prior.out_is_zero
        else "is small but not 0 under this prior, and counts as it is"
    )
    categories = any(term.categorical for term in (*design.terms, *design.controls))
    return Panel(
        "coefficients",
        "Averaged over all models",
        f"In the data's own units. The coefficient of a term that is out {out}.",
        table=coefficient_table(posterior, posterior.coefficients),
        note=sentences(
            coefficient_source(posterior, posterior.moments is not None),
            bool(design.family.ratio) and "A ratio is the exponential of the mean, or of an end of the interval.",
            design.family.ancillary_note,
            not design.has_means and "The intercept is blank, since the variables' means were not given.",
            categories
            and "A category is read as differences from its reference level, and the intercept at that level.",
            not posterior.problem.prior.shrinks
            and "This prior only weighs the models. Within each, the coefficients take the reference prior "
            "(flat, with 1/σ² on any noise), so they are not shrunk.",
            not posterior.problem.target.has_variances
            and "Some models leave so few rows to spare that the standard deviations are infinite in theory: "
            "go by the intervals.",
            panels.cut_short(len(posterior.coefficients), "likeliest"),
        ),
    )


def _if_included(posterior: Posterior) -> Panel:
    given = posterior.coefficients_if_included
    return Panel(
        "coefficients_if_included",
        "If the term is in",
        "Averaged over only the models that hold the term. Read it together with the probability that it is in.",
        table=coefficient_table(posterior, given),
        note=sentences(
            coefficient_source(posterior, posterior.moments is not None and posterior.problem.prior.out_is_zero),
            bool(given["lower"].isna().any()) and f"A blank means that fewer than {FEWEST_DRAWS} draws hold the term.",
            panels.cut_short(len(given), "likeliest"),
        ),
    )


def coefficient_source(posterior: Posterior, exact: bool) -> str:
    draws = f"{len(posterior.sample.gamma):,} {'thinned' if posterior.draws else 'simulated'} draws"
    if exact:
        return f"Means and standard deviations are exact; intervals are from {draws}."
    return f"From {draws}, so the last digits are Monte Carlo noise."


def coefficient_table(posterior: Posterior, found: pd.DataFrame, one_model: bool = False) -> panels.Table:
    chances = column_chances(posterior)
    whole = found.assign(inclusion=np.concatenate([np.ones(len(found) - len(chances)), chances]))
    sharpness = (found["mean"].abs() / found["sd"]).replace(np.inf, 0).fillna(0)
    value = panels.resolving(sharpness.max(), 1)
    columns: panels.Columns = {
        "coefficient": "Coefficient",
        "inclusion": ("Probability in", panels.probability),
        "mean": ("Mean", value),
        "sd": ("SD", number),
        "lower": ("2.5%", value),
        "upper": ("97.5%", value),
        "ratio": ((posterior.problem.design.family.ratio or "").capitalize(), number),
        "ratio_lower": ("Ratio 2.5%", number),
        "ratio_upper": ("Ratio 97.5%", number),
        "hazard_ratio": ("Hazard ratio", number),
        "hazard_ratio_lower": ("HR 2.5%", number),
        "hazard_ratio_upper": ("HR 97.5%", number),
    }
    if posterior.problem.design.family.has_free_baseline:
        columns = {key: column for key, column in columns.items() if not key.startswith("ratio")}
    shown = whole.iloc[leading_terms(whole["inclusion"].to_numpy(), MOST_ROWS)].copy()
    # The intercept's exponential is a level, and no ratio.
    shown.loc[
        shown.index.isin(posterior.coefficients.index[: n_intercepts(posterior.problem.design)]),
        shown.columns.str.startswith("ratio"),
    ] = np.nan
    if one_model and posterior.problem.prior.out_is_zero:
        shown = shown[shown["inclusion"] > 0].drop(columns="inclusion")
    elif one_model:
        shown = shown.sort_values("inclusion", ascending=False, kind="stable")
        columns = {**columns, "inclusion": ("In the model", lambda chance: "yes" if chance else "no")}
    return panels.table(shown, columns, lambda: whole)

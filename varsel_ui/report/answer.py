"""The conclusions with their effects, as panels for the Sensitivity page and the report."""

from typing import Any

import pandas as pd

from varsel_engine.base import capitalised, shortened
from varsel_engine.figures import focus_curve, forest_chart
from varsel_engine.posterior import effect_scale
from varsel_engine.studies.conclusions import Conclusions
from varsel_engine.studies.effects import (
    FocusEffect,
    has_same_scale,
    leading_version,
    readable_effects,
    reported_effects,
    rounding,
    scale_phrase,
    version_clause,
)
from varsel_engine.studies.sensitivity import chance
from varsel_engine.studies.write_up import prior_ranges, prior_ranges_note
from varsel_ui.report import panels
from varsel_ui.report.panels import Panel, sentences

_MOST_ADJUSTMENTS = 15


def _version_note(found: Conclusions) -> str:
    leading = leading_version(found)
    return "" if leading is found.versions[0] else f"The figures hold {version_clause(leading)}."


def forest_panel(found: Conclusions) -> Panel:
    effects, design = readable_effects(found), leading_version(found).study.problem.design
    shown = effects.head(panels.n_pictured(len(effects)))
    note = sentences(
        "Dots: the starting prior, with 95% intervals. Bars: the range over all priors. Blue is supported, orange "
        "undecided, grey unsupported and green in every model. Each effect is given that its term is in.",
        _version_note(found),
        len(shown) < len(effects) and f"The first {len(shown)} of {len(effects):,} rows are drawn.",
    )
    height = 70 + len(shown) * (36 if len(shown) <= 8 else 26 if len(shown) <= 24 else 18)
    return Panel(
        "forest", "How likely is each term, and how large?", "", forest_chart(shown, design), height, note=note
    )


def effects_panel(found: Conclusions, most: int | None = None) -> Panel:
    """With `most`, a short table of the supported terms, filled up to that many rows with undecided ones."""
    effects, design = readable_effects(found), leading_version(found).study.problem.design
    scale, count = effect_scale(design), len(effects)
    if most is not None:
        effects = effects[effects["conclusion"].isin(["supported", "undecided"])]
        count = len(effects)
        effects = effects.head(max(most, min((effects["conclusion"] == "supported").sum(), most + 3)))
    rows = list(effects.itertuples())
    shown = effects.assign(
        conclusion=effects["conclusion"].replace({"held": "in every model"}),
        chances=["" if row.conclusion in ("held", "focus") else _chances(row) for row in rows],
    )
    columns: dict[str, Any] = {
        "coefficient": "Term",
        "conclusion": "Conclusion",
        "chances": ("Probability (range)", str),
        "estimate": (f"{capitalised(scale.noun)} (95% interval)", str),
        "span": ("Range over priors", str),
    }
    note = sentences(
        f"An effect is the {scale_phrase(design)} for a change of level or of one unit, unless another is stated, "
        "given that the term is in.",
        f"Ranges span all priors{' and the versions that the data allow' * (len(found.voters) > 1)}; the other figures "
        "are under the starting prior.",
        most is None and _version_note(found),
        bool((shown["estimate"] == "").any()) and "A blank effect means that the term is in too seldom to say.",
        most is None and "Intervals come from draws, so their last digit is uncertain.",
        most is None and _precision(effects),
        len(effects) < count and f"These are the first {len(effects)} of {count:,} rows; the full table follows.",
        panels.cut_short(len(effects)),
    )
    key, title = ("effects_table", "Every term") if most is None else ("main_effects", "Conclusions and effects")
    whole = reported_effects(found).drop(columns=["curved", "has_curve", "text_unit"])
    return Panel(key, title, table=panels.table(shown, columns, lambda: whole), note=note)


def _chances(row: Any) -> str:
    low, high = chance(row.probability_lowest), chance(row.probability_highest)
    return chance(row.probability) + f" ({low} to {high})" * (low != high)


def _precision(effects: pd.DataFrame) -> str:
    worst = (effects["mcse"] / (effects["upper"] - effects["lower"])).max()
    return f"Monte Carlo error can move the ends of a range by up to {worst:.0%} of the interval's width." * bool(
        worst >= 0.01
    )


def curve_panel(focus: FocusEffect, label: str) -> Panel:
    chart, versions = focus_curve(focus, label), focus.conclusions.versions
    drawn = [version for version in versions if has_same_scale(version, versions[0])]
    note = sentences(
        "A specification curve: each dot is one prior in one version of the model, and beneath it are its kinds.",
        len(drawn) > 1 and not all(version.has_vote for version in drawn) and "Grey dots are from a rejected version.",
        len(drawn) < len(versions) and "Versions on another scale are not drawn.",
        "The dashed lines are single models without selection"
        + f", {version_clause(focus.version)}" * (len(versions) > 1)
        + ".",
    )
    title = f"The effect of {shortened(label, 50)} under every prior"
    return Panel(f"focus curve {focus.labels.index(label)}", title, focus.intervals(label), chart, 500, note=note)


def adjustments_panel(focus: FocusEffect, label: str) -> Panel:
    whole, found, name = focus.confounders, focus.adjustment, shortened(focus.term.name, 24)
    without, full = f"without: {label}", found.full
    moves = (whole[without] - (focus.effects if full is None else full)["effect"][label]).abs()
    shown = whole.loc[moves.sort_values(ascending=False, kind="stable").index].head(_MOST_ADJUSTMENTS)
    columns: panels.Columns = {
        "term": "Term",
        "predicts_focus": ("Predicts the focus", chance),
        "probability": ("Adjusted for", chance),
        without: ("Effect without it", rounding(focus.effects.loc[label], focus.scale.is_ratio)),
    }
    note = sentences(
        f"The first two columns are each term's probability of being in the model for {name}, and in that for the "
        "response. The last drops one term from",
        "the median model." if full is None else "the fully adjusted model.",
        bool(shown[without].isna().any()) and "It is worked out only for the terms that matter most.",
        len(shown) < len(whole) and f"These are the first {len(shown)} of {len(whole):,} terms.",
    )
    table = panels.table(shown, columns, lambda: whole)
    return Panel("adjustments", "Which adjustments move it?", focus.movers(label), table=table, note=note)


def priors_panel(found: Conclusions) -> Panel:
    columns: panels.Columns = {
        "kind": "Prior",
        "on": "On",
        "priors": ("Number", panels.count),
        "ranges": "Settings",
        "source": "Source",
    }
    study = leading_version(found).study
    note = sentences(prior_ranges_note(study), _version_note(found))
    return Panel("priors", "The priors tried", table=panels.table(prior_ranges(study), columns), note=note)

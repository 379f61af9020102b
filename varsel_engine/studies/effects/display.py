"""The effects as people read them."""

from typing import Any

import numpy as np
import pandas as pd

from varsel_engine.base import shortened
from varsel_engine.design import Design
from varsel_engine.posterior import effect_scale
from varsel_engine.studies.conclusions import Conclusions
from varsel_engine.studies.effects.table import leading_version, reported_effects
from varsel_engine.studies.effects.wording import effect_text, range_text, unit_text, version_clause


def readable_effects(found: Conclusions) -> pd.DataFrame:
    """The reported effects without the parts of curves. A term that has a curve keeps one row, with no effect.

    `estimate` has the effect and its interval as text, and `span` its range.
    """
    effects = reported_effects(found)
    lone_curves = effects["curved"] & ~effects["term"].duplicated() & effects["term"].isin(found.terms.index)
    effects = effects[~effects["curved"] | lone_curves]
    is_curve = effects["curved"] | effects["has_curve"]
    numbers = effects.columns[effects.columns.str.startswith(("effect", "overall"))]
    effects = effects.assign(has_curve=is_curve, **{name: effects[name].mask(is_curve) for name in numbers})
    is_ratio, rows = effect_scale(leading_version(found).problem.design).is_ratio, list(effects.itertuples())
    effects = effects.assign(
        estimate=["curved" if row.has_curve else effect_text(row, is_ratio) for row in rows],
        span=[
            range_text(row, is_ratio, row.overall_lowest, row.overall_highest) if effect_text(row, is_ratio) else ""
            for row in rows
        ],
    )
    labels = [
        row.term
        if row.curved
        else row.Index + f" (per {unit_text(row.text_unit)})" * (row.text_unit != 1 and not row.has_curve)
        for row in rows
    ]
    return effects.set_axis(pd.Index(labels, name="coefficient"))


def scale_phrase(design: Design) -> str:
    """Such as "difference in earnings" or "odds ratio for death = yes"."""
    scale, response = effect_scale(design), shortened(design.response, 40)
    if design.family.is_time:
        return scale.name
    if design.family.has_order:
        return f"{scale.name} for a higher {response}"
    if scale.is_ratio:
        return f"{scale.name} for {response}{'' if design.event is None else f' = {shortened(design.event, 30)}'}"
    return f"difference in {shortened(scale.coefficient, 70)}"


def effects_heading(found: Conclusions) -> str:
    leading = leading_version(found)
    where = "" if leading is found.versions[0] else f", {version_clause(leading)}"
    return f"Effects, as the {scale_phrase(leading.problem.design)} per unit, given that the term is in{where}:"


def effects_in_words(found: Conclusions, most: int) -> pd.DataFrame:
    """The effects of all but the unsupported terms, for a terminal."""
    effects, name = readable_effects(found), effect_scale(leading_version(found).problem.design).noun
    columns = {"estimate": f"{name} (95% interval)", "span": "over all priors"}
    kept = effects[effects["conclusion"] != "unsupported"].head(most)
    return kept[list(columns)].rename(columns=columns, index=shortened).rename_axis(None)


def json_rows(table: pd.DataFrame | None) -> dict[str, dict[str, Any]] | None:
    """The rows by their labels, with None for a number that is missing or infinite."""
    if table is None:
        return None
    known = table.replace([np.inf, -np.inf], np.nan).notna()
    return dict(table.astype(object).where(known, None).to_dict("index"))

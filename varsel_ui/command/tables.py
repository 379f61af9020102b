"""A result, and the `sweep` of an analysis file, as tables for a terminal."""

import pandas as pd

from varsel_engine.base import shortened
from varsel_engine.design import response_facts
from varsel_engine.posterior import Posterior, effect_scale, effect_terms
from varsel_engine.studies.sensitivity import Sweep

_MOST_ROWS, _MOST_MODELS = 60, 10
_MOST_SWEPT_TERMS = 8


def readable(posterior: Posterior) -> str:
    sections = [_heading(posterior), _inclusion(posterior), _models(posterior), _coefficients(posterior)]
    return "\n\n".join(sections)


def _heading(posterior: Posterior) -> str:
    design, analysis = posterior.problem.design, posterior.analysis
    event = "" if design.event is None else f", the event is '{design.event}'"
    link = f", {analysis.link} link" if analysis.link else ""
    how = f", {analysis.chains} × {posterior.draws:,} draws" if posterior.draws else ""
    how = how or ", approximated" * (posterior.agreement.status != "exact")
    return "\n".join(
        [
            f"Response: {design.response} ({design.family}{link}{event}), {posterior.rows:,} rows",
            *response_facts(design),
            f"Prior: {_settings(posterior.problem.prior.to_dict())}",
            f"Model prior: {_settings(analysis.model_prior.to_dict())}",
            *(
                [f"Intraclass prior: Beta({analysis.intraclass.a:g}, {analysis.intraclass.b:g})"]
                if analysis.cluster
                else []
            ),
            f"Method: {posterior.method}{how}. {posterior.agreement.message}",
            *posterior.dependence_facts,
        ]
    )


def _settings(document: dict[str, object]) -> str:
    values = [f"{key} = {shortened(str(value), 40)}" for key, value in document.items() if key != "kind" and value]
    return ", ".join([str(document["kind"]), *values])


def _inclusion(posterior: Posterior) -> str:
    table = posterior.inclusion.sort_values("probability", ascending=False, kind="stable")
    columns = {"probability": "probability", "mcse": "± error", "prior": "prior"}
    if not table["mcse"].any():
        del columns["mcse"]
    return "Inclusion\n" + _laid_out(table[list(columns)].rename(columns=columns), "{:.3f}")


def _models(posterior: Posterior) -> str:
    best = posterior.models.head(_MOST_MODELS)
    lines = [
        f"{probability:7.3f}  {shortened(', '.join(terms), 200) or '(no terms)'}"
        for terms, probability in zip(best["terms"], best["probability"], strict=True)
    ]
    if len(posterior.models) > len(best):
        lines.append(f"{max(1 - best['probability'].sum(), 0):7.3f}  all others")
    return "\n".join(["Most probable models", *lines])


def _coefficients(posterior: Posterior) -> str:
    found, scale = posterior.coefficients, effect_scale(posterior.problem.design)
    columns = {"mean": "mean", "sd": "sd", "lower": "2.5%", "upper": "97.5%"}
    heading = f"Coefficients, averaged over models, on the scale of {scale.coefficient}"
    if scale.is_ratio:
        ratio = "hazard_ratio" if "hazard_ratio" in found else "ratio"
        columns |= {ratio: scale.name, f"{ratio}_lower": "from", f"{ratio}_upper": "to"}
        # The exponential of an intercept is no ratio.
        is_effect = found.index.isin(effect_terms(posterior.problem.design))
        found = found.assign(**{ratio + end: found[ratio + end].where(is_effect) for end in ("", "_lower", "_upper")})
    if scale.is_reversed:
        heading += ". A negative one means a shorter time, and so a higher hazard"
    table = found[list(columns)].rename(columns=columns)
    if len(table) > _MOST_ROWS:
        table = table.loc[(table["mean"] / table["sd"]).abs().sort_values(ascending=False, kind="stable").index]
    return f"{heading}\n{_laid_out(table, '{:.4g}')}"


def _laid_out(table: pd.DataFrame, number: str) -> str:
    shown = table.head(_MOST_ROWS).rename(index=shortened).rename_axis(None)
    with pd.option_context("display.unicode.east_asian_width", True, "display.max_colwidth", None):
        text = shown.to_string(float_format=number.format, col_space=9, na_rep="")
    return text + _rows_left_out(table)


def readable_sweep(swept: Sweep) -> str:
    verdicts = swept.verdicts.sort_values("highest", ascending=False, kind="stable")
    moving = (verdicts["highest"] - verdicts["lowest"]).nlargest(_MOST_SWEPT_TERMS).index
    inclusion = swept.inclusion[moving].rename(columns=lambda name: shortened(name, 16))
    if not verdicts["mcse"].any():
        verdicts = verdicts.drop(columns="mcse")
    tables = {
        f"Verdicts over the {len(inclusion):,} priors of the sweep": verdicts.rename(index=shortened).rename_axis(None),
        "Inclusion under each prior" + (", for the terms that move most" if len(moving) < len(verdicts) else ""): (
            inclusion.rename_axis(columns=None)
        ),
    }
    lines = []
    for title, table in tables.items():
        text = table.head(_MOST_ROWS).to_string(float_format="{:.3f}".format, sparsify=False)
        lines += ["", title, text + _rows_left_out(table)]
    return "\n".join(lines)


def _rows_left_out(table: pd.DataFrame) -> str:
    return f"\n… and {len(table) - _MOST_ROWS:,} more; --json lists all" if len(table) > _MOST_ROWS else ""

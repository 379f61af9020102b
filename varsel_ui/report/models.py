"""Which models, and how strong is the evidence for each term?"""

import math

import pandas as pd

from varsel_engine.base import in_words
from varsel_engine.posterior import Posterior
from varsel_engine.studies.comparison import ranks_are_noise
from varsel_ui.charts.inclusion import inclusion_chart
from varsel_ui.charts.models import ALL_OTHERS, NO_TERMS, size_chart
from varsel_ui.report import panels
from varsel_ui.report.panels import Panel, Section, sentences
from varsel_ui.report.wording import NOISY_RANKS
from varsel_ui.text import per_cent

MODEL_COUNTS = (10, 25, 100)
_MOST_NAMED = 16
_LARGEST_SHOWN = 1e6


def models_section(posterior: Posterior, count: int = MODEL_COUNTS[0]) -> Section:
    return [
        _two_models(posterior),
        [top_models_panel(posterior, count)],
        _charts(posterior),
        [_bayes_factors(posterior)],
    ]


def lead_is_close(posterior: Posterior) -> bool:
    """Whether the second model is within Monte Carlo error of the first."""
    chances, errors = posterior.model_list.probability, posterior.model_list.mcse
    return bool(len(chances) > 1 and chances[0] - chances[1] < 2 * math.hypot(*errors[:2]))


def _two_models(posterior: Posterior) -> list[Panel]:
    models, median = posterior.models, posterior.median_model
    best = models.iloc[0]
    rank = next((rank for rank, terms in models["terms"].items() if terms == median), None)
    missed = [terms for terms in posterior.stand_ins["terms"] if not set(terms) & set(median)]
    best_note = sentences(
        f"Its probability is {per_cent(best['probability'])}.",
        best["probability"] < 0.2 and "No single model stands out, so prefer the averages.",
        NOISY_RANKS
        if ranks_are_noise(posterior)
        else lead_is_close(posterior) and "The next one is within Monte Carlo error of it.",
    )
    median_note = sentences(
        "Every term whose probability is at least a half.",
        rank == 1 and "It is also the most probable model.",
        bool(rank and rank > 1) and f"It ranks {rank:,}, at {per_cent(models['probability'][rank])}.",
        rank is None and f"It is not among the {len(models):,} most probable.",
        bool(missed) and f"It misses {in_words(missed[0])}, though one of them is likely in.",
    )
    return [
        Panel("best_model", "Most probable model", _named(best["terms"]), note=best_note),
        Panel("median_model", "Median-probability model", _named(median), note=median_note),
    ]


def _named(terms: tuple[str, ...]) -> str:
    return in_words(terms, _MOST_NAMED) or "No terms at all"


def top_models_panel(posterior: Posterior, count: int) -> Panel:
    found, linear = posterior.top_models(count), posterior.problem.design.family.has_closed_form
    names = [", ".join(terms) or NO_TERMS if isinstance(terms, tuple) else ALL_OTHERS for terms in found["terms"]]
    whole = found.assign(terms=names)
    chance = panels.probability if found["probability"].iloc[0] >= 0.01 else panels.rough
    shown = whole.rename(index=lambda rank: str(rank) if isinstance(rank, int) else "").astype({"size": float})
    columns: panels.Columns = {
        "rank": "Rank",
        "probability": ("Probability", chance),
        "mcse": ("MC error", chance),
        "r_squared": ("R²" if linear else "Pseudo-R²", "{:.3f}".format),
        "size": ("Size", panels.count),
        "terms": "Terms",
    }
    fit = (
        "R² is that of least squares"
        if linear
        else "Pseudo-R² is the share of deviance that maximum likelihood explains"
        if not (posterior.problem.design.family.ancillary or posterior.problem.design.family.has_free_baseline)
        else "Pseudo-R² is Cox and Snell's, at the maximum likelihood"
    )
    note = f"{fit}. It never falls when a term is added, whereas the probability charges for each term."
    note += " It is from one filling of the gaps." * bool(posterior.problem.design.gaps)
    return Panel("models", "The top models", table=panels.table(shown, columns, lambda: whole), note=note)


def _bayes_factors(posterior: Posterior) -> Panel:
    whole = pd.concat([posterior.inclusion, posterior.bayes_factors], axis=1)
    shown = whole.sort_values("probability", ascending=False, kind="stable")
    shown = shown.assign(factor=list(map(factor_text, shown["bayes_factor"], shown["bound"])))
    columns: panels.Columns = {
        "term": "Term",
        "prior": ("Prior", panels.probability),
        "probability": ("Posterior", panels.probability),
        "mcse": ("MC error", panels.probability),
        "factor": "Bayes factor",
        "evidence": "Evidence",
    }
    return Panel(
        "inclusion",
        "The evidence for each term",
        "The inclusion Bayes factor says how many times the data multiplied the odds that a term is in.",
        table=panels.table(shown, columns, lambda: whole),
        note=sentences(
            "From 3 is moderate, 10 strong, 30 very strong and 100 extreme; 1/3, 1/10 and so on count against.",
            "The prior shown is the one that results from all rules and caps.",
            bool(whole["mcse"].any() and (whole["bound"] != "").any())
            and "A sampler cannot measure odds near 0 or 1, so those are bounds.",
            panels.cut_short(len(whole), "likeliest"),
        ),
    )


def factor_text(factor: float, bound: str) -> str:
    if math.isnan(factor):
        return ""
    if not 1 / _LARGEST_SHOWN < factor < _LARGEST_SHOWN:
        return f"> {_LARGEST_SHOWN:,.0f}" if factor > 1 else f"< {1 / _LARGEST_SHOWN:f}"
    if not bound:
        return panels.rough(factor)
    # Rounded towards 1, so that the bound stays true.
    step = 10.0 ** (math.floor(math.log10(factor)) - 1)
    return f"{bound} {(math.floor if bound == '>' else math.ceil)(factor / step) * step:,.6g}"


def _charts(posterior: Posterior) -> list[Panel]:
    problem, chances = posterior.problem, posterior.estimate.inclusion
    terms = panels.pictured(chances, by_probability=True)
    before, after = (posterior.sizes[name] @ posterior.sizes.index for name in ("prior", "probability"))
    height = panels.chart_height(len(terms))
    inclusion = Panel(
        "probabilities",
        "Which terms matter?",
        chart=inclusion_chart(problem, posterior, terms),
        height=height,
        note=f"The {len(terms)} likeliest of {len(chances):,} terms." if len(terms) < len(chances) else "",
    )
    sizes = Panel(
        "sizes",
        "How many terms?",
        chart=size_chart(problem, posterior),
        height=min(height, 450),
        table=panels.download_only(posterior.sizes),
        note=f"The prior expects {before:,.1f} terms. After seeing the data, expect {after:,.1f}.",
    )
    return [inclusion, sizes]

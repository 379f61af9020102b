"""Panels for what is worked out from a finished fit: one model, the tests against the full one, and a second pass."""

import numpy as np
import pandas as pd

from varsel_engine.base import in_words
from varsel_engine.posterior import Posterior
from varsel_engine.studies.comparison import ranks_are_noise
from varsel_ui.charts.models import NO_TERMS
from varsel_ui.report import panels
from varsel_ui.report.effects import coefficient_source, coefficient_table
from varsel_ui.report.models import factor_text, lead_is_close
from varsel_ui.report.panels import Panel, sentences
from varsel_ui.report.wording import NOISY_RANKS
from varsel_ui.text import per_cent

_MOST_NAMED, _LARGEST_LOG = 16, 700


def one_model_panel(given: Posterior, averaged: Posterior) -> Panel:
    design, terms = given.problem.design, given.median_model
    chance = next((row.probability for row in averaged.models.itertuples() if row.terms == terms), None)
    lead = sentences(
        f"It holds {in_words(terms, _MOST_NAMED) or 'no candidate term'}.",
        "It is not among the most probable models." if chance is None else f"Its probability is {per_cent(chance)}.",
        chance is not None and ranks_are_noise(averaged) and NOISY_RANKS,
    )
    note = sentences(
        "In the data's own units.",
        coefficient_source(given, given.moments is not None),
        design.family.ancillary_note,
        not design.has_means and "The intercept is blank, since the variables' means were not given.",
        not given.problem.prior.out_is_zero
        and len(terms) < len(design.terms)
        and "Under this prior a term that is out keeps a small coefficient, which is part of the equation.",
        panels.cut_short(len(given.coefficients), "likeliest"),
    )
    table = coefficient_table(given, given.coefficients, one_model=True)
    return Panel("one_model", "This model's coefficients", lead, table=table, note=note)


def against_full_panel(found: pd.DataFrame) -> Panel:
    whole = found.assign(terms=[", ".join(terms) or NO_TERMS for terms in found["terms"]])
    factors = np.exp(found["log_bayes_factor"].clip(-_LARGEST_LOG, _LARGEST_LOG))
    shown = whole.assign(factor=[factor_text(factor, "") for factor in factors]).rename(index=str)
    columns: panels.Columns = {
        "rank": "Rank",
        "probability": ("Against full", lambda value: panels.probability(min(max(value, 1e-9), 1 - 1e-9))),
        "factor": "Bayes factor",
        "mcse": ("MC error of its log", "{:.3f}".format),
        "terms": "Terms",
    }
    return Panel(
        "against_full",
        "Against the full model",
        "Each model's probability if it and the full model were the only two, at even odds. Above a half, the data "
        "prefer it to keeping every term.",
        table=panels.table(shown, columns, lambda: whole),
        note="This is Casella and Moreno's test. Each row is a separate comparison, so they do not add up to 1.",
    )


def second_pass_panel(first: Posterior, second: Posterior) -> Panel:
    whole = second.inclusion[["probability", "mcse"]].assign(first=first.inclusion["probability"])
    shown = whole.sort_values("first", ascending=False, kind="stable")
    columns: panels.Columns = {
        "term": "Term",
        "first": ("First pass", panels.probability),
        "probability": ("Second pass", panels.probability),
        "mcse": ("Its MC error", panels.probability),
    }
    best, before = second.models.iloc[0], first.models.iloc[0]
    lead = sentences(
        f"The most probable model holds {in_words(best['terms'], _MOST_NAMED) or 'no term'}, "
        f"at {per_cent(best['probability'])}.",
        f"It also led the first pass, at {per_cent(before['probability'])}."
        if set(best["terms"]) == set(before["terms"])
        else "Another model led the first pass.",
        "Monte Carlo error leaves that order in doubt." * (lead_is_close(first) or lead_is_close(second)),
    )
    table = panels.table(shown, columns, lambda: whole)
    return Panel("second_pass", "The surviving terms", lead, table=table)

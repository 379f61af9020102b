"""Can this run be trusted?"""

import numpy as np

from varsel_engine.base import counted
from varsel_engine.design import by_coefficient
from varsel_engine.posterior import HIGHEST_R_HAT, LOWEST_ESS, MOST_DIAGNOSED, Agreement, Posterior, overall_draws
from varsel_engine.studies.comparison import checked_agreement
from varsel_ui.charts.chains import chains_by_term_chart, running_chart, trace_chart
from varsel_ui.charts.inclusion import leading_terms
from varsel_ui.report import panels
from varsel_ui.report.panels import MOST_PICTURED, Panel, Section, sentences

RELIABILITY = {
    "exact": "Computed exactly",
    "agree": "Small sampling error",
    "imprecise": "Large sampling error",
    "stuck": "Sampler stuck",
}
_KINDS = {"inclusion": "In or out", "coefficient": "Coefficient", "overall": "Whole model"}


def reliability(posterior: Posterior, exact: Posterior | None) -> Agreement:
    """The run's own verdict on its probabilities and coefficients, unless the exact answer contradicts the run."""
    checked = checked_agreement(posterior, exact)
    return checked if checked.status == "stuck" else posterior.verdict


def diagnostics_section(posterior: Posterior, term: int | None = None) -> Section:
    """`term` is the one to follow along the chains; by default the least precise."""
    chains, design = posterior.estimate.chains, posterior.problem.design
    if chains is None:
        lead = "This method runs no chains, so there is nothing that could fail to converge."
        return [[Panel("diagnostics", "No chains to check", lead)]]
    term = int(posterior.estimate.mcse.argmax()) if term is None else term
    draws, name = posterior.coefficient_draws, design.names[term]
    column = draws.first_candidate + int(np.argmax(by_coefficient(design, np.arange(len(design.terms))) == term))
    switches = counted(int(chains.switches[:, term].sum()), "time")
    followed = [
        Panel(
            "trace",
            "The coefficient along each chain",
            chart=trace_chart(draws.values[:, column], chains.thinned_draws, draws.labels[column]),
            height=270,
            note="The chains should overlap. Long flat stretches at different heights mean trouble.",
        ),
        Panel(
            "running",
            "Its probability, as draws add up",
            chart=running_chart(chains, term),
            height=270,
            note=f"The chains started far apart, and should meet. {name} went in or out {switches}.",
        ),
    ]
    overall = [
        Panel(f"trace{place}", f"The {title}", chart=trace_chart(values, chains.thinned_draws, title), height=220)
        for place, (title, values) in enumerate(overall_draws(design, posterior.sample).items())
    ]
    terms = leading_terms(posterior.estimate.mcse, MOST_PICTURED)
    by_chain = Panel(
        "chains_by_term",
        "Each chain's own answer",
        chart=chains_by_term_chart(chains, design.names, terms),
        height=panels.chart_height(len(terms)),
        note=f"These are the {len(terms)} least precise terms." if len(terms) < len(design.terms) else "",
    )
    return [followed, overall, [by_chain, figures_panel(posterior)]]


def figures_panel(posterior: Posterior) -> Panel:
    whole = posterior.diagnostics
    columns: panels.Columns = {
        "name": "Name",
        "kind": "What",
        "r_hat": ("R-hat", lambda value: f"{value:.3f}" if value < 100 else "> 100"),
        "ess": ("ESS", panels.count),
        "switches": ("Switches", panels.count),
    }
    shown = whole.sort_values("ess", kind="stable").rename(index=_KINDS, level="kind")
    lone_and_stuck = posterior.analysis.chains == 1 and posterior.agreement.status == "stuck"
    note = sentences(
        f"Worst first. R-hat compares the chains, and should be under {HIGHEST_R_HAT}. The effective sample size (ESS) "
        f"is what the {len(posterior.sample.gamma):,} stored draws are worth as independent ones, and should be over "
        f"{LOWEST_ESS}.",
        "They are left blank, since a single stuck chain agrees with itself."
        if lone_and_stuck
        else bool(whole["r_hat"].isna().any())
        and "A blank never varied in any chain, whatever its start, as a clear-cut term does not.",
        len(posterior.inclusion) > MOST_DIAGNOSED and f"Only the {MOST_DIAGNOSED} likeliest terms are listed.",
    )
    table = panels.table(shown, columns, lambda: whole)
    return Panel("diagnostics", "R-hat, effective draws and switches", table=table, note=note)

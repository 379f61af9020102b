"""Which terms come and go together?"""

import numpy as np
import pandas as pd

from varsel_engine.base import in_words
from varsel_engine.posterior import FEWEST_DRAWS, Posterior
from varsel_ui.charts.coefficients import column_chances
from varsel_ui.charts.grids import correlation_chart
from varsel_ui.charts.inclusion import leading_terms
from varsel_ui.charts.together import conditional_chart, joint_chart
from varsel_ui.report import panels
from varsel_ui.report.panels import MOST_PICTURED, Panel, Section, sentences
from varsel_ui.text import per_cent


def telling_term(posterior: Posterior) -> str:
    """The likeliest member of the first group of stand-ins, or else the least decided term."""
    if len(posterior.stand_ins):
        return str(_members(posterior, posterior.stand_ins["terms"].iloc[0]).index[0])
    return str((posterior.inclusion["probability"] - 0.5).abs().idxmin())


def _members(posterior: Posterior, terms: tuple[str, ...]) -> pd.Series:
    return posterior.inclusion["probability"][list(terms)].sort_values(ascending=False, kind="stable")


def stand_in_sentence(posterior: Posterior) -> str:
    """About the likeliest group, if there is one and the run can be believed."""
    if posterior.stand_ins.empty or posterior.agreement.status == "stuck":
        return ""
    group = posterior.stand_ins.iloc[0]
    members = _members(posterior, group["terms"])
    prior = f", from a prior of {per_cent(group['prior'])}" if group["prior"] > 0 else ""
    return (
        f"{in_words(members.index, 4)} stand in for one another: {'neither' if len(group['terms']) == 2 else 'none'} "
        f"is above {per_cent(members.max())}, "
        f"but at least one is in with probability {per_cent(group['probability'])}{prior}."
    )


def together_section(posterior: Posterior, given: str | None = None) -> Section:
    names = posterior.problem.design.names
    if len(names) == 1:
        return [[Panel("stand_ins", "Stand-ins", "There is only one term, so there is nothing to take together.")]]
    pictured = [names[term] for term in leading_terms(posterior.estimate.inclusion, MOST_PICTURED)]
    height = panels.chart_height(len(pictured)) + 40
    joint = Panel(
        "joint_inclusion",
        "Both in the model",
        chart=joint_chart(posterior.joint_inclusion(pictured)),
        height=height,
        table=panels.download_only(posterior.joint_inclusion),
        note=sentences(
            "The diagonal has each term's own probability. Two likely terms whose shared cell is faint are rivals.",
            len(pictured) < len(names) and f"These are the {len(pictured)} likeliest of {len(names):,} terms.",
        ),
    )
    conditional = _conditional(posterior, given or telling_term(posterior), height)
    return [[_stand_ins(posterior)], [joint, conditional], [_covariance(posterior)]]


def _covariance(posterior: Posterior) -> Panel:
    draws, chances = posterior.coefficient_draws, column_chances(posterior)
    # A coefficient that is nearly always 0 has too few other draws to be correlated with anything.
    counts = (
        draws.included.sum(axis=0) if posterior.problem.prior.out_is_zero else np.full(len(chances), len(draws.values))
    )
    columns = [column for column in leading_terms(chances, MOST_PICTURED) if counts[column] >= FEWEST_DRAWS]
    title, table = "Coefficients that move together", panels.download_only(lambda: posterior.covariance)
    if len(columns) < 2:
        return Panel(
            "covariance", title, "Too few terms are in often enough to compare their coefficients.", table=table
        )
    covariance = posterior.covariance_of(draws.first_candidate + np.array(columns))
    names, spread = list(covariance.index), np.sqrt(np.diag(covariance))
    matrix = covariance.to_numpy() / np.outer(spread, spread)
    row, column = np.unravel_index(np.abs(np.tril(matrix, -1)).argmax(), matrix.shape)
    lead = (
        f"The posterior correlation is strongest between {names[column]} and {names[row]}, at "
        f"{panels.number(matrix[row, column], 2)}: where one is higher, the other tends to be "
        f"{'higher too' if matrix[row, column] > 0 else 'lower'}."
    )
    note = sentences(
        "Averaged over all models. The CSV holds the covariance matrix of all the coefficients.",
        posterior.moments is None and f"From {len(draws.values):,} draws, so small correlations may be noise.",
        len(columns) < len(chances) and f"These are the {len(columns)} likeliest of {len(chances):,}.",
    )
    chart = correlation_chart(names, matrix, has_response=False)
    return Panel("covariance", title, lead, chart, panels.chart_height(len(names)) + 40, table, note)


def _stand_ins(posterior: Posterior) -> Panel:
    groups = posterior.stand_ins
    if groups.empty:
        lead = "No group of closely correlated terms was found to share out its probability."
        return Panel("stand_ins", "Stand-ins", lead)
    members = [
        ", ".join(f"{term} ({chance:.2f})" for term, chance in _members(posterior, terms).items())
        for terms in groups["terms"]
    ]
    columns: panels.Columns = {
        "probability": ("At least one is in", panels.probability),
        "mcse": ("MC error", panels.probability),
        "prior": ("Prior", panels.probability),
        "terms": "Terms",
    }
    shown = groups.assign(terms=members)
    table = panels.table(shown, columns, lambda: groups.assign(terms=groups["terms"].map(", ".join)))
    lead = "Terms that carry the same information share their probability, so each looks weaker than the group is."
    return Panel("stand_ins", "Stand-ins: at least one of these", lead, table=table)


def _conditional(posterior: Posterior, given: str, height: int) -> Panel:
    whole = posterior.conditional_inclusion(given)
    others = whole.drop(given)
    shown = others.iloc[leading_terms(others.max(axis=1).to_numpy(), MOST_PICTURED)]
    moves = (others["if_in"] - others["if_out"]).abs()
    if moves.isna().all():
        state = "out" if np.isnan(others["if_out"].iloc[0]) else "in"
        note = f"{given} is {state} too seldom to say what the others would do then."
    else:
        most = others.loc[moves.idxmax()]
        note = f"{most.name} moves most: {most['if_in']:.2f} if {given} is in, and {most['if_out']:.2f} if it is out."
    chart, table = conditional_chart(shown, given), panels.download_only(whole)
    return Panel("conditional_inclusion", "If one term is in, or out", "", chart, height, table, note)

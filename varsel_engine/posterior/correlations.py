"""The posterior of the intraclass and serial correlations."""

import numpy as np
import pandas as pd
from scipy.special import expit, logit, ndtri

from varsel_engine.base import Floats
from varsel_engine.design import Design
from varsel_engine.posterior.coefficients import INTERVAL
from varsel_engine.targets.base import Parameters


def correlation_table(design: Design, parameters: Parameters) -> pd.DataFrame:
    rows = {}
    if design.dependence and parameters.correlations is not None:
        declared = {"intraclass": design.dependence.cluster, "serial": design.dependence.time_order}
        for (name, column), draws in zip(declared.items(), parameters.correlations.T, strict=True):
            if column is not None:
                rows[name] = draws.mean(), *np.quantile(_between_nodes(draws), INTERVAL)
    table = pd.DataFrame.from_dict(rows, orient="index", columns=["mean", "lower", "upper"], dtype=float)
    return table.rename_axis("correlation")


def correlation_facts(design: Design, table: pd.DataFrame) -> list[str]:
    """A sentence for each row of `correlation_table`."""
    scale = "" if design.family.has_closed_form else ", on the scale of the link"
    meanings = {
        "intraclass": f"That share of the unexplained variance lies between clusters{scale}.",
        "serial": "That is how alike two errors one step apart are" + ", beyond their cluster's." * (len(table) > 1),
    }
    facts = []
    for name, mean, lower, upper in table[["mean", "lower", "upper"]].itertuples():
        digits = 3 if upper > 0.99 or upper < 0.05 else 2
        ends = (min(value, 1 - 10**-digits) for value in (mean, lower, upper))
        figures = "{1:.{0}f} (95% interval {2:.{0}f} to {3:.{0}f})".format(digits, *ends)
        facts.append(f"The {name} correlation is {figures}. {meanings[name].rstrip('.')}.")
    return facts


def _between_nodes(draws: Floats) -> Floats:
    """Spreads the draws at each quadrature node over its interval, and restores their variance in log odds."""
    logits = np.sort(logit(np.clip(draws, 1e-12, 1 - 1e-12)))
    nodes, counts = np.unique(logits, return_counts=True)
    if len(nodes) < 2:
        return draws
    edges = np.concatenate(
        [[1.5 * nodes[0] - nodes[1] / 2], (nodes[1:] + nodes[:-1]) / 2, [1.5 * nodes[-1] - nodes[-2] / 2]]
    )
    # Between nodes the distribution function is taken as linear on the probit scale, as a normal one is.
    reached = ndtri(np.clip(np.append(0, np.cumsum(counts)), 0.25, len(draws) - 0.25) / len(draws))
    spread = np.interp(ndtri((np.arange(len(draws)) + 0.5) / len(draws)), reached, edges)
    return np.asarray(expit(logits.mean() + (spread - spread.mean()) * logits.std() / spread.std()))

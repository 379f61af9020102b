"""The posterior of the intraclass and serial correlations."""

import numpy as np
import pandas as pd
from scipy.special import expit, logit, ndtri

from varsel_engine.base.arrays import Floats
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

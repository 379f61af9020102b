"""R-hat, effective sample sizes and switch counts, and whether they show convergence."""

import math
import warnings

import numpy as np
import pandas as pd

from varsel_engine.base import Floats, listed
from varsel_engine.design import Design, by_coefficient
from varsel_engine.methods.estimate import Estimate, Sample
from varsel_engine.posterior.agreement import Agreement
from varsel_engine.posterior.coefficients import Draws

MOST_DIAGNOSED = 100
HIGHEST_R_HAT, LOWEST_ESS = 1.05, 100
MODEL_SIZE = "number of terms"
_SHORTEST_CHAIN = 8


def overall_draws(design: Design, sample: Sample) -> dict[str, Floats]:
    noise = {name: np.sqrt(sample.parameters.variance)} if (name := design.family.dispersion) else {}
    return {MODEL_SIZE: sample.gamma.sum(axis=1).astype(float)} | noise


def diagnostic_table(design: Design, estimate: Estimate, sample: Sample, draws: Draws) -> pd.DataFrame:
    chains = estimate.chains
    if chains is None:
        index = pd.MultiIndex.from_tuples([], names=["kind", "name"])
        return pd.DataFrame({"r_hat": [], "ess": [], "switches": []}, index=index)
    # In a wide problem: whatever is stuck, and then the likeliest.
    priority = estimate.inclusion + chains.stuck
    terms = np.sort(np.argsort(-priority, kind="stable")[:MOST_DIAGNOSED])
    slopes = np.sort(np.argsort(-by_coefficient(design, priority), kind="stable")[:MOST_DIAGNOSED])
    columns = [*range(min(draws.first_candidate, MOST_DIAGNOSED)), *(draws.first_candidate + slopes)]
    overall, names = overall_draws(design, sample), design.names
    parts = {
        "inclusion": _mixing(sample.gamma[:, terms].astype(float), [names[term] for term in terms], sample, False),
        "coefficient": _mixing(draws.values[:, columns], [draws.labels[column] for column in columns], sample),
        "overall": _mixing(np.column_stack(list(overall.values())), list(overall), sample),
    }
    parts["inclusion"]["switches"] = chains.switches.sum(axis=0)[terms]
    table = pd.concat(parts, names=["kind", "name"])
    if sample.chains == 1 and chains.stuck.any():
        # Only the extra chain, whose draws are not kept, shows the trouble. The kept one's figures would look perfect.
        table[["r_hat", "ess"]] = np.nan
    return table


def _mixing(values: Floats, names: list[str], sample: Sample, by_rank: bool = True) -> pd.DataFrame:
    """What never varies, in any chain, has neither figure: that is no sign of convergence, nor of failure."""
    from arviz_stats.base import array_stats

    series = values.T.reshape(len(names), sample.chains, -1)
    r_hat, ess = np.full((2, len(names)), np.nan)
    varies, half = np.ptp(values, axis=0) > 0, series.shape[2] // 2
    if varies.any() and series.shape[2] >= _SHORTEST_CHAIN:
        series = series[varies]
        apart = series if sample.chains > 1 else series[:, 0, : 2 * half].reshape(-1, 2, half)
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            r_hat[varies] = array_stats.rhat(apart, method="rank" if by_rank else "split")
            ess[varies] = array_stats.ess(series, method="bulk" if by_rank else "mean")
        r_hat[np.flatnonzero(varies)[~np.ptp(series, axis=2).any(axis=1)]] = np.inf
    return pd.DataFrame({"r_hat": r_hat, "ess": np.minimum(ess, len(values))}, index=names)


def with_diagnostics(agreement: Agreement, table: pd.DataFrame) -> Agreement:
    """The agreement on the inclusion probabilities, downgraded if the coefficients have not converged."""
    if agreement.status != "agree" or table.empty:
        return agreement
    others = table.drop("inclusion", level="kind").droplevel("kind")
    if others["ess"].isna().all():
        return Agreement("imprecise", "There are too few draws to judge this run. Run longer.")
    poor = others[(others["r_hat"] > HIGHEST_R_HAT) | (others["ess"] < LOWEST_ESS)].sort_values("ess")
    if poor.empty:
        return Agreement("agree", f"{agreement.message} The coefficients have settled too.")
    longer = max(math.ceil(4 * LOWEST_ESS / max(poor["ess"].iloc[0], 1)), 2)
    return Agreement(
        "imprecise",
        f"The inclusion probabilities are precise, but the draws of {listed(poor.index, 3)} have not settled "
        f"(R-hat up to {poor['r_hat'].max():.2f}, effective sample size down to {poor['ess'].iloc[0]:.0f}), so the "
        f"coefficients and predictions are rough. Run about {longer:,} times as long, or try another method.",
    )

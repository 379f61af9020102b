"""Whether a run's inclusion probabilities can be trusted, and what to do if not."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from varsel_engine.base import MAX_DRAWS, Caution, Remedy, in_code, listed
from varsel_engine.methods.estimate import Estimate

PRECISE_ENOUGH = 0.02
FAILED_APPROXIMATIONS = {
    "extreme_value": "an extreme value defeats the approximation",
    "poor_approximation": "a few draws carry nearly all the importance weight",
    "low_acceptance": "the sampler's proposals are seldom accepted",
}
"""The kinds of warning under which a Monte Carlo error cannot be trusted, each with its reason."""


class Agreement(NamedTuple):
    status: Literal["exact", "agree", "imprecise", "stuck"]
    message: str
    """A `Caution`, where the run is imprecise or stuck."""


def _longer(estimate: Estimate, times: int) -> Remedy:
    return Remedy(f"Run {times:,} times as long", {"draws": min(times * estimate.draws, MAX_DRAWS)})


def agreement(
    estimate: Estimate, names: list[str], method: str, stated_pseudoprior: bool, warnings: Sequence[Caution]
) -> Agreement:
    worst = float(estimate.mcse.max())
    if estimate.chains is None and worst == 0:
        return Agreement("exact", "Every model was worked out, so there is no sampling error.")
    if estimate.chains is not None and estimate.chains.stuck.any():
        stuck = [names[term] for term in np.flatnonzero(estimate.chains.stuck)]
        remedies = {
            "ssvs": f"Use a larger τ or a smaller c, the automatic method{in_code('auto')}, or run much longer.",
            "collapsed": "Run much longer, or remove near-copies among the predictors.",
        }
        remedy = remedies.get(method, "Try another method, or run much longer.")
        finding = (
            f"The sampler is stuck: chains from different starts disagree about {listed(stuck, 4)} and hardly move, "
            "so these probabilities cannot be trusted."
        )
        automatic = [] if method == "collapsed" else [Remedy("Choose the method for me", {"method": "auto"})]
        if stated_pseudoprior:
            remedy = "Move the pseudoprior nearer to the estimates, or let the method fit its own."
            automatic = [Remedy("Fit the pseudoprior for me", {"pseudoprior": None})]
        return Agreement("stuck", Caution("stuck", finding, remedy, [*automatic, _longer(estimate, 10)]))
    if failures := [warning for warning in warnings if warning.kind in FAILED_APPROXIMATIONS]:
        finding = (
            f"These probabilities may be much further out than their stated error of ±{max(worst, 0.001):.3f}, because "
            f"{FAILED_APPROXIMATIONS[failures[0].kind]}."
        )
        return Agreement("imprecise", Caution("unreliable_error", finding, failures[0].advice, failures[0].remedies))
    if worst > PRECISE_ENOUGH:
        longer = int(np.ceil((worst / PRECISE_ENOUGH) ** 2))
        advice = f"Run {longer:,} times as long to cut it by {1 - longer**-0.5:.0%}."
        caution = Caution(
            "imprecise",
            f"The Monte Carlo error is still as large as ±{worst:.3f}, for {listed([names[estimate.mcse.argmax()]])}.",
            advice if estimate.chains else "Use a sampler.",
            [_longer(estimate, longer) if estimate.chains else Remedy("Use a sampler", {"method": "collapsed"})],
        )
        return Agreement("imprecise", caution)
    bound = f"no probability has a Monte Carlo error above ±{max(worst, 0.001):.3f}."
    if estimate.chains is None:
        return Agreement("agree", f"Every model was approximated by simulation; {bound}")
    if len(estimate.chains.inclusion) == 1:
        finding = (
            f"One chain cannot show that it has found every likely model, so its Monte Carlo error of "
            f"±{max(worst, 0.001):.3f} may be far too small."
        )
        four_chains = Remedy("Run 4 chains", {"chains": 4})
        return Agreement("imprecise", Caution("one_chain", finding, "Run 4 chains.", [four_chains]))
    return Agreement("agree", f"The {len(estimate.chains.inclusion)} chains agree, and {bound}")

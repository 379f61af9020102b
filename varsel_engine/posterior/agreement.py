"""One plain verdict on whether a run can be trusted, and what to do if not."""

from typing import Literal, NamedTuple

import numpy as np

from varsel_engine.errors import listed
from varsel_engine.methods.estimate import Estimate

PRECISE_ENOUGH = 0.02


class Agreement(NamedTuple):
    status: Literal["exact", "agree", "imprecise", "stuck"]
    message: str


def agreement(estimate: Estimate, names: list[str], method: str) -> Agreement:
    worst = float(estimate.mcse.max())
    if estimate.chains is None and worst == 0:
        return Agreement("exact", "Every model was worked out, so there is no sampling error.")
    if estimate.chains is not None and estimate.chains.stuck.any():
        stuck = [names[term] for term in np.flatnonzero(estimate.chains.stuck)]
        remedies = {
            "ssvs": "Use a larger τ or a smaller c, set the method to automatic ('auto'), or run much longer.",
            "collapsed": "Run much longer, or remove near-copies among the predictors.",
        }
        remedy = remedies.get(method, "Try another method, or run much longer.")
        return Agreement(
            "stuck",
            f"The sampler is stuck: chains from different starts disagree about {listed(stuck, 4)} and hardly move, "
            f"so these probabilities cannot be trusted. {remedy}",
        )
    if worst > PRECISE_ENOUGH:
        longer = int(np.ceil((worst / PRECISE_ENOUGH) ** 2))
        remedy = f"Run about {longer:,} times as long" if estimate.chains else "Use a sampler"
        return Agreement(
            "imprecise",
            f"The Monte Carlo error is still as large as ±{worst:.2f}, for {listed([names[estimate.mcse.argmax()]])}. "
            f"{remedy} to bring it under ±{PRECISE_ENOUGH}.",
        )
    bound = f"no probability has a Monte Carlo error above ±{max(worst, 0.001):.3f}."
    if estimate.chains is None:
        return Agreement("agree", f"Every model was approximated by simulation; {bound}")
    if len(estimate.chains.inclusion) == 1:
        return Agreement("agree", f"The chain moves freely, and {bound}")
    return Agreement("agree", f"The {len(estimate.chains.inclusion)} chains agree, and {bound}")

"""Holds a sampler's answer against the exact one, since chains can agree with one another and all be wrong."""

import numpy as np

from varsel_engine.base import Caution, Remedy, listed
from varsel_engine.posterior import Agreement, Posterior

NOTICEABLE = 0.02
"""The smallest gap between two probabilities that is worth a remark."""
ERRORS_ALLOWED = 4
"""The gap allowed, in Monte Carlo errors. Two would raise false alarms, since many terms and runs are compared."""


def checked_agreement(posterior: Posterior, exact: Posterior | None) -> Agreement:
    """The run's own verdict on itself, or "stuck" if it is further from the exact answer than its errors allow."""
    if exact is None or not posterior.draws or posterior.agreement.status == "stuck":
        return posterior.agreement
    sampled, known = posterior.estimate, exact.estimate
    gaps = np.abs(sampled.inclusion - known.inclusion)
    contradicted = (gaps >= NOTICEABLE) & (gaps > ERRORS_ALLOWED * np.hypot(sampled.mcse, known.mcse))
    if not contradicted.any():
        return posterior.agreement
    term = int(np.argmax(gaps * contradicted))
    finding = (
        f"The sampler gives {listed([posterior.problem.design.names[term]])} {sampled.inclusion[term]:.2f}, but the "
        f"exact answer is {known.inclusion[term]:.2f}. Its Monte Carlo error cannot explain that, so it is stuck."
    )
    remedy = Remedy("Use the exact answer", {"method": "exact"})
    return Agreement("stuck", Caution("contradicted", finding, "Use the exact method.", [remedy]))

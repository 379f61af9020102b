"""How much accuracy a run got for its CPU time. Everything is about the inclusion probabilities of the free terms."""

from typing import NamedTuple

import numpy as np

from varsel_engine.base import Floats
from varsel_engine.posterior import Posterior
from varsel_engine.studies.comparison.comparison import RunStatus

# Where every term is all but certain, the errors say nothing about how well a chain mixes.
_LEAST_VARIANCE = 0.01


class ErrorTrace(NamedTuple):
    cpu_seconds: Floats
    error: Floats
    """The error at each time, as a root mean square over the terms."""
    measured: bool
    """Whether `error` is the distance from the exact answer. If not, it is the run's own Monte Carlo error."""


def error_trace(status: RunStatus) -> ErrorTrace:
    free, exact = status.posterior.problem.space.rules.movable, status.exact
    errors = [point.inclusion - exact.estimate.inclusion if exact else point.mcse for point in status.checkpoints]
    typical = [np.linalg.norm(error[free]) / np.sqrt(max(len(free), 1)) for error in errors]
    return ErrorTrace(
        np.array([point.cpu_seconds for point in status.checkpoints]), np.array(typical), exact is not None
    )


def effective_draws(posterior: Posterior) -> float | None:
    """How many independent draws of the model would be as precise. None where that cannot be said."""
    chance, error = posterior.estimate.inclusion, posterior.estimate.mcse
    variance = float(chance @ (1 - chance))
    if not posterior.draws or posterior.agreement.status == "stuck" or variance < _LEAST_VARIANCE:
        return None
    return variance / float(error @ error)


def switching_rates(posterior: Posterior) -> Floats | None:
    """The share of draws at which each term entered or left. None for a method without chains."""
    chains = posterior.estimate.chains
    return None if chains is None else chains.switches.mean(axis=0) / max(posterior.draws - 1, 1)

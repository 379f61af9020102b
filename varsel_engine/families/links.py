"""Links between the mean of the response and the linear predictor η."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit, ndtr, ndtri

from varsel_engine.base import Floats

_LARGEST_LOG_MEAN, _LEAST_CHANCE = 300.0, 1e-15


class Link(NamedTuple):
    predictor: Callable[[Floats], Floats]
    """Finite even for a mean on the edge of its range."""
    mean: Callable[[Floats], Floats]
    scale: str
    """What η measures, as a phrase with a place for the response's name."""


def _logit(mean: Floats) -> Floats:
    return logit(np.clip(mean, _LEAST_CHANCE, 1 - _LEAST_CHANCE))


def _probit(mean: Floats) -> Floats:
    return ndtri(np.clip(mean, _LEAST_CHANCE, 1 - _LEAST_CHANCE))


def _log(mean: Floats) -> Floats:
    return np.log(np.maximum(mean, np.finfo(float).tiny))


def _exp(eta: Floats) -> Floats:
    return np.exp(np.clip(eta, -_LARGEST_LOG_MEAN, _LARGEST_LOG_MEAN))


IDENTITY = Link(np.asarray, np.asarray, "{}")
LOGIT = Link(_logit, expit, "the log odds of {}")
CUMULATIVE_LOGIT = Link(_logit, expit, "the log odds of a higher {}")
PROBIT = Link(_probit, ndtr, "the probit of {}")
LOG = Link(_log, _exp, "the log of {}")
LOG_HAZARD = Link(_log, _exp, "the log hazard of an end to {}")
LEVEL_LOGIT = Link(_logit, expit, "the log odds between levels of {}")

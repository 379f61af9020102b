"""The distribution of a response given its linear predictor η, which includes any log exposure.

Arguments broadcast, so η may be draws by rows. `trials` matters to the binomial alone, and `variance` to the Gaussian.
"""

import numpy as np
from scipy.special import expit, gammaln, xlogy

from varsel_engine.arrays import Floats

Values = Floats | float
_LARGEST_LOG_MEAN = 300.0
_LARGEST_EXACT_COUNT = 1e15


class Family:
    link: str
    ratio: str | None = None
    """What the exponential of a coefficient is called."""

    def inverse_link(self, eta: Floats) -> Floats:
        """The mean; for the binomial, that of one trial."""
        return np.exp(np.clip(eta, -_LARGEST_LOG_MEAN, _LARGEST_LOG_MEAN))

    def draw(self, eta: Floats, rng: np.random.Generator, trials: Values = 1.0, variance: Values = 1.0) -> Floats:
        raise NotImplementedError

    def log_likelihood(self, y: Floats, eta: Floats, trials: Values = 1.0, variance: Values = 1.0) -> Floats:
        """Of each observation, with all constants."""
        return self.log_saturated(y, trials) - self.deviance(y, eta, trials) / 2

    def deviance(self, y: Floats, eta: Floats, trials: Values = 1.0) -> Floats:
        """Of each observation; for the Gaussian, the squared error."""
        raise NotImplementedError

    def log_saturated(self, y: Floats, trials: Values = 1.0) -> Floats:
        """The log likelihood of each observation when it is fitted exactly."""
        raise NotImplementedError

    def derivatives(self, y: Floats, eta: Floats, trials: Values = 1.0) -> tuple[Floats, Floats]:
        """The slope of the log likelihood in η, and its curvature with the sign changed."""
        raise NotImplementedError


class Gaussian(Family):
    link = "identity"

    def inverse_link(self, eta: Floats) -> Floats:
        return eta

    def draw(self, eta: Floats, rng: np.random.Generator, trials: Values = 1.0, variance: Values = 1.0) -> Floats:
        return rng.normal(eta, np.sqrt(variance))

    def log_likelihood(self, y: Floats, eta: Floats, trials: Values = 1.0, variance: Values = 1.0) -> Floats:
        return -(np.log(2 * np.pi * variance) + self.deviance(y, eta) / variance) / 2

    def deviance(self, y: Floats, eta: Floats, trials: Values = 1.0) -> Floats:
        return (y - eta) ** 2


class Binomial(Family):
    link, ratio = "logit", "odds ratio"

    def inverse_link(self, eta: Floats) -> Floats:
        return expit(eta)

    def draw(self, eta: Floats, rng: np.random.Generator, trials: Values = 1.0, variance: Values = 1.0) -> Floats:
        return np.asarray(rng.binomial(np.asarray(trials, dtype=np.int64), expit(eta)), dtype=float)

    def deviance(self, y: Floats, eta: Floats, trials: Values = 1.0) -> Floats:
        shared = trials * np.log1p(np.exp(-np.abs(eta)))
        loss = shared + y * np.maximum(-eta, 0) + (trials - y) * np.maximum(eta, 0)
        return 2 * (loss + self._best(y, trials))

    def log_saturated(self, y: Floats, trials: Values = 1.0) -> Floats:
        return gammaln(trials + 1) - gammaln(y + 1) - gammaln(trials - y + 1) + self._best(y, trials)

    def derivatives(self, y: Floats, eta: Floats, trials: Values = 1.0) -> tuple[Floats, Floats]:
        chance, other = expit(eta), expit(-eta)
        return y * other - (trials - y) * chance, trials * chance * other

    @staticmethod
    def _best(y: Floats, trials: Values) -> Values:
        if np.all(trials == 1):
            return 0.0
        share = y / np.maximum(trials, 1)
        return xlogy(y, share) + xlogy(trials - y, 1 - share)


class Poisson(Family):
    link, ratio = "log", "rate ratio"

    def draw(self, eta: Floats, rng: np.random.Generator, trials: Values = 1.0, variance: Values = 1.0) -> Floats:
        mean = self.inverse_link(eta)
        return np.where(mean < _LARGEST_EXACT_COUNT, rng.poisson(np.minimum(mean, _LARGEST_EXACT_COUNT)), mean)

    def deviance(self, y: Floats, eta: Floats, trials: Values = 1.0) -> Floats:
        return 2 * (y * (np.log(np.maximum(y, 1)) - eta) + (self.inverse_link(eta) - y))

    def log_saturated(self, y: Floats, trials: Values = 1.0) -> Floats:
        return xlogy(y, y) - y - gammaln(y + 1)

    def derivatives(self, y: Floats, eta: Floats, trials: Values = 1.0) -> tuple[Floats, Floats]:
        mean = self.inverse_link(eta)
        return y - mean, mean


class Exponential(Family):
    """η is the log of the mean time."""

    link, ratio = "log", "ratio of mean times"

    def draw(self, eta: Floats, rng: np.random.Generator, trials: Values = 1.0, variance: Values = 1.0) -> Floats:
        return rng.exponential(self.inverse_link(eta))

    def deviance(self, y: Floats, eta: Floats, trials: Values = 1.0) -> Floats:
        return 2 * (y * self.inverse_link(-eta) - 1 + eta - np.log(y))

    def log_saturated(self, y: Floats, trials: Values = 1.0) -> Floats:
        return -np.log(y) - 1

    def derivatives(self, y: Floats, eta: Floats, trials: Values = 1.0) -> tuple[Floats, Floats]:
        relative = y * self.inverse_link(-eta)
        return relative - 1, relative


FAMILY: dict[str, Family] = {
    "gaussian": Gaussian(),
    "binomial": Binomial(),
    "poisson": Poisson(),
    "exponential": Exponential(),
}

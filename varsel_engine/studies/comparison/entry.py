"""What a run of a comparison chooses for itself. All else comes from one shared analysis."""

from dataclasses import dataclass, replace

from varsel_engine.analysis import Analysis
from varsel_engine.base import FrozenMap
from varsel_engine.models import ModelPrior
from varsel_engine.priors import Noise, Prior

FEWEST_RUNS, MOST_RUNS = 2, 6


@dataclass(frozen=True)
class Entry:
    method: str = "auto"
    prior: Prior | None = None
    """None, here and in `model_prior`, stands for the shared analysis's prior."""
    model_prior: ModelPrior | None = None

    def analysis(self, shared: Analysis) -> Analysis:
        """The run's whole analysis. It takes the shared priors on the noise and the intercept where it can."""
        own = replace(shared, method=self.method, model_prior=self.model_prior or shared.model_prior, sweep=FrozenMap())
        if self.prior is None:
            return own
        noise = shared.noise if self.prior.accepts(shared.noise) else Noise()
        intercept_sd = shared.intercept_sd if self.prior.takes_intercept_sd else None
        return replace(own, prior=self.prior, noise=noise, intercept_sd=intercept_sd)


def exact_twin(analysis: Analysis) -> Analysis:
    """The analysis that works out the same posterior exactly. Two runs share a posterior if they share this."""
    return replace(analysis, method="exact", draws=None, pseudoprior=None)

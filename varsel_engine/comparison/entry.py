"""What a run of a comparison chooses for itself. All else comes from one shared analysis."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from varsel_engine.analysis import Analysis
from varsel_engine.models import Bernoulli, BetaBinomial, ModelPrior
from varsel_engine.priors import BIC, GPrior, HyperG, Intrinsic, Noise, NormalMixture, Prior, SpikeSlab
from varsel_engine.priors.normal import NormalPrior
from varsel_engine.settings import FrozenMap, PerTerm

FEWEST_RUNS, MOST_RUNS = 2, 6
_PRIOR_NAMES = {
    "normal_mixture": "Normal mixture",
    "spike_slab": "Zero or slab",
    "intrinsic": "Intrinsic",
    "g_prior": "g-prior",
}
_UNITS = {"standard_error": " s.e.", "standardized": "", "raw": " raw"}


@dataclass(frozen=True)
class Entry:
    method: str = "auto"
    prior: Prior | None = None
    """None follows the shared analysis, as it does for `model_prior`."""
    model_prior: ModelPrior | None = None

    def analysis(self, shared: Analysis) -> Analysis:
        """Shared settings of the noise and the intercept apply wherever this run's prior has such settings."""
        own = replace(shared, method=self.method, model_prior=self.model_prior or shared.model_prior, sweep=FrozenMap())
        if self.prior is None:
            return own
        noise = Noise() if isinstance(self.prior, BIC | Intrinsic) else shared.noise
        intercept_sd = shared.intercept_sd if isinstance(self.prior, NormalPrior) else None
        return replace(own, prior=self.prior, noise=noise, intercept_sd=intercept_sd)


def exact_twin(analysis: Analysis) -> Analysis:
    """The analysis that works out the same posterior exactly. Two runs share a posterior if they share this."""
    return replace(analysis, method="exact", draws=None)


def prior_name(prior: Prior) -> str:
    return _PRIOR_NAMES.get(prior.kind, prior.title)


def prior_settings(prior: Prior) -> list[str]:
    if isinstance(prior, NormalMixture):
        found = [f"τ {_value(prior.tau)}{_UNITS[prior.units]}", f"c {_value(prior.c)}"]
        return found + ["correlated"] * (prior.correlation != "identity")
    if isinstance(prior, SpikeSlab):
        extras = {
            "correlated": prior.correlation != "identity",
            "off centre": prior.mean != 0,
            "bounded": (prior.lower, prior.upper) != (None, None),
        }
        return [f"sd {_value(prior.sd)}{_UNITS[prior.units]}", *(word for word, holds in extras.items() if holds)]
    if isinstance(prior, GPrior):
        return [f"g {_value(prior.g)}"]
    if isinstance(prior, HyperG):
        return [f"a {_value(prior.a)}"]
    return ["W averaged"] if prior == Intrinsic("average") else []


def model_prior_words(prior: ModelPrior) -> str:
    if isinstance(prior, Bernoulli):
        return f"expected size {prior.expected_size:g}" if prior.p is None else f"p {_value(prior.p)}"
    return f"beta-binomial({prior.a:g}, {prior.b:g})" if isinstance(prior, BetaBinomial) else "weights by size"


def _value(value: PerTerm | str) -> str:
    if isinstance(value, Mapping):
        return "by term"
    return f"= {value}" if isinstance(value, str) else f"= {value:,.6g}"

"""Every kind of likelihood. A new one is a `Likelihood` in a file of its own, and an entry here."""

from varsel_engine.design import Design, per_design
from varsel_engine.likelihoods.base import Likelihood
from varsel_engine.likelihoods.by_row import IndependentRows
from varsel_engine.likelihoods.cox import PartialLikelihood
from varsel_engine.likelihoods.multinomial import MultinomialLikelihood
from varsel_engine.likelihoods.random_intercepts import RandomIntercepts

LIKELIHOODS: tuple[type[Likelihood], ...] = (
    RandomIntercepts,
    PartialLikelihood,
    MultinomialLikelihood,
    IndependentRows,
)
"""A design takes the first that serves it."""


def likelihood_kind(design: Design) -> type[Likelihood]:
    return next(kind for kind in LIKELIHOODS if kind.serves(design))


def likelihood_of(design: Design, intercept_sd: float | None = None) -> Likelihood:
    """The likelihood of a design whose family has no closed form."""
    return _cached_likelihood(design, intercept_sd)


@per_design
def _cached_likelihood(design: Design, intercept_sd: float | None) -> Likelihood:
    return likelihood_kind(design).of(design, intercept_sd)


def sample_size(design: Design) -> float:
    return likelihood_kind(design).sample_size(design)

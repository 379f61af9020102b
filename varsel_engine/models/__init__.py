"""Which models are allowed, and how probable each is beforehand."""

from varsel_engine.models.priors import (
    MODEL_PRIORS,
    Bernoulli,
    BetaBinomial,
    Geometric,
    ModelPrior,
    SizeWeights,
    UnstatedModelPrior,
)
from varsel_engine.models.space import model_space

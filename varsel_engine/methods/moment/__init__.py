"""The methods for the product moment prior."""

from varsel_engine.methods.moment.exact import MomentModels
from varsel_engine.methods.moment.sampler import sampler, unsupported_reason

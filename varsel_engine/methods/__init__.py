"""Ways of computing a posterior. `registry.METHODS` lists them."""

from varsel_engine.methods.estimate import ChainSummary
from varsel_engine.methods.linear import ssvs
from varsel_engine.methods.registry import METHODS, chosen_method, exact_seconds, methods_for, unsupported_reason
from varsel_engine.methods.sampler import Block

"""Targets: a prior bound to data, which is the posterior that a method computes."""

from varsel_engine.targets.base import Target

__all__ = ["Target"]

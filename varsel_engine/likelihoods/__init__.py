"""Likelihoods, their maxima, and what those say about the data. No prior on coefficients enters here."""

from varsel_engine.likelihoods.checks import data_warnings
from varsel_engine.likelihoods.fit import FullFit, full_fit

__all__ = ["FullFit", "data_warnings", "full_fit"]

"""Targets of the linear model, which need only the triangular factor of the data."""

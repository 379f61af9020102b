"""Targets: a prior bound to data, which is the posterior that a method computes."""

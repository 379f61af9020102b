"""Targets that evaluate a likelihood on the rows: every family but the Gaussian, and any table with gaps."""

"""What the dashboard's pages share. Importing the package itself loads nothing."""

GARBAGE_THRESHOLD = 50_000
"""Imports and numba make objects by the million. At Python's own threshold, a quarter of a start goes on collecting."""

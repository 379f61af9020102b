"""A published correlation matrix in place of the cases."""

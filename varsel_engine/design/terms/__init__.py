"""The terms of a design: their levels, their columns of numbers, and which depend on which."""

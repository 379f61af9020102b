"""The values of a table's columns, and of expressions in them, on the rows that a design uses."""

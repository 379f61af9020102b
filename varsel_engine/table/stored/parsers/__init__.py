"""Scripts that run in the child process of `child.py`. They import nothing from the package, to start quickly.

Each has `parse(data, request, admit)`, which returns plain values. It calls `admit(rows, columns)` as soon as it knows
the table's shape: that enforces the limits, and grants memory for the cells. `request["choose_table"]` picks one of
several tables.

A format that stores types answers with "columns", a list of maps with the fields of `StoredColumn`.
"""

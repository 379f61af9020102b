"""What a table's columns are, and which of them a first analysis uses."""

"""Delimited text: its character set, its delimiter and its rows."""

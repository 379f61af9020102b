"""Rows that come in clusters or in time order: their structure, its whitening, and how it is noticed."""

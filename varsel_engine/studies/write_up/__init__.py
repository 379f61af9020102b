"""Finished conclusions as text for a paper: Methods, Results, a table of the priors, and references."""

from varsel_engine.studies.write_up.citations import references
from varsel_engine.studies.write_up.methods import methods_text, rows_used
from varsel_engine.studies.write_up.priors import prior_ranges, prior_ranges_note
from varsel_engine.studies.write_up.results import results_text

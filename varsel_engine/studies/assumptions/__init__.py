"""Checks of a model's assumptions, and the search for the repairs that the data call for."""

from varsel_engine.studies.assumptions.base import Check, Line, Picture
from varsel_engine.studies.assumptions.candidate import OWN, Candidate, Origin
from varsel_engine.studies.assumptions.repair import Repair, joined_clauses
from varsel_engine.studies.assumptions.search import drift_check, find_repairs

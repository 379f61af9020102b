"""Checks of a model's assumptions, and the search for the repairs that the data call for."""

from varsel_engine.studies.assumptions.base import Line, Picture
from varsel_engine.studies.assumptions.candidate import OWN, Candidate, Origin
from varsel_engine.studies.assumptions.repair import Repair
from varsel_engine.studies.assumptions.search import Finding, drift_finding, find_repairs

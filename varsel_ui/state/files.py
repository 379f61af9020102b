"""A visitor's analysis in the form that is saved or shared."""

from contextlib import suppress
from dataclasses import replace

from varsel_engine.analysis import Analysis
from varsel_engine.base import VarselError
from varsel_ui.state.workspace import Workspace


def saved_analysis(space: Workspace) -> Analysis:
    """The analysis with its data named and its default priors spelt out, so that a new default cannot change it."""
    analysis = space.analysis
    with suppress(VarselError):
        analysis = space.problem().analysis
    return replace(analysis, data=space.data.file)

"""A visitor's analysis as it leaves the dashboard. Imports no Streamlit."""

from contextlib import suppress
from dataclasses import replace

from varsel_engine.analysis import Analysis
from varsel_engine.base import VarselError
from varsel_ui.state.workspace import Workspace


def saved_analysis(space: Workspace) -> Analysis:
    """It names its data, and spells out a default prior so that it will mean the same under another default."""
    analysis = space.analysis
    with suppress(VarselError):
        analysis = space.problem().analysis
    return replace(analysis, data=space.data.file)

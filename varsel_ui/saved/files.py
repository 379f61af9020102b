"""Between a visitor's workspace and an analysis that can leave it. Imports no Streamlit."""

import re
from contextlib import suppress
from dataclasses import replace

from varsel_engine.analysis import Analysis
from varsel_engine.errors import VarselError
from varsel_engine.problem import design_of
from varsel_ui.data import Data
from varsel_ui.workspace import Workspace


def file_stem(data: Data) -> str:
    """For naming downloads."""
    name = data.sample.partition("?")[0] if data.sample else data.title.rsplit(".", 1)[0]
    return re.sub(r"[^\w-]+", "-", name).strip("-")[:60] or "varsel"


def data_file(data: Data) -> str | None:
    """The name of the file that holds the table, or None for a sample."""
    if data.sample:
        return None
    return data.upload.name if data.upload else f"{file_stem(data)}.csv"


def saved_analysis(space: Workspace) -> Analysis:
    """It names its data, and spells out a default prior so that it will mean the same under another default."""
    analysis = space.analysis
    with suppress(VarselError):
        analysis = space.problem().analysis
    return replace(analysis, data=data_file(space.data))


def open_saved(space: Workspace, analysis: Analysis) -> None:
    """On its sample, or on the visitor's own table if that suits it. Otherwise it waits for an upload."""
    if analysis.sample or (space.own and _suits(space.own.data, analysis)):
        space.open(analysis)
    else:
        space.awaiting = analysis


def _suits(data: Data, analysis: Analysis) -> bool:
    """A formula such as 'y ~ .' fits many tables, so an analysis that names a file wants that one."""
    if analysis.data:
        return re.split(r"[/\\]", analysis.data)[-1] == data_file(data)
    try:
        design_of(data.table, analysis)
    except VarselError:
        return False
    return True

"""`--report`."""

from pathlib import Path

import pandas as pd

from varsel_engine.base import VarselError, listed
from varsel_engine.posterior import Posterior
from varsel_engine.problem import Problem
from varsel_engine.studies.conclusions import Conclusions, stream_conclusions
from varsel_ui.command.terminal import progress_line, say
from varsel_ui.samples import SAMPLES, parse_sample


def check_report_path(path: Path) -> None:
    """Before the work, so that none is lost to a slip, and so that a data file is never overwritten."""
    if path.suffix.lower() not in (".html", ".htm", ".docx"):
        raise VarselError(f"--report takes a name that ends in .html or .docx, not {listed([path.name])}.")
    if not path.parent.is_dir():
        raise VarselError(f"There is no folder {listed([path.parent])} for the report. Make it, or choose another.")


def conclude_with_progress(table: pd.DataFrame, problem: Problem) -> Conclusions:
    with progress_line("assessing", is_steady=False) as show:
        for found in filter(None, stream_conclusions(table, problem)):
            show(found.progress, found.seconds_left)
    return found


def write_report(path: Path, posterior: Posterior, found: Conclusions, warnings: list[str]) -> None:
    from varsel_ui.report.document import FORMATS, Source, finished_report

    analysis = posterior.analysis
    source = Source(str(analysis.data), analysis.data, warnings=tuple(warnings))
    if analysis.sample:
        sample = SAMPLES[parse_sample(analysis.sample)[0]]
        source = Source(sample.title, None, sample.story)
    content = FORMATS.get(path.suffix.lower()[1:], FORMATS["html"])(finished_report(posterior, source, found))
    try:
        path.write_bytes(content)
    except OSError as error:
        raise VarselError(f"Cannot write {listed([path.name])}: {error.strerror}. Choose another place.") from None
    say(f"Wrote the report to {path}.")

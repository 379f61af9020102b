"""`varsel run`."""

import json
import sys
from argparse import Namespace

from varsel_engine.api import problem_of
from varsel_engine.run import Run
from varsel_engine.studies.sensitivity import stream_sweep
from varsel_ui.command.inputs import gather
from varsel_ui.command.report import check_report_path, conclude_with_progress, write_report
from varsel_ui.command.tables import readable, readable_sweep
from varsel_ui.command.terminal import progress_line, say


def run(flags: Namespace) -> None:
    if flags.report:
        check_report_path(flags.report)
    inputs = gather(flags)
    problem = problem_of(inputs.table, inputs.analysis)
    work = Run(problem)
    with progress_line(work.method) as show:
        while not work.done:
            work.advance()
            show(work.progress)
    posterior = work.result()
    swept = None
    if problem.analysis.sweep:
        with progress_line("sweep") as show:
            for swept in stream_sweep(problem):
                show(swept.progress)
    warnings = list(dict.fromkeys([*inputs.warnings, *posterior.warnings, *(swept.warnings if swept else ())]))

    if flags.json:
        result = posterior.to_dict() | {"warnings": warnings, "notes": inputs.notes}
        result |= {"sweep": swept.to_list()} if swept else {}
        print(json.dumps(result, indent=2, allow_nan=False), flush=True)
    else:
        say("\n".join([*inputs.notes, readable(posterior), *([readable_sweep(swept)] if swept else [])]), sys.stdout)
    for warning in warnings:
        say(f"Warning: {warning}")
    if flags.report:
        write_report(flags.report, posterior, conclude_with_progress(inputs.table, posterior.problem), inputs.warnings)

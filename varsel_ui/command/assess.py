"""`varsel assess`."""

import json
import sys
from argparse import Namespace

from varsel_engine.api import problem_of
from varsel_engine.assessment import Assessment
from varsel_engine.numerics import elapsed_time
from varsel_engine.run import Run
from varsel_ui.command.inputs import gather
from varsel_ui.command.report import check_report_path, conclude_with_progress, write_report
from varsel_ui.command.terminal import say


def assess(flags: Namespace) -> None:
    if flags.report:
        check_report_path(flags.report)
    inputs, began = gather(flags), elapsed_time()
    problem = problem_of(inputs.table, inputs.analysis)
    conclusions = conclude_with_progress(inputs.table, problem)
    found = Assessment(conclusions, elapsed_time() - began, inputs.warnings, inputs.notes)
    if flags.json:
        print(json.dumps(found.to_dict(), indent=2, allow_nan=False), flush=True)
    else:
        say("\n".join([*inputs.notes, "", found.text()]).lstrip(), sys.stdout)
    for warning in found.warnings:
        say(f"Warning: {warning}")
    if flags.report:
        write_report(flags.report, Run(problem).result(), conclusions, inputs.warnings)

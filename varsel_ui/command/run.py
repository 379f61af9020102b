"""`varsel run`."""

import json
import sys
from argparse import Namespace

from varsel_engine.api import problem_of
from varsel_engine.run import Run
from varsel_ui.command.inputs import gather
from varsel_ui.command.tables import readable
from varsel_ui.command.terminal import progress_line, say


def run(flags: Namespace) -> None:
    inputs = gather(flags)
    work = Run(problem_of(inputs.table, inputs.analysis))
    with progress_line(work.method) as show:
        while not work.done:
            work.advance()
            show(work.progress)
    posterior = work.result()
    warnings = [*inputs.warnings, *posterior.warnings]

    if flags.json:
        result = posterior.to_dict() | {"warnings": warnings, "notes": inputs.notes}
        print(json.dumps(result, indent=2, allow_nan=False), flush=True)
    else:
        say("\n".join([*inputs.notes, readable(posterior)]), sys.stdout)
    for warning in warnings:
        say(f"Warning: {warning}")

"""The `sweep` of an analysis file, for `varsel run`."""

from varsel_engine.base import shortened
from varsel_engine.problem import Problem
from varsel_engine.studies.sensitivity import Sweep, stream_sweep
from varsel_ui.command.terminal import progress_line

_MOST_ROWS, _MOST_COLUMNS = 60, 8


def run_sweep(problem: Problem) -> Sweep:
    with progress_line("sweep") as show:
        for swept in stream_sweep(problem):
            show(swept.progress)
    return swept


def readable_sweep(swept: Sweep) -> str:
    verdicts = swept.verdicts.sort_values("highest", ascending=False, kind="stable")
    moving = (verdicts["highest"] - verdicts["lowest"]).nlargest(_MOST_COLUMNS).index
    inclusion = swept.inclusion[moving].rename(columns=lambda name: shortened(name, 16))
    if not verdicts["mcse"].any():
        verdicts = verdicts.drop(columns="mcse")
    tables = {
        f"Verdicts over the {len(inclusion):,} priors of the sweep": verdicts.rename(index=shortened).rename_axis(None),
        "Inclusion under each prior" + (", for the terms that move most" if len(moving) < len(verdicts) else ""): (
            inclusion.rename_axis(columns=None)
        ),
    }
    lines = []
    for title, table in tables.items():
        lines += ["", title, table.head(_MOST_ROWS).to_string(float_format="{:.3f}".format, sparsify=False)]
        lines += [f"… and {len(table) - _MOST_ROWS:,} more; --json lists all"] if len(table) > _MOST_ROWS else []
    return "\n".join(lines)

"""The answer at a glance: which terms can be reported, and what was tried."""

from bisect import bisect
from html import escape
from itertools import accumulate, compress
from time import monotonic
from typing import Any

import pandas as pd
import streamlit as st

from varsel_engine.base import counted
from varsel_engine.figures import COLOURS, short_names
from varsel_engine.posterior import PRECISE_ENOUGH
from varsel_engine.studies.conclusions import Conclusions
from varsel_engine.studies.sensitivity import (
    ALWAYS_IN,
    ALWAYS_OUT,
    NEARLY_ALL,
    NEARLY_IN,
    NEARLY_OUT,
    UNSETTLED,
    Cell,
    Study,
    joined,
    number,
    share,
    symbol,
)
from varsel_ui.controls.cautions import show_warnings
from varsel_ui.report.sensitivity import with_groups
from varsel_ui.runtime.session import workspace
from varsel_ui.state.job import Job
from varsel_ui.text import markdown_text

_ADVICE = {
    ALWAYS_IN: "You can report these.",
    NEARLY_IN: "Report these, and name the exception.",
    UNSETTLED: "Report these only along with the prior.",
    NEARLY_OUT: "Little support.",
    ALWAYS_OUT: "None is needed by itself.",
}
_MANY_CHARACTERS, _MOST_CHARACTERS = 110, 220
_COMPILING_SECONDS = 3.0


def current_conclusions(job: Job[Conclusions]) -> Conclusions | None:
    """The job's latest snapshot, with the odds factor that the analysis now has."""
    found = job.poll()
    return found and found.with_odds_factor(workspace().analysis.study.odds_factor)


def cards(study: Study | None) -> None:
    st.html(f'<div class="varsel-verdicts">{"".join(_cards(study))}</div>')


def study_status(job: Job[Conclusions], found: Conclusions | None) -> None:
    study = found.study if found else None
    with st.container(key="status"):
        if found is None:
            show_progress(job, 0, [], "Starting with your own prior.")
        else:
            show_progress(job, found.progress, found.study.cells, _tried(found.study))
    with st.container(key="messages-warnings"):
        if study and not job.running:
            show_warnings([*workspace().file_warnings(), *study.problem.warnings, *study.warnings])


def show_progress(job: Job[Any], progress: float, cells: list[Cell], words: str) -> None:
    """A bar, under a line that says whether the numbers are final and how precise."""
    worst = max((float(cell.mcse.max()) for cell in cells), default=0)
    if progress >= 1:
        stuck = any(cell.stuck for cell in cells)
        precision = f"{'Chains stuck' if stuck else 'Sampled'}, error up to ±{max(worst, 0.001):.3f}"
        colour = "red" if stuck else "orange" if worst > PRECISE_ENOUGH else "green"
        words += " For smaller errors, see 'Priors to try'." if worst > PRECISE_ENOUGH else ""
        state = f":{colour}-badge[{precision if worst else ':material/check: Exact'}]"
    elif job.paused:
        state = ":orange-badge[:material/pause: Stopped early, provisional]"
    else:
        state = ":blue-badge[:material/autorenew: Running, provisional]"
        if not cells and monotonic() - job.started > _COMPILING_SECONDS:
            words += " A method's first use compiles it, which takes some seconds."
    st.progress(float(progress), f"{state} {markdown_text(words)}")


def _tried(study: Study) -> str:
    parts = [
        f"{symbol(path.hyperparameter)} from {number(path.values[0])} to {number(path.values[-1])}"
        for path in study.paths
        if len(path.values) > 1
    ]
    kinds = len({other for point in study.tried for other in point.others})
    parts += [f"{counted(kinds, 'other kind')} of prior"] if kinds else []
    return counted(len(study.tried), "prior") + (f", varying together {joined(parts)}." if parts else ".")


def _cards(study: Study | None) -> list[str]:
    table = with_groups(study) if study else pd.DataFrame({"grade": [], "share_in": []})
    labels = [
        name + (f": {share(part)} of priors" if 1 - NEARLY_ALL < part < 1 else "")
        for name, part in zip(short_names(list(table.index), 60), table["share_in"], strict=True)
    ]
    cards, final = [], bool(study and study.done)
    for grade, advice in _ADVICE.items():
        names = list(compress(labels, table["grade"] == grade))
        if grade in (NEARLY_IN, NEARLY_OUT) and not names:
            continue
        lengths = list(accumulate(len(name) + 3 for name in names))
        shown = names[: bisect(lengths, _MOST_CHARACTERS)]
        terms = "".join(f'<span class="term">{escape(name)}</span>' for name in shown)
        terms += f"and {len(names) - len(shown):,} more" if len(shown) < len(names) else ""
        many = bool(names) and lengths[-1] > _MANY_CHARACTERS
        note = (advice if names else "None.") if final else "So far; more priors are to come."
        cards.append(
            f'<section class="{"many" * many}" data-verdict="{grade}" style="--verdict:{COLOURS[grade]}">'
            f"<strong>{grade.capitalize()}</strong><small>{note}</small>{terms}</section>"
        )
    return cards

"""The Compare page's tables of runs, disagreements and models, as HTML whose cells wrap and hold bars.

All text is escaped here. Imports no Streamlit.
"""

from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path
from typing import NamedTuple

import numpy as np

from varsel_engine.base import Flags
from varsel_engine.figures import faded
from varsel_engine.studies.comparison import (
    CHANCE,
    PRIORS,
    STUCK,
    Disagreement,
    ModelRanks,
    RunStatus,
    model_ranks,
    switching_rates,
)
from varsel_ui.charts.compare import run_style
from varsel_ui.views.compare.words import draws_a_second, rounded

STYLE = Path(__file__).with_name("page.css")
NONE = "–"


class Cell(NamedTuple):
    text: str
    classes: str = ""
    aside: str = ""
    run: int | None = None
    """The style of the run whose colour the cell takes, for its mark or its `bar`."""
    bar: float | None = None
    """The length of a bar behind the text, from 0 to 1."""


CAUSES = {
    STUCK: Cell("A chain is stuck", "badge bad"),
    PRIORS: Cell("The priors differ", "badge notable"),
    CHANCE: Cell("Monte Carlo error", "badge plain"),
}
_STATUS_BADGES = {
    "exact": Cell("Exact", "badge good"),
    "agree": Cell("Precise", "badge good"),
    "stuck": Cell("Stuck", "badge bad"),
}


def run_cell(status: RunStatus, letter_only: bool = False) -> Cell:
    label = status.label[0] if letter_only else status.label
    return Cell(label, "run", "stuck" if status.stuck else "", status.style)


def table(headings: Sequence[Cell | str], rows: Iterable[Sequence[Cell | str]]) -> str:
    """An HTML table, in which each row's first cell is its heading."""
    head = "".join(_cell("th", heading) for heading in headings)
    body = "".join(f"<tr>{_cell('th', row[0])}{''.join(_cell('td', cell) for cell in row[1:])}</tr>" for row in rows)
    whole = f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
    return f'<div class="varsel-grid" tabindex="0">{whole}</div>'


def _cell(tag: str, given: Cell | str) -> str:
    text, classes, aside, run, bar = Cell(given) if isinstance(given, str) else given
    style = mark = ""
    if run is not None and bar is not None:
        classes += " bar"
        colour, share = faded(run_style(run).colour, 0.38), f"{bar:.1%}"
        style = f' style="background-image:linear-gradient(90deg,{colour} {share},transparent {share})"'
    elif run is not None:
        mark = f'<span style="color:{run_style(run).colour}">{run_style(run).mark}</span>&nbsp;'
    note = f" <small>{escape(aside)}</small>" if aside else ""
    return f'<{tag} class="{classes}"{style}>{mark}{escape(text).replace(" · ", "&nbsp;· ")}{note}</{tag}>'


def probability(value: float) -> str:
    """A probability to two decimals, which is never rounded to 0 or 1."""
    return "<0.01" if value < 0.005 else ">0.99" if 0.995 <= value < 1 else f"{value:.2f}"


def speed_table(statuses: Sequence[RunStatus]) -> str:
    efficiencies = [draws_a_second(status) for status in statuses]
    fastest, rows = max(filter(None, efficiencies), default=1.0), []
    for status, efficiency in zip(statuses, efficiencies, strict=True):
        posterior, rates = status.posterior, switching_rates(status.posterior)
        free = posterior.problem.space.rules.movable
        row: list[Cell | str] = [
            run_cell(status)._replace(aside=""),
            verdict(status),
            f"{posterior.draws:,}" if posterior.draws else NONE,
            f"{posterior.cpu_seconds:.2f}" if posterior.cpu_seconds >= 0.01 else "<0.01",
            Cell(rounded(efficiency), run=status.style, bar=efficiency / fastest) if efficiency else NONE,
            rounded(100 * rates[free].mean()) if rates is not None and len(free) else NONE,
            _largest_error(status),
        ]
        rows.append(row)
    headings = ["Draws a chain", "CPU seconds", "Effective draws a second", "Switches per 100 draws", "Largest error"]
    filled = [column for column in zip(["Run", "Verdict", *headings], *rows, strict=True) if set(column[1:]) != {NONE}]
    head, *body = zip(*filled, strict=True)
    return table(head, body)


def verdict(status: RunStatus) -> Cell:
    if not status.done:
        return Cell("Not finished", "badge plain")
    if status.single_chain and not status.stuck:
        return Cell("One chain only", "badge doubtful")
    return _STATUS_BADGES.get(status.agreement.status, Cell("Still rough", "badge doubtful"))


def _largest_error(status: RunStatus) -> Cell | str:
    estimate, exact = status.posterior.estimate, status.exact
    if exact and estimate.draws:
        return f"{np.abs(estimate.inclusion - exact.estimate.inclusion).max():.3f}"
    return Cell(f"±{max(estimate.mcse.max(), 0.001):.3f}", aside="estimated") if estimate.mcse.any() else "0"


def disagreement_table(found: Sequence[Disagreement], names: Sequence[str], heading: str) -> str:
    rows: list[list[Cell | str]] = [
        [
            Cell(names[each.item]),
            CAUSES[each.cause],
            *(Cell(probability(value), aside=label) for label, value in (each.low, each.high)),
            Cell(each.reason, "words"),
        ]
        for each in found
    ]
    return table([heading, "Cause", "Lower", "Higher", "How we know"], rows)


def model_table(statuses: Sequence[RunStatus], models: Flags, titles: Sequence[str]) -> str:
    columns = [(run_cell(status), model_ranks(status.posterior, models)) for status in statuses]
    exact = statuses[0].exact
    if exact and all(status.exact is exact and status.posterior.draws for status in statuses):
        columns.append((Cell("Exact"), model_ranks(exact, models)))
    top = max(found.probability.max() for _, found in columns)
    rows = [
        [Cell(f"{row + 1}. {title}", "model"), *(_rank(found, row, head.run, top) for head, found in columns)]
        for row, title in enumerate(titles)
    ]
    return table(["Model", *(head for head, _ in columns)], rows)


def _rank(found: ModelRanks, row: int, run: int | None, top: float) -> Cell:
    chance, rank = found.probability[row], found.rank[row]
    if not rank:
        return Cell(NONE, aside="unranked")
    text = "<0.001" if chance < 0.0005 else ">0.999" if chance >= 0.9995 else f"{chance:.3f}"
    return Cell(text, "strong" if rank == 1 else "", f"#{rank}", run, chance / top)

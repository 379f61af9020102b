"""Tables whose cells wrap and hold bars, for a projector. All text is escaped here. Imports no Streamlit."""

from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path
from typing import NamedTuple

from varsel_engine.figures import faded
from varsel_engine.studies.comparison import RunStatus
from varsel_ui.charts.compare import run_style

STYLE = Path(__file__).with_name("page.css")


class Cell(NamedTuple):
    text: str
    classes: str = ""
    aside: str = ""
    run: int | None = None
    """The style of the run whose colour the cell takes, for its mark or its `bar`."""
    bar: float | None = None
    """The length of a bar behind the text, from 0 to 1."""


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

"""The pieces that the pages and the report both lay out, and the outline of a report. All their text is plain."""

import math
from collections.abc import Callable, Mapping
from typing import Any, Literal, NamedTuple

import pandas as pd

from varsel_engine.base import Floats, Ints
from varsel_engine.figures import Figure
from varsel_ui.charts.inclusion import leading_terms

MOST_ROWS = 500
MOST_PICTURED, ALL_PICTURED = 30, 64
Format = Callable[[Any], str]
Columns = Mapping[str, str | tuple[str, Format]]
"""By column, its heading, or for numbers the heading and a format."""


class Table(NamedTuple):
    shown: pd.DataFrame
    """With headings for people. Its index is not shown."""
    formats: Mapping[str, Format]
    """For the columns of numbers."""
    whole: Callable[[], pd.DataFrame]
    """What the CSV holds: every row, unrounded, under the API's column names."""

    @property
    def texts(self) -> pd.DataFrame:
        """`shown`, formatted."""
        columns = {
            name: cells.astype(object).map(self.formats.get(name, str), na_action="ignore")
            for name, cells in self.shown.items()
        }
        return pd.DataFrame(columns, dtype=object).fillna("")


class Panel(NamedTuple):
    key: str
    """Names its chart on the page, and its CSV file."""
    title: str
    lead: str = ""
    chart: Figure | None = None
    height: int = 320
    table: Table | None = None
    note: str = ""


Section = list[list[Panel]]
"""Rows of panels."""


def table(source: pd.DataFrame, columns: Columns, whole: Callable[[], pd.DataFrame] | None = None) -> Table:
    """Shows those of the `columns` that `source` has, or that are levels of its index. `whole` is for the CSV.

    Monte Carlo errors are left out if all are 0, as an exact answer's are.
    """
    flat = source.head(MOST_ROWS).reset_index()
    if "mcse" in source and not source["mcse"].any():
        del flat["mcse"]
    present = {name: spec for name, spec in columns.items() if name in flat}
    headings = [spec if isinstance(spec, str) else spec[0] for spec in present.values()]
    formats = dict(spec for spec in present.values() if not isinstance(spec, str))
    return Table(flat[list(present)].set_axis(headings, axis=1), formats, whole or (lambda: source))


def download_only(source: pd.DataFrame | Callable[[], pd.DataFrame]) -> Table:
    """The numbers behind a chart."""
    return Table(pd.DataFrame(), {}, source if callable(source) else lambda: source)


def cut_short(rows: int, which: str = "first") -> str:
    return f"The {which} {MOST_ROWS:,} of {rows:,} rows are shown; the CSV has them all." if rows > MOST_ROWS else ""


def sentences(*parts: object) -> str:
    """Joins the parts that are text and not empty."""
    return " ".join(part for part in parts if isinstance(part, str) and part)


def n_pictured(count: int) -> int:
    """How many of so many rows a chart draws: all of them if they can be labelled."""
    return count if count <= ALL_PICTURED else MOST_PICTURED


def pictured(chances: Floats, by_probability: bool = False) -> Ints:
    """The rows of a chart: all of them if they can be labelled, and else the likeliest."""
    return leading_terms(chances, n_pictured(len(chances)), by_probability)


def chart_height(rows: int) -> int:
    return 90 + max(rows, 8) * (24 if rows <= 24 else 17)


def number(value: float, digits: int = 4) -> str:
    if not math.isfinite(value):
        return "∞" if value > 0 else "−∞"
    text = f"{value:,.0f}" if 10 ** (digits - 1) <= abs(value) < 1e12 else f"{value:#.{digits}g}" if value else "0"
    return text.replace("-", "−")


def resolving(size: float, spread: float) -> Format:
    """Four digits, or more where values of this size would not otherwise show their spread."""
    digits = 3 + math.floor(math.log10(min(max(size / spread, 10), 1e10))) if spread > 0 else 4
    return lambda value: number(value, digits)


def rough(value: float) -> str:
    return number(value, 3)


def probability(value: float) -> str:
    """Never rounded to a certainty."""
    return "< 0.001" if 0 < value < 0.0005 else "> 0.999" if 0.9995 <= value < 1 else f"{value:.3f}"


def count(value: float) -> str:
    return f"{value:,.0f}"


class Text(NamedTuple):
    text: str
    kind: Literal["paragraph", "answer", "caution", "note", "item", "code"] = "paragraph"
    title: str = ""
    """Words in bold that begin it."""


Block = Text | Panel


class Chapter(NamedTuple):
    title: str
    blocks: list[Block]


class Report(NamedTuple):
    """`markup` lays it out as HTML, and `word` as a Word file."""

    title: str
    opening: list[Block]
    """The question and its answer, which fit the first screen and the first printed page."""
    chapters: list[Chapter]
    appendix: list[Chapter]

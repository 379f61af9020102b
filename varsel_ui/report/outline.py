"""A report as plain text and panels, which `markup` lays out as HTML and `word` as a Word file."""

from typing import Literal, NamedTuple

from varsel_ui.report.panels import Panel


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
    title: str
    opening: list[Block]
    """The question and its answer, which fit the first screen and the first printed page."""
    chapters: list[Chapter]
    appendix: list[Chapter]

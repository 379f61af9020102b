"""The files that a report can be saved as."""

from collections.abc import Callable

from varsel_ui.report.markup import report_html
from varsel_ui.report.outline import Report


def _word(report: Report) -> bytes:
    # python-docx is slow to import, and most visitors never ask for it.
    from varsel_ui.report.word import report_bytes

    return report_bytes(report)


FORMATS: dict[str, Callable[[Report], bytes]] = {"html": lambda report: report_html(report).encode(), "docx": _word}
"""By extension, the function that makes the file."""
